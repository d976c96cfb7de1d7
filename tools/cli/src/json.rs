//! Values as JSON that every parser takes and that is safe on a terminal.

use std::io::{self, Write};

use khi::Value;
use serde::Serialize;
use serde_json::Value as Json;

use crate::text;

/// Integers keep all their digits. Dates, times and the infinities, which JSON lacks, become strings.
pub fn value(value: Value<'_>) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Int(number) => number.into(),
        // By way of its shortest digits, or 0.1 would print as 0.10000000149011612.
        Value::Float32(number) => float(text::value(value).parse().unwrap_or(number.into())),
        Value::Float64(number) => float(number),
        Value::Bool(truth) => truth.into(),
        Value::List(list) => list.iter().map(self::value).collect(),
        other => text::value(other).into(),
    }
}

fn float(number: f64) -> Json {
    match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => number.into(),
    }
}

/// Writes `item` with no line break in or after it.
pub fn write(out: &mut dyn Write, item: &impl Serialize) -> io::Result<()> {
    out.write_all(text::escape_json(&serde_json::to_string(item)?).as_bytes())
}
