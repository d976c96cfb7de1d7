//! The graph of one node, from its children's graphs or, in a leaf, from all pairs.
//!
//! Each step reads only what no thread writes in that step, so the graph does not depend on the threads.

use std::ops::Range;

use rayon::prelude::*;

use super::prune::Pruner;
use super::{Graph, order};
use crate::Result;
use crate::graph::{Beam, Visited};
use crate::kernel::{Estimate, Probe, prefetch_codes};
use crate::util::candidate::Candidate;

/// Rows of one task. It is fixed, since each search in a task starts from the results of the one before.
const TASK_ROWS: usize = 256;
/// Up to this many rows, measuring them all is faster than a walk that meets most of them.
const MEASURE_ALL: usize = 256;
/// A walk starts from this many results of the last one, and from as many rows spread over the graph.
const SEEDS: usize = 6;
/// Hops that share their waits for the memory.
const HOPS_AT_ONCE: usize = 2;
/// How many rows the loading of codes runs ahead of their measuring.
const PREFETCH_ROWS: usize = 16;
/// A hub prunes its reverse edges in batches, which bounds the memory of a thread.
const REVERSE_BATCH: usize = 256;

/// The memory of one thread.
#[derive(Default)]
pub(super) struct Worker {
    beam: Beam,
    visited: Visited,
    probe: Probe,
    rows: Vec<u32>,
    estimates: Vec<Estimate>,
    edges: Vec<Candidate>,
    pruner: Pruner,
}

/// The words of workspace that [`merge`] needs for each row of a node.
pub(super) fn workspace_words(degree: usize) -> usize {
    3 + degree.div_ceil(2)
}

pub(super) fn link_leaf(graph: &Graph, rows: Range<u32>) {
    let worker = &mut *graph.worker();
    for row in rows.clone() {
        worker.measure(graph, row, rows.clone().filter(|&other| other != row));
        worker.pruner.prune(graph, row, &worker.edges);
    }
}

/// Algorithm 5, BuildGraph, for one inner node: the rows of the smaller child look for neighbours in the frozen
/// graph of the larger, whose rows then get the reverse edges. `work` is what to report for the whole.
pub(super) fn merge(
    graph: &Graph,
    children: [Range<u32>; 2],
    workspace: &mut [u32],
    work: f64,
) -> Result<()> {
    let [left, right] = children;
    let (joining, base) = if left.len() < right.len() { (left, right) } else { (right, left) };
    let (order, workspace) = workspace.split_at_mut(joining.len());
    order::depth_first(graph, joining, order, workspace);

    order.par_chunks(TASK_ROWS).try_for_each(|task| {
        let worker = &mut *graph.worker();
        worker.edges.clear();
        for &row in task {
            graph.lists.prefetch(row);
            worker.find_neighbours(graph, row, &base);
            worker.pruner.prune(graph, row, &worker.edges);
        }
        graph.reporter.advance(work * task.len() as f64 / order.len() as f64)
    })?;

    let reverse = order::ReverseEdges::collect(graph, order, base, workspace);
    reverse.targets.par_chunks(TASK_ROWS).try_for_each(|task| {
        let worker = &mut *graph.worker();
        for (at, &row) in task.iter().enumerate() {
            task.get(at + 1).into_iter().for_each(|&next| graph.lists.prefetch(next));
            for sources in reverse.sources(row).chunks(REVERSE_BATCH) {
                graph.prefetch_neighbours(row);
                worker.measure(graph, row, sources.iter().copied());
                worker.pruner.prune(graph, row, &worker.edges);
            }
        }
        graph.reporter.advance(0.0)
    })
}

impl Worker {
    /// Makes `self.edges` the sorted edges from `row` to `others`.
    fn measure(&mut self, graph: &Graph, row: u32, others: impl Iterator<Item = u32>) {
        self.measure_unsorted(graph, row, others);
        self.edges.sort_unstable();
    }

    fn measure_unsorted(&mut self, graph: &Graph, row: u32, others: impl Iterator<Item = u32>) {
        self.rows.clear();
        self.rows.extend(others);
        graph.kernel.probe_code(&mut self.probe, graph.codes.get(row));
        graph.kernel.estimate(&self.probe, graph.codes, &self.rows, &[], &mut self.estimates);
        self.edges.clear();
        self.edges.extend(
            self.rows.iter().zip(&self.estimates).map(|(&other, to)| Candidate::new(to.distance, other)),
        );
    }

    /// Makes `self.edges` the sorted edges from `row` to the nearest rows of `base`: the paper's GreedySearch.
    fn find_neighbours(&mut self, graph: &Graph, row: u32, base: &Range<u32>) {
        if base.len() <= MEASURE_ALL {
            self.measure_unsorted(graph, row, base.clone());
            let count = crate::util::candidate::select_nearest(&mut self.edges, graph.beam);
            self.edges.truncate(count);
            return self.edges.sort_unstable();
        }
        graph.kernel.probe_code(&mut self.probe, graph.codes.get(row));
        self.beam.reset(graph.beam);
        self.visited.reset(graph.rows as usize);
        self.rows.clear();
        self.rows.extend(self.edges.iter().take(SEEDS).map(|edge| edge.row()));
        self.rows.extend(base.clone().step_by(base.len().div_ceil(SEEDS)));
        loop {
            let fresh = self.visited.admit(&self.rows);
            let (first, later) = fresh.split_at(fresh.len().min(PREFETCH_ROWS));
            prefetch_codes(graph.codes, first);
            graph.kernel.estimate(&self.probe, graph.codes, fresh, later, &mut self.estimates);
            self.beam.offer(fresh, &self.estimates);
            self.rows.clear();
            for nearest in std::iter::from_fn(|| self.beam.expand()).take(HOPS_AT_ONCE) {
                // An empty slot, or a row that is not in memory, becomes the row itself, which has been visited.
                let slots = graph.lists.padded(nearest).take(graph.degree);
                self.rows
                    .extend(slots.map(|edge| if edge.row() < graph.rows { edge.row() } else { nearest }));
            }
            if self.rows.is_empty() {
                break;
            }
            self.beam.upcoming().take(HOPS_AT_ONCE).for_each(|next| graph.lists.prefetch(next));
        }
        self.edges.clear();
        self.edges.extend(self.beam.rows().iter().map(|found| Candidate::new(found.distance(), found.row())));
    }
}
