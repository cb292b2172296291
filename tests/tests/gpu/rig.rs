//! Runs an input on the GPU in each of its configurations, and compares with `sequential`.

use std::fmt::Debug;

use llp::{
    Backend, Batch, Emit, Engine, EngineBuilder, Error, Grammar, Input, InputFormat, Method, Node,
    Production, Report, Token,
};
use llp_gpu::{Preset, Settings};

pub fn backend() -> Backend {
    std::env::var("LLP_TEST_BACKEND").map_or(Backend::Vulkan, |name| name.parse().unwrap())
}

pub fn builder(grammar: &Grammar, settings: Settings) -> EngineBuilder {
    Engine::builder(grammar).backend(backend()).gpu_settings(settings)
}

pub fn json(method: Method) -> Grammar {
    Grammar::builder().method(method).builtin("json").unwrap()
}

pub fn settings(preset: Preset, lowered_limits: bool) -> Settings {
    Settings { preset: Some(preset), lowered_limits, ..Settings::default() }
}

/// A JSON array of records, with lists and brackets that are open across many runs.
pub fn records(count: usize) -> String {
    let record = |n: usize| {
        let (list, text) = (vec!["7"; n * n % 23].join(","), "é\\\" [".repeat(n % 5));
        format!(
            r#"{{"id": {n}, "text": "{text}", "list": [{list}], "inner": {{"on": [true, {{}}]}}}}"#
        )
    };
    format!("[{}]", (0..count).map(record).collect::<Vec<_>>().join(",\n"))
}

pub fn as_u16(terminals: impl IntoIterator<Item = u32>) -> Vec<u8> {
    terminals.into_iter().flat_map(|terminal| (terminal as u16).to_le_bytes()).collect()
}

/// The terminals of a valid text, in the format `U16`.
pub fn token_stream(grammar: &Grammar, text: &str) -> Vec<u8> {
    let tokens = Engine::open(grammar, Backend::Sequential).unwrap().tokens(text).unwrap();
    as_u16(tokens.iter().map(|token| token.terminal.0))
}

/// If the run ends well, its result must be that of `sequential`.
#[track_caller]
pub fn checked<'a>(
    engine: &Engine,
    input: impl Fn() -> Input<'a>,
    emit: Emit,
) -> Result<Report, Error> {
    let reference = Engine::open(engine.grammar(), Backend::Sequential).unwrap();
    let (wanted, _) = Outcome::of(&reference, input(), emit).unwrap();
    let (found, report) = Outcome::of(engine, input(), emit)?;
    found.assert_is(&wanted, &format!("{engine:?}"));
    Ok(report)
}

#[derive(Default, PartialEq)]
pub struct Outcome {
    tokens: Vec<Token>,
    productions: Vec<Production>,
    nodes: Vec<Node>,
    rejection: Option<(u64, u64, String, Vec<String>)>,
}

impl Outcome {
    pub fn of(engine: &Engine, input: Input<'_>, emit: Emit) -> Result<(Self, Report), Error> {
        let mut outcome = Self::default();
        let verdict = engine.stream(input, emit, |batch| {
            match batch {
                Batch::Tokens(tokens) => outcome.tokens.extend(tokens.iter()),
                Batch::Productions(productions) => outcome.productions.extend(productions.iter()),
                Batch::Nodes(nodes) => outcome.nodes.extend(nodes.iter()),
                _ => unreachable!(),
            }
            Ok(())
        });
        match verdict {
            Err(Error::Rejected(error)) => {
                outcome.rejection = Some((error.token, error.offset, error.found, error.expected));
                Ok((outcome, error.report))
            }
            other => Ok((outcome, other?)),
        }
    }

    #[track_caller]
    pub fn assert_is(&self, wanted: &Self, context: &str) {
        #[track_caller]
        fn same<T: PartialEq + Debug>(found: &[T], wanted: &[T], context: &str) {
            let at = found.iter().zip(wanted).take_while(|(a, b)| a == b).count();
            assert_eq!(found.get(at), wanted.get(at), "item {at} of {context}");
        }
        assert_eq!(self.rejection, wanted.rejection, "{context}");
        same(&self.tokens, &wanted.tokens, context);
        same(&self.productions, &wanted.productions, context);
        same(&self.nodes, &wanted.nodes, context);
    }
}

pub struct Rig {
    context: String,
    reference: Engine,
    engines: Vec<(String, Engine)>,
    pub emits: &'static [Emit],
}

impl Rig {
    /// Both presets, with the limits as they are and lowered.
    pub fn new(grammar: &Grammar, context: &str) -> Self {
        Self::with_limits(grammar, context, &[false, true], None)
    }

    pub fn with_limits(
        grammar: &Grammar,
        context: &str,
        lowered: &[bool],
        chunk: Option<usize>,
    ) -> Self {
        let mut engines = Vec::new();
        for preset in [Preset::Hardware, Preset::Software] {
            for &lowered in lowered {
                let builder = builder(grammar, settings(preset, lowered))
                    .chunk_size(chunk.unwrap_or(usize::MAX));
                let name = format!("{preset:?} preset, lowered: {lowered}, chunks: {chunk:?}");
                engines.push((name, builder.open().unwrap()));
            }
        }
        let reference = Engine::open(grammar, Backend::Sequential).unwrap();
        let emits = &[Emit::Check, Emit::LeftParse, Emit::Tree];
        Self { context: context.to_owned(), reference, engines, emits }
    }

    /// Returns whether the input is accepted, and the chunks that the host had to lex.
    pub fn agree(&self, bytes: &[u8], format: InputFormat) -> (bool, u64) {
        let input = || Input::bytes(bytes).format(format);
        let shown = bytes[..bytes.len().min(300)].escape_ascii();
        let (mut is_accepted, mut repairs) = (false, 0);
        for &emit in self.emits {
            let (wanted, _) = Outcome::of(&self.reference, input(), emit).unwrap();
            for (name, engine) in &self.engines {
                let context =
                    format!("{emit:?}, {name}\n{}\n{} bytes: {shown}", self.context, bytes.len());
                let (found, report) = Outcome::of(engine, input(), emit)
                    .unwrap_or_else(|error| panic!("{error}: {context}"));
                found.assert_is(&wanted, &context);
                assert_eq!(report.retries, 0, "{context}");
                repairs += report.lexer_repairs;
            }
            is_accepted = wanted.rejection.is_none();
        }
        (is_accepted, repairs)
    }

    /// The device must also do all the lexing.
    #[track_caller]
    pub fn accepts(&self, text: &str) {
        assert_eq!(self.agree(text.as_bytes(), InputFormat::Text), (true, 0));
    }

    #[track_caller]
    pub fn rejects(&self, text: &str) {
        assert!(!self.agree(text.as_bytes(), InputFormat::Text).0);
    }
}
