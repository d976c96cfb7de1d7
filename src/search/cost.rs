//! How long each way of searching a file takes, worked out from counts. The figures are nanoseconds, fitted to timings
//! with AVX2, and only their ratios matter.

use super::{Effort, Request, Way};
use crate::Metric;
use crate::format::sketch::Clusters;
use crate::format::{BLOCK_ROWS, IndexFile, REGION_ROWS, ZONE_ROWS};
use crate::matching::{Breadth, Matches};
use crate::util::math::{ln, pow};

/// A row that goes on to its code takes this many times as long as its sign bits do.
const CODE_COST: f32 = 25.0;
/// A file's reach is that among this many rows. Among fewer the neighbours are farther away, and in more clusters.
const REACH_ROWS: f32 = 32_768.0;
/// At this patience a scan by clusters reads about the file's reach.
const REACH_PATIENCE: f32 = 1.3;
/// The share of the clusters that it reads whatever the reach.
const FEWEST_CLUSTERS: f32 = 0.02;
/// A query that is hard for a walk takes a scan by clusters about this many times as long as others do.
const FOR_HARD_QUERY: f32 = 3.0;
/// No scan of sketches takes less, and none in cluster order less than the second.
const LEAST_BY_SKETCHES: f32 = 20_000.0;
const LEAST_BY_PLACES: f32 = 50_000.0;
/// A file's reach grows with this power of how few the matches are, and a scan reads this part of it.
const REACH_GROWTH: f32 = 0.2;
const READ_OF_REACH: f32 = 0.8;
/// A range that passes the share `s` of the rows touches the share `s^c` of the blocks in cluster order. `c` is the
/// first figure where a cluster fills one region, and rises by the second with the logarithm of its size.
const COARSENESS: (f32, f32) = (0.5, 0.08);
/// A walk under a filter reads the lists of several levels and tests their rows, so a hop takes this many times as long.
const FILTERED_HOP: f32 = 1.8;
/// Sketches spare a walk most of the longer codes, so it pays for at most this many bytes of each.
const SCREENED_CODE_BYTES: usize = 128;

/// Testing the buckets of one zone against one range.
const ZONE_TEST: f32 = 5.0;
/// Sorting one match into its cluster.
const SORTING: f32 = 4.0;
/// Starting a scan by clusters.
const START: f32 = 10_000.0;
/// Expanding one row of a walk's beam.
const HOP: Step = Step { fixed: 1_000.0, per_component: 1.5 };
/// Reading the sign bits of one block.
const BLOCK: Step = Step { fixed: 14.0, per_component: 1.0 / 12.0 };
/// Measuring the distance to one centre.
const CENTRE: Step = Step { fixed: 12.0, per_component: 1.0 / 40.0 };
/// Reading one sketch.
const SKETCH: Step = Step { fixed: 8.0, per_component: 1.0 / 128.0 };
/// Making the table for one cluster's sign bits.
const TABLE: Step = Step { fixed: 2_000.0, per_component: 2.0 };

/// A piece of work whose time grows with the length of the codes.
struct Step {
    fixed: f32,
    per_component: f32,
}

impl Step {
    fn time(&self, code_length: usize) -> f32 {
        self.fixed + self.per_component * code_length as f32
    }
}

/// The fastest way to scan, and its time.
#[derive(Clone, Copy)]
pub(super) struct Scan {
    pub way: Way,
    nanoseconds: f32,
    if_hard: f32,
    /// The time of a walk, for each row of its beam.
    hop: f32,
}

impl Scan {
    /// Before the matches are known, so the ways that need them pay for finding them.
    pub fn estimated(file: &IndexFile, request: &Request, breadth: Breadth) -> Self {
        let finding = (breadth.doubtful_rows as usize / ZONE_ROWS * breadth.tests_per_row) as f32 * ZONE_TEST;
        let zones = breadth.possible_rows as f32 / ZONE_ROWS as f32;
        Self::fastest(file, request, breadth, finding + by_blocks(file, breadth.matches, zones), None)
    }

    pub fn of_matches(file: &IndexFile, request: &Request, breadth: Breadth, matches: &Matches) -> Self {
        let breadth = Breadth { matches: matches.count(), ..breadth };
        let blocks = by_blocks(file, breadth.matches, matches.zone_count() as f32);
        let may_pay = matches.are_scattered() && (blocks > LEAST_BY_SKETCHES || request.way.is_some());
        let sketches = may_pay.then(|| file.clusters()).flatten();
        let sketches = sketches.map(|clusters| by_sketches(file, &clusters, request.effort, breadth));
        Self::fastest(file, request, breadth, blocks, sketches)
    }

