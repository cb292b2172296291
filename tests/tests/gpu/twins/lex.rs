use std::ops::RangeInclusive;

use llp_shaders::args::{Cascade, LexCuts, LexFunctions, LexSpans, LexTerminals, Lexer};
use llp_shaders::packed::{Cell, Cut};
use llp_shaders::{CUT_BIAS, FIRST_TERMINAL, KNOWN, LOOKBEHIND, Status};

use super::memory::{Memory, Twin, field, slot_of};

fn class_at(memory: Memory<'_>, lexer: Lexer, at: u32) -> u32 {
    field(memory.table(lexer.classes), 8, field(&memory.all.input, 8, at))
}

fn read(memory: Memory<'_>, lexer: Lexer, state: u32, at: u32) -> Cell {
    match memory.c.by_byte {
        true => memory.transition(256, state, field(&memory.all.input, 8, at)),
        false => memory.transition(lexer.columns, state, class_at(memory, lexer, at)),
    }
}

fn function(memory: Memory<'_>, cascade: Cascade, level: u32, node: u32) -> Vec<u32> {
    let (stride, size) = (
        2 * cascade.runs,
        memory.candidates(cascade.sets, node << (level * memory.c.fan_bits), 0).len(),
    );
    memory.function(cascade.at + stride - (stride >> level) + node, stride, size)
}

pub fn functions(twin: &Twin<'_>, LexFunctions { lexer, subsets, cascade, stint }: LexFunctions) {
    let (before, after, length) = (twin.before, twin.after, twin.c.byte_run);
    let known = before.all.carry[Status::LEXER_ENTRY as usize];
    twin.same(after.scratch(cascade.sets.of_run), KNOWN);
    for run in 1..cascade.runs {
        let narrow =
            |set, at| before.table(subsets + set * lexer.columns + class_at(before, lexer, at))[0];
        twin.same(
            after.scratch(cascade.sets.of_run + run),
            (run * length - LOOKBEHIND..run * length).fold(0, narrow),
        );
        let walk = |state| {
            ((run - 1) * length..run * length)
                .fold(state, |state, at| read(before, lexer, state, at).next)
        };
        let [earlier, own] = [run - 1, run].map(|run| after.candidates(cascade.sets, run, known));
        twin.same(
            function(after, cascade, 0, run - 1),
            earlier.iter().map(|&it| slot_of(&own, walk(it))).collect(),
        );
    }
    if stint >= cascade.words {
        compose(twin, cascade, 1..=twin.c.workgroup.ilog2() / twin.c.fan_bits);
    }
}

/// Each node is checked against all the runs under it.
pub fn compose(twin: &Twin<'_>, cascade: Cascade, levels: RangeInclusive<u32>) {
    for level in levels {
        let runs = 1 << (level * twin.c.fan_bits);
        for node in 0..(cascade.runs - 1) / runs {
            let leaves =
                (node * runs..(node + 1) * runs).map(|run| function(twin.after, cascade, 0, run));
            let whole = leaves
                .reduce(|slots, next| slots.iter().map(|&slot| next[slot as usize]).collect());
            twin.same(Some(function(twin.after, cascade, level, node)), whole);
        }
    }
}

pub fn cuts(twin: &Twin<'_>, LexCuts { bytes, lexer, lexed, .. }: LexCuts) {
    let (before, after, length) = (twin.before, twin.after, twin.c.byte_run);
    let (mut state, mut counts, mut moves) =
        (before.all.carry[Status::LEXER_ENTRY as usize], Vec::new(), Vec::new());
    for run in 0..lexed.runs {
        let range = run * length..bytes.min((run + 1) * length);
        let places = (CUT_BIAS + range.end - before.first_place(run)).next_multiple_of(32) as usize;
        let (mut cuts, mut ends, mut terminals, mut last_cut) =
            (vec![0; places], vec![0; places], Vec::new(), 0);
        for at in range {
            let Cell { next, output } = read(before, lexer, state, at);
            state = next;
            let made = match output
                .checked_sub(lexer.first_list)
                .map(|list| before.table(lexer.lists + list))
            {
                Some(list) => {
                    (list[0]..list[1]).map(|at| Cut::unpack(before.table(at), twin.c)).collect()
                }
                None => Vec::from_iter((output != 0).then_some(Cut { code: output, back: 1 })),
            };
            for Cut { code, back } in made {
                last_cut = CUT_BIAS + at + 1 - back;
                let bit = (last_cut - before.first_place(run)) as usize;
                (cuts[bit], ends[bit]) = (1, u32::from(code >= FIRST_TERMINAL));
                terminals.extend(code.checked_sub(FIRST_TERMINAL));
            }
        }
        twin.same_fields(&after.strip(lexed.cuts, run), 1, &cuts);
        twin.same_fields(&after.strip(lexed.ends, run), 1, &ends);
        twin.same_fields(&after.strip(lexed.terminals, run), twin.c.unit_bits, &terminals);
        counts.push(terminals.len() as u32);
        moves.push((last_cut as usize, last_cut as usize));
    }
    twin.same(after.status(Status::LEXER_EXIT), state);
    twin.same_counts(lexed.tokens, &counts);
    twin.same_moves(lexed.last_cuts, &moves);
}

pub fn terminals(twin: &Twin<'_>, args: LexTerminals) {
    twin.same_fields(
        twin.after.output(args.out),
        twin.c.unit_bits,
        &twin.before.terminals(args.lexed),
    );
}

pub fn spans(twin: &Twin<'_>, args: LexSpans) {
    for (span, token) in twin.before.spans(args.lexed).into_iter().zip(0..) {
        twin.same([args.starts, args.ends].map(|at| twin.after.output(at + token)[0]), span);
    }
}
