//! `khi-inspect graph`: the degrees, size and reach of each stored level.

use std::io::Write;

use khi::internals::inspect::LevelStats;
use serde_json::{Value as Json, json};

use super::{show, with_contents};
use crate::exit::{Failure, Outcome};
use crate::location::Location;
use crate::table::{Align, Table};
use crate::text;

pub const HEADINGS: [&str; 9] =
    ["depth", "nodes", "rows", "slots", "min degree", "mean", "max", "bytes", "unreachable"];

/// Show each level's rows, degrees, bytes and unreachable rows
#[derive(clap::Args)]
pub struct Graph {
    #[command(flatten)]
    index: Location,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

impl Graph {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let place = self.index.place()?;
        with_contents(&place, |_, contents| {
            let levels = contents.graph()?;
            if self.json {
                show::json_line(&json!({"levels": levels.iter().map(to_json).collect::<Json>()}), out)?;
            } else {
                let mut table = Table::new(HEADINGS.map(|heading| (heading, Align::Right)));
                levels.iter().for_each(|level| table.push(cells(level)));
                table.write(out)?;
            }
            levels.iter().find(|level| level.stray_edges > 0).map_or(Ok(()), |stats| {
                let (file, depth) = (place.path().display(), stats.level.depth);
                Err(Failure::Input(format!(
                    "{file}: section graph[{depth}] is damaged: edges leave their nodes"
                )))
            })
        })
    }
}

/// One for each of [`HEADINGS`].
pub fn cells(stats: &LevelStats) -> [String; 9] {
    let (least, mean, most) = degree_summary(stats);
    [
        stats.level.depth.to_string(),
        show::count(stats.nodes),
        show::count(rows(stats)),
        stats.level.slots.to_string(),
        least.to_string(),
        format!("{mean:.1}"),
        most.to_string(),
        text::count(stats.level.bytes),
        show::count(stats.unreachable),
    ]
}

fn to_json(stats: &LevelStats) -> Json {
    let (least, mean, most) = degree_summary(stats);
    json!({
        "depth": stats.level.depth,
        "nodes": stats.nodes,
        "rows": rows(stats),
        "slots": stats.level.slots,
        "min_degree": least,
        "mean_degree": mean,
        "max_degree": most,
        "rows_by_degree": stats.degrees,
        "bytes": stats.level.bytes,
        "unreachable": stats.unreachable,
    })
}

fn rows(stats: &LevelStats) -> usize {
    stats.degrees.iter().sum()
}

/// The least, the mean and the most.
fn degree_summary(stats: &LevelStats) -> (usize, f64, usize) {
    let occurring = || (0..stats.degrees.len()).filter(|&degree| stats.degrees[degree] > 0);
    let edges: f64 = occurring().map(|degree| degree as f64 * stats.degrees[degree] as f64).sum();
    (occurring().min().unwrap_or(0), edges / rows(stats).max(1) as f64, occurring().max().unwrap_or(0))
}
