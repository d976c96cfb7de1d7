//! What makes a vector acceptable, for a row and for a query alike.

use crate::util::squared_length;
use crate::{Metric, Schema};

/// The squared length of an acceptable vector, or else what is wrong with it. `name` is what to call it.
pub(crate) fn check(name: &str, vector: &[f32], schema: &Schema) -> Result<f64, String> {
    if vector.len() != schema.dimensions() {
        return Err(format!(
            "the {name} has {} dimensions, and the index has {}",
            vector.len(),
            schema.dimensions()
        ));
    }
    let squared = squared_length(vector);
    if squared == 0.0 && schema.metric() == Metric::Cosine {
        return Err(format!("the {name} is zero, so it has no direction for the metric cosine"));
    }
    if squared <= f64::from(f32::MAX) {
        return Ok(squared);
    }
    Err(match vector.iter().position(|value| !value.is_finite()) {
        Some(at) if vector[at].is_nan() => format!("component {at} of the {name} is NaN"),
        Some(at) => format!("component {at} of the {name} is infinite"),
        None => format!("the squared length of the {name} overflows a 32-bit float"),
    })
}

/// What a stored vector is multiplied by before it is centred. Cosine is a distance between directions.
pub(crate) fn factor(metric: Metric, vector: &[f32]) -> f64 {
    if metric == Metric::Cosine { 1.0 / squared_length(vector).sqrt() } else { 1.0 }
}
