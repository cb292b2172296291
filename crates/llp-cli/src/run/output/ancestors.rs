//! The depth of each node in a stream of nodes in preorder.

/// Marks a gap that did not fit its byte, and lies in the eight bytes before.
const WIDE: u8 = u8::MAX;

/// The path from the root to the last node, or its lower end, as the gaps between their indices.
///
/// A recursive list makes a tree as deep as the input is long, so a level takes about one byte.
#[derive(Default)]
pub struct Ancestors {
    gaps: Vec<u8>,
    last: u64,
    depth: usize,
}

impl Ancestors {
    pub fn bytes(&self) -> usize {
        self.gaps.len()
    }

    pub fn depth(&self) -> usize {
        self.depth
    }

    /// Moves past some nodes, given the path from the last of them up to a node on this path.
    /// Returns the part of this path that their parents may be on.
    pub fn advance(&mut self, upwards: impl Iterator<Item = u64>) -> Self {
        let mut path: Vec<u64> = upwards.collect();
        let (last, depth) = (self.last, self.depth);
        let kept = self.climb(path.pop().unwrap_or(last));
        let lower_end = Self { gaps: self.gaps.drain(kept..).collect(), last, depth };
        for &node in path.iter().rev() {
            match node - self.last {
                gap if gap < WIDE.into() => self.gaps.push(gap as u8),
                gap => self.gaps.extend(gap.to_be_bytes().into_iter().chain([WIDE])),
            }
            (self.last, self.depth) = (node, self.depth + 1);
        }
        lower_end
    }

    /// The depth of a node on the path. Later calls must not ask for one below it.
    fn depth_of(&mut self, node: u64) -> usize {
        let kept = self.climb(node);
        self.gaps.truncate(kept);
        self.depth
    }

    /// Makes `node` the last, and returns how many bytes of gaps lead to it.
    fn climb(&mut self, node: u64) -> usize {
        let mut gaps = &self.gaps[..];
        while let (true, [rest @ .., gap]) = (self.last > node, gaps) {
            let wide = rest.split_last_chunk().filter(|_| *gap == WIDE);
            let (rest, gap) =
                wide.map_or((rest, (*gap).into()), |(rest, gap)| (rest, u64::from_be_bytes(*gap)));
            (gaps, self.last, self.depth) = (rest, self.last - gap, self.depth - 1);
        }
        gaps.len()
    }
}

/// The depths of the nodes of one task.
#[derive(Default)]
pub struct Depths {
    /// What [`Ancestors::advance`] gave for them.
    above: Ancestors,
    known: Vec<usize>,
}

impl Depths {
    pub fn under(above: Ancestors) -> Self {
        Self { above, known: Vec::new() }
    }

    /// Those of the next nodes, of which the first has this index.
    pub fn extend(&mut self, first: u64, parents: &[u64]) -> &[usize] {
        let (start, origin) = (self.known.len(), first - self.known.len() as u64);
        self.known.resize(start + parents.len(), 0);
        let known = &mut self.known[..];
        // The root is its own parent, and stays at 0.
        for (place, &parent) in (start..).zip(parents).skip(usize::from(first == 0)) {
            let near = known.get(parent.wrapping_sub(origin) as usize).filter(|_| parent >= origin);
            known[place] = 1 + near.copied().unwrap_or_else(|| self.above.depth_of(parent));
        }
        &self.known[start..]
    }
}
