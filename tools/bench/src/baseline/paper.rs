//! KHI's search as the paper writes it: Algorithms 1, 2 and 3.

use super::Query;
use super::beam::{Beam, Near, Visited};
use super::graphs::DEGREE;
use super::index::GraphIndex;
use super::objects::Predicate;

/// Algorithm 1, `RangeFilter`: at most `budget` entry points. `covered` is the paper's `D`.
///
/// The one departure from the text: a node counts against the budget only if it has a match. An excluded
/// attribute passes for covered, so otherwise nodes without any may use it up, and the search finds nothing.
fn range_filter(index: &GraphIndex, predicate: &Predicate, budget: usize) -> Vec<u32> {
    let mut entries = Vec::new();
    let mut stack = vec![(index.tree.root(), 0_u32)];
    while entries.len() < budget
        && let Some((p, covered)) = stack.pop()
    {
        let covered = covered | p.excluded;
        if covered.count_ones() as usize == predicate.len() {
            entries.extend(p.objects().find(|&o| index.objects.satisfies(o, predicate)));
            continue;
        }
        let Some(children) = index.tree.children(p) else { continue };
        let (dimension, [low, high]) = (1 << p.dimension, predicate[p.dimension as usize]);
        for child in children {
            let [child_low, child_high] = child.side;
            if covered & dimension != 0 || (low <= child_low && child_high <= high) {
                stack.push((child, covered | dimension));
            } else if child_low <= high && low <= child_high {
                stack.push((child, covered));
            }
        }
    }
    entries
}

/// Algorithm 2, `ReconsNbr`, with `c_n = M`: unvisited in-range neighbours, from the root's graph down.
fn reconstruct_neighbours(
    index: &GraphIndex,
    o: u32,
    predicate: &Predicate,
    visited: &mut Visited,
) -> Vec<u32> {
    let mut neighbours = Vec::with_capacity(DEGREE);
    for level in &index.levels {
        for &v in level.neighbours(o) {
            if visited.insert(v) && index.objects.satisfies(v, predicate) {
                index.objects.prefetch(v);
                neighbours.push(v);
                if neighbours.len() == DEGREE {
                    return neighbours;
                }
            }
        }
    }
    neighbours
}

/// Algorithm 3, the query, with `c_e = k`.
pub fn query(
    index: &GraphIndex,
    query: &Query,
    visited: &mut Visited,
    mut on_hop: impl FnMut(&Beam),
) -> Vec<Near> {
    let near = |o| Near::new(o, index.objects.distance(o, query.vector));
    let mut beam = Beam::new(query.ef);
    visited.clear();
    for o in range_filter(index, query.predicate, query.k) {
        beam.push(near(o));
        visited.insert(o);
    }
    while let Some(u) = beam.next_hop() {
        for v in reconstruct_neighbours(index, u, query.predicate, visited) {
            beam.push(near(v));
        }
        on_hop(&beam);
    }
    beam.closest(query.k)
}
