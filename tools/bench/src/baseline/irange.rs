//! iRangeGraph's search: a segment tree on the first attribute, and chance for the other attributes.

use std::ops::Range;

use fastrand::Rng;

use super::Query;
use super::beam::{Beam, Near, Visited};
use super::graphs::DEGREE;
use super::index::GraphIndex;
use super::tree::{Node, Tree};

/// `detours` has a place per object, for the number of consecutive out-of-range hops that led to it.
pub fn query(
    index: &GraphIndex,
    query: &Query,
    visited: &mut Visited,
    detours: &mut [u8],
    mut on_hop: impl FnMut(&Beam),
) -> Vec<Near> {
    let objects = &index.objects;
    let ranks = ranks_within(index, query.predicate[0]);
    // A fixed seed makes recall repeat from run to run.
    let mut rng = Rng::with_seed(1);
    let mut beam = Beam::new(query.ef);
    visited.clear();

    let entries = entry_points(&index.tree, &ranks).into_iter().filter(|&o| visited.insert(o));
    let mut reached: Vec<(u32, u8)> =
        entries.map(|o| (o, u8::from(!objects.satisfies(o, query.predicate)))).collect();
    loop {
        for (v, detour) in reached.drain(..) {
            let near = Near::new(v, objects.distance(v, query.vector));
            detours[v as usize] = detour;
            if detour == 0 { beam.push(near) } else { beam.pass_through(near) }
        }
        on_hop(&beam);
        let Some(u) = beam.next_hop() else { return beam.closest(query.k) };
        let detour = detours[u as usize];
        let chance = 1.0 / (1.0 + f32::from(detour).exp());
        let neighbours =
            path_of(&index.tree, u, &ranks).flat_map(|p| index.levels[p.depth as usize].neighbours(u));
        for &v in neighbours {
            if !ranks.contains(&v) || visited.contains(v) {
                continue;
            }
            let in_range = objects.satisfies(v, query.predicate);
            if in_range || rng.f32() < chance {
                visited.insert(v);
                objects.prefetch(v);
                reached.push((v, if in_range { 0 } else { detour.saturating_add(1) }));
                if reached.len() == DEGREE {
                    break;
                }
            }
        }
    }
}

/// The objects whose first attribute lies in the range. They are sorted by it.
fn ranks_within(index: &GraphIndex, [low, high]: [f64; 2]) -> Range<u32> {
    let count_while = |holds: &dyn Fn(f64) -> bool| {
        let (mut start, mut end) = (0, index.objects.len());
        while start < end {
            let middle = start.midpoint(end);
            if holds(index.objects.tuple(middle)[0]) { start = middle + 1 } else { end = middle }
        }
        start
    };
    count_while(&|value| value < low)..count_while(&|value| value <= high)
}

/// One object from each of the nodes that make up `ranks`.
fn entry_points(tree: &Tree, ranks: &Range<u32>) -> Vec<u32> {
    let (mut entries, mut stack) = (Vec::new(), vec![tree.root()]);
    while let Some(p) = stack.pop() {
        let shared = overlap(p, ranks);
        match tree.children(p) {
            _ if shared.is_empty() => {}
            Some(children) if shared != p.objects() => stack.extend(children),
            _ => entries.push(shared.start.midpoint(shared.end)),
        }
    }
    entries
}

/// The nodes whose graphs serve `o`: down to the first that `ranks` covers, without those whose child holds
/// the same share of `ranks` and so has the better graph for it.
fn path_of<'a>(tree: &'a Tree, o: u32, ranks: &'a Range<u32>) -> impl Iterator<Item = &'a Node> {
    let below = move |p: &Node| {
        let children = tree.children(p).filter(|_| overlap(p, ranks) != p.objects())?;
        children.into_iter().find(|child| child.objects().contains(&o))
    };
    std::iter::successors(Some(tree.root()), move |p| below(p))
        .filter(move |p| below(p).is_none_or(|child| overlap(child, ranks) != overlap(p, ranks)))
}

fn overlap(p: &Node, ranks: &Range<u32>) -> Range<u32> {
    p.objects().start.max(ranks.start)..p.objects().end.min(ranks.end)
}
