//! Assigning the rows of a large node to k-means clusters that fit the memory.
//!
//! A row is at home in the nearest cluster with room. The rows of the larger child are also guests in the next
//! nearest, so that those of the smaller child, which do the searching, find neighbours across the borders.

use std::ops::Range;

use zerocopy::IntoBytes;

use super::Linker;
use super::lists::EMPTY;
use crate::Result;
use crate::build::centres::Centres;
use crate::build::sorter::Sorter;
use crate::format::{Node, Writer};
use crate::os::Pages;
use crate::util::Random;

/// The clusters in which a row of the larger child is a guest, if they have room.
const VISITS: usize = 2;
/// The nearest clusters that a row tries.
const CHOICES: usize = 6;
/// How full a cluster is on average. The rest takes up the unevenness of k-means.
const MEAN_FILL: f64 = 0.72;
/// Homes get this much more room than their number deserves, since a row cannot do without one.
const HOME_BONUS: f64 = 1.12;
/// In a cluster, a row that is not there is numbered past those that are, and has to fit 31 bits.
const LARGEST_CLUSTER: usize = 1 << 27;
const SAMPLE_ROWS_PER_CLUSTER: usize = 256;
/// Bytes of codes and lists that are read at a time.
const READ_BYTES: usize = 256 << 10;

#[derive(Clone, Default)]
pub(super) struct Cluster {
    pub rows: usize,
    /// The first row that is at home in it.
    pub entry: Option<u32>,
    /// For the child whose rows are being assigned: how many more rows may be at home in it, and how many may be guests.
    homes_left: usize,
    guests_left: usize,
}

/// The rows of one child, and how often each may be a guest.
struct Child {
    rows: Range<usize>,
    visits: usize,
}

impl Child {
    fn places(&self) -> usize {
        self.rows.len() * (1 + self.visits)
    }
}

/// Sorts the rows by cluster and number. The payload is a byte that is 1 at home, then the code, then the list.
pub(super) fn assign<'a>(
    linker: &Linker<'a>,
    node: &Node,
    writer: &Writer,
) -> Result<(Sorter<'a>, Vec<Cluster>)> {
    let context = linker.context;
    let middle = linker.tree.nodes()[node.left as usize].end as usize;
    let (left, right) = (node.rows().start..middle, middle..node.rows().end);
    let visits = if left.len() < right.len() { [0, VISITS] } else { [VISITS, 0] };
    let children = [Child { rows: left, visits: visits[0] }, Child { rows: right, visits: visits[1] }];
    let places: usize = children.iter().map(Child::places).sum();

    let capacity = context.budget.resident_rows.min(LARGEST_CLUSTER);
    let mut clusters =
        vec![Cluster::default(); (places as f64 / (MEAN_FILL * capacity as f64)).ceil() as usize];
    let centres = fit_centres(linker, node, clusters.len(), capacity, writer)?;

    let (per_code, stride) = (context.code_length() / 64, context.options.degree);
    let row_bytes = 64 * per_code + 8 * stride;
    let mut assigned =
        Sorter::new(context, context.budget.working / 2, places, places as u64 * (9 + row_bytes as u64))?;
    let (batch, mut codes, mut lists) = (READ_BYTES.div_ceil(row_bytes), Vec::new(), Vec::new());
    for child in children {
        // Each child has its share of every cluster, or the first would fill the popular ones.
        let room = capacity as f64 * child.places() as f64 / places as f64;
        let homes = (room * HOME_BONUS / (1 + child.visits) as f64).min(room).ceil();
        for cluster in &mut clusters {
            (cluster.homes_left, cluster.guests_left) = (homes as usize, (room - homes) as usize);
        }
        for first in child.rows.clone().step_by(batch) {
            let count = batch.min(child.rows.end - first);
            codes.resize(count * per_code, [0; 64]);
            lists.resize(count * stride, EMPTY);
            linker.read_codes(writer, first, &mut codes)?;
            linker.saved.iter().try_for_each(|saved| {
                saved.read_at(first as u64 * 8 * stride as u64, lists.as_mut_bytes())
            })?;
            for (at, choices) in centres.nearest(context, &codes).into_iter().enumerate() {
                let row = (first + at) as u32;
                let (code, list) = (&codes[at * per_code..][..per_code], &lists[at * stride..][..stride]);
                place(&mut clusters, row, choices, child.visits, |cluster, is_home| {
                    let key = (cluster as u64) << 32 | u64::from(row);
                    assigned.push(&key.to_be_bytes(), &[&[is_home.into()], code.as_bytes(), list.as_bytes()])
                })?;
            }
            context.reporter.advance(0.0)?;
        }
    }
    assigned.spill()?;
    Ok((assigned, clusters))
}

fn fit_centres(
    linker: &Linker,
    node: &Node,
    clusters: usize,
    capacity: usize,
    writer: &Writer,
) -> Result<Centres> {
    let context = linker.context;
    let (count, per_code) = ((SAMPLE_ROWS_PER_CLUSTER * clusters).min(capacity), context.code_length() / 64);
    let mut sample = Pages::zeroed(count * per_code)?;
    let chosen = Random::new(context.options.seed ^ u64::from(node.left)).spread(count, node.rows().len());
    for (code, row) in sample.chunks_mut(per_code).zip(chosen) {
        linker.read_codes(writer, node.start as usize + row, code)?;
    }
    Centres::fit(context, &sample, clusters)
}

/// Gives a row its home, and up to `visits` places as a guest. Tells `put` each cluster, and if it is the home.
fn place(
    clusters: &mut [Cluster],
    row: u32,
    choices: [u32; CHOICES],
    mut visits: usize,
    mut put: impl FnMut(usize, bool) -> Result<()>,
) -> Result<()> {
    let choices = choices.into_iter().take(clusters.len()).map(|choice| choice as usize);
    // The homes of all clusters hold more than the node, so one has room.
    let home = choices
        .clone()
        .chain(0..clusters.len())
        .find(|&cluster| clusters[cluster].homes_left > 0)
        .unwrap_or(0);
    clusters[home].entry.get_or_insert(row);
    clusters[home].homes_left -= 1;
    clusters[home].rows += 1;
    put(home, true)?;
    for cluster in choices {
        if visits > 0 && cluster != home && clusters[cluster].guests_left > 0 {
            visits -= 1;
            clusters[cluster].guests_left -= 1;
            clusters[cluster].rows += 1;
            put(cluster, false)?;
        }
    }
    Ok(())
}
