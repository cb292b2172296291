use llp_shaders::args::{Automaton, Edges, Emit, Leftovers, Lookup, Match, Offsets};
use llp_shaders::packed::{ItemList, Operation};
use llp_shaders::{COUNTS_NODES, COUNTS_NOTHING, EDGE_WORDS, Status, TAIL};

use super::memory::{Memory, Twin, bits_of, field};

/// The parts of a step, given how to read one and the number of the next.
pub fn chain<P: Copy>(step: u32, read: impl Fn(u32) -> P, next: impl Fn(P) -> u32) -> Vec<P> {
    std::iter::successors(Some(read(step)), |&part| (next(part) != 0).then(|| read(next(part))))
        .collect()
}

pub fn operations(memory: Memory<'_>, automaton: Automaton, step: u32) -> Vec<Operation> {
    let at = |index| automaton.operations + index * Operation::words(memory.c) as u32;
    chain(
        step,
        |index| Operation::unpack(memory.table(at(index)), memory.c),
        |operation| operation.next,
    )
}

/// What both methods leave: the steps, the last state and the counts of items.
pub fn same_steps(
    twin: &Twin<'_>,
    automaton: Automaton,
    steps: &[u32],
    state: u32,
    (counted, items): (u32, Offsets),
) {
    twin.after.steps().into_iter().zip(steps).for_each(|(found, &step)| twin.same(found, step));
    twin.same(twin.after.status(Status::PARSER_EXIT), state);
    let count = |operation: Operation| {
        if counted == COUNTS_NODES { operation.nodes } else { operation.productions }
    };
    let of_run = |(_, tokens)| {
        let own: &[u32] = &steps[tokens];
        own.iter().flat_map(|&step| operations(twin.before, automaton, step)).map(count).sum()
    };
    if counted != COUNTS_NOTHING {
        twin.same_counts(items, &twin.before.runs().map(of_run).collect::<Vec<_>>());
    }
}

pub fn lookup(twin: &Twin<'_>, args: Lookup) {
    let (before, after) = (twin.before, twin.after);
    let terminals =
        if twin.c.gathers { before.terminals(args.lexed) } else { before.input_units() };
    let (mut state, mut steps, mut moves) =
        (before.all.carry[Status::PARSER_ENTRY as usize], Vec::new(), Vec::new());
    for (run, tokens) in before.runs() {
        let (mut stack, mut pops) = (Vec::new(), Vec::new());
        for &terminal in &terminals[tokens] {
            let cell = before.transition(args.automaton.columns, state, terminal);
            state = cell.next;
            steps.push(cell.output);
            for operation in operations(before, args.automaton, cell.output) {
                pops.extend(
                    bits_of(operation.popped, operation.pop_bits).filter(|_| stack.pop().is_none()),
                );
                stack.extend(bits_of(operation.pushed, operation.push_bits).rev());
            }
        }
        twin.same_fields(&after.strip(args.pops, run), 1, &pops);
        moves.push((pops.len(), stack.len()));
        twin.same(after.pushed_bits(args.brackets.pushes, run, stack.len()), stack);
    }
    twin.same_moves(args.brackets.ladder, &moves);
    same_steps(twin, args.automaton, &steps, state, (args.counted, args.items));
}

pub fn matching(twin: &Twin<'_>, args: Match) {
    let (before, mut stack, mut passed_on, mut first_bad_run) =
        (twin.before, Vec::new(), Vec::new(), u32::MAX);
    for (run, _) in before.runs() {
        let ((popped, pushed), pops) =
            (before.moves(args.brackets.ladder, run), before.strip(args.pops, run));
        for wanted in (0..popped as u32).map(|bit| field(&pops, 1, bit)) {
            match stack.pop() {
                Some(bit) if bit != wanted => first_bad_run = first_bad_run.min(run),
                Some(_) => {}
                None => passed_on.push(wanted),
            }
        }
        stack.extend(before.pushed_bits(args.brackets.pushes, run, pushed));
    }
    twin.same(twin.after.status(Status::FIRST_BAD_RUN), first_bad_run);
    twin.same_fields(twin.after.output(args.out.at), 1, &passed_on);
}

pub fn leftovers(twin: &Twin<'_>, args: Leftovers) {
    let [depth, low] =
        [Status::DEPTH, Status::LOW].map(|at| twin.before.status(args.stack.ladder.totals + at));
    let count = depth.wrapping_sub(low).max(32 * args.least) as usize;
    let top: Vec<_> =
        twin.before.replay(args.stack, |_, _, _| {}).into_iter().rev().take(count).collect();
    twin.same_fields(twin.after.output(args.out.at), 1, &top);
}

pub fn edges(twin: &Twin<'_>, args: Edges) {
    let (before, steps) = (twin.before, twin.before.steps());
    let lexed = twin.c.gathers.then(|| (before.terminals(args.lexed), before.spans(args.lexed)));
    let count = steps.len().min(TAIL as usize);
    for (first, side) in [steps.len() - count, 0].into_iter().zip(0..args.sides) {
        for (token, index) in (first..first + count).zip(side * TAIL..) {
            let record = twin.after.output(args.out + index * EDGE_WORDS);
            twin.same(record[3], steps[token]);
            if let Some((terminals, spans)) = &lexed {
                twin.same((record[0], [record[1], record[2]]), (terminals[token], spans[token]));
            }
        }
    }
}

pub fn emit(twin: &Twin<'_>, args: Emit) {
    let (before, bits) = (twin.before, twin.c.unit_bits);
    let read =
        |index| ItemList::unpack(before.table(index * ItemList::words(twin.c) as u32), twin.c);
    let lists = before.steps().into_iter().flat_map(|step| chain(step, read, |list| list.next));
    let items: Vec<_> = lists
        .flat_map(|list| (0..list.bits / bits).map(move |at| field(&[list.items], bits, at)))
        .collect();
    twin.same_fields(twin.after.output(args.out.at), bits, &items);
}
