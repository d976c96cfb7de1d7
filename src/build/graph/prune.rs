//! The RNG rule: an edge is dropped if a shorter one of the same row ends nearer to its target.
//!
//! The shortest dropped edges fill what room is left, as spares: under a filter, the edge that made one of them
//! needless may not match.

use super::Graph;
use crate::kernel::Probe;
use crate::util::candidate::Candidate;

/// The other end has to be nearer by this factor, in squared distance. A little below 1 keeps a few more long
/// edges, which shortens walks by about a tenth.
const MARGIN: f32 = 0.9;

#[derive(Default)]
pub(super) struct Pruner {
    probe: Probe,
    old: Vec<Candidate>,
    kept: Vec<Candidate>,
    spares: Vec<Candidate>,
    /// The targets of `kept`, and of those among them that are new.
    rivals: Vec<u32>,
    new_rivals: Vec<u32>,
}

impl Pruner {
    /// Prunes a row's list together with `new` edges, which are sorted and not in it.
    pub fn prune(&mut self, graph: &Graph, row: u32, new: &[Candidate]) {
        let Self { probe, old, kept, spares, rivals, new_rivals } = self;
        old.clear();
        old.extend(graph.lists.edges(row));
        kept.clear();
        spares.clear();
        rivals.clear();
        new_rivals.clear();

        let (mut old, mut new, mut last_length) = (&old[..], new, f32::NAN);
        while kept.len() < graph.degree {
            let is_new = new.first().is_some_and(|new| old.first().is_none_or(|old| new < old));
            let Some(&edge) = (if is_new { &mut new } else { &mut old }).split_off_first() else { break };
            // Two old edges have passed this test before. A row that is not in memory cannot take it.
            let against = if is_new { &*rivals } else { &*new_rivals };
            let is_here = edge.row() < graph.rows;
            let is_dropped = edge.is_flagged()
                || (is_here && !against.is_empty() && {
                    graph.kernel.probe_code(probe, graph.codes.get(edge.row()));
                    // Above zero, so that one of many identical vectors stands for them all.
                    let limit = (edge.distance() * MARGIN).max(f32::MIN_POSITIVE);
                    graph.kernel.any_nearer(probe, graph.codes, against, limit)
                });
            if !is_dropped {
                kept.push(edge);
                rivals.extend(is_here.then_some(edge.row()));
                new_rivals.extend(is_new.then_some(edge.row()));
            } else if edge.distance() != last_length {
                spares.push(edge.flagged());
            }
            last_length = edge.distance();
        }

        kept.extend(spares.iter().take(graph.degree - kept.len()));
        kept.sort_unstable();
        graph.lists.set(row, kept.iter().copied());
    }
}