    fn fastest(
        file: &IndexFile,
        request: &Request,
        breadth: Breadth,
        blocks: f32,
        sketches: Option<f32>,
    ) -> Self {
        // Few matches are not worth the sums.
        let is_open = blocks > LEAST_BY_PLACES || request.way.is_some();
        let places = (breadth.has_places && is_open).then(|| file.clusters()).flatten();
        let places = places.map(|clusters| by_places(file, &clusters, request.effort, breadth));
        let ways = [(Way::Blocks, Some(blocks)), (Way::Sketches, sketches), (Way::Places, places)];

        let ways = ways
            .into_iter()
            .filter_map(|(way, time)| Some((way, if request.way == Some(way) { 0.0 } else { time? })));
        let (way, nanoseconds) =
            ways.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((Way::Blocks, f32::INFINITY));
        let levels = if Effort::most_rows_match(breadth.matches, file.rows()) { 1.0 } else { FILTERED_HOP };
        let if_hard = blocks.min(FOR_HARD_QUERY * nanoseconds);
        let most_bytes = if file.metadata.clusters > 0 { SCREENED_CODE_BYTES } else { usize::MAX };

        Self { way, nanoseconds, if_hard, hop: levels * HOP.time(file.code_length().min(most_bytes)) }
    }

    /// The beam of a walk that takes as long.
    pub fn in_hops(self) -> usize {
        (self.nanoseconds / self.hop) as usize
    }

    /// The same for a query that a walk has found hard, if the share `passing` of the rows goes on to the codes.
    pub fn in_hops_if_hard(self, passing: f32) -> usize {
        (self.if_hard * (1.0 + CODE_COST * passing) / self.hop) as usize
    }
}

fn by_blocks(file: &IndexFile, matches: u64, zones: f32) -> f32 {
    // Even in a zone that a range only cuts, the matches share blocks.
    let blocks = (ZONE_ROWS / BLOCK_ROWS) as f32 * zones;
    blocks * matches as f32 / (matches as f32 + blocks).max(1.0) * BLOCK.time(file.code_length())
}

/// The time that every scan by clusters takes for the centres, and the share of the clusters that it reads.
fn centres_and_share(file: &IndexFile, clusters: &Clusters, effort: Effort, matches: u64) -> (f32, f32) {
    let among_fewer = pow(REACH_ROWS * effort.k.max(10) as f32 / 10.0 / matches.max(1) as f32, REACH_GROWTH);
    let share = match file.metadata.schema.metric() {
        Metric::Dot => 1.0,
        _ => ((FEWEST_CLUSTERS + READ_OF_REACH * clusters.reach * among_fewer)
            * (effort.patience() / REACH_PATIENCE).powi(2))
        .clamp(0.0, 1.0),
    };
    (START + clusters.count as f32 * CENTRE.time(file.code_length()), share)
}

fn by_sketches(file: &IndexFile, clusters: &Clusters, effort: Effort, breadth: Breadth) -> f32 {
    let (centres, share) = centres_and_share(file, clusters, effort, breadth.matches);
    // Matches that were dear to find are kept, and so sorted only once.
    let sorting = if breadth.is_dear(breadth.matches) { 0.0 } else { SORTING };
    centres + breadth.matches as f32 * (sorting + share * SKETCH.time(file.code_length()))
}

fn by_places(file: &IndexFile, clusters: &Clusters, effort: Effort, breadth: Breadth) -> f32 {
    let (centres, share) = centres_and_share(file, clusters, effort, breadth.matches);
    let (rows, count) = (file.rows() as f32, clusters.count as f32);
    // A cluster has few rows for a given part of the tree, so a range touches more of its blocks than of the file's.
    let (passing, coarseness) =
        (breadth.matches as f32 / rows, COARSENESS.0 + COARSENESS.1 * ln(rows / count / REGION_ROWS as f32));
    let touched = pow(passing.max(1e-9), coarseness.clamp(0.3, 0.9)).max(breadth.possible_rows as f32 / rows);
    let blocks = touched.min(BLOCK_ROWS as f32 * passing) * rows / BLOCK_ROWS as f32;
    let tests = touched.sqrt() * rows / ZONE_ROWS as f32 * breadth.tests_per_row as f32;
    let length = file.code_length();

    centres + share * (count * TABLE.time(length) + blocks * BLOCK.time(length) + tests * ZONE_TEST)
}
