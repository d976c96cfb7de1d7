//! The choice of the steps that search one segment. It is a pure function of counts and of the file's record, never of
//! timings or of what is cached, so answers repeat.
//!
//! Costs are in cache lines that are read in sequence. Their weights are fitted to the times of the forced plans, which
//! `tools/bench/run recall` prints.

use libm::{logf, powf};

use super::effort::{Effort, ProbeEffort, WATCHED_ROWS, WalkEffort};
use super::{MOST_OUTLINES, Plan, Scan};
use crate::format::sketch::Sketches;
use crate::format::{BLOCK_ROWS, Probes, Record, Signs, Trial, ZONE_ROWS};
use crate::matching::FilterStats;

/// A walk's beam is a sorted array. With more rows than this, keeping it sorted takes longer than a scan.
const MOST_HOPS: usize = 8_192;
/// The part of the misses that may be rows of a low rank. The rest is for the error of sign bits and codes.
const FOR_LOW_RANKS: f32 = 0.85;
/// A mixture's rows have lower ranks than those of most queries, so a scan may miss this many times as many of them.
const MIXTURES_ALLOWANCE: f32 = 1.3;
/// The record is of the root's graph. The thinner one of a narrow filter has missed and cost up to so many times as much.
const NARROW_WALK: f32 = 8.0;
/// A walk is trusted up to this many times the record's far distance.
const WALK_REMOTENESS: f32 = 2.5;
/// Without a record, the effort allows for data that is so many times as hard as typical data. None has been harder.
const UNMEASURED_MARGIN: f32 = 2.2;
const UNMEASURED_RANKS: [f32; 2] = [3.0, 7.0];

/// What each piece of work costs, and what more for each cache line of its own.
const BLOCK: Cost = Cost(2.0, 1.4);
/// This has chunks of a quarter of a line.
const SKETCH: Cost = Cost(1.7, 0.4);
/// These have the lines of a code.
const HOP: Cost = Cost(250.0, 25.0);
const CENTRE: Cost = Cost(3.0, 0.8);
const SIGN_TABLE: Cost = Cost(0.0, 64.0);
/// Keeping a row that its outline has ranked, and picking it from the others.
const RANKED: f32 = 8.0;
/// Picking the matches of a zone by their clusters, in all rounds.
const ZONE: f32 = 3.5;

struct Cost(f32, f32);

impl Cost {
    fn of(&self, lines: usize) -> f32 {
        self.0 + self.1 * lines as f32
    }
}

/// What is known before a segment is searched.
pub(super) struct Known<'a> {
    pub effort: Effort,
    pub asked: Plan,
    pub filter: FilterStats,
    pub rows: usize,
    pub code_length: usize,
    /// 0 if the file has none.
    pub clusters: usize,
    /// Under `dot` a long row in a far cluster can win, so such a file has none, and no cluster may be left out.
    pub has_cluster_order: bool,
    /// Those of its outlines, or 0.
    pub axes: usize,
    pub record: Option<&'a Record>,
    /// Each scattered read would be a request, and each hop a round.
    pub is_remote: bool,
    /// Under `dot`, the query points away from the rows' centre, as none of the record's does.
    pub points_away: bool,
}

pub(super) struct Steps {
    pub walk: Option<WalkStep>,
    /// What runs if there is no walk, or it gives up. Without a scan, every match is measured exactly.
    pub scan: Option<Scan>,
    pub clusters: ProbeEffort,
    pub outlines: ProbeEffort,
}

#[derive(Clone, Copy)]
pub(super) struct WalkStep {
    pub effort: WalkEffort,
    /// It goes through rejected rows too. Otherwise it keeps to the matches, on the graphs of all levels.
    pub crosses_rejected: bool,
    /// If its `k`-th row is farther than this, the query is unlike those of the record, and a scan takes over.
    pub far_distance: f32,
}

pub(super) fn plan(known: &Known) -> Steps {
    let has_few_matches = known.filter.matches <= 2 * known.effort.k as u64;
    if known.asked == Plan::Exact || known.asked == Plan::Auto && has_few_matches {
        return Steps { walk: None, scan: None, clusters: ProbeEffort::ALL, outlines: ProbeEffort::ALL };
    }
    let (clusters, outlines) = (known.cluster_effort(), known.outline_effort());
    let (scan, scan_cost) = known.cheapest_scan(clusters.usual_end, outlines.usual_end);
    let walk = match known.asked {
        Plan::Auto => known.measured_walk(scan_cost),
        asked => (asked == Plan::Graph).then(|| known.forced_walk()),
    };
    let walk = walk.filter(|walk| walk.effort.least < walk.effort.most_hops);
    Steps { walk, scan: Some(scan), clusters, outlines }
}

