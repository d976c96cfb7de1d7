//! A node of the partitioning tree.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::read::Array;

/// Rows are stored in tree order, so a node is a range of them. The root is node 0.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Node {
    pub start: u32,
    pub end: u32,
    /// The left child, which the right one follows; 0 in a leaf.
    pub left: u32,
    /// The place among the split columns of the one that parts the children, or [`Self::BY_POSITION`].
    pub split: u32,
    /// A bit for each split column that was too skewed here or above.
    pub excluded: u32,
}

impl Node {
    /// The `split` of a leaf, and of a node that no column could part evenly.
    pub const BY_POSITION: u32 = u32::MAX;

    pub fn leaf(rows: Range<usize>) -> Self {
        Self {
            start: rows.start as u32,
            end: rows.end as u32,
            left: 0,
            split: Self::BY_POSITION,
            excluded: 0,
        }
    }

    pub fn rows(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    pub fn children(&self) -> Option<[usize; 2]> {
        (self.left != 0).then(|| [self.left as usize, (self.left as usize).saturating_add(1)])
    }

    /// The children, if they part the node's rows in two. Following only these, a walk ends on any tree.
    pub fn halves(&self, nodes: Array<Self>) -> Option<[Self; 2]> {
        let [left, right] = self.children()?.map(|child| nodes.get(child).copied());
        let (left, right) = left.zip(right)?;
        let is_tiled = (left.start, left.end, right.end) == (self.start, right.start, self.end);
        (is_tiled && left.start < left.end && right.start < right.end).then_some([left, right])
    }
}
