//! The wording that the subcommands share. None of it is escaped yet.

use std::io::{self, Write};

use khi::internals::inspect::{Bounds, NodeInfo, Shape};
use khi::{Schema, Value};
use serde_json::Value as Json;

use crate::table::{Align, Table};
use crate::{json, text};

/// Characters of a text that stands among others. A timestamp fits.
const BRIEF_CHARS: usize = 32;

pub fn count(number: usize) -> String {
    text::count(number as u64)
}

/// Text is quoted, so that it cannot pass for a null or for our own words.
pub fn value(value: Value<'_>) -> String {
    match value {
        Value::Null => "null".into(),
        Value::Text(text) => format!("'{}'", text.replace('\'', "''")),
        other => text::value(other).into_owned(),
    }
}

pub fn brief(full: Value<'_>) -> String {
    match full {
        Value::Text(text) => value(Value::Text(&clip(text))),
        Value::List(_) => clip(&value(full)),
        other => value(other),
    }
}

pub fn clip(text: &str) -> String {
    match text.char_indices().nth(BRIEF_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.into(),
    }
}

/// Nodes with their sizes, splits, exclusions and bounds, indented by depth.
pub fn nodes(nodes: &[NodeInfo], schema: &Schema) -> Table {
    let name = |&column: &usize| schema.columns()[column].name.as_str();
    let own =
        [("node", Align::Left), ("rows", Align::Right), ("split", Align::Left), ("excluded", Align::Left)];
    let split_columns = schema.split_columns();
    let mut table = Table::new(own.into_iter().chain(split_columns.iter().map(|at| (name(at), Align::Left))));
    for node in nodes {
        let split = match node.shape {
            Shape::Leaf => "(leaf)".into(),
            Shape::Split(column) => clip(name(&column)),
            Shape::Halved => "(halved)".into(),
            Shape::Damaged => "(damaged)".into(),
        };
        let excluded: Vec<_> = node.excluded.iter().map(name).map(clip).collect();
        let number = format!("{}{}", "  ".repeat(node.depth), node.number);
        let own = [number, count(node.rows.len()), split, excluded.join(", ")];
        table.push(own.into_iter().chain(node.bounds.iter().map(bounds)));
    }
    table
}

fn bounds(bounds: &Bounds) -> String {
    let range = bounds.range().map(|[low, high]| match low == high {
        true => brief(low),
        false => format!("{} .. {}", brief(low), brief(high)),
    });
    let nulls = (bounds.nulls > 0).then(|| text::counted(bounds.nulls as u64, "null", "nulls"));
    range.into_iter().chain(nulls).collect::<Vec<_>>().join(", ")
}

pub fn json_line(object: &Json, out: &mut dyn Write) -> io::Result<()> {
    json::write(out, object)?;
    writeln!(out)
}
