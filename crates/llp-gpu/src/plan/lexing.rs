//! The lexer's regions of scratch, and its dispatches.

use llp_shaders::args::{self, Chain, Lexed, Sets};
use llp_shaders::{Constants, Status};

use super::TURNS;
use super::passes::{Arena, Passes};
use crate::tables::{Form, LexerTables};

pub(super) struct Lexing {
    tables: LexerTables,
    bytes: u32,
    chain: Chain,
    pub lexed: Lexed,
}

impl Lexing {
    pub fn new(tables: LexerTables, bytes: usize, arena: &mut Arena) -> Self {
        let Constants { byte_run, unit_bits, cut_lists, .. } = arena.constants;
        let (runs, words) = (bytes.div_ceil(byte_run as usize).max(1), tables.form.function_words);
        let places =
            bytes.next_multiple_of(32).min(byte_run as usize) + 32 * usize::from(cut_lists);
        let chain = Chain {
            sets: Sets { index: tables.sets, of_run: arena.take(runs) },
            at: arena.take(2 * runs * words as usize),
            runs: runs as u32,
            words,
        };
        let lexed = Lexed {
            runs: runs as u32,
            cuts: arena.parts(runs, places / 32),
            ends: arena.parts(runs, places / 32),
            terminals: arena.parts(runs, places * unit_bits as usize / 32),
            tokens: arena.offsets(runs, Status::TOKENS),
            last_cuts: arena.ladder(runs, Status::CUTS),
        };
        Self { tables, bytes: bytes as u32, chain, lexed }
    }

    pub fn find_cuts(&self, passes: &mut Passes<'_>) {
        let Self { tables: LexerTables { form, lexer, subsets, .. }, bytes, chain, lexed } = *self;
        let Constants { workgroup, byte_run, fan_bits, .. } = passes.constants;
        let batch = TURNS as u32 / (byte_run / 2 + 64);
        let (lanes, batches) =
            (chain.runs.next_multiple_of(workgroup), chain.words.div_ceil(batch));
        let functions = args::LexFunctions { lexer, subsets, chain, batch };
        passes.dispatch(functions, Some(form), lanes * batches);

        let (in_group, cold) = (workgroup.ilog2() / fan_bits, Some(Form { hot_words: 0, ..form }));
        if batches > 1 {
            let within =
                args::LexChain { chain, runs: workgroup, first_level: 1, last_level: in_group };
            passes.dispatch(within, cold, lanes);
        }
        let last_level = (chain.runs - 1).max(1).ilog2() / fan_bits;
        let across =
            args::LexChain { chain, runs: chain.runs, first_level: in_group + 1, last_level };
        passes.dispatch(across, cold, u32::from(last_level > in_group));

        passes.dispatch(args::LexCuts { bytes, lexer, chain, lexed }, Some(form), chain.runs);
        passes.scan_runs((Status::BYTES, bytes, byte_run), Some(lexed.tokens), &[lexed.last_cuts]);
    }

    pub fn write_tokens(&self, passes: &mut Passes<'_>) {
        let (most_tokens, lexed, output) = (passes.most_tokens, self.lexed, passes.plan.output);
        passes.per_run(args::LexTerminals { most_tokens, lexed, out: output.terminals.at() }, None);
        let (starts, ends) = (output.starts.at(), output.ends.at());
        passes.dispatch(args::LexSpans { most_tokens, lexed, starts, ends }, None, lexed.runs);
    }
}
