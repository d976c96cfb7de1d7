//! A graph `G_p` for every node of a tree: the paper's Algorithm 5.

use std::mem::take;

use rayon::prelude::*;

use super::beam::{Beam, Near, Visited};
use super::objects::Objects;
use super::tree::{Node, Tree};

/// The paper's `M`, which is also its `ef_b` and its `c_n`.
pub const DEGREE: usize = 32;

/// The graphs of all the nodes at one depth. An object whose leaf lies higher has no neighbours here.
pub struct Level {
    pub starts: Vec<u32>,
    pub edges: Vec<u32>,
}

impl Level {
    fn freeze(lists: &[List]) -> Self {
        let mut level = Self { starts: vec![0], edges: Vec::new() };
        for list in lists {
            level.edges.extend(list.neighbours.iter().map(|near| near.object()));
            level.starts.push(level.edges.len() as u32);
        }
        level
    }

    pub fn neighbours(&self, o: u32) -> &[u32] {
        &self.edges[self.starts[o as usize] as usize..self.starts[o as usize + 1] as usize]
    }
}

/// Algorithm 5, `BuildGraph`, with the nodes of a level in parallel. The root's level comes first.
pub fn build_graphs(tree: &Tree, objects: &Objects) -> Vec<Level> {
    let mut lists = vec![List::default(); objects.len() as usize];
    let mut levels = Vec::new();
    for depth in (0..tree.height()).rev() {
        graphs_at(depth, tree, objects, &mut lists).into_par_iter().for_each(|(p, mut graph)| {
            match tree.children(p) {
                None => graph.build_leaf(p),
                Some([left, right]) => graph.merge(left, right),
            }
        });
        levels.push(Level::freeze(&lists));
    }
    levels.reverse();
    levels
}

/// Deals the lists, which hold the graphs of the level below, to the nodes at `depth`.
fn graphs_at<'a>(
    depth: u32,
    tree: &'a Tree,
    objects: &'a Objects,
    mut lists: &'a mut [List],
) -> Vec<(&'a Node, Graph<'a>)> {
    let mut nodes: Vec<&Node> = tree.nodes.iter().filter(|p| p.depth == depth).collect();
    nodes.sort_by_key(|p| p.objects().start);
    let deal = |p: &'a Node| {
        let own;
        (lists, own) = take(&mut lists)[..p.objects().end as usize].split_at_mut(p.objects().start as usize);
        (p, Graph { objects, first: p.objects().start, lists: own, visited: Visited::new(p.objects().len()) })
    };
    nodes.into_iter().rev().map(deal).collect()
}

/// `N(o)`, closest first if it is `pruned`.
#[derive(Clone, Default)]
struct List {
    neighbours: Vec<Near>,
    pruned: bool,
}

/// `G_p` while it is built.
struct Graph<'a> {
    objects: &'a Objects,
    first: u32,
    lists: &'a mut [List],
    visited: Visited,
}

impl Graph<'_> {
    /// Line 5: HNSW's insertion, which prunes a neighbour's list only when it overflows.
    fn build_leaf(&mut self, p: &Node) {
        for o in p.objects().skip(1) {
            let found = self.greedy_search(o);
            let list = prune(self.objects, found);
            for near in &list.neighbours {
                let back = &mut self.lists[(near.object() - self.first) as usize];
                back.neighbours.push(Near::new(o, near.distance()));
                back.pruned = false;
                if back.neighbours.len() > DEGREE {
                    *back = prune(self.objects, take(&mut back.neighbours));
                }
            }
            *self.list(o) = list;
        }
    }

    /// Lines 7 to 13.
    fn merge(&mut self, left: &Node, right: &Node) {
        let objects = self.objects;
        let right_graph: Vec<List> = right.objects().map(|o| take(self.list(o))).collect();
        for (o, in_right_graph) in right.objects().zip(right_graph) {
            let mut candidates = self.greedy_search(o);
            candidates.extend(in_right_graph.neighbours);
            let list = prune(objects, candidates);
            for near in list.neighbours.iter().filter(|near| left.objects().contains(&near.object())) {
                prune_with(objects, self.list(near.object()), Near::new(o, near.distance()));
            }
            *self.list(o) = list;
        }
    }

    /// `GreedySearch(o, ef_b, G_p)` from the node's first object.
    fn greedy_search(&mut self, o: u32) -> Vec<Near> {
        let (objects, first, query) = (self.objects, self.first, self.objects.vector(o));
        let mut beam = Beam::new(DEGREE);
        self.visited.clear();
        self.visited.insert(o - first);
        self.visited.insert(0);
        beam.push(Near::new(first, objects.distance(first, query)));
        let mut fresh = Vec::with_capacity(DEGREE);
        while let Some(u) = beam.next_hop() {
            let neighbours = self.lists[(u - first) as usize].neighbours.iter().map(|near| near.object());
            fresh.extend(
                neighbours.filter(|v| self.visited.insert(v - first)).inspect(|&v| objects.prefetch(v)),
            );
            for v in fresh.drain(..) {
                beam.push(Near::new(v, objects.distance(v, query)));
            }
        }
        beam.closest(DEGREE)
    }

    fn list(&mut self, o: u32) -> &mut List {
        &mut self.lists[(o - self.first) as usize]
    }
}

/// `Prune`: keeps the closest candidates that no kept one shields.
fn prune(objects: &Objects, mut candidates: Vec<Near>) -> List {
    candidates.sort_unstable();
    candidates.dedup();
    let mut neighbours = Vec::with_capacity(candidates.len().min(DEGREE));
    for v in candidates {
        if neighbours.len() < DEGREE && !neighbours.iter().any(|&kept| shields(objects, kept, v)) {
            neighbours.push(v);
        }
    }
    List { neighbours, pruned: true }
}

/// `Prune({new} ∪ list)`. The members of a pruned list do not shield each other, which saves those tests.
fn prune_with(objects: &Objects, list: &mut List, new: Near) {
    if !list.pruned {
        list.neighbours.push(new);
        *list = prune(objects, take(&mut list.neighbours));
    } else if !list.neighbours.iter().any(|&kept| shields(objects, kept, new)) {
        list.neighbours.retain(|&v| !shields(objects, new, v));
        list.neighbours.insert(list.neighbours.partition_point(|&v| v < new), new);
        list.neighbours.truncate(DEGREE);
    }
}

/// The RNG rule: `δ(u, v') < δ(u, v)` and `δ(v, v') < δ(u, v)`.
fn shields(objects: &Objects, shield: Near, v: Near) -> bool {
    shield.distance() < v.distance()
        && objects.distance(shield.object(), objects.vector(v.object())) < v.distance()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::baseline::tests::random_objects;

    #[test]
    fn the_shortcut_for_pruned_lists_gives_what_prune_gives() {
        let objects = random_objects(300);
        let mut list = List::default();
        for v in 1..objects.len() {
            let new = Near::new(v, objects.distance(v, objects.vector(0)));
            let expected = prune(&objects, [&list.neighbours[..], &[new]].concat());
            prune_with(&objects, &mut list, new);
            assert_eq!(list.neighbours, expected.neighbours);
        }
        assert!(list.neighbours.len() > 3);
    }
}
