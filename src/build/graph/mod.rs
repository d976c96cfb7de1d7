//! The graphs of the nodes of the tree, bottom-up. Each subtree that fits the budget is linked in memory, a level
//! at a time; the nodes above those are merged in clusters.

mod assign;
mod clustered;
mod gather;
mod levels;
mod lists;
mod merge;
mod order;
mod prune;
mod repair;

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Mutex, MutexGuard, PoisonError};

use zerocopy::IntoBytes;

pub(super) use levels::stored_levels;

use super::progress::Reporter;
use super::tree::Tree;
use super::{Context, Phase, options};
use crate::format::{Codes, Kind, LevelShape, Line, Node, Writer, code};
use crate::kernel::{self, Kernel};
use crate::os::DiskFile;
use crate::os::Pages;
use crate::util::candidate::Candidate;
use crate::{Metric, Result};
use lists::{EMPTY, Lists};
use merge::Worker;

/// Bytes of lists between writes.
const WRITE_BYTES: usize = 256 << 10;

/// What a row takes while it is in memory: its code, list and workspace, and its number and role in a cluster.
pub(super) fn resident_row_bytes(code_length: usize, degree: usize) -> usize {
    code_length + 8 * degree + 4 * merge::workspace_words(degree) + 5
}

/// A whole leaf has to fit, and so does a sample for each of the clusters that the root is split into.
pub(super) fn least_resident_rows(rows: usize) -> usize {
    (2 * options::MAX_LEAF_SIZE).max(8 * rows.isqrt()).min(rows)
}

/// The rows that are in memory, numbered from 0, as one depth's merges see them.
struct Graph<'a> {
    kernel: Kernel,
    codes: Codes<'a>,
    lists: Lists<'a>,
    /// An edge to this row or a later one leaves the memory.
    rows: u32,
    degree: usize,
    beam: usize,
    workers: &'a [Mutex<Worker>],
    reporter: &'a Reporter,
}

impl Graph<'_> {
    /// The calling thread's own.
    fn worker(&self) -> MutexGuard<'_, Worker> {
        self.workers[rayon::current_thread_index().unwrap_or(0)]
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    fn prefetch_neighbours(&self, row: u32) {
        for edge in self.lists.edges(row).filter(|edge| !edge.is_flagged() && edge.row() < self.rows) {
            kernel::prefetch(self.codes.get(edge.row()));
        }
    }
}

/// The arrays for the rows in memory.
struct Arrays {
    codes: Pages<Line>,
    slots: Pages<AtomicU64>,
    workspace: Pages<u32>,
}

impl Arrays {
    fn new(context: &Context, rows: usize) -> Result<Self> {
        let degree = context.options.degree;
        Ok(Self {
            codes: Pages::zeroed(rows * context.code_length() / 64)?,
            slots: Pages::zeroed(rows * degree)?,
            workspace: Pages::zeroed(rows * merge::workspace_words(degree))?,
        })
    }
}

/// What stays the same while the graphs are built.
struct Linker<'a> {
    context: &'a Context<'a>,
    tree: &'a Tree,
    levels: &'a [LevelShape],
    workers: Vec<Mutex<Worker>>,
    /// Each row's list in the highest node linked so far, if the root does not fit the memory.
    saved: Option<DiskFile>,
}

/// The linking of one level in memory.
struct Step<'a> {
    graph: Graph<'a>,
    /// The first row that is in memory.
    first: u32,
    depth: usize,
    /// The depth of the graphs that the lists hold, if any.
    linked: Option<usize>,
}

impl Step<'_> {
    fn local(&self, node: &Node) -> Range<u32> {
        node.start - self.first..node.end - self.first
    }
}

