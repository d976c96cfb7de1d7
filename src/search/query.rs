//! A query in each precision of one file, and the errors of its estimates.

use super::admission::Admission;
use super::effort::Effort;
use crate::Metric;
use crate::format::sketch::{Clusters, MAX_CLUSTERS};
use crate::format::{IndexFile, Outlines, code};
use crate::kernel::{Estimate, ExactQuery, FIRST_NUMBERS, Kernel, Probe, Projector, SignTable, SketchTable};
use crate::util::candidate::Candidate;
use crate::util::{squared_length, sum};

/// Sign bits estimate a row's inner product with a query `q`. The standard deviation of the error is this times
/// `|q|` times the row's weight. It is √(1 − 2/π).
const SIGN_ERROR: f32 = 0.6;
/// A code gives a squared distance `d` with an error whose standard deviation is `0.66 × scale × √d`. A margin is
/// at least `scale × √d`, and a row is dropped only if two margins lie between it and the k-th. That loses fewer rows
/// than sign bits do at so many deviations.
const CODE_DEVIATIONS: f32 = 1.6;
/// Rounding also adds about `scale² / 12` for each component to a squared distance. Half of that differs from row to
/// row, and so belongs in the margin.
const CODE_BIAS: f32 = 1.0 / 24.0;
/// The bounds of a walk lie this many standard deviations below their estimates.
pub(super) const WALK_DEVIATIONS: f32 = 2.0;

#[derive(Default)]
pub(crate) struct Query {
    pub signs: SignTable,
    pub outlines: SignTable,
    projector: Projector,
    pub sketches: SketchTable,
    /// From the query to the centre of each cluster.
    pub centres: Vec<Estimate>,
    pub probe: Probe,
    pub exact: ExactQuery,
    pub rotated: Vec<f32>,
    squared_length: f32,
    pub is_dot: bool,
    /// By how many standard deviations the bounds of a scan lie below their estimates.
    pub deviations: f32,
    /// How many times its usual margin a code gets.
    code_margin: f32,
    /// An estimate is this many times the distance that a search reports.
    estimate_unit: f64,
    /// The reported distance at which the estimate is 0. Under `dot` it is that of the rows' centre.
    estimate_zero: f64,
    /// All zeros: the centre for a query under `dot`, which must not be moved.
    origin: Vec<f32>,
}

impl Query {
    /// Prepares the forms for vectors and for codes.
    pub fn set(&mut self, file: &IndexFile, vector: &[f32], given_squared_length: f64, effort: Effort) {
        let (kernel, mut quantizer) = (Kernel::get(), file.quantizer());
        let length = given_squared_length.sqrt().max(f64::MIN_POSITIVE.sqrt());
        let (metric, unit) = (file.metadata.schema.metric(), quantizer.unit);
        self.exact.set(metric, vector, given_squared_length);
        let factor;
        (factor, self.estimate_unit) = match metric {
            Metric::L2 => (1.0, unit * unit),
            Metric::Cosine => (1.0 / length, 2.0 * unit * unit),
            Metric::Dot => (1.0 / (length * unit), 2.0 * unit / length),
        };
        self.deviations = effort.deviations();
        // The rotation spreads few components over 64 related ones, whose rounding errors add up.
        let for_dimensions = (64.0 / vector.len() as f32).max(1.0).sqrt();
        self.code_margin = (self.deviations / CODE_DEVIATIONS).max(1.0) * for_dimensions;
        (self.is_dot, self.estimate_zero) = (metric == Metric::Dot, 0.0);
        if self.is_dot {
            self.estimate_zero = -sum(vector, quantizer.centre, |a, b| a * b);
            self.origin.resize(vector.len(), 0.0);
            quantizer.centre = &self.origin;
        }
        kernel.rotate(&quantizer, vector, factor, &mut self.rotated);
        kernel.probe_vector(&mut self.probe, &self.rotated);
        self.squared_length = squared_length(&self.rotated) as f32;
        if self.is_dot {
            self.probe.ignore_lengths();
        }
    }

    /// Prepares what a walk chooses its entry points by, and checks sketches with.
    pub fn prepare_walk(&mut self, file: &IndexFile, admission: Admission) {
        if let Some(clusters) = file.clusters() {
            self.measure_centres(&clusters);
            self.set_sketches(WALK_DEVIATIONS);
        }
        if file.cluster_order().is_none() || matches!(admission, Admission::Matches { .. }) {
            self.set_signs(0.0);
        }
    }