/// The most hops that a walk of a file can be allowed, for the trials of a build.
pub(crate) fn most_hops(rows: usize, code_length: usize) -> usize {
    hops_within(block_cost(code_length) * (rows / BLOCK_ROWS) as f32, code_length).min(MOST_HOPS / 4)
}

/// A query that outlasts a scan is a hard one, whose scan will take longer than usual too.
fn hops_within(scan_cost: f32, code_length: usize) -> usize {
    ((2.0 * scan_cost / HOP.of(code_length / 64)) as usize).min(MOST_HOPS)
}

impl Known<'_> {
    /// A walk, if the record shows that one reaches the recall, and for less than the scan.
    fn measured_walk(&self, scan_cost: f32) -> Option<WalkStep> {
        let Trial { effort: beam, work: hops, .. } = reaching(&self.record?.walks, self.walk_misses(), 1.0)?;
        let FilterStats { matches, zones, .. } = self.filter;
        let (rows_per_match, hop) = (self.rows as f32 / matches as f32, HOP.of(self.code_length / 64));
        let for_filter = match self.filter.fills(self.rows) {
            true => rows_per_match.sqrt(),
            // The deeper graphs make up for rejected neighbours only if the filter follows the tree.
            false if self.filter.fills(zones * ZONE_ROWS) => NARROW_WALK,
            false => return None,
        };
        let for_k = (self.effort.watched_rows() as f32 / WATCHED_ROWS as f32).sqrt();
        let most_hops = hops_within(scan_cost, self.code_length);
        let is_cheaper = hops * for_k * for_filter * hop < scan_cost;
        (is_cheaper && !self.is_remote && !self.points_away)
            .then(|| self.walk(beam, most_hops, WALK_REMOTENESS * self.far_distance()))
    }

    fn forced_walk(&self) -> WalkStep {
        let measured = self.record.and_then(|record| reaching(&record.walks, self.walk_misses(), 1.0));
        let typical = Effort { misses: self.walk_misses() / UNMEASURED_MARGIN, ..self.effort }.typical_beam();
        self.walk(measured.map_or(typical, |trial| trial.effort), MOST_HOPS, f32::INFINITY)
    }

    fn walk(&self, beam: f32, most_hops: usize, far_distance: f32) -> WalkStep {
        let effort = WalkEffort::new(self.effort.k, beam, most_hops);
        WalkStep { effort, crosses_rejected: self.filter.fills(self.rows), far_distance }
    }

    fn walk_misses(&self) -> f32 {
        self.effort.misses / if self.filter.fills(self.rows) { 1.0 } else { NARROW_WALK }
    }

    fn cluster_effort(&self) -> ProbeEffort {
        let effort = match self.record {
            _ if !self.has_cluster_order => ProbeEffort::ALL,
            Some(record) => self.measured_probes(&record.clusters),
            None => {
                let probe_factor = UNMEASURED_MARGIN * self.least_probe_factor();
                let usual_rank = self.among_matches(UNMEASURED_RANKS);
                ProbeEffort {
                    probe_factor,
                    usual_rank,
                    usual_end: probe_factor * usual_rank,
                    ..ProbeEffort::ALL
                }
            }
        };
        // From a server, a second round of clusters costs more than a wide first one.
        ProbeEffort { usual_rank: effort.usual_rank * if self.is_remote { 1.4 } else { 1.0 }, ..effort }
    }

    fn outline_effort(&self) -> ProbeEffort {
        let record = self.record.filter(|_| self.axes > 0 && !self.is_remote && !self.points_away);
        let effort = record.map_or(ProbeEffort::ALL, |record| self.measured_probes(&record.outlines));
        // These ranks count rows, so they grow with the rows that are wanted, and are at least those rows' own.
        let growth = self.effort.watched_rows() as f32 / effort.usual_rank.min(WATCHED_ROWS as f32);
        ProbeEffort { usual_rank: growth * effort.usual_rank, usual_end: growth * effort.usual_end, ..effort }
    }

    fn measured_probes(&self, probes: &Probes) -> ProbeEffort {
        let trial = reaching(&probes.trials, FOR_LOW_RANKS * self.effort.misses, MIXTURES_ALLOWANCE);
        let Some(Trial { effort, work, .. }) = trial else { return ProbeEffort::ALL };
        let probe_factor = effort.max(self.least_probe_factor());
        let usual_rank = self.among_matches(probes.usual_ranks);
        let usual_end = work * (probe_factor / effort) * (usual_rank / probes.usual_ranks[0]);
        ProbeEffort { probe_factor, usual_rank, usual_end, far_distance: self.far_distance() }
    }

    /// What rows that scatter like a normal distribution need. A filter can leave such rows of any data.
    fn least_probe_factor(&self) -> f32 {
        0.7 - 1.5 * logf(FOR_LOW_RANKS * self.effort.misses)
    }

    fn far_distance(&self) -> f32 {
        self.record.map_or(f32::INFINITY, |record| self.among_matches(record.far_distances))
    }

    /// What a figure of the record comes to for this `k` and this filter. The nearest rows among fewer lie as far out as
    /// more of the nearest among all do.
    fn among_matches(&self, [among_all, among_few]: [f32; 2]) -> f32 {
        let rows_within =
            self.effort.watched_rows() as f32 * self.rows as f32 / self.filter.matches.max(1) as f32;
        let steps = logf(rows_within / WATCHED_ROWS as f32) / logf(Record::ROWS_PER_FEW as f32);
        among_all * powf(among_few / among_all, steps)
    }

    fn cheapest_scan(&self, clusters_read: f32, rows_ranked: f32) -> (Scan, f32) {
        let (matches, zones, clusters) =
            (self.filter.matches as f32, self.filter.zones as f32, self.clusters as f32);
        // Even in a zone that a range only cuts, the matches share blocks.
        let blocks = (ZONE_ROWS / BLOCK_ROWS) as f32 * zones;
        let blocks = blocks * matches / (matches + blocks).max(1.0);
        let (block, lines) = (block_cost(self.code_length), self.code_length / 64);
        let (centres, share) = (clusters * CENTRE.of(lines), (clusters_read / clusters).min(1.0));
        let sketch = SKETCH.of(Sketches::chunks_per_row(self.code_length));

        let by_outlines = centres + blocks * block_cost(self.axes) + rows_ranked * (RANKED + sketch);
        let by_sketches = centres + ZONE * zones + share * matches * sketch;
        let in_order = (self.rows / BLOCK_ROWS) as f32 * block + clusters * SIGN_TABLE.of(lines);
        let others = [
            (rows_ranked < MOST_OUTLINES as f32).then_some((Scan::Outlines, by_outlines)),
            (self.clusters > 0 && !self.is_remote).then_some((Scan::Sketches, by_sketches)),
            self.has_cluster_order.then_some((Scan::Clusters, centres + share * in_order)),
        ];
        let cheaper = |best: (Scan, f32), other: (Scan, f32)| if other.1 < best.1 { other } else { best };
        others.into_iter().flatten().fold((Scan::Blocks, blocks * block), cheaper)
    }
}

fn block_cost(code_length: usize) -> f32 {
    BLOCK.of(Signs::lines_per_block(code_length))
}

/// The effort, between those of two trials, that keeps within `allowed` misses, or `for_mixtures` times as many. None
/// if no trial has shown that.
fn reaching(trials: &[Trial], allowed: f32, for_mixtures: f32) -> Option<Trial> {
    let misses = |trial: &Trial| trial.misses_of_rows.max(trial.misses_of_mixtures / for_mixtures);
    let at = trials.iter().position(|trial| misses(trial) <= allowed)?;
    let (before, enough) = (trials[at.saturating_sub(1)], trials[at]);
    let back =
        if at == 0 { 0.0 } else { logf(allowed / misses(&enough)) / logf(misses(&before) / misses(&enough)) };
    let between = |before: f32, enough: f32| enough * powf(before / enough, back);
    Some(Trial {
        effort: between(before.effort, enough.effort),
        work: between(before.work, enough.work),
        ..enough
    })
}
