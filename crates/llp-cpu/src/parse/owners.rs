//! The parents that a share's steps have found so far, and its stack of owners.

use llp_device::EXTERNAL;

use crate::buffer::Buffer;

/// Unused places below the stack, so that its top can be read at a fixed width.
pub(super) const FLOOR: usize = 8;

#[derive(Default)]
pub(super) struct Parents {
    pub by_node: Buffer<u32>,
    /// Bottom first, above the floor.
    owners: Buffer<u32>,
    /// Those from before the share.
    pub owners_popped: usize,
}

impl Parents {
    pub fn clear(&mut self) {
        self.by_node.clear();
        self.owners.clear();
        self.owners.extend(&[0; FLOOR]);
        self.owners_popped = 0;
    }

    pub fn owners(&self) -> &[u32] {
        self.owners.as_slice().get(FLOOR..).unwrap_or_default()
    }

    /// For a kernel: the counts of nodes and owners, and the first of each, with room for so many more.
    #[inline]
    pub fn open(&mut self, nodes: usize, owners: usize) -> (usize, usize, *mut u32, *mut u32) {
        let (node, depth) = (self.by_node.len(), self.owners.len() - FLOOR);
        let bottom = self.owners.with_room(owners + FLOOR).as_mut_ptr().wrapping_add(FLOOR);
        (node, depth, self.by_node.with_room(nodes).as_mut_ptr(), bottom)
    }

    #[inline]
    pub fn close(&mut self, nodes: usize, depth: usize) {
        self.by_node.set_len(nodes);
        self.owners.set_len(FLOOR + depth);
    }

    /// Deepens a stack of `depth` to `wanted`, with owners from before the share.
    ///
    /// # Safety
    /// `bottom` has `wanted` places, which is not less than `depth`.
    #[inline]
    pub unsafe fn borrow(bottom: *mut u32, depth: usize, wanted: usize, popped: &mut usize) {
        // SAFETY: the caller vouches for it.
        let stack = unsafe { std::slice::from_raw_parts_mut(bottom, wanted) };
        stack.copy_within(..depth, wanted - depth);
        for owner in stack[..wanted - depth].iter_mut().rev() {
            (*owner, *popped) = (EXTERNAL + *popped as u32, *popped + 1);
        }
    }
}