pub(super) fn build_graphs(
    context: &Context,
    tree: &Tree,
    levels: &[LevelShape],
    writer: &mut Writer,
) -> Result<()> {
    let fits = tree.largest[0] <= context.budget.resident_rows;
    let saved = (!fits).then(|| DiskFile::scratch(context.scratch)).transpose()?;
    let workers = (0..context.pool.current_num_threads()).map(|_| Mutex::default()).collect();
    let linker = Linker { context, tree, levels, workers, saved };
    context.reporter.begin(Phase::Linking, linker.total_work(&tree.nodes()[0], 0, false))?;
    linker.link(0, 0, writer)
}

impl Linker<'_> {
    /// About how long the rows of a node take to link at this depth, in no unit.
    fn work(&self, node: &Node, depth: usize) -> f64 {
        node.rows().len() as f64 * levels::beam_at(depth, self.context.options) as f64
    }

    /// That of a subtree. A node gets no graph if its level is passed over, and its parent is linked in memory.
    fn total_work(&self, node: &Node, depth: usize, parent_fits: bool) -> f64 {
        let fits = node.rows().len() <= self.context.budget.resident_rows;
        let below =
            self.children(node).into_iter().flatten().map(|child| self.total_work(child, depth + 1, fits));
        let has_graph = !parent_fits || levels::is_linked(depth, self.context.options);
        below.sum::<f64>() + if has_graph { self.work(node, depth) } else { 0.0 }
    }

    /// Links a subtree. Going left to right, it writes each level's section from its start to its end.
    fn link(&self, node: usize, depth: usize, writer: &mut Writer) -> Result<()> {
        let node = &self.tree.nodes()[node];
        match node.children() {
            Some(children) if node.rows().len() > self.context.budget.resident_rows => {
                children.into_iter().try_for_each(|child| self.link(child, depth + 1, writer))?;
                self.context.reporter.set_level(depth);
                clustered::merge_in_clusters(self, node, depth, writer)
            }
            _ => self.link_in_memory(node, depth, writer),
        }
    }

    fn link_in_memory(&self, top: &Node, top_depth: usize, writer: &mut Writer) -> Result<()> {
        let (first, rows) = (top.start, top.end - top.start);
        let Arrays { mut codes, mut slots, mut workspace } = Arrays::new(self.context, rows as usize)?;
        self.read_codes(writer, first as usize, &mut codes)?;
        let lists = Lists::new(slots.items_mut(), self.context.options.degree);
        (0..rows).for_each(|row| lists.set(row, []));
        let mut linked = None;
        for depth in (top_depth..self.tree.largest.len()).rev() {
            self.context.reporter.set_level(depth);
            self.context.reporter.advance(0.0)?;
            if depth > top_depth && !levels::is_linked(depth, self.context.options) {
                continue;
            }
            let graph = self.graph(&codes, lists, rows, depth);
            let step = Step { graph, first, depth, linked: linked.replace(depth) };
            self.context.pool.install(|| self.link_level(&step, top, top_depth, &mut workspace))?;

            let mut output = self.output(depth, first, depth == top_depth);
            if output.is_wanted() {
                for row in 0..rows {
                    output.push(lists.edges(row).map(|edge| edge.with_row(first + edge.row())), writer)?;
                }
                output.flush(writer)?;
            }
        }
        Ok(())
    }

    /// Links the nodes of the step's depth under `node`, side by side.
    fn link_level(&self, step: &Step, node: &Node, depth: usize, workspace: &mut [u32]) -> Result<()> {
        if depth == step.depth {
            let rows = step.local(node);
            self.join_parts(step, rows.start, node, depth, workspace)?;
            repair::repair(&step.graph, rows, |_| true, workspace);
            return Ok(());
        }
        let Some([left, right]) = self.children(node) else { return Ok(()) };
        let (for_left, for_right) =
            workspace.split_at_mut(workspace.len() / node.rows().len() * left.rows().len());
        let (left, right) = rayon::join(
            || self.link_level(step, left, depth + 1, for_left),
            || self.link_level(step, right, depth + 1, for_right),
        );
        left.and(right)
    }

    /// Merges the graphs under `node` one by one into that of the rows from `start` up to them. That takes fewer searches
    /// than merging them in pairs, and the levels between would not be stored.
    fn join_parts(
        &self,
        step: &Step,
        start: u32,
        node: &Node,
        depth: usize,
        workspace: &mut [u32],
    ) -> Result<()> {
        let (rows, is_linked) = (step.local(node), step.linked == Some(depth));
        if let Some(children) = self.children(node).filter(|_| !is_linked) {
            return children
                .into_iter()
                .try_for_each(|child| self.join_parts(step, start, child, depth + 1, workspace));
        }
        if !is_linked {
            merge::link_leaf(&step.graph, rows.clone());
        }
        let work = self.work(node, step.depth);
        match start < rows.start {
            true => merge::merge(&step.graph, [start..rows.start, rows], workspace, work),
            false => step.graph.reporter.advance(work),
        }
    }

    fn children(&self, node: &Node) -> Option<[&Node; 2]> {
        node.children().map(|children| children.map(|child| &self.tree.nodes()[child]))
    }

    fn graph<'a>(&'a self, codes: &'a [Line], lists: Lists<'a>, rows: u32, depth: usize) -> Graph<'a> {
        Graph {
            kernel: Kernel::get(),
            codes: Codes::new(codes, self.context.code_length()),
            lists,
            rows,
            degree: levels::degree_at(depth, self.context.options),
            beam: levels::beam_at(depth, self.context.options),
            workers: &self.workers,
            reporter: self.context.reporter,
        }
    }

    /// Fills `codes` with those of the rows from `first` on, as the graphs measure them.
    fn read_codes(&self, writer: &Writer, first: usize, codes: &mut [Line]) -> Result<()> {
        let code_length = self.context.code_length();
        writer.read(Kind::Codes, first as u64 * code_length as u64, codes.as_flattened_mut())?;
        if self.context.schema.metric() == Metric::Dot {
            codes.chunks_exact_mut(code_length / 64).for_each(code::invert);
        }
        Ok(())
    }

    /// Where the finished lists of one depth go, from row `first` on. `is_top` lists wait for their parent.
    fn output(&self, depth: usize, first: u32, is_top: bool) -> Output<'_> {
        Output {
            level: self.levels.iter().copied().find(|level| level.depth == depth),
            saved: self.saved.as_ref().filter(|_| is_top && depth > 0),
            stride: self.context.options.degree,
            rows: first..first,
            lists: Vec::new(),
        }
    }
}

