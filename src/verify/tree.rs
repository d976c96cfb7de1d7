//! The rules of the tree and its graphs: children part their parent's rows, and no edge leaves its node.

use super::{Checked, Pass};
use crate::format::{Column, Damage, Kind, Level, LevelShape, Node};
use crate::util::bits::lowest;

impl Pass<'_> {
    pub(super) fn tree(&self) -> Checked {
        let nodes = self.file.tree();
        let root = *nodes.at(0);
        if root.rows() != (0..self.file.rows()) {
            return Err(self.broken_node(0, "does not hold every row"));
        }
        let split_columns = self.file.metadata.schema.split_columns();
        if self.subtree(0, root, 0, split_columns.len())? != nodes.len() {
            return Err(self.broken_node(0, "does not lead to every node"));
        }
        if self.file.rows() > 0 {
            for (split, &column) in (0..).zip(&split_columns) {
                self.splits(0, root, 0, split, &self.file.column(column))?;
            }
        }
        self.file.levels().try_for_each(|level| self.edges(level, root, 0))
    }

    /// Returns its number of nodes. Rows shrink on the way down and never overlap, so none is met twice.
    fn subtree(&self, number: usize, node: Node, depth: usize, split_columns: usize) -> Checked<usize> {
        let (nodes, broken) = (self.file.tree(), |problem| Err(self.broken_node(number, problem)));
        self.sweep.advance(size_of::<Node>());
        if depth > LevelShape::MAX_DEPTH {
            return broken("is too deep");
        }
        if u64::from(node.excluded) > lowest(split_columns) {
            return broken("excludes a column that is no split column");
        }
        if node.split != Node::BY_POSITION
            && (node.split as usize >= split_columns || node.children().is_none())
        {
            return broken("names a split that it cannot have");
        }
        let Some(numbers) = node.children() else { return Ok(1) };
        let Some(halves) = node.halves(nodes) else {
            return broken("has children that do not part its rows");
        };
        let below = |side: usize| self.subtree(numbers[side], halves[side], depth + 1, split_columns);
        Ok(1 + below(0)? + below(1)?)
    }

    /// The later steps check the children again, since another program may be overwriting the file.
    fn halves(&self, node: Node, depth: usize) -> Option<[Node; 2]> {
        self.sweep.advance(size_of::<Node>());
        node.halves(self.file.tree()).filter(|_| depth < LevelShape::MAX_DEPTH)
    }

    /// Checks the nodes that split by one column, and returns the lowest and highest bucket of the subtree.
    fn splits(
        &self,
        number: usize,
        node: Node,
        depth: usize,
        split: u32,
        column: &Column,
    ) -> Checked<(u16, u16)> {
        let Some(halves) = self.halves(node, depth) else {
            let buckets = column.buckets.cast::<u16>().part(node.rows()).iter();
            let buckets = buckets.inspect(|_| self.sweep.advance(size_of::<u16>()));
            return Ok(
                buckets.fold((u16::MAX, 0), |(low, high), &bucket| (low.min(bucket), high.max(bucket)))
            );
        };
        let below =
            |side: usize| self.splits(node.left as usize + side, halves[side], depth + 1, split, column);
        let (left, right) = (below(0)?, below(1)?);
        if node.split == split && left.1 > right.0 {
            return Err(self.broken_node(number, "has children that its split column does not part"));
        }
        Ok((left.0.min(right.0), left.1.max(right.1)))
    }

    fn edges(&self, level: Level, node: Node, depth: usize) -> Checked {
        let shape = level.shape;
        if let Some(halves) = self.halves(node, depth).filter(|_| depth < shape.depth) {
            return halves.into_iter().try_for_each(|half| self.edges(level, half, depth + 1));
        }
        for row in node.start..node.end {
            // An empty slot leads to its own row.
            let (allowed, problem) = match depth == shape.depth {
                true => (node.start..node.end, "has a neighbour outside its node"),
                false => (row..row + 1, "has a neighbour below its leaf"),
            };
            let mut is_sound = true;
            level.for_each_slot(row, |other| is_sound &= allowed.contains(&other));
            self.sweep.advance(shape.row_bytes());
            if !is_sound {
                let (section, at) = (Kind::Graph.of(shape.depth), row as usize * shape.row_bytes());
                return Err(self.broken::<u8>(section, at, format!("stored row {row} {problem}")));
            }
        }
        Ok(())
    }

    fn broken_node(&self, number: usize, problem: &str) -> Damage {
        self.broken::<Node>(Kind::Tree, number, format!("node {number} {problem}"))
    }
}
