//! Reads the ids and column names on a command line against the schema of an index.

use khi::internals::match_name;
use khi::{ColumnType, Id, Schema};

use crate::exit::{Failure, Outcome, tell};

/// Enough names to spot a typo, few enough for a line or two.
const LISTED_COLUMNS: usize = 20;

pub fn id_type(schema: &Schema) -> ColumnType {
    schema.id_column().map_or(ColumnType::Int, |at| schema.columns()[at].kind)
}

/// Warns a user who gives ids, if they are positions and a column called `id` may be meant.
pub fn note_positions(schema: &Schema) {
    if let Some(notice) = khi_input::position_notice(schema, false) {
        tell(format_args!("note: {notice}"));
    }
}

/// `007` is text or the number 7, as the id column's type says.
pub fn id(text: &str, schema: &Schema) -> Outcome<Id> {
    if id_type(schema) == ColumnType::Text {
        return Ok(text.into());
    }
    text.trim().parse().map(Id::Int).map_err(|_| {
        let ids = if schema.id_column().is_some() { "integers" } else { "row positions, counted from 0" };
        Failure::Input(format!("no row has the id {text:?}: the ids of this index are {ids}"))
    })
}

/// As in a filter, a name matches exactly, or else ignoring case where that leaves one candidate.
pub fn column(name: &str, schema: &Schema) -> Outcome<usize> {
    let names = || schema.columns().iter().map(|column| &column.name);
    match schema.position(name).or_else(|| match_name(name.trim(), names().map(String::as_str)).place()) {
        Some(at) => Ok(at),
        None => {
            let mut known: Vec<_> = names().take(LISTED_COLUMNS).map(|name| format!("{name:?}")).collect();
            known.extend((names().len() > LISTED_COLUMNS).then(|| "and more".into()));
            let known = if known.is_empty() { "none".into() } else { known.join(", ") };
            Err(Failure::Input(format!("there is no column {name:?}; the index has {known}")))
        }
    }
}
