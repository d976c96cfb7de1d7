//! The distances that a search reports: from the stored vectors, summed in 64 bits.

use super::{PANEL_QUERIES, PANEL_ROWS};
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

/// In 32 bits, and so only near the truth.
#[inline(always)]
pub(super) fn products(
    rows: [&[f32]; PANEL_ROWS],
    panel: &[[f32; PANEL_QUERIES]],
) -> [[f32; PANEL_QUERIES]; PANEL_ROWS] {
    let (rows, mut sums) = (rows.map(|row| &row[..panel.len()]), [[0.0; PANEL_QUERIES]; PANEL_ROWS]);
    for (at, queries) in panel.iter().enumerate() {
        for (sums, row) in sums.iter_mut().zip(rows) {
            for (sum, query) in sums.iter_mut().zip(queries) {
                *sum += row[at] * query;
            }
        }
    }
    sums
}
