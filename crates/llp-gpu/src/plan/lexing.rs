//! The lexer's regions of scratch, and its dispatches.

use llp_shaders::args::{self, Cascade, Lexed, Sets};
use llp_shaders::{Constants, Status};

use super::TURNS;
use super::passes::{Arena, Passes};
use crate::tables::{Form, LexerTables};

pub(super) struct Lexing {
    tables: LexerTables,
    bytes: u32,
    cascade: Cascade,
    pub lexed: Lexed,
}

impl Lexing {
    pub fn new(tables: LexerTables, bytes: usize, arena: &mut Arena) -> Self {
        let Constants { byte_run, unit_bits, cut_lists, .. } = arena.constants;
        let (runs, words) = (bytes.div_ceil(byte_run as usize).max(1), tables.form.function_words);
        let places =
            bytes.next_multiple_of(32).min(byte_run as usize) + 32 * usize::from(cut_lists);
        let cascade = Cascade {
            sets: Sets { index: tables.sets, of_run: arena.take(runs) },
            at: arena.take(2 * runs * words as usize),
            runs: runs as u32,
            words,
        };
        let lexed = Lexed {
            runs: runs as u32,
            cuts: arena.strips(runs, places / 32),
            ends: arena.strips(runs, places / 32),
            terminals: arena.strips(runs, places * unit_bits as usize / 32),
            tokens: arena.offsets(runs, Status::TOKENS),
            last_cuts: arena.ladder(runs, Status::CUTS),
        };
        Self { tables, bytes: bytes as u32, cascade, lexed }
    }

    pub fn find_cuts(&self, passes: &mut Passes<'_>) {
        let Self { tables: LexerTables { form, lexer, subsets, .. }, bytes, cascade, lexed } =
            *self;
        let Constants { workgroup, byte_run, fan_bits, .. } = passes.constants;
        let stint = TURNS as u32 / (byte_run / 2 + 64);
        let (lanes, stints) =
            (cascade.runs.next_multiple_of(workgroup), cascade.words.div_ceil(stint));
        let functions = args::LexFunctions { lexer, subsets, cascade, stint };
        passes.dispatch(functions, Some(form), lanes * stints);

        let (in_group, cold) = (workgroup.ilog2() / fan_bits, Some(Form { hot_words: 0, ..form }));
        if stints > 1 {
            let within =
                args::LexCascade { cascade, runs: workgroup, first_level: 1, last_level: in_group };
            passes.dispatch(within, cold, lanes);
        }
        let last_level = (cascade.runs - 1).max(1).ilog2() / fan_bits;
        let across =
            args::LexCascade { cascade, runs: cascade.runs, first_level: in_group + 1, last_level };
        passes.dispatch(across, cold, u32::from(last_level > in_group));

        passes.dispatch(args::LexCuts { bytes, lexer, cascade, lexed }, Some(form), cascade.runs);
        passes.scan_runs((Status::BYTES, bytes, byte_run), Some(lexed.tokens), &[lexed.last_cuts]);
    }

    pub fn write_tokens(&self, passes: &mut Passes<'_>) {
        let (most_tokens, lexed, output) = (passes.most_tokens, self.lexed, passes.plan.output);
        passes.per_run(args::LexTerminals { most_tokens, lexed, out: output.terminals.at() }, None);
        let (starts, ends) = (output.starts.at(), output.ends.at());
        passes.dispatch(args::LexSpans { most_tokens, lexed, starts, ends }, None, lexed.runs);
    }
}
