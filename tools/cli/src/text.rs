//! Values, sizes and times as people read them, in text that cannot steer a terminal.

use std::borrow::Cow;
use std::time::Duration;

use khi::Value;

/// Whether `c` moves the cursor, starts an escape sequence or reorders the text around it.
pub fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// User text on one line, with escapes such as `\n` and `\u{1b}` for the unsafe characters.
pub fn escape(text: &str) -> Cow<'_, str> {
    escape_unless(text, |_| false)
}

pub fn escape_unless(text: &str, keep: impl Fn(char) -> bool) -> Cow<'_, str> {
    replace_unsafe(text, |c| if keep(c) { c.into() } else { c.escape_default().collect() })
}

/// serde_json escapes only the ASCII controls. The other unsafe characters can only be inside strings.
pub fn escape_json(json: &str) -> Cow<'_, str> {
    replace_unsafe(json, |c| format!("\\u{:04x}", u32::from(c)))
}

fn replace_unsafe(text: &str, replacement: impl Fn(char) -> String) -> Cow<'_, str> {
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars().map(|c| if is_unsafe(c) { replacement(c) } else { c.into() }).collect()
}

/// A value in full, not yet escaped. A float has the fewest digits that identify it, a null is empty,
/// and a list is a JSON array.
pub fn value(value: Value<'_>) -> Cow<'_, str> {
    match value {
        Value::Null => "".into(),
        Value::Text(text) => text.into(),
        Value::Int(number) => number.to_string().into(),
        Value::Float32(number) => format!("{number:?}").into(),
        Value::Float64(number) => format!("{number:?}").into(),
        Value::Bool(truth) => truth.to_string().into(),
        Value::Date(days) => khi_input::format_date(days).into(),
        Value::Timestamp(ticks, unit) => khi_input::format_timestamp(ticks, unit).into(),
        Value::List(list) => {
            let items = list.iter().map(|item| match item {
                Value::Text(text) => serde_json::Value::from(text),
                Value::Int(number) => number.into(),
                _ => serde_json::Value::Null,
            });
            escape_json(&items.collect::<serde_json::Value>().to_string()).into_owned().into()
        }
        other => format!("{other:?}").into(),
    }
}

/// `1,234,567`
pub fn count(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// `1 row`, `2,000 rows`
pub fn counted(number: u64, one: &str, many: &str) -> String {
    format!("{} {}", count(number), if number == 1 { one } else { many })
}

/// `512 B`, `1.50 MiB`
pub fn bytes(size: u64) -> String {
    indicatif::BinaryBytes(size).to_string()
}

/// `0.42 s`, `3 min 5 s`, `2 h 10 min`
pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0..60 => format!("{:.2} s", time.as_secs_f64()),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}
