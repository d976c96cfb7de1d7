//! What pandas records in a schema's metadata instead of in the columns.

use arrow_schema::{Field, Schema};
use serde_json::Value as Json;

/// Evenly spaced integers, one for each row of a file.
#[derive(Clone, Copy)]
pub(crate) struct Steps {
    start: i64,
    step: i64,
}

impl Steps {
    pub fn at(self, row: u64) -> i128 {
        i128::from(self.start) + i128::from(self.step) * i128::from(row)
    }
}

/// The name and values of a named `RangeIndex`, which is what `set_index` makes of consecutive ids.
pub(crate) fn range_index(schema: &Schema, rows: u64) -> Option<(String, Steps)> {
    let json: Json = serde_json::from_str(schema.metadata.get("pandas")?).ok()?;
    let index = json["index_columns"].get(0).filter(|index| index["kind"] == "range")?;
    let name = index["name"].as_str().filter(|name| schema.index_of(name).is_err())?;
    let steps = Steps { start: index["start"].as_i64()?, step: index["step"].as_i64()? };
    // pyarrow keeps the metadata when rows are filtered out, so the range must have exactly `rows` values.
    let stop = i128::from(index["stop"].as_i64()?);
    let is_inside = |row| (stop - steps.at(row)).signum() == steps.step.signum().into();
    (is_inside(rows.saturating_sub(1)) == (rows > 0) && !is_inside(rows)).then(|| (name.to_owned(), steps))
}

/// Whether the integers of a column count months, quarters or other periods.
pub(super) fn is_period(field: &Field) -> bool {
    field.extension_type_name() == Some("pandas.period")
}
