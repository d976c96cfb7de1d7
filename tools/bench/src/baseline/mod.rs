//! Our implementations of the paper's three methods, all in RAM: KHI as written, iRangeGraph and Prefiltering.

mod beam;
mod graphs;
mod index;
mod irange;
mod kernel;
mod objects;
mod paper;
#[cfg(test)]
mod tests;
mod tree;

use std::path::Path;

use anyhow::Result;
use serde::Deserialize;

use beam::{Beam, Near, Visited};
use index::GraphIndex;
pub use objects::{Objects, Predicate};

/// The paper's `Q = (q, B)` with its parameters.
pub struct Query<'a> {
    pub vector: &'a [f32],
    pub predicate: &'a Predicate,
    pub k: usize,
    pub ef: usize,
}

/// The two methods that have an index.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Paper,
    IRange,
}

impl Method {
    /// Builds the index, saves it at `path` and returns the height of its tree.
    pub fn build(self, objects: Objects, path: &Path) -> Result<u32> {
        let tree = match self {
            Self::Paper => tree::build_tree(&objects),
            Self::IRange => tree::build_segment_tree(&objects),
        };
        let index = GraphIndex::build(tree, objects);
        index.save(path)?;
        Ok(index.tree.height())
    }

    pub fn open(self, objects: Objects, path: &Path) -> Result<Searcher> {
        let len = objects.len() as usize;
        let index = GraphIndex::load(path, objects)?;
        Ok(Searcher { method: self, index, visited: Visited::new(len), detours: vec![0; len] })
    }
}

/// An index with the scratch space that its queries share.
pub struct Searcher {
    method: Method,
    index: GraphIndex,
    visited: Visited,
    detours: Vec<u8>,
}

impl Searcher {
    /// The rows found, closest first. `on_hop` is told the distance threshold after each hop.
    pub fn search(&mut self, query: &Query, mut on_hop: impl FnMut(Option<f32>)) -> Vec<u32> {
        let query = &Query { ef: query.ef.max(query.k), ..*query };
        let on_hop = |beam: &Beam| on_hop(beam.threshold());
        let found = match self.method {
            Method::Paper => paper::query(&self.index, query, &mut self.visited, on_hop),
            Method::IRange => irange::query(&self.index, query, &mut self.visited, &mut self.detours, on_hop),
        };
        found.iter().map(|near| self.index.tree.rows[near.object() as usize]).collect()
    }
}

/// Prefiltering: materialises `O_B`, then computes every distance in it.
pub fn prefilter(objects: &Objects, query: &Query) -> Vec<u32> {
    /// Far enough ahead to hide a miss to memory behind the distances between.
    const LOOKAHEAD: usize = 4;

    let matching: Vec<u32> = (0..objects.len()).filter(|&o| objects.satisfies(o, query.predicate)).collect();
    let mut best = Beam::new(query.k);
    for (at, &o) in matching.iter().enumerate() {
        objects.prefetch(*matching.get(at + LOOKAHEAD).unwrap_or(&o));
        best.push(Near::new(o, objects.distance(o, query.vector)));
    }
    best.closest(query.k).into_iter().map(Near::object).collect()
}
