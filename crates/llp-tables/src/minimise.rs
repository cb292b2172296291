//! Merges the states of an automaton that behave alike.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Past this many edge visits an automaton is left as it is, which is still correct.
const MAX_WORK: usize = 100_000_000;

/// Numbers the distinct keys in order of first appearance, and counts them.
pub(crate) fn number<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> (Vec<u32>, usize) {
    let mut known = FxHashMap::default();
    let number = |key| {
        let next = known.len() as u32;
        *known.entry(key).or_insert(next)
    };
    (keys.map(number).collect(), known.len())
}

/// The class of each state, numbered in order of first appearance. `looks` gives what a state
/// shows by itself, its edges' labels included; `targets` gives where those edges lead.
pub(crate) fn minimise<K: Hash + Eq, T: Iterator<Item = usize>>(
    looks: impl Iterator<Item = K>,
    targets: impl Fn(usize) -> T,
) -> Vec<u32> {
    let (mut classes, mut count) = number(looks);
    let mut work = 0;
    while count < classes.len() {
        let (refined, refined_count) = number((0..classes.len()).map(|state| {
            let key: Vec<u32> = targets(state).chain([state]).map(|to| classes[to]).collect();
            work += key.len() + 16;
            key
        }));
        if refined_count == count {
            break;
        }
        if work > MAX_WORK {
            return (0..classes.len() as u32).collect();
        }
        (classes, count) = (refined, refined_count);
    }
    classes
}

/// The first member of each class.
pub(crate) fn representatives(classes: &[u32]) -> Vec<usize> {
    let mut firsts = Vec::new();
    for (member, &class) in classes.iter().enumerate() {
        if class as usize == firsts.len() {
            firsts.push(member);
        }
    }
    firsts
}
