use std::ops::Range;

use llp_shaders::args::{
    Program, SelectFunctions, SelectHits, SelectKeys, SelectMarks, SelectPushes, SelectShape,
    Spines,
};
use llp_shaders::packed::{Choice, Hit, KeyClass, SelectOp, SelectStep, Vertebra};
use llp_shaders::{CUT_BIAS, KEY_DECIDED, KEY_UNSURE, KNOWN, MARK_WORDS, Status, UNSURE_WORDS};

use super::memory::{Memory, Twin, bits_of, field, top_of};
use super::parse::chain;
use super::states::{resolved, same_link};

fn record(memory: Memory<'_>, step: u32) -> SelectStep {
    SelectStep::unpack(memory.table(step * SelectStep::words(memory.c) as u32), memory.c)
}

fn selected(
    memory: Memory<'_>,
    program: Program,
    tokens: Range<usize>,
) -> impl Iterator<Item = usize> {
    let end = (memory.tokens() + program.lag).saturating_sub(program.held);
    tokens.filter(move |&index| (program.lag + 1..end).contains(&(index as u32)))
}

/// The action of an outcome, and then the contexts that it pushes, with anything after them.
fn outcome(
    memory: Memory<'_>,
    program: Program,
    (choices, key_at): (u32, u32),
    context: u32,
    index: usize,
) -> impl Iterator<Item = u32> {
    let (choice, bits) =
        (Choice::unpack(memory.table(choices + context), memory.c), memory.c.context_bits);
    let (mut at, mut stride) = (choice.at, 1);
    if choice.by_class {
        let key = KeyClass::unpack(
            &[memory.scratch(program.key_classes + index as u32 + key_at - program.lag)],
            memory.c,
        );
        at += if key.is_asked {
            memory.all.carry[(program.answers + key.number) as usize]
        } else {
            key.number
        };
        stride = program.classes;
    }
    let contexts = move |word| {
        (0..24 / bits).rev().map(move |place| field(memory.table(at + word * stride), bits, place))
    };
    [memory.table(at)[0]].into_iter().chain((1..).flat_map(contexts))
}

/// In the order of the input.
fn spine(memory: Memory<'_>, spines: Spines, run: u32) -> Vec<Vertebra> {
    let words = &memory.strip(spines.entries, run)[..memory.scratch(spines.lengths + run) as usize];
    words.iter().rev().map(|&word| Vertebra::unpack(&[word], memory.c)).collect()
}

/// The contexts that a run leaves, if its spine starts from `first`.
fn left_by(
    memory: Memory<'_>,
    steps: &[u32],
    (program, spines): (Program, Spines),
    run: u32,
    first: u32,
) -> Vec<u32> {
    let (vertebrae, mut left) = (spine(memory, spines, run), Vec::new());
    for vertebra in &vertebrae {
        let index = (run * memory.c.token_run + vertebra.index) as usize;
        let (step, written) =
            (record(memory, steps[index]), (vertebrae[0].above - vertebra.above) as usize);
        let context = if left.is_empty() { first } else { left[written - usize::from(step.keeps)] };
        left.truncate(written);
        left.extend(
            outcome(memory, program, (step.choices, step.key_at), context, index)
                .skip(1)
                .take(step.pushes as usize),
        );
    }
    left.truncate(vertebrae.first().map_or(0, |first| first.above as usize));
    left
}

pub fn shape(twin: &Twin<'_>, args: SelectShape) {
    let (before, after, steps, bits) =
        (twin.before, twin.after, twin.before.steps(), twin.c.context_bits as usize);
    let (mut moves, mut need, per_word) = (Vec::new(), 0, twin.c.token_run.min(32) as usize);
    for (run, tokens) in before.runs() {
        // Each entry has the steps that lead to it, with the height at which each wrote.
        let (mut stack, mut popped) = (Vec::<Vec<(usize, usize)>>::new(), 0);
        for index in selected(before, args.program, tokens) {
            let (step, mut read) = (record(before, steps[index]), None);
            for _ in 0..step.pops {
                read = stack.pop();
                popped += usize::from(read.is_none());
            }
            let mut lineage =
                if step.keeps { stack.last().cloned() } else { read }.unwrap_or_default();
            lineage.push((index, stack.len()));
            stack.extend(vec![lineage; step.pushes as usize]);
            twin.same(
                after.scratch(args.keyed + (index / per_word) as u32) >> (index % per_word) & 1,
                step.has_key.into(),
            );
        }
        let lineage = stack.last().cloned().unwrap_or_default();
        let vertebra = |&(index, height): &(usize, usize)| Vertebra {
            index: index as u32 % twin.c.token_run,
            above: (stack.len() - height) as u32,
        };
        twin.same(spine(after, args.spines, run), lineage.iter().map(vertebra).collect());
        let set =
            lineage.first().map_or(KNOWN, |&(index, _)| record(before, steps[index]).candidates);
        twin.same(after.scratch(args.sets.of_run + run), set);
        moves.push((popped * bits, stack.len() * bits));
        need = need.max(lineage.len());
    }
    twin.same_moves(args.contexts, &moves);
    twin.same_need(Status::RUN_VERTEBRAE, need, args.spines.entries);
}

