//! The RNG rule: an edge is dropped if a shorter one of the same row ends nearer to its target.
//!
//! The shortest dropped edges fill what room is left, as spares: under a filter, the edge that made one of them
//! needless may not match.

use super::Graph;
use super::lists::EMPTY;
use crate::kernel::{Estimate, Probe};
use crate::util::candidate::Candidate;

/// The other end has to be nearer by this factor, in squared distance. A little below 1 keeps a few more long
/// edges, which shortens walks by about a tenth.
const MARGIN: f32 = 0.9;

#[derive(Default)]
pub(super) struct Pruner {
    probe: Probe,
    old: Vec<Candidate>,
    /// Of the row's list, and of the new edges.
    waiting: [Waiting; 2],
    kept: Vec<Candidate>,
    estimates: Vec<Estimate>,
}

/// Edges that are still in the running, longest first.
#[derive(Default)]
struct Waiting {
    /// Each with the distance from its target within which a kept edge must not end.
    edges: Vec<(Candidate, f32)>,
    targets: Vec<u32>,
}

impl Pruner {
    /// Prunes a row's list together with `new` edges, which are sorted and not in it.
    pub fn prune(&mut self, graph: &Graph, row: u32, new: &[Candidate]) {
        let Self { probe, old, waiting, kept, estimates } = self;
        old.clear();
        old.extend(graph.lists.edges(row));
        old.sort_unstable();
        waiting[0].fill(graph, old);
        waiting[1].fill(graph, new);

        kept.clear();
        while kept.len() < graph.degree {
            let [old, new] =
                waiting.each_ref().map(|waiting| waiting.edges.last().map_or(EMPTY, |last| last.0));
            let Some(edge) = waiting[usize::from(new < old)].pop() else { break };
            kept.push(edge);
            // Two old edges have passed this test before. A row that is not in memory cannot take it.
            let tested = &mut waiting[usize::from(old < new)..];
            if edge.row() < graph.rows && tested.iter().any(|waiting| !waiting.edges.is_empty()) {
                graph.kernel.probe_code(probe, graph.codes.get(edge.row()));
                for waiting in tested.iter_mut().filter(|waiting| !waiting.edges.is_empty()) {
                    graph.kernel.estimate(probe, graph.codes, &waiting.targets, &[], estimates);
                    waiting.drop_near(estimates);
                }
            }
        }
        graph.lists.set(row, with_spares(kept, [old, new], graph.degree));
    }
}

impl Waiting {
    /// Takes the sorted edges that are no spares.
    fn fill(&mut self, graph: &Graph, edges: &[Candidate]) {
        // Above zero, so that identical vectors drop each other.
        let limit = |edge: Candidate| match edge.row() < graph.rows {
            true => (edge.distance() * MARGIN).max(f32::MIN_POSITIVE),
            false => f32::NEG_INFINITY,
        };
        self.edges.clear();
        self.edges.extend(edges.iter().rev().map(|&edge| (edge, limit(edge))));
        self.edges.retain(|(edge, _)| !edge.is_flagged());
        self.targets.clear();
        self.targets.extend(self.edges.iter().map(|(edge, _)| edge.row().min(graph.rows - 1)));
    }

    fn pop(&mut self) -> Option<Candidate> {
        self.targets.pop();
        self.edges.pop().map(|(edge, _)| edge)
    }

    /// `estimates` are from the end of a kept edge to each target.
    fn drop_near(&mut self, estimates: &[Estimate]) {
        let (edges, targets, mut left) =
            (&mut self.edges[..estimates.len()], &mut self.targets[..estimates.len()], 0);
        for (at, to) in estimates.iter().enumerate() {
            // Written whether it stays or not, since no branch could predict that.
            let (edge, target) = (edges[at], targets[at]);
            (edges[left], targets[left]) = (edge, target);
            left += usize::from(to.distance >= edge.1);
        }
        self.edges.truncate(left);
        self.targets.truncate(left);
    }
}

/// The kept edges and the shortest of the others, in order. One of many identical vectors stands for them all.
fn with_spares(
    mut kept: &[Candidate],
    mut all: [&[Candidate]; 2],
    degree: usize,
) -> impl Iterator<Item = Candidate> {
    let (mut room, mut last_length) = (degree - kept.len(), f32::NAN);
    std::iter::from_fn(move || {
        while room > 0 {
            let [old, new] = all.map(|edges| edges.first().copied().unwrap_or(EMPTY));
            let &edge = all[usize::from(new < old)].split_off_first()?;
            let is_repeat = std::mem::replace(&mut last_length, edge.distance()) == edge.distance();
            if kept.first() == Some(&edge) {
                break;
            } else if !is_repeat {
                room -= 1;
                return Some(edge.flagged());
            }
        }
        kept.split_off_first().copied()
    })
}
