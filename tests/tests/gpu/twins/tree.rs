use llp_shaders::args::{Owners, TreeFetch, TreeLeftovers, TreeOwners, TreeParents};
use llp_shaders::packed::{Owner, OwnerStep, Recipe};
use llp_shaders::{EXTERNAL, Status};

use super::memory::{Memory, Twin};
use super::parse::chain;

pub fn owners(twin: &Twin<'_>, TreeOwners { owners, .. }: TreeOwners) {
    let (before, steps, mut moves, mut need) = (twin.before, twin.before.steps(), Vec::new(), 0);
    for (run, tokens) in before.runs() {
        let (mut stack, mut popped, mut peak) = (Vec::<Owner>::new(), 0, 0);
        for &step in &steps[tokens] {
            let step =
                OwnerStep::unpack(before.table(step * OwnerStep::words(twin.c) as u32), twin.c);
            popped += (0..step.pops).filter(|_| stack.pop().is_none()).count();
            stack
                .iter_mut()
                .filter(|owner| !owner.is_lower)
                .for_each(|owner| owner.distance += step.nodes);
            stack.extend(
                (0..step.pushes)
                    .map(|index| Owner::unpack(before.table(step.pushed + index), twin.c)),
            );
            peak = peak.max(stack.len() as i64 - popped as i64);
        }
        let left: Vec<_> = stack.iter().rev().flat_map(|owner| owner.pack(twin.c)).collect();
        twin.same_fields(&twin.after.strip(owners.left, run), 32, &left);
        moves.push((popped, stack.len()));
        need = need.max(peak as usize + popped + 1);
    }
    twin.same_moves(owners.ladder, &moves);
    twin.same_need(Status::RUN_OWNERS, need, owners.left);
}

/// The owners from before the job, as far down as it reads.
fn externals(memory: Memory<'_>, owners: Owners) -> Vec<u32> {
    let popped = (memory.status(owners.ladder.totals + Status::LOW) as i32).unsigned_abs();
    (0..=popped).rev().map(|down| EXTERNAL | down).collect()
}

/// One walk over the whole job, which uses nothing that `tree owners` left.
pub fn parents(twin: &Twin<'_>, args: TreeParents) {
    let (before, mut parents) = (twin.before, Vec::new());
    let mut stack = externals(before, args.owners);
    let read = |index| Recipe::unpack(before.table(index * Recipe::words(twin.c) as u32), twin.c);
    for recipe in
        before.steps().into_iter().flat_map(|step| chain(step, read, |recipe| recipe.next))
    {
        let node = parents.len() as u32;
        let source = if recipe.reaches_node {
            node - recipe.reach
        } else {
            stack[stack.len() - 1 - recipe.reach as usize]
        };
        parents.extend(recipe.makes_node.then_some(source));
        stack.truncate(stack.len() - recipe.pops as usize);
        stack.extend(vec![if recipe.pushes_node { node } else { source }; recipe.pushes as usize]);
    }
    twin.same_fields(twin.after.output(args.out.at), 32, &parents);
}

/// Calls `visit` with what each run pops and the entry under that. Returns the stack after the last.
fn replay(memory: Memory<'_>, owners: Owners, mut visit: impl FnMut(u32, &[u32])) -> Vec<u32> {
    let mut stack = externals(memory, owners);
    for (run, _) in memory.runs() {
        let (popped, pushed) = memory.moves(owners.ladder, run);
        visit(run, &stack[stack.len() - popped - 1..]);
        stack.truncate(stack.len() - popped);
        for &word in memory.strip(owners.left, run)[..pushed].iter().rev() {
            let Owner { distance, is_lower } = Owner::unpack(&[word], memory.c);
            stack.push(if is_lower {
                stack[stack.len() - distance as usize]
            } else {
                memory.items(owners.nodes, run).end - distance
            });
        }
    }
    stack
}

pub fn fetch(twin: &Twin<'_>, TreeFetch { owners, stacks, .. }: TreeFetch) {
    replay(twin.before, owners, |run, top| {
        twin.same_fields(&twin.after.strip(stacks, run), 32, top)
    });
}

pub fn leftovers(twin: &Twin<'_>, TreeLeftovers { owners, out, .. }: TreeLeftovers) {
    let left: Vec<_> = replay(twin.before, owners, |_, _| {})[1..].iter().rev().copied().collect();
    twin.same_fields(twin.after.output(out.at), 32, &left);
}
