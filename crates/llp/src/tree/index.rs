//! What moving down and sideways needs, in twelve bytes for each *group* of 32 nodes.
//!
//! A subtree ends at the first later node whose parent lies before its root. Most are small, and one
//! comparison of eight parents finds that node. Otherwise the search passes over each group whose
//! least parent is too high, and likewise over groups of groups.
//!
//! ```text
//! node       0  1  2  3 │ 4  5  6  7 │ 8  9        with groups of 4
//! parent     0  0  1  2 │ 2  1  5  5 │ 1  0        node 1 ends at 9
//! least      0          │ 1          │ 0
//! ```

use wide::{u16x16, u32x8};

pub(super) const GROUP: usize = 32;

/// The tokens before a group, and a bit for each in it.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    before: u32,
    bits: u32,
}

impl Tally {
    /// Kinds from `productions` on are tokens.
    #[inline(always)]
    pub fn new(before: u32, kinds: &[u16; GROUP], productions: u16) -> Self {
        let halves: [u16x16; 2] = bytemuck::cast(*kinds);
        let [low, high] = halves.map(|half| half.simd_ge(u16x16::splat(productions)).to_bitmask());
        Self { before, bits: low | high << 16 }
    }

    #[inline(always)]
    pub fn after(self) -> u32 {
        self.before + self.bits.count_ones()
    }
}

#[inline(always)]
pub(super) fn least(parents: &[u32]) -> u32 {
    parents.iter().fold(u32::MAX, |least, &parent| least.min(parent))
}

/// Until it is finished, it has only the groups that are full.
#[derive(Clone, Default)]
pub(super) struct Index {
    pub tallies: Vec<Tally>,
    pub least_parents: Vec<u32>,
    /// The least of each group of the level below.
    levels: Vec<Vec<u32>>,
}

/// The first place from `from` on whose value is below `bound`. The search ends soon after the group does.
#[inline]
fn first_below(values: &[u32], mut from: usize, bound: u32) -> Option<usize> {
    let end = (from / GROUP + 1) * GROUP;
    while let Some(&eight) = values.get(from..)?.first_chunk() {
        let below = u32x8::from_array(eight).simd_lt(u32x8::splat(bound)).to_bitmask();
        if below != 0 {
            return Some(from + below.trailing_zeros() as usize);
        }
        from = Some(from + 8).filter(|&next| next < end)?;
    }
    (from..values.len()).find(|&at| values[at] < bound)
}

impl Index {
    pub fn clear(&mut self) {
        self.tallies.clear();
        self.least_parents.clear();
    }

    /// Works out a group whose neighbour before it is right.
    pub fn set(&mut self, group: usize, (kinds, parents): (&[u16], &[u32]), productions: u16) {
        let nodes = group * GROUP..kinds.len().min((group + 1) * GROUP);
        let before = group.checked_sub(1).map_or(0, |earlier| self.tallies[earlier].after());
        let mut padded = [0; GROUP];
        padded[..nodes.len()].copy_from_slice(&kinds[nodes.clone()]);
        self.tallies[group] = Tally::new(before, &padded, productions);
        self.least_parents[group] = least(&parents[nodes]);
    }

    /// Adds the last group, which may be empty, and the levels.
    pub fn finish(&mut self, nodes: (&[u16], &[u32]), productions: u16) {
        self.tallies.push(Tally::default());
        self.least_parents.push(0);
        self.set(self.tallies.len() - 1, nodes, productions);
        self.levels.clear();
        while let top = self.levels.last().unwrap_or(&self.least_parents)
            && top.len() > GROUP
        {
            self.levels.push(top.chunks(GROUP).map(least).collect());
        }
    }

    /// `node` may be the count of nodes.
    #[inline]
    pub fn tokens_before(&self, node: usize) -> usize {
        let Tally { before, bits } = self.tallies[node / GROUP];
        (before + (bits & ((1 << (node % GROUP)) - 1)).count_ones()) as usize
    }

    /// The index after the last descendant of `node`.
    #[inline]
    pub fn subtree_end(&self, parents: &[u32], node: usize) -> usize {
        let far = || self.search_groups(parents, (node + 1) / GROUP + 1, node as u32);
        first_below(parents, node + 1, node as u32).or_else(far).unwrap_or(parents.len())
    }

    fn search_groups(&self, parents: &[u32], mut from: usize, bound: u32) -> Option<usize> {
        let level = |height: usize| {
            height.checked_sub(1).map_or(Some(&self.least_parents), |it| self.levels.get(it))
        };
        let mut height = 0;
        let mut found = loop {
            match first_below(level(height)?, from, bound) {
                Some(found) => break found,
                None => (height, from) = (height + 1, from / GROUP + 1),
            }
        };
        for height in (0..height).rev() {
            found = first_below(level(height)?, found * GROUP, bound)?;
        }
        first_below(parents, found * GROUP, bound)
    }
}
