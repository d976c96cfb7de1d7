//! Which column holds the ids.

use std::sync::Arc;

use khi::{ColumnType, Schema};

use crate::cells::Shape;
use crate::error::{list, quote, refuse};
use crate::formats::part::Kind;
use crate::table::{Cursor, Table};
use crate::{Options, Result};

pub(super) fn is_id_name(name: &str) -> bool {
    name.eq_ignore_ascii_case("id") || name.eq_ignore_ascii_case("_id")
}

/// The column that the user or the format makes the id, or else the one that is called so. None for positions.
pub(super) fn choose(table: &Table) -> Result<Option<usize>> {
    let named = Vec::from_iter(table.own_columns().filter(|(_, column)| is_id_name(&column.name)));
    let at = match (table.options.id.as_deref(), table.recipe(), &named[..]) {
        (Some(""), ..) => return Ok(None),
        (Some(name), ..) => table.find(name, "id")?,
        (_, Some(recipe), _) => return Ok(recipe.id.as_ref().and_then(|name| table.position(name))),
        _ if table.parts[0].kind == Kind::Words => 0,
        (.., []) => return Ok(None),
        (.., [(only, _)]) => *only,
        _ => {
            let names = list(named.iter().map(|(_, column)| &*column.name));
            refuse!(
                "several columns could be the id ({names}); name one with {}",
                table.options.flag_name("id")
            )
        }
    };
    // MongoDB exports an id as an object of one field, such as {"$oid": "..."}.
    let fields = Vec::from_iter(table.visible().filter(|(_, column)| column.parent == Some(at)));
    Ok(Some(if let (Shape::Object, [(only, _)]) = (&table.columns[at].shape, &fields[..]) {
        *only
    } else {
        at
    }))
}

/// What to add to an error about the ids, if the user did not choose their column.
pub(crate) fn advice(options: &Options) -> Option<String> {
    let (other, none) = (options.flag_name("id"), options.flag("id", ""));
    (options.id.is_none() && options.existing.is_none())
        .then(|| format!("{other} names other ids, and {none} numbers the rows"))
}

/// What to tell a user who gives an id, if the ids are positions and a column called `id` may be meant.
///
/// `keyword_hints` is as in [`Options`].
pub fn position_notice(schema: &Schema, keyword_hints: bool) -> Option<String> {
    let could_be_id = |column: &&khi::Column| {
        matches!(column.kind, ColumnType::Int | ColumnType::Text) && is_id_name(&column.name)
    };
    let name = &schema.columns().iter().find(could_be_id).filter(|_| schema.id_column().is_none())?.name;
    let options = Options { keyword_hints, ..Options::default() };
    Some(format!(
        "ids here are the rows' positions, from 0, and not the values of column {}; a filter finds those, and building anew with {} makes them the ids",
        quote(name),
        options.flag("id", name)
    ))
}

/// Whether a column holds 0, 1, 2 and so on, through the whole table or anew in each file.
pub(super) fn counts_rows(table: &Arc<Table>, at: usize) -> bool {
    let (mut cursor, mut next) = (Cursor::preview(table, &[at]), 0u64);
    while cursor.look_ahead() {
        match cursor.cell(0).ok().and_then(|cell| cell.spelled().trim().parse::<u64>().ok()) {
            Some(number) if number == next || (number == 0 && cursor.row_in_file() == 0) => next = number + 1,
            _ => return false,
        }
    }
    true
}
