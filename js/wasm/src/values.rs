//! Values in JSON, as `src/values.ts` writes and reads them.

use khi::{Id, TimeUnit, Value};
use serde_json::Value as Json;

/// A number of JavaScript holds every integer up to this one.
const MOST_EXACT: u64 = (1 << 53) - 1;
const MILLISECONDS_PER_DAY: i64 = 86_400_000;

/// Dates and times become milliseconds. A number that JSON or JavaScript cannot hold becomes text.
pub fn to_json(value: Value) -> Json {
    let float = |number: f64| match number {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ => number.into(),
    };
    match value {
        Value::Int(number) if number.unsigned_abs() > MOST_EXACT => number.to_string().into(),
        Value::Int(number) => number.into(),
        Value::Float32(number) => float(number.into()),
        Value::Float64(number) => float(number),
        Value::Bool(flag) => flag.into(),
        Value::Date(days) => (i64::from(days) * MILLISECONDS_PER_DAY).into(),
        Value::Timestamp(count, unit) => {
            ((i128::from(count) * 1_000).div_euclid(unit.per_second().into()) as f64).into()
        }
        Value::Text(text) => text.into(),
        Value::List(list) => list.iter().map(to_json).collect(),
        _ => Json::Null,
    }
}

/// None for an array or an object of the user's.
pub fn from_json(json: &Json) -> Option<Value<'_>> {
    match json {
        Json::Null => Some(Value::Null),
        Json::Bool(flag) => Some(Value::Bool(*flag)),
        Json::Number(number) => {
            number.as_i64().map(Value::Int).or_else(|| number.as_f64().map(Value::Float64))
        }
        Json::String(text) => Some(Value::Text(text)),
        _ => match (json["digits"].as_str(), json["milliseconds"].as_i64()) {
            (Some(digits), _) => {
                digits.parse().map(Value::Int).or_else(|_| digits.parse().map(Value::Float64)).ok()
            }
            (_, count) => count.map(|count| Value::Timestamp(count, TimeUnit::Millisecond)),
        },
    }
}

pub fn id(json: &Json) -> Option<Id> {
    match from_json(json)? {
        Value::Int(number) => Some(number.into()),
        Value::Text(text) => Some(text.into()),
        _ => None,
    }
}
