//! What an index, or its export, hands on to a build from its rows, so that it gives the same index again.

use std::collections::BTreeMap;

use khi::{Index, Language, Metric};
use serde_json::Value as Json;

/// The key in the Arrow schema's metadata. Its value is a JSON object with the fields of [`Recipe`].
const KEY: &str = "khi";

#[derive(Clone, Default)]
pub(crate) struct Recipe {
    pub vector: String,
    pub metric: Metric,
    pub id: Option<String>,
    /// The column that the export added for ids that were positions.
    pub positions: Option<String>,
    pub split_on: Vec<String>,
    pub words: Vec<String>,
    pub language: Option<Language>,
    pub metadata: BTreeMap<String, String>,
    /// The columns of timestamps in whole seconds, which Parquet can hold only as milliseconds.
    pub seconds: Vec<String>,
    /// The index, if that is read itself. It has more to hand on than an export records.
    pub index: Option<Index>,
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
            words: names(&json["words"]).unwrap_or_default(),
            language: json["language"].as_str().and_then(|name| name.parse().ok()),
            metadata: serde_json::from_value(json["metadata"].clone()).unwrap_or_default(),
            seconds: names(&json["seconds"])?,
            index: None,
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
            "words": self.words,
            "language": self.language.map(|language| language.to_string()),
            "metadata": self.metadata,
            "seconds": self.seconds,
        });
        (KEY, json.to_string())
    }
}
