//! The partitioning tree `T`: the paper's Algorithm 4, and iRangeGraph's segment tree in the same form.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::objects::Objects;

/// The paper's `c_l`.
const LEAF_CAPACITY: usize = 2;
/// The paper's `τ`, to which it gives no value. This is khi's default.
const BALANCE: usize = 3;

/// Objects are numbered in the order of the leaves, so that `O(p)` is a range.
pub struct Tree {
    /// The root comes first, and two siblings are adjacent.
    pub nodes: Vec<Node>,
    /// Each object's row in the input.
    pub rows: Vec<u32>,
}

#[derive(Clone, Copy, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub struct Node {
    start: u32,
    end: u32,
    /// Zero in a leaf.
    left_child: u32,
    pub depth: u32,
    /// `dim(p)`.
    pub dimension: u32,
    /// `BL(p)`, a bit per attribute.
    pub excluded: u32,
    /// `R(p)` projected on the dimension that the parent splits.
    pub side: [f64; 2],
}

impl Node {
    pub fn objects(&self) -> Range<u32> {
        self.start..self.end
    }
}

impl Tree {
    fn root_only(rows: Vec<u32>) -> Self {
        Self { nodes: vec![Node { end: rows.len() as u32, ..Node::default() }], rows }
    }

    pub fn root(&self) -> &Node {
        &self.nodes[0]
    }

    pub fn children(&self, p: &Node) -> Option<[&Node; 2]> {
        let left = p.left_child as usize;
        (left != 0).then(|| [&self.nodes[left], &self.nodes[left + 1]])
    }

    /// The number of levels.
    pub fn height(&self) -> u32 {
        self.nodes.iter().map(|p| p.depth + 1).max().unwrap_or(0)
    }

    /// Gives node `p` two children that inherit from it, and returns their places.
    fn split(&mut self, p: usize, left_len: usize) -> [usize; 2] {
        let child = Node { depth: self.nodes[p].depth + 1, ..self.nodes[p] };
        let (left, middle) = (self.nodes.len(), child.start + left_len as u32);
        self.nodes.extend([Node { end: middle, ..child }, Node { start: middle, ..child }]);
        self.nodes[p].left_child = left as u32;
        [left, left + 1]
    }
}

/// Algorithm 4, `BuildTree`.
pub fn build_tree(objects: &Objects) -> Tree {
    let m = objects.attributes() as u32;
    let mut tree = Tree::root_only((0..objects.len()).collect());
    let mut stack = vec![(0, bounding_box(objects))];
    while let Some((at, region)) = stack.pop() {
        let p = &mut tree.nodes[at];
        if p.objects().len() <= LEAF_CAPACITY || p.excluded.count_ones() == m {
            continue;
        }
        while p.excluded & 1 << p.dimension != 0 {
            p.dimension = (p.dimension + 1) % m;
        }
        let dimension = p.dimension as usize;
        let value = |row: &u32| objects.tuple(*row)[dimension];
        let rows = &mut tree.rows[p.start as usize..p.end as usize];
        rows.sort_by(|a, b| value(a).total_cmp(&value(b)));
        let median = value(&rows[(rows.len() - 1) / 2]);
        let left = rows.partition_point(|row| value(row) <= median);
        let right = rows.len() - left;
        if BALANCE * left.min(right) <= left.max(right) {
            p.excluded |= 1 << dimension;
            stack.push((at, region));
            continue;
        }
        let [low, high] = region[dimension];
        for (child, side) in tree.split(at, left).into_iter().zip([[low, median], [median.next_up(), high]]) {
            tree.nodes[child].dimension = (dimension as u32 + 1) % m;
            tree.nodes[child].side = side;
            let mut region = region.clone();
            region[dimension] = side;
            stack.push((child, region));
        }
    }
    tree
}

/// Halves the objects by their rank on the first attribute, down to the same leaves.
pub fn build_segment_tree(objects: &Objects) -> Tree {
    let mut rows: Vec<u32> = (0..objects.len()).collect();
    rows.sort_by(|&a, &b| objects.tuple(a)[0].total_cmp(&objects.tuple(b)[0]));
    let mut tree = Tree::root_only(rows);
    let mut stack = vec![0];
    while let Some(p) = stack.pop() {
        let len = tree.nodes[p].objects().len();
        if len > LEAF_CAPACITY {
            stack.extend(tree.split(p, len.div_ceil(2)));
        }
    }
    tree
}

fn bounding_box(objects: &Objects) -> Vec<[f64; 2]> {
    let mut sides = vec![[f64::INFINITY, f64::NEG_INFINITY]; objects.attributes()];
    for o in 0..objects.len() {
        for ([low, high], &value) in sides.iter_mut().zip(objects.tuple(o)) {
            (*low, *high) = (low.min(value), high.max(value));
        }
    }
    sides
}
