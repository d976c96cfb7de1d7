//! A walk that goes on until it has reached a recall, or gives up where a scan would get there sooner.

use super::bridges::Bridges;
use super::cost::Scan;
use super::difficulty::Findings;
use super::walk::{Route, Walk};
use super::{Effort, Plan, Request};
use crate::format::code;
use crate::graph::{BeamSize, EarlyStop};
use crate::kernel::{Estimate, Probe};
use crate::util::candidate::Candidate;
use crate::util::{squared_length, sum};

/// This many rows stand for the answer when a walk is judged, whatever `k` is.
const SAMPLE_ROWS: usize = 10;
/// The beam always holds this many rows, though it may expand fewer: their distances tell the query's dimension.
const HELD_ROWS: usize = 100;
/// The beam grows by at most this factor before the walk is judged again, since a query can turn out easier.
const MOST_GROWTH: usize = 2;
/// A forced walk may grow to this beam, even where a scan would be faster.
const FORCED_BEAM: usize = 1_024;

/// The memory for judging walks.
#[derive(Default)]
pub(super) struct Judge {
    bridges: Bridges,
    probe: Probe,
    rows: Vec<u32>,
    estimates: Vec<Estimate>,
}

impl Judge {
    /// Walks in stages, and after each works out the beam that the query needs. Returns that beam,
    /// or nothing if a scan is to take over. `ceiling` is the estimate that earlier segments have reached.
    pub fn walk(
        &mut self,
        walk: &mut Walk,
        route: Route,
        request: &Request,
        matches: u64,
        scan: Scan,
        ceiling: f32,
    ) -> Option<usize> {
        let (effort, rows, is_forced) = (request.effort, route.file.rows(), request.plan == Plan::Graph);
        let typical = effort.beam_size(matches, rows);
        // A short first stage wastes little on a query that no walk can answer.
        let mut beam = effort.k.max(SAMPLE_ROWS) + SAMPLE_ROWS;
        walk.begin(route, BeamSize::fixed(HELD_ROWS.max(beam + beam / 4)), true);
        loop {
            // A later segment may cut a typical walk short, but not the part that a hard query adds to it.
            let usual = BeamSize { least: beam.min(typical.least), ..typical };
            let early = effort.early_stop(usual, matches, ceiling);
            let stop = EarlyStop { all: beam, rank: early.rank + (beam - usual.least), ..early };
            walk.query(route, stop);
            let found = walk.beam.rows();
            if found.len() < beam {
                // The walk has run dry, which is fine only if it has met every match.
                return (found.len() as u64 == matches).then_some(found.len());
            }
            let for_recall =
                effort.beam_for(self.findings(walk, route, request).beam_needed(), matches, rows);
            let needed = for_recall.max(beam_past_ties(found, route, effort.k));
            let passing = walk.share_passing(found[effort.k - 1].distance() - route.query.sign_offset);
            let affordable = Effort::affordable_beam(scan.in_hops_if_hard(passing));
            let longest = if is_forced { affordable.max(FORCED_BEAM).max(typical.least) } else { affordable };
            if needed <= beam || (is_forced && beam >= longest) {
                let is_bridged = route.admission.rejects_any() && Effort::most_rows_match(matches, rows);
                if is_bridged && !self.bridge(walk, route, effort.k, beam, longest) && !is_forced {
                    return None;
                }
                walk.query(route, stop);
                return Some(beam);
            }
            if needed > longest && !is_forced {
                return None;
            }
            beam = needed.clamp(beam + beam / 8, MOST_GROWTH * beam);
            walk.grow(route, beam);
        }
    }

    /// Gives the walk the matches beyond the rejected rows that would be in its beam, unless those are over `most`.
    fn bridge(&mut self, walk: &mut Walk, route: Route, k: usize, beam: usize, most: usize) -> bool {
        let found = &walk.beam.rows()[..beam];
        let nearest = found.iter().take(k + SAMPLE_ROWS).map(|row| row.row());
        let is_crossed = self.bridges.cross(route, nearest, found[beam - 1].distance(), most);
        walk.distances += std::mem::take(&mut self.bridges.distances);
        walk.add_entries(&self.bridges.beyond, route.admission);
        is_crossed
    }

    fn findings(&mut self, walk: &Walk, route: Route, request: &Request) -> Findings {
        let (found, k) = (walk.beam.rows(), request.effort.k);
        let far = HELD_ROWS.max(k).min(found.len());
        let near = SAMPLE_ROWS.max(far / 10);
        let mut distances = [near, far].map(|rank| found[rank - 1].distance());
        if route.query.is_dot {
            distances = as_euclidean(distances, found[near - 1], route, request);
        }
        let sightings = |row: u32| walk.log.sighted.iter().map(|&other| u32::from(other == row)).sum::<u32>();
        let last = &found[k.saturating_sub(SAMPLE_ROWS)..][..SAMPLE_ROWS];
        let luck =
            last.iter().map(|row| 1.0 / sightings(row.row()).max(1) as f32).sum::<f32>() / SAMPLE_ROWS as f32;
        let spacing = self.spacing(&found[..near], route);
        Findings {
            rows: route.file.rows(),
            is_dot: route.query.is_dot,
            ranks: [near, far],
            distances,
            spacing,
            luck,
        }
    }

    /// The mean distance from the first of `rows` to a sample of the others.
    fn spacing(&mut self, rows: &[Candidate], Route { kernel, file, .. }: Route) -> f32 {
        self.rows.clear();
        self.rows.extend(rows[1..].iter().step_by(rows.len() / SAMPLE_ROWS).map(|row| row.row()));
        kernel.probe_code(&mut self.probe, file.codes().get(rows[0].row()));
        kernel.estimate(&self.probe, file.codes(), &self.rows, &[], &mut self.estimates);
        self.estimates.iter().map(|to| to.distance).sum::<f32>() / self.estimates.len() as f32
    }
}

/// A beam that reaches well past the rows that the codes cannot tell from the k-th. Any of those may be an answer.
fn beam_past_ties(found: &[Candidate], route: Route, k: usize) -> usize {
    let (distance, later) = (found[k - 1].distance(), &found[k..]);
    let (scale, _) = code::factors(route.file.codes().get(found[k - 1].row()));
    let doubt = 2.0 * route.query.margin(Estimate { distance, scale });
    let ties = match later.last().map(|last| last.distance() - distance) {
        // They go on past the end of the beam, probably as densely.
        Some(covered) if covered < doubt => (later.len() as f32 * doubt / covered) as usize,
        _ => later.partition_point(|row| row.distance() <= distance + doubt),
    };
    k.saturating_add(ties.saturating_mul(3) / 2)
}

/// Under `dot` a query has only a direction. Scaled to the length of the row `anchor`, it has a Euclidean distance to
/// any row of that length, and that is what each estimate is turned into.
fn as_euclidean(estimates: [f32; 2], anchor: Candidate, route: Route, request: &Request) -> [f32; 2] {
    let (vectors, mut decoded) = (route.file.vectors(), Vec::new());
    let (vector, unit) =
        (route.kernel.measured_vector(&vectors, anchor.row(), &mut decoded), vectors.quantizer.unit);
    let length = squared_length(vector).sqrt();
    let along_query = sum(request.vector, vector, |a, b| a * b) / request.squared_length.sqrt();
    let to_anchor = 2.0 * length * (length - along_query) * unit * unit;
    estimates.map(|estimate| (to_anchor + length * unit * f64::from(estimate - anchor.distance())) as f32)
}
