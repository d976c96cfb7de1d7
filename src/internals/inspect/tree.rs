//! The nodes of the tree, with bounds worked out from the rows: the file stores none for them.

use std::ops::Range;

use super::Contents;
use crate::format::{Column, Key, Kind, LevelShape, Node};
use crate::{Result, Value};

/// One node of the tree.
#[derive(Clone, Debug)]
pub struct NodeInfo<'a> {
    /// Its place in the tree's section.
    pub number: usize,
    /// The root's is 0.
    pub depth: usize,
    /// The numbers of its rows.
    pub rows: Range<usize>,
    /// What is below it.
    pub shape: Shape,
    /// The columns that were too skewed to split on, here or above.
    pub excluded: Vec<usize>,
    /// For each of the schema's split columns.
    pub bounds: Vec<Bounds<'a>>,
}

/// What is below a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Nothing.
    Leaf,
    /// Two children, parted by this column of the schema.
    Split(usize),
    /// Two children that no column parts cleanly.
    Halved,
    /// Children that break the rules, and are left out.
    Damaged,
}

/// The values of one column in one node. Damaged ones are left out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds<'a> {
    /// The lowest and the highest, with their keys.
    ends: Option<[(Key<'a>, Value<'a>); 2]>,
    /// The rows without a value.
    pub nulls: usize,
}

impl<'a> Bounds<'a> {
    /// The lowest and the highest value, unless there is none.
    pub fn range(&self) -> Option<[Value<'a>; 2]> {
        self.ends.map(|ends| ends.map(|(_, value)| value))
    }

    fn of_rows(column: Option<&Column<'a>>, rows: Range<usize>) -> Self {
        rows.filter_map(|row| Some(Self::of_row(column?, row))).fold(Self::default(), Self::union)
    }

    fn of_row(column: &Column<'a>, row: usize) -> Self {
        let Some(datum) = column.datum(row as u32) else { return Self::default() };
        let key = datum.key(column.kind);
        Self { ends: key.zip(datum.to_value(column.kind)).map(|end| [end; 2]), nulls: key.is_none().into() }
    }

    fn union(self, other: Self) -> Self {
        let ends = match (self.ends, other.ends) {
            (Some([low, high]), Some([other_low, other_high])) => Some([
                if other_low.0 < low.0 { other_low } else { low },
                if other_high.0 > high.0 { other_high } else { high },
            ]),
            (ends, other_ends) => ends.or(other_ends),
        };
        Self { ends, nulls: self.nulls + other.nulls }
    }
}

impl<'a> Contents<'a> {
    /// The nodes down to `depth`, each before its children.
    pub fn tree(self, depth: usize) -> Result<Vec<NodeInfo<'a>>> {
        self.describe(&|node| node.depth < depth)
    }

    /// The nodes that hold a row, from the root down.
    pub fn path(self, row: usize) -> Result<Vec<NodeInfo<'a>>> {
        let mut nodes = self.describe(&|node| node.rows.contains(&row))?;
        nodes.retain(|node| node.rows.contains(&row));
        Ok(nodes)
    }

    fn describe(self, opens: &dyn Fn(&NodeInfo) -> bool) -> Result<Vec<NodeInfo<'a>>> {
        self.require(&[Kind::Tree, Kind::Buckets, Kind::Values, Kind::Dictionary, Kind::Text])?;
        let split_columns = self.schema().split_columns();
        let columns = split_columns.iter().map(|&column| self.whole_column(column)).collect();
        let mut walk = Walk { contents: self, split_columns, columns, opens, found: Vec::new() };
        walk.visit(0, self.root(), 0);
        Ok(walk.found)
    }

    /// It holds every row, whatever the file says. If that is wrong, its children will not fit.
    pub(super) fn root(self) -> Node {
        Node { start: 0, end: self.rows() as u32, ..*self.file.tree().at(0) }
    }

    pub(super) fn halves(self, node: Node, depth: usize) -> Option<[Node; 2]> {
        node.halves(self.file.tree()).filter(|_| depth < LevelShape::MAX_DEPTH)
    }
}

struct Walk<'a, 'f> {
    contents: Contents<'a>,
    split_columns: Vec<usize>,
    /// Their contents, unless those are damaged.
    columns: Vec<Option<Column<'a>>>,
    /// Whether a node's children are wanted.
    opens: &'f dyn Fn(&NodeInfo) -> bool,
    found: Vec<NodeInfo<'a>>,
}

impl Walk<'_, '_> {
    /// Returns the node's place in `found`.
    fn visit(&mut self, number: usize, node: Node, depth: usize) -> usize {
        let halves = self.contents.halves(node, depth);
        let shape = match (halves, self.split_columns.get(node.split as usize)) {
            _ if node.children().is_none() => Shape::Leaf,
            (Some(_), Some(&column)) => Shape::Split(column),
            (Some(_), None) if node.split == Node::BY_POSITION => Shape::Halved,
            _ => Shape::Damaged,
        };
        let columns = self.split_columns.iter().enumerate();
        let excluded =
            columns.filter(|(bit, _)| node.excluded >> bit & 1 == 1).map(|(_, &column)| column).collect();
        let place = self.found.len();
        self.found.push(NodeInfo { number, depth, rows: node.rows(), shape, excluded, bounds: Vec::new() });

        self.found[place].bounds = match halves
            .filter(|_| shape != Shape::Damaged && (self.opens)(&self.found[place]))
        {
            Some(halves) => {
                let [left, right] =
                    [0, 1].map(|side| self.visit(node.left as usize + side, halves[side], depth + 1));
                let pairs = self.found[left].bounds.iter().zip(&self.found[right].bounds);
                pairs.map(|(left, &right)| left.union(right)).collect()
            }
            None => self.columns.iter().map(|column| Bounds::of_rows(column.as_ref(), node.rows())).collect(),
        };
        place
    }
}
