//! The distances that a search reports: from the stored vectors, summed in 64 bits.

use crate::Metric;

/// Independent sums, enough to hide the latency of an addition. Fixed, so that every path rounds alike.
const LANES: usize = 16;

/// A query in the form that is compared with stored vectors.
#[derive(Default)]
pub(crate) struct ExactQuery {
    metric: Metric,
    values: Vec<f64>,
    squared_length: f64,
}

impl ExactQuery {
    pub fn set(&mut self, metric: Metric, vector: &[f32], squared_length: f64) {
        self.values.clear();
        self.values.extend(vector.iter().map(|&value| f64::from(value)));
        (self.metric, self.squared_length) = (metric, squared_length);
    }

    #[inline(always)]
    pub(super) fn distance(&self, vector: &[f32]) -> f32 {
        let distance = match self.metric {
            Metric::L2 => sum(&self.values, vector, |a, b| (a - b) * (a - b)),
            Metric::Dot => 0.0 - sum(&self.values, vector, |a, b| a * b),
            Metric::Cosine => {
                let lengths = (self.squared_length * squared_length(vector)).sqrt();
                (1.0 - sum(&self.values, vector, |a, b| a * b) / lengths).clamp(0.0, 2.0)
            }
        };
        distance as f32
    }
}

#[inline(always)]
pub(crate) fn squared_length(vector: &[f32]) -> f64 {
    sum(vector, vector, |a, b| a * b)
}

#[inline(always)]
fn sum<T: Copy + Into<f64>>(left: &[T], right: &[f32], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += term(left[lane].into(), right[lane].into());
        }
    }
    let quarters: [f64; 4] =
        std::array::from_fn(|at| (sums[at] + sums[at + 4]) + (sums[at + 8] + sums[at + 12]));
    let rest = left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a.into(), b.into()));
    rest.fold(quarters.iter().sum(), |total, term| total + term)
}