/// Takes consecutive lists to their level's section, if it is stored, and to the saved lists, if they are needed.
struct Output<'a> {
    level: Option<LevelShape>,
    saved: Option<&'a DiskFile>,
    stride: usize,
    /// The rows whose lists are waiting in `lists`.
    rows: Range<u32>,
    lists: Vec<Candidate>,
}

impl Output<'_> {
    fn is_wanted(&self) -> bool {
        self.level.is_some() || self.saved.is_some()
    }

    fn push(&mut self, edges: impl Iterator<Item = Candidate>, writer: &mut Writer) -> Result<()> {
        self.lists.extend(edges.chain(std::iter::repeat(EMPTY)).take(self.stride));
        self.rows.end += 1;
        if size_of_val(&self.lists[..]) >= WRITE_BYTES { self.flush(writer) } else { Ok(()) }
    }

    fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        if let Some(level) = self.level {
            let mut bytes = Vec::with_capacity(self.rows.len() * level.row_bytes());
            for (row, list) in self.rows.clone().zip(self.lists.chunks(self.stride)) {
                level.encode(
                    row,
                    list.iter().map(|&edge| if edge == EMPTY { row } else { edge.row() }),
                    &mut bytes,
                );
            }
            writer.append(Kind::Graph.of(level.depth), &bytes)?;
        }
        if let Some(saved) = self.saved {
            saved.write_at(u64::from(self.rows.start) * 8 * self.stride as u64, self.lists.as_bytes())?;
        }
        self.rows.start = self.rows.end;
        self.lists.clear();
        Ok(())
    }
}
