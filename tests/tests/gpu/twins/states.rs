//! Scans and links, which every kind of job has.

use llp_shaders::Status;
use llp_shaders::args::{Jump, Links, Scan};
use llp_shaders::packed::Link;

use super::memory::{Memory, Twin, slot_of};

pub fn scan(twin: &Twin<'_>, args: Scan) {
    let (before, after, level) = (twin.before, twin.after, twin.before.group_level());
    let groups = before.status(args.units).div_ceil(args.run_length * twin.c.workgroup).max(1);
    if args.offsets_count == 1 {
        let mut sum = 0;
        for at in (0..groups).map(|group| args.offsets.groups + group) {
            twin.same(after.scratch(at), sum);
            sum += before.scratch(at);
        }
        twin.same(after.status(args.offsets.total), sum);
    }
    for &ladder in &[args.first, args.second][..args.ladder_count as usize] {
        let (mut depth, mut lows) = (0, Vec::new());
        for group in 0..groups {
            let [change, low] = before.node(ladder, level, group);
            twin.same(after.node(ladder, level, group), [depth, depth + low]);
            lows.push(depth + low);
            depth += change;
        }
        twin.same(after.status(ladder.totals + Status::DEPTH) as i32, depth);
        twin.same(Some(&(after.status(ladder.totals + Status::LOW) as i32)), lows.iter().min());
        for above in 1..=groups.ilog2() / twin.c.fan_bits {
            for (lows, node) in lows.chunks_exact(1 << (above * twin.c.fan_bits)).zip(0..) {
                twin.same(Some(&after.node(ladder, level + above, node)[1]), lows.iter().min());
            }
        }
    }
}

/// A run's link: the earlier run if it has one, and its slot for each of that run's.
fn link_of(memory: Memory<'_>, links: Links, run: u32) -> (Option<u32>, Vec<u32>) {
    let Link { to, is_resolved } = Link::unpack(&[memory.scratch(links.at + run)], memory.c);
    if is_resolved {
        return (None, vec![to]);
    }
    (
        Some(to),
        memory.function(
            links.functions + run,
            links.runs,
            memory.candidates(links.sets, to, 0).len(),
        ),
    )
}

/// An earlier run with one candidate decides the slot.
#[track_caller]
fn same_slots(twin: &Twin<'_>, links: Links, run: u32, earlier: Option<u32>, slots: Vec<u32>) {
    twin.same(link_of(twin.after, links, run), (earlier.filter(|_| slots.len() > 1), slots));
}

/// The run starts in one of `states` for each candidate of `earlier`.
#[track_caller]
pub fn same_link(twin: &Twin<'_>, links: Links, run: u32, earlier: Option<u32>, states: &[u32]) {
    let own = twin.before.candidates(links.sets, run, 0);
    same_slots(
        twin,
        links,
        run,
        earlier,
        states.iter().map(|&state| slot_of(&own, state)).collect(),
    );
}

/// The state that each run starts in.
pub fn resolved(memory: Memory<'_>, links: Links, known: u32) -> Vec<u32> {
    let mut slots = Vec::new();
    for (run, _) in memory.runs() {
        let (earlier, function) = link_of(memory, links, run);
        slots.push(function[earlier.map_or(0, |earlier| slots[earlier as usize] as usize)]);
    }
    slots
        .iter()
        .zip(0..)
        .map(|(&slot, run)| memory.candidates(links.sets, run, known)[slot as usize])
        .collect()
}

pub fn jump(twin: &Twin<'_>, args: Jump) {
    for (run, _) in twin.before.runs() {
        let (mut earlier, mut slots) = link_of(twin.before, args.links, run);
        let mut hops = twin.c.hops * twin.c.legs - 1;
        while let Some((further, function)) =
            earlier.map(|earlier| link_of(twin.before, args.links, earlier))
            && (hops > 0 || further.is_none())
        {
            (earlier, slots) =
                (further, function.iter().map(|&slot| slots[slot as usize]).collect());
            hops = hops.saturating_sub(1);
        }
        same_slots(twin, args.next, run, earlier, slots);
    }
}
