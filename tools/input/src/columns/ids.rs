//! Columns that could be taken for the ids, and are not.

use khi::{ColumnType, Schema, Value};

use crate::Options;
use crate::cell::{Cell, Purpose};
use crate::error::quote;
use crate::table::Table;

/// The column that is named as ids are, in an index whose ids are positions.
fn namesake(schema: &Schema) -> Option<&str> {
    let columns =
        schema.columns().iter().filter(|column| matches!(column.kind, ColumnType::Int | ColumnType::Text));
    let mut names = columns.map(|column| column.name.as_str()).filter(|_| schema.id_column().is_none());
    names.find(|name| ["id", "_id", "ids"].iter().any(|usual| usual.eq_ignore_ascii_case(name)))
}

/// What to tell a user who gives an id, if the ids are positions and a column called `id` may be meant.
///
/// `keyword_hints` is as in [`Options`].
pub fn position_notice(schema: &Schema, keyword_hints: bool) -> Option<String> {
    let (name, options) = (namesake(schema)?, Options { keyword_hints, ..Options::default() });
    Some(format!(
        "ids here are the rows' positions, from 0, and not the values of column {}; a filter finds those, and building anew with {} makes them the ids",
        quote(name),
        options.flag("id", name)
    ))
}

/// The same for a user who adds rows.
pub(super) fn build_notice(schema: &Schema, options: &Options) -> Option<String> {
    let name = namesake(schema).filter(|_| options.id.is_none())?;
    if options.existing.is_some() {
        return position_notice(schema, options.keyword_hints);
    }
    Some(format!(
        "column {} is not the id, which is each row's position, from 0; {} makes it the id, and {} keeps the positions",
        quote(name),
        options.flag("id", name),
        options.flag("id", "")
    ))
}

/// Whether a column holds 0, 1, 2 and so on, through the whole table or anew in each file.
pub(super) fn counts_rows(table: &Table, at: usize) -> bool {
    let (mut cursor, mut next) = (table.preview(&[at], Purpose::Value), 0);
    // A fault is left for the real reading to report.
    while cursor.advance().unwrap_or(false) {
        let number = match cursor.cell(0) {
            Ok(Cell::Typed(Value::Int(number))) => u64::try_from(number).ok(),
            Ok(Cell::Decimal(number, 0)) => u64::try_from(number).ok(),
            Ok(Cell::Written(text, _)) => text.trim().parse().ok(),
            _ => None,
        };
        match number {
            Some(number) if number == next || (number == 0 && cursor.place().row == 0) => next = number + 1,
            _ => return false,
        }
    }
    true
}
