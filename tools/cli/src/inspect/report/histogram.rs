//! The report's picture of each column: bins for numbers and times, the commonest values or items for the rest.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use khi::{ColumnType, Schema, Value};

use super::html::{self, escape};
use crate::inspect::show;

/// Enough for a bar to be right to the pixel.
const SAMPLE_ROWS: usize = 50_000;
const BINS: usize = 40;
const COMMONEST: usize = 6;
/// With nine values in ten below this share of the range, even bins would show one bar.
const SKEWED: f64 = 0.1;

/// `sample` gives at most so many values of a column, of which damaged ones are `None`.
pub fn draw_all<'a>(
    schema: &Schema,
    rows: u64,
    sample: impl Fn(usize, usize) -> Vec<Option<Value<'a>>>,
) -> String {
    let figure = |(at, column): (usize, &khi::Column)| {
        let sample = sample(at, SAMPLE_ROWS);
        let values: Vec<_> = sample.iter().flatten().copied().filter(|&value| value != Value::Null).collect();
        let nulls = sample.iter().filter(|&&value| value == Some(Value::Null)).count();
        let nulls = if nulls == 0 { String::new() } else { format!(", {} null", show::count(nulls)) };
        let picture = match column.kind {
            ColumnType::Bool | ColumnType::Text => commonest(values.iter().copied()),
            ColumnType::TextList | ColumnType::IntList => commonest(values.iter().flat_map(items)),
            _ => bins(&values),
        };
        let (name, kind) = (escape(&column.name), column.kind);
        format!("<figure><h3>{name} <small>{kind}{nulls}</small></h3>\n{picture}</figure>\n")
    };
    let figures: String = schema.columns().iter().enumerate().map(figure).collect();
    let note = match rows > SAMPLE_ROWS as u64 {
        true => {
            format!("<p>Counts are of an even sample of at most {} rows.</p>\n", show::count(SAMPLE_ROWS))
        }
        false => String::new(),
    };
    format!("{note}<div class=\"figures\">\n{figures}</div>\n")
}

/// A value's place on an axis, unless it is text or null.
pub fn magnitude(value: Value<'_>) -> Option<f64> {
    match value {
        Value::Int(number) | Value::Timestamp(number, _) => Some(number as f64),
        Value::Float32(number) => Some(number.into()),
        Value::Float64(number) => Some(number),
        Value::Bool(truth) => Some(u8::from(truth).into()),
        Value::Date(days) => Some(days.into()),
        _ => None,
    }
}

fn items<'a>(value: &Value<'a>) -> impl Iterator<Item = Value<'a>> + use<'a> {
    let list = if let Value::List(list) = value { Some(list.iter()) } else { None };
    list.into_iter().flatten().filter(|&item| item != Value::Null)
}

fn commonest<'a>(values: impl Iterator<Item = Value<'a>>) -> String {
    let mut counts = BTreeMap::new();
    for value in values {
        let key = match value {
            Value::Text(text) => Ok(text),
            Value::Int(number) => Err(number),
            _ => Err((value == Value::Bool(true)).into()),
        };
        counts.entry(key).or_insert((value, 0)).1 += 1;
    }
    let mut counts: Vec<(Value, usize)> = counts.into_values().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    let row = |&(value, count): &(Value, usize)| {
        vec![escape(&show::brief(value)), html::bar(count as f64 / counts[0].1 as f64), show::count(count)]
    };
    let table = html::table(&[], counts.iter().take(COMMONEST).map(row));
    format!("{table}<small>{} distinct</small>", show::count(counts.len()))
}

fn bins(values: &[Value]) -> String {
    let finite = |&value| Some((magnitude(value).filter(|place| place.is_finite())?, value));
    let mut sorted: Vec<(f64, Value)> = values.iter().filter_map(finite).collect();
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (Some(&(low, lowest)), Some(&(high, highest))) = (sorted.first(), sorted.last()) else {
        return "<p>No finite values.</p>".into();
    };
    // Halves, since the whole range may overflow.
    let even = |place: f64| (place / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0);
    let logarithm = |place: f64| place.abs().ln_1p().copysign(place);
    let logarithmic = |place| (logarithm(place) - logarithm(low)) / (logarithm(high) - logarithm(low));

    let has_bin_each = high - low < BINS as f64 && sorted.iter().all(|(place, _)| place.fract() == 0.0);
    let count = if has_bin_each { (high - low) as usize + 1 } else { BINS };
    let is_skewed = !has_bin_each && low >= 0.0 && high > BINS as f64 * (low + 1.0);
    let is_skewed = is_skewed && even(sorted[sorted.len() * 9 / 10].0) < SKEWED;
    let (mut counts, mut labels) = (vec![0; count], vec![String::new(); count]);
    let bin = |place| {
        let share: f64 = if is_skewed { logarithmic(place) } else { even(place) };
        ((share * count as f64) as usize).min(count - 1)
    };
    for members in sorted.chunk_by(|a, b| bin(a.0) == bin(b.0)) {
        let (at, [first, last]) =
            (bin(members[0].0), [0, members.len() - 1].map(|at| show::brief(members[at].1)));
        counts[at] += members.len();
        labels[at] = format!("{first} .. {last}: {} rows", show::count(members.len()));
    }

    let infinite = values.len() - sorted.len();
    let notes =
        [is_skewed.then(|| "log scale".into()), (infinite > 0).then(|| format!("{infinite} infinite"))];
    let notes = notes.into_iter().flatten().collect::<Vec<String>>().join(", ");
    let ends = [show::brief(lowest), notes, show::brief(highest)];
    let ends = ends.map(|end| format!("<small>{}</small>", escape(&end))).concat();
    format!("{}<div class=\"ends\">{ends}</div>", html::columns(&counts, |at| labels[at].clone()))
}
