//! The orders in which a merge takes its rows. Rows that are near each other come together, so that each finds
//! most of what it needs in the cache.

use std::ops::Range;

use super::Graph;

/// A set of rows in borrowed words.
pub(super) struct Marks<'a> {
    words: &'a mut [u32],
    first: u32,
}

impl<'a> Marks<'a> {
    /// An empty set for `rows`, and the rest of the workspace.
    pub fn new(rows: &Range<u32>, workspace: &'a mut [u32]) -> (Self, &'a mut [u32]) {
        let (words, rest) = workspace.split_at_mut(rows.len().div_ceil(32));
        words.fill(0);
        (Self { words, first: rows.start }, rest)
    }

    pub fn contains(&self, row: u32) -> bool {
        self.words[(row - self.first) as usize / 32] >> ((row - self.first) % 32) & 1 == 1
    }

    /// Says whether the row is new.
    pub fn insert(&mut self, row: u32) -> bool {
        let is_new = !self.contains(row);
        self.words[(row - self.first) as usize / 32] |= 1 << ((row - self.first) % 32);
        is_new
    }
}

/// Fills `order` with `rows` as a depth-first walk of their graph meets them, shortest edge first.
pub(super) fn depth_first(graph: &Graph, rows: Range<u32>, order: &mut [u32], workspace: &mut [u32]) {
    let (mut seen, stack) = Marks::new(&rows, workspace);
    let (mut count, mut depth) = (0, 0);
    for start in rows.clone() {
        let mut next = seen.insert(start).then_some(start);
        while next.is_some() || depth > 0 {
            match next {
                Some(row) => {
                    (order[count], stack[depth]) = (row, row);
                    (count, depth) = (count + 1, depth + 1);
                }
                None => depth -= 1,
            }
            next = stack[..depth].last().and_then(|&top| {
                graph
                    .lists
                    .edges(top)
                    .map(|edge| edge.row())
                    .find(|&row| rows.contains(&row) && seen.insert(row))
            });
        }
    }
}

/// The edges into the rows of a range, by their targets.
pub(super) struct ReverseEdges<'a> {
    /// In the order in which their first edge came.
    pub targets: &'a [u32],
    first: u32,
    counts: &'a [u32],
    ends: &'a [u32],
    sources: &'a [u32],
}

impl<'a> ReverseEdges<'a> {
    /// Collects the edges from `order` into `base`.
    pub fn collect(graph: &Graph, order: &[u32], base: Range<u32>, workspace: &'a mut [u32]) -> Self {
        let (targets, rest) = workspace.split_at_mut(base.len());
        let (counts, rest) = rest.split_at_mut(base.len());
        let (ends, sources) = rest.split_at_mut(base.len());
        let for_each_edge = |visit: &mut dyn FnMut(u32, usize)| {
            for (at, &source) in order.iter().enumerate() {
                order.get(at + 8).into_iter().for_each(|&ahead| graph.lists.prefetch(ahead));
                for edge in graph.lists.edges(source).filter(|edge| base.contains(&edge.row())) {
                    visit(source, (edge.row() - base.start) as usize);
                }
            }
        };
        counts.fill(0);
        let mut found = 0;
        for_each_edge(&mut |_, target| {
            if counts[target] == 0 {
                targets[found] = base.start + target as u32;
                found += 1;
            }
            counts[target] += 1;
        });
        let mut start = 0;
        for target in targets[..found].iter().map(|target| (target - base.start) as usize) {
            ends[target] = start;
            start += counts[target];
        }
        for_each_edge(&mut |source, target| {
            sources[ends[target] as usize] = source;
            ends[target] += 1;
        });
        Self { targets: &targets[..found], first: base.start, counts, ends, sources }
    }

    pub fn sources(&self, target: u32) -> &[u32] {
        let target = (target - self.first) as usize;
        &self.sources[(self.ends[target] - self.counts[target]) as usize..self.ends[target] as usize]
    }
}
