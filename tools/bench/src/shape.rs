//! What the tables say of a khi file's insides.

use std::path::Path;

use anyhow::Result;
use khi::internals::inspect::Inspection;
use serde::Serialize;

#[derive(Serialize)]
pub struct Shape {
    /// The levels of the tree.
    pub height: usize,
    pub adjacency_bytes: u64,
}

pub fn read(path: &Path) -> Result<Shape> {
    let file = Inspection::open(path)?;
    let nodes = file.read(|contents| contents.tree(usize::MAX))??;
    let graphs = file.sections().into_iter().filter(|section| section.kind == Some("graph"));
    Ok(Shape {
        height: nodes.iter().map(|node| node.depth + 1).max().unwrap_or(0),
        adjacency_bytes: graphs.map(|section| section.bytes).sum(),
    })
}
