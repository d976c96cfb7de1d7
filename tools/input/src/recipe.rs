//! What an export records about its index, so that building from it gives the same index again.

use khi::{ColumnType, Metric, TimeUnit};
use serde_json::Value as Json;

use crate::cell::Shape;

/// The key in the Arrow schema's metadata. Its value is a JSON object with the fields of [`Recipe`].
const KEY: &str = "khi";

#[derive(Default)]
pub(crate) struct Recipe {
    pub vector: String,
    pub metric: Metric,
    pub id: Option<String>,
    /// The column that the export added for ids that were positions.
    pub positions: Option<String>,
    pub split_on: Vec<String>,
    /// The columns of timestamps in whole seconds, which Parquet can hold only as milliseconds.
    pub seconds: Vec<String>,
}

impl Recipe {
    pub fn of(schema: &arrow_schema::Schema) -> Option<Self> {
        let json: Json = serde_json::from_str(schema.metadata.get(KEY)?).ok()?;
        let name = |json: &Json| json.as_str().map(str::to_owned);
        let names = |json: &Json| json.as_array()?.iter().map(name).collect::<Option<Vec<_>>>();
        Some(Self {
            vector: name(&json["vector"])?,
            metric: json["metric"].as_str()?.parse().ok()?,
            id: name(&json["id"]),
            positions: name(&json["positions"]),
            split_on: names(&json["split_on"])?,
            seconds: names(&json["seconds"])?,
        })
    }

    /// The key and the value to put in a schema's metadata.
    pub fn entry(&self) -> (&'static str, String) {
        let json = serde_json::json!({
            "vector": self.vector,
            "metric": self.metric.to_string(),
            "id": self.id,
            "positions": self.positions,
            "split_on": self.split_on,
            "seconds": self.seconds,
        });
        (KEY, json.to_string())
    }

    /// The type that a column had in the index, where the file could not keep it.
    pub fn exported_type(&self, name: &String, shape: &Shape) -> Option<ColumnType> {
        let is_timestamp = matches!(shape, Shape::Scalar(ColumnType::Timestamp(_)));
        (is_timestamp && self.seconds.contains(name)).then_some(ColumnType::Timestamp(TimeUnit::Second))
    }
}
