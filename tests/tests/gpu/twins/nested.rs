use llp_shaders::args::{
    Automaton, NestedFunctions, NestedShape, NestedSpines, NestedSteps, NestedWindows, Spines,
};
use llp_shaders::packed::Role;
use llp_shaders::{KNOWN, Status};

use super::memory::{Memory, Twin, bits_of, field, top_of};
use super::parse::{operations, same_steps};
use super::states::{resolved, same_link};

fn role(memory: Memory<'_>, automaton: Automaton, column: u32) -> Role {
    Role::unpack(memory.table(automaton.roles + column), memory.c)
}

/// In the order of the input.
fn spine(memory: Memory<'_>, spines: Spines, run: u32) -> Vec<u32> {
    let words = memory.strip(spines.entries, run);
    (0..memory.scratch(spines.lengths + run))
        .rev()
        .map(|at| field(&words, memory.c.spine_bits, at))
        .collect()
}

/// The states that a spine pushes, and the one that it ends in.
fn walk(memory: Memory<'_>, automaton: Automaton, spine: &[u32], first: u32) -> (Vec<u32>, u32) {
    let (mut pushed, mut state) = (Vec::new(), first);
    for &column in spine {
        let role = role(memory, automaton, column);
        pushed.extend(
            role.is_opener.then(|| memory.transition(automaton.columns, state, role.pair).next),
        );
        state = memory.transition(automaton.columns, state, column).next;
    }
    (pushed, state)
}

pub fn windows(twin: &Twin<'_>, NestedWindows { lexed, windows, .. }: NestedWindows) {
    let (before, lag) = (twin.before, windows.lag as usize);
    let terminals = if twin.c.gathers { before.terminals(lexed) } else { before.input_units() };
    let entry = before.all.carry[Status::RECENT_ENTRY as usize];
    let carried =
        (0..windows.lag).rev().map(|back| (entry >> (back * windows.bits)) % (1 << windows.bits));
    let all: Vec<u32> = carried.chain(terminals.iter().map(|terminal| terminal + 1)).collect();
    let down =
        |row: u32, stored: &u32| before.table(windows.trie + row * windows.width + stored)[0];
    let columns: Vec<_> =
        all.windows(lag + 1).map(|it| it.iter().fold(windows.root, down)).collect();
    twin.same_fields(twin.after.output(0), twin.c.unit_bits, &columns);
    let exit = all[all.len() - lag..].iter().fold(0, |exit, stored| exit << windows.bits | stored);
    twin.same(twin.after.status(Status::RECENT_EXIT), exit);
}

pub fn shape(twin: &Twin<'_>, args: NestedShape) {
    let (before, terminals, mut moves) = (twin.before, twin.before.input_units(), Vec::new());
    for (run, tokens) in before.runs() {
        let mut preceding = tokens.start.checked_sub(1).map_or(KNOWN, |token| terminals[token]);
        let (mut entries, mut openers, mut closers) = (Vec::new(), Vec::new(), 0);
        for &terminal in &terminals[tokens] {
            let own = role(before, args.automaton, terminal);
            if !own.is_closer {
                openers.extend(own.is_opener.then_some(entries.len()));
                entries.push(terminal);
            } else if let Some(opener) = openers.pop() {
                entries.truncate(opener + 1);
                entries[opener] = role(before, args.automaton, entries[opener]).pair;
            } else {
                (entries, preceding, closers) = (Vec::new(), terminal, closers + 1);
            }
        }
        twin.same(spine(twin.after, args.spines, run), entries);
        twin.same(twin.after.scratch(args.sets.of_run + run), preceding);
        let bits = args.automaton.symbol_bits as usize;
        moves.push((closers * bits, openers.len() * bits));
    }
    twin.same_moves(args.brackets, &moves);
}

pub fn functions(
    twin: &Twin<'_>,
    NestedFunctions { automaton, spines, brackets, links, .. }: NestedFunctions,
) {
    let (before, bits) = (twin.before, automaton.symbol_bits as usize);
    let (known, mut carried) =
        (before.all.carry[Status::PARSER_ENTRY as usize], before.carried(brackets));
    // For each entry that the job has pushed: its run, and which of that run's it is.
    let mut pushers: Vec<(u32, usize)> = Vec::new();
    for (run, _) in before.runs() {
        let (popped, pushed) = before.moves(brackets.ladder, run);
        let from = |earlier| {
            let entries = spine(before, spines, earlier);
            before
                .candidates(links.sets, earlier, known)
                .into_iter()
                .map(move |it| walk(before, automaton, &entries, it))
        };
        let mut link = run
            .checked_sub(1)
            .map(|earlier| (Some(earlier), from(earlier).map(|it| it.1).collect()));
        for _ in 0..popped / bits {
            link = Some(match pushers.pop() {
                Some((earlier, index)) => {
                    (Some(earlier), from(earlier).map(|it| it.0[index]).collect())
                }
                None => (None, vec![top_of(&carried.split_off(carried.len() - bits), bits as u32)]),
            });
        }
        let is_certain = before.candidates(links.sets, run, known).len() == 1;
        let (earlier, states) = link.filter(|_| !is_certain).unwrap_or((None, vec![0]));
        same_link(twin, links, run, earlier, &states);
        pushers.extend((0..pushed / bits).map(|index| (run, index)));
    }
}

pub fn spines(twin: &Twin<'_>, args: NestedSpines) {
    let firsts =
        resolved(twin.before, args.links, twin.before.all.carry[Status::PARSER_ENTRY as usize]);
    for (first, run) in firsts.into_iter().zip(0..) {
        let (pushed, last) =
            walk(twin.before, args.automaton, &spine(twin.before, args.spines, run), first);
        let bits: Vec<_> = pushed
            .into_iter()
            .flat_map(|state| bits_of(state, args.automaton.symbol_bits).rev())
            .collect();
        twin.same(twin.after.pushed_bits(args.pushes, run, bits.len()), bits);
        twin.same(twin.after.scratch(args.exits + run), last);
    }
}

/// One walk over the whole job, which uses nothing that the earlier stages found.
pub fn steps(twin: &Twin<'_>, args: NestedSteps) {
    let (before, automaton) = (twin.before, args.automaton);
    let (mut stack, mut steps) = (before.carried(args.brackets), Vec::new());
    let mut state = before.all.carry[Status::PARSER_ENTRY as usize];
    for terminal in before.input_units() {
        let cell = before.transition(automaton.columns, state, terminal);
        let is_closer = role(before, automaton, terminal).is_closer;
        state = if is_closer { top_of(&stack, automaton.symbol_bits) } else { cell.next };
        steps.push(cell.output);
        for operation in operations(before, automaton, cell.output) {
            stack.truncate(stack.len() - operation.pop_bits as usize);
            stack.extend(bits_of(operation.pushed, operation.push_bits).rev());
        }
    }
    same_steps(twin, automaton, &steps, state, (args.counted, args.items));
}
