//! The skew-aware partitioning tree, and with it the order of the rows.

use std::ops::Range;

use super::fences::OwnedFences;
use super::points::{Points, Slice, Ties};
use super::sorter::Sorter;
use super::spill::Spill;
use super::{BuildOptions, Context};
use crate::Result;
use crate::format::{BLOCK_ROWS, Node, ZONE_ROWS};
use crate::os::Pages;
use crate::util::bits::lowest;

pub(super) struct Tree {
    nodes: Pages<Node>,
    count: usize,
    /// For each depth, the rows of its largest node.
    pub largest: Vec<usize>,
}

impl Tree {
    pub fn nodes(&self) -> &[Node] {
        &self.nodes[..self.count]
    }
}

/// The most nodes that a tree over `rows` rows can have.
pub(super) fn most_nodes(rows: usize, options: &BuildOptions) -> usize {
    let smallest_leaf = ((options.leaf_size + 1) as f64 / (options.balance + 1.0)) as usize;
    2 * (rows / smallest_leaf.max(1)) + 1
}

/// Builds the tree. The sorter gets each row's number in tree order, by its position in the input.
pub(super) fn grow<'a>(
    context: &'a Context,
    spill: &Spill,
    fences: &[OwnedFences],
) -> Result<(Tree, Sorter<'a>)> {
    let (points, all) = Points::new(context, spill, fences, context.budget.working / 2)?;
    let mut builder = TreeBuilder {
        context,
        columns: context.schema.split_columns().len(),
        points,
        tree: Tree {
            nodes: Pages::zeroed(most_nodes(spill.rows, context.options))?,
            count: 1,
            largest: Vec::new(),
        },
        rows: Sorter::new(context, context.budget.working / 4, spill.rows, 8 * spill.rows as u64)?,
    };
    builder.build_tree(Some(0), &all, Turn::default())?;
    Ok((builder.tree, builder.rows))
}

struct TreeBuilder<'a> {
    context: &'a Context<'a>,
    columns: usize,
    points: Points,
    tree: Tree,
    rows: Sorter<'a>,
}

/// What a node inherits: whose turn it is among the split columns, and which of them are excluded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Turn {
    depth: usize,
    column: usize,
    excluded: u32,
}

pub(crate) struct Cut {
    /// The column that orders the rows, with its ties at the cut. Without one they stay as they are.
    pub by: Option<(usize, Ties)>,
    pub left_rows: usize,
    is_clean: bool,
}

impl TreeBuilder<'_> {
    /// Algorithm 4, BuildTree. Below the leaves it goes on ordering rows, with no `node`, down to the blocks
    /// that a scan takes whole.
    fn build_tree(&mut self, node: Option<usize>, slice: &Slice, mut turn: Turn) -> Result<()> {
        let size = slice.rows.len();
        let parent = node.filter(|_| size > self.context.options.leaf_size);
        if let Some(node) = node {
            self.tree.nodes[node] = Node { excluded: turn.excluded, ..Node::leaf(slice.rows.clone()) };
            self.tree.largest.resize(self.tree.largest.len().max(turn.depth + 1), 0);
            self.tree.largest[turn.depth] = self.tree.largest[turn.depth].max(size);
        }
        self.points.load(slice)?;
        if parent.is_none() && size <= BLOCK_ROWS {
            return self.number_rows(slice);
        }

        let cut = turn.choose_cut(
            slice.rows.clone(),
            self.columns,
            self.context.options.balance,
            |column, rank| self.points.ties(slice, column, rank),
        )?;
        let children = parent.map(|parent| {
            let node = &mut self.tree.nodes[parent];
            (node.left, node.excluded) = (self.tree.count as u32, turn.excluded);
            node.split =
                cut.by.filter(|_| cut.is_clean).map_or(Node::BY_POSITION, |(column, _)| column as u32);
            self.tree.count += 2;
            node.left as usize
        });
        let below = turn.below(&cut);
        let [left, right] = self.points.split(slice, cut.by, cut.left_rows)?;
        self.build_tree(children, &left, below)?;
        self.build_tree(children.map(|left| left + 1), &right, below)
    }

    fn number_rows(&mut self, slice: &Slice) -> Result<()> {
        let mut row = slice.rows.start;
        self.points.for_each_position(slice, |position| {
            self.rows.push(&position.to_be_bytes(), &[&(row as u32).to_be_bytes()])?;
            row += 1;
            self.context.reporter.tick(row)
        })
    }
}

impl Turn {
    /// The median of the next column in turn that is not too skewed. Those that are get excluded.
    /// `ties_at` finds, in a column, the rows that tie with the one at a rank.
    pub fn choose_cut(
        &mut self,
        rows: Range<usize>,
        columns: usize,
        balance: f64,
        mut ties_at: impl FnMut(usize, usize) -> Result<Ties>,
    ) -> Result<Cut> {
        let size = rows.len();
        let is_balanced = |left: usize| balance * left.min(size - left) as f64 > left.max(size - left) as f64;
        // Cuts between zones or blocks leave their bounds tight.
        let aligned =
            |unit: usize| ((rows.start + (size + unit) / 2) / unit * unit).saturating_sub(rows.start);
        let median =
            [ZONE_ROWS, BLOCK_ROWS].map(aligned).into_iter().find(|&left| left < size && is_balanced(left));
        let median = median.unwrap_or(size / 2);

        let (first, mut least_tied) = (self.column, None);
        for column in (0..columns).map(|step| (first + step) % columns) {
            if self.excluded >> column & 1 == 1 {
                continue;
            }
            let ties = ties_at(column, median)?;
            let sides = if median - ties.start <= ties.end - median {
                [ties.start, ties.end]
            } else {
                [ties.end, ties.start]
            };
            if let Some(left_rows) = sides.into_iter().find(|&left| is_balanced(left)) {
                return Ok(Cut { by: Some((column, ties)), left_rows, is_clean: true });
            }
            self.excluded |= 1 << column;
            least_tied =
                least_tied.into_iter().chain([(column, ties)]).min_by_key(|(_, ties)| ties.end - ties.start);
        }
        debug_assert_eq!(u64::from(self.excluded), lowest(columns));
        Ok(Cut { by: least_tied, left_rows: median, is_clean: false })
    }

    /// What the two sides of `cut` inherit.
    pub fn below(self, cut: &Cut) -> Self {
        let column = cut.by.map_or(0, |(column, _)| column + 1);
        // With every column excluded the paper would stop. We cut anyway, and give them all another chance.
        Self { depth: self.depth + 1, column, excluded: if cut.is_clean { self.excluded } else { 0 } }
    }
}
