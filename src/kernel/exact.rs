//! The distances that a search reports: from the stored vectors, summed in 64 bits.

use crate::Metric;
use crate::util::{squared_length, sum};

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
