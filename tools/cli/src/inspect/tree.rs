//! `khi-inspect tree`: the top of the partitioning tree.

use std::io::Write;

use khi::internals::inspect::Shape;

use super::{show, with_contents};
use crate::exit::{Failure, Outcome};
use crate::location::Location;

/// Show the tree's splits, bounds, sizes and excluded attributes
#[derive(clap::Args)]
pub struct Tree {
    #[command(flatten)]
    index: Location,
    /// The deepest nodes to show; the root is at 0
    #[arg(long, value_name = "N", default_value_t = 3)]
    depth: usize,
}

impl Tree {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let place = self.index.place()?;
        with_contents(&place, |_, contents| {
            let nodes = contents.tree(self.depth)?;
            show::nodes(&nodes, contents.schema()).write(out)?;
            if let Some(node) = nodes.iter().find(|node| node.shape == Shape::Damaged) {
                let (file, number) = (place.path().display(), node.number);
                return Err(Failure::Input(format!("{file}: node {number} of the tree is damaged")));
            }
            if nodes.len() < contents.nodes() {
                let (shown, all) = (show::count(nodes.len()), show::count(contents.nodes()));
                writeln!(out, "\n{shown} of {all} nodes; a greater --depth shows more")?;
            }
            Ok(())
        })
    }
}