/// By the trie alone. The sieve may rule out a key before the trie has become unsure of it.
pub fn keys(twin: &Twin<'_>, args: SelectKeys) {
    let (before, trie, per_word) = (twin.before, args.trie, twin.c.token_run.min(32));
    let (terminals, spans) = (before.terminals(args.lexed), before.spans(args.lexed));
    for index in (0..before.tokens())
        .filter(|it| before.scratch(args.keyed + it / per_word) >> (it % per_word) & 1 == 1)
    {
        let token = index + args.key_at - args.lag;
        let Some((&terminal, &[start, end])) =
            terminals.get(token as usize).zip(spans.get(token as usize))
        else {
            continue;
        };
        let (mut cell, mut at) = (
            if start < CUT_BIAS { KEY_UNSURE } else { before.table(trie.starts + terminal)[0] },
            start,
        );
        while cell < KEY_DECIDED {
            let column = if at < end {
                before.table(trie.columns + field(&before.all.input, 8, at - CUT_BIAS))[0]
            } else {
                trie.end
            };
            (cell, at) = (before.table(trie.cells + cell + column)[0], at + 1);
        }
        let key = KeyClass::unpack(&[twin.after.scratch(args.key_classes + token)], twin.c);
        if key.is_asked {
            twin.same(cell, KEY_UNSURE);
            twin.same_fields(
                twin.after.output(args.unsure.at + UNSURE_WORDS * key.number),
                32,
                &[terminal, start, end],
            );
        } else {
            twin.same(
                key.number,
                if cell == KEY_UNSURE && at > start + 4 { 0 } else { cell - KEY_DECIDED },
            );
        }
    }
}

pub fn functions(
    twin: &Twin<'_>,
    SelectFunctions { program, spines, contexts, links, .. }: SelectFunctions,
) {
    let (before, steps, bits) = (twin.before, twin.before.steps(), twin.c.context_bits as usize);
    // Each entry is a context from before the job, or a run and which of that run's it is.
    let carried = before.carried(contexts);
    let mut stack: Vec<_> = carried
        .rchunks_exact(bits)
        .rev()
        .map(|it| (None, top_of(it, bits as u32) as usize))
        .collect();
    for (run, tokens) in before.runs() {
        let (popped, pushed) = before.moves(contexts.ladder, run);
        let low = stack.len() - popped / bits;
        let first = spine(before, spines, run)
            .first()
            .map(|it| record(before, steps[tokens.start + it.index as usize]));
        let read = first
            .filter(|_| before.candidates(links.sets, run, 0).len() > 1)
            .map(|it| stack[low - usize::from(it.keeps)]);
        let (earlier, index) = read.unwrap_or_default();
        let from = |earlier| {
            let candidates = before.candidates(links.sets, earlier, 0).into_iter();
            candidates
                .map(|first| left_by(before, &steps, (program, spines), earlier, first)[index])
                .collect()
        };
        same_link(twin, links, run, earlier, &earlier.map_or(vec![index as u32], from));
        stack.truncate(low);
        stack.extend((0..pushed / bits).map(|index| (Some(run), index)));
    }
}

pub fn pushes(twin: &Twin<'_>, args: SelectPushes) {
    let steps = twin.before.steps();
    for (first, run) in resolved(twin.before, args.links, 0).into_iter().zip(0..) {
        let left = left_by(twin.before, &steps, (args.program, args.spines), run, first);
        let bits: Vec<_> = left
            .into_iter()
            .flat_map(|context| bits_of(context, twin.c.context_bits).rev())
            .collect();
        twin.same(twin.after.pushed_bits(args.pushes, run, bits.len()), bits);
    }
}

/// One walk over the whole job, which uses nothing that the runs have pushed.
pub fn hits(twin: &Twin<'_>, args: SelectHits) {
    let (before, steps, bits) = (twin.before, twin.before.steps(), twin.c.context_bits);
    let read = |index| {
        SelectOp::unpack(
            before.table(args.program.ops + index * SelectOp::words(twin.c) as u32),
            twin.c,
        )
    };
    let (mut stack, mut counts) = (before.carried(args.contexts), Vec::new());
    for (run, tokens) in before.runs() {
        let mut hits = Vec::new();
        for index in selected(before, args.program, tokens) {
            let mut chosen = None;
            for op in chain(steps[index], read, |op| op.next) {
                stack.truncate(stack.len() - (op.drops * bits) as usize);
                if op.reads {
                    let all = chosen.insert(outcome(
                        before,
                        args.program,
                        (op.choices, op.key_at),
                        top_of(&stack, bits),
                        index,
                    ));
                    let hit = |action| Hit {
                        index: index as u32 % twin.c.token_run,
                        consumes: op.consumes,
                        action,
                    };
                    hits.extend(
                        all.next()
                            .filter(|&action| action != 0)
                            .into_iter()
                            .flat_map(|action| hit(action).pack(twin.c)),
                    );
                }
                stack.truncate(stack.len() - usize::from(op.pops_read) * bits as usize);
                stack.extend(
                    chosen
                        .iter_mut()
                        .flatten()
                        .take(op.pushes as usize)
                        .flat_map(|it| bits_of(it, bits).rev()),
                );
            }
        }
        twin.same_fields(&twin.after.strip(args.hits, run), 32, &hits);
        counts.push(hits.len() as u32);
    }
    twin.same_counts(args.marks, &counts);
    twin.same_need(
        Status::RUN_HITS,
        counts.iter().max().map_or(0, |&most| most as usize),
        args.hits,
    );
}

pub fn marks(twin: &Twin<'_>, args: SelectMarks) {
    let (before, spans) = (twin.before, twin.before.spans(args.lexed));
    for (run, tokens) in before.runs() {
        for (mark, word) in before.items(args.marks, run).zip(before.strip(args.hits, run)) {
            let hit = Hit::unpack(&[word], twin.c);
            let token = tokens.start + hit.index as usize - args.lag as usize;
            let [start, end] = [spans[token][0], spans[token - usize::from(!hit.consumes)][1]]
                .map(|it| args.origin.wrapping_add(it));
            twin.same_fields(
                twin.after.output(args.out.at + MARK_WORDS * mark),
                32,
                &[hit.action, start, end],
            );
        }
    }
}
