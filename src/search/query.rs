//! A query in the three precisions of one file, and the errors of its estimates.

use super::Request;
use crate::Metric;
use crate::format::IndexFile;
use crate::kernel::{Estimate, ExactQuery, Kernel, Probe, SignTable};
use crate::util::{squared_length, sum};

/// Sign bits estimate a row's inner product with a query `q`. The standard deviation of the error is this times
/// `|q|` times the row's weight. It is √(1 − 2/π).
const SIGN_ERROR: f32 = 0.6;
/// A code gives a squared distance `d` with an error whose standard deviation is `0.66 × scale × √d`. A margin is
/// this times `scale × √d`, and a row is dropped only if two margins lie between it and the k-th.
const CODE_MARGIN: f32 = 1.0;
/// Rounding also adds about `scale² / 12` for each component to a squared distance. Half of that differs from row to
/// row, and so belongs in the margin.
const CODE_BIAS: f32 = 1.0 / 24.0;

#[derive(Default)]
pub(super) struct Query {
    pub signs: SignTable,
    pub probe: Probe,
    pub exact: ExactQuery,
    rotated: Vec<f32>,
    pub is_dot: bool,
    /// How many times its usual margin a code gets.
    code_margin: f32,
    /// What a bound from sign bits lacks to be an estimate: the rotated query's squared length.
    pub sign_offset: f32,
    /// An estimate is this many times the distance that a search reports.
    estimate_unit: f64,
    /// The reported distance at which the estimate is 0. Under `dot` it is that of the rows' centre.
    estimate_zero: f64,
    /// All zeros: the centre for a query under `dot`, which must not be moved.
    origin: Vec<f32>,
}

impl Query {
    /// Prepares the exact form alone.
    pub fn set_exact(&mut self, file: &IndexFile, request: &Request) {
        self.exact.set(file.metadata.schema.metric(), request.vector, request.squared_length);
    }

    pub fn set_estimates(&mut self, kernel: Kernel, file: &IndexFile, request: &Request) {
        let (mut quantizer, length) =
            (file.quantizer(), request.squared_length.sqrt().max(f64::MIN_POSITIVE.sqrt()));
        let (metric, unit) = (file.metadata.schema.metric(), quantizer.unit);
        let factor;
        (factor, self.estimate_unit) = match metric {
            Metric::L2 => (1.0, unit * unit),
            Metric::Cosine => (1.0 / length, 2.0 * unit * unit),
            Metric::Dot => (1.0 / (length * unit), 2.0 * unit / length),
        };
        self.code_margin = CODE_MARGIN * request.effort.code_margin(request.vector.len());
        (self.is_dot, self.estimate_zero) = (metric == Metric::Dot, 0.0);
        if self.is_dot {
            self.estimate_zero = -sum(request.vector, quantizer.centre, |a, b| a * b);
            self.origin.resize(request.vector.len(), 0.0);
            quantizer.centre = &self.origin;
        }
        kernel.rotate(&quantizer, request.vector, factor, &mut self.rotated);
        kernel.probe_vector(&mut self.probe, &self.rotated);
        let squared = squared_length(&self.rotated) as f32;
        kernel.tabulate(
            &mut self.signs,
            &self.rotated,
            request.effort.deviations() * SIGN_ERROR * squared.sqrt(),
        );
        self.sign_offset = if self.is_dot { 0.0 } else { squared };
        if self.is_dot {
            self.probe.ignore_lengths();
        }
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
