//! The index of a data frame, where pandas records it in a schema's metadata and not as a column.

use std::sync::Arc;

use arrow_array::Int64Array;
use arrow_schema::{DataType, Field, Schema};
use serde_json::Value as Json;

use super::part::Part;

/// Adds the column of a `RangeIndex`, which is what pandas makes of evenly spaced labels.
pub(super) fn with_range_index(mut part: Part, schema: &Schema) -> Part {
    if let Some((name, start, step)) = part.rows.and_then(|rows| range_index(schema, rows)) {
        let labels = move |rows: std::ops::Range<u64>| {
            rows.map(move |row| start.wrapping_add(step.wrapping_mul(row as i64)))
        };
        let field = Field::new(name, DataType::Int64, false);
        part.add_computed(
            field.into(),
            Arc::new(move |rows| Ok(Arc::new(Int64Array::from_iter_values(labels(rows))))),
        );
    }
    part
}

/// The name, the start and the step.
fn range_index(schema: &Schema, rows: u64) -> Option<(String, i64, i64)> {
    let json: Json = serde_json::from_str(schema.metadata.get("pandas")?).ok()?;
    let index = json["index_columns"].get(0).filter(|index| index["kind"] == "range")?;
    let name =
        index["name"].as_str().filter(|name| schema.index_of(name).is_err()).unwrap_or("__index_level_0__");
    let (start, stop, step) = (index["start"].as_i64()?, index["stop"].as_i64()?, index["step"].as_i64()?);
    // pyarrow keeps the metadata when rows are filtered out, so the range must have exactly `rows` values.
    let length = stop.abs_diff(start).div_ceil(step.unsigned_abs().max(1));
    (length == rows).then(|| (name.to_owned(), start, step))
}