    /// Prepares bounds from blocks of sign bits, so many deviations below the estimates.
    pub fn set_signs(&mut self, deviations: f32) {
        let (slack, length) = (sign_slack(deviations, self.squared_length), self.squared_length);
        Kernel::get().tabulate(&mut self.signs, &self.rotated, slack, if self.is_dot { 0.0 } else { length });
    }

    pub fn set_outlines(&mut self, Outlines { axes, count, .. }: Outlines) {
        Kernel::get().tabulate(
            &mut self.outlines,
            self.projector.project_vector(&self.rotated, axes, count),
            0.0,
            0.0,
        );
    }

    pub fn measure_centres(&mut self, clusters: &Clusters) {
        let numbers = &FIRST_NUMBERS[..clusters.count];
        Kernel::get().estimate(&self.probe, clusters.centres, numbers, &[], &mut self.centres);
    }

    /// Replaces `clusters` with each one's number and the distance to its centre.
    pub fn list_clusters(&self, clusters: &mut Vec<Candidate>) {
        clusters.clear();
        clusters
            .extend(self.centres.iter().zip(0..).map(|(to, cluster)| Candidate::new(to.distance, cluster)));
    }

    /// The nearest cluster has rank 1.
    pub fn rank_of(&self, cluster: u8) -> usize {
        let own = self.centres.get(usize::from(cluster)).map_or(f32::INFINITY, |to| to.distance);
        self.centres.iter().map(|to| u32::from(to.distance <= own)).sum::<u32>() as usize
    }

    /// Prepares bounds from sketches, so many deviations below the estimates. The centres have been measured.
    pub fn set_sketches(&mut self, deviations: f32) {
        Kernel::get().tabulate_sketches(&mut self.sketches, &self.rotated);
        let mut terms = [(0.0, 0.0); MAX_CLUSTERS];
        for (terms, &to) in terms.iter_mut().zip(&self.centres) {
            *terms = (to.distance - self.margin(to), deviations * self.sketch_error(to));
        }
        self.sketches.set_clusters(terms.into_iter());
    }

    /// The standard deviation of the estimate from a sketch, for each unit of twice its weight.
    pub fn sketch_error(&self, to_centre: Estimate) -> f32 {
        // The sign bits meet the query's offset from the centre; under `dot`, the query itself.
        let squared = if self.is_dot { self.squared_length } else { to_centre.distance.abs() };
        (SIGN_ERROR * SIGN_ERROR * squared + self.rotated.len() as f32 * self.sketches.rounding_variance())
            .sqrt()
    }

    /// The estimate that stands for a reported distance.
    pub fn estimate_of(&self, distance: f32) -> f32 {
        ((f64::from(distance) - self.estimate_zero) * self.estimate_unit) as f32
    }

    /// How far the truth may lie to either side of an estimate from a byte code.
    #[inline]
    pub fn margin(&self, Estimate { distance, scale }: Estimate) -> f32 {
        if self.is_dot {
            return self.code_margin * scale;
        }
        scale * (self.code_margin * distance.abs().sqrt() + CODE_BIAS * self.rotated.len() as f32 * scale)
    }
}

/// What lowers the estimates from sign bits by so many deviations, where they meet a vector of this squared length.
pub(super) fn sign_slack(deviations: f32, squared_length: f32) -> f32 {
    deviations * SIGN_ERROR * squared_length.sqrt()
}

/// How far a row's estimate is above the least that a row of its length can have.
#[inline]
pub(super) fn gap(file: &IndexFile, found: Candidate) -> f32 {
    match file.metadata.schema.metric() {
        Metric::Dot => found.distance() + 2.0 * code::factors(file.codes().get(found.row())).1.sqrt(),
        _ => found.distance(),
    }
}

/// How far a query is from a row, to compare with the record. Under `dot` only the angle counts, or any query would
/// seem near to the shortest rows.
pub(crate) fn remoteness(file: &IndexFile, found: Candidate) -> f32 {
    match file.metadata.schema.metric() {
        Metric::Dot => {
            gap(file, found) / code::factors(file.codes().get(found.row())).1.sqrt().max(f32::MIN_POSITIVE)
        }
        _ => found.distance(),
    }
}
