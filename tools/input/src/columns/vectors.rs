//! Chooses where a table has its vectors, and says so if another column could be meant.

use khi::ColumnType;

use super::components::{self, Series};
use crate::Result;
use crate::cell::{Cell, Purpose, Shape};
use crate::error::{count, list, quote, refuse};
use crate::options::Role;
use crate::spelling::{packed, vector};
use crate::table::{Column, Table, VectorForm, Vectors};

/// How many rows are searched for a column's first value.
const PREVIEW_ROWS: usize = 64;
/// Fewer numbered columns than this, such as `address1` and `address2`, do not look like a vector.
const FEWEST_RIVAL_COMPONENTS: usize = 3;

/// The columns that the user or an export names, or else the only list of numbers, or else numbered columns.
pub(crate) fn choose_vectors(table: &Table, notices: &mut Vec<String>) -> Result<Vectors> {
    let options = &table.route.options;
    let at = match &options.vector {
        Some(name) if table.position(name).is_none() && name.contains(['*', '?', '[']) => {
            match components::matching(table, name)?[..] {
                [only] if !components::holds_numbers(&table.columns[only]) => only,
                ref places => return Ok(components::vectors(table, name, places, notices)),
            }
        }
        Some(name) => table.find(name, "vector")?,
        None => match table.recipe.as_ref().and_then(|recipe| table.position(&recipe.vector)) {
            Some(at) => at,
            None => match only_list(table)? {
                Some(at) => {
                    notices.extend(rival_notice(table, at));
                    at
                }
                None => return numbered_columns(table, notices),
            },
        },
    };
    let name = table.columns[at].name.clone();
    // An existing index has dimensions, which would show a wrong type.
    let is_packed = |cell: Cell<'_>| matches!(cell, Cell::Bytes(bytes) if !packed::is_text(bytes));
    let may_be_bytes = matches!(table.columns[at].shape, Shape::Other(_) | Shape::Scalar(ColumnType::Text));
    if may_be_bytes
        && options.packed.is_none()
        && options.existing.is_none()
        && first_where(table, &[at], is_packed).is_some()
    {
        let flag = options.flag_name("packed");
        notices.push(format!(
            "column {}: its bytes are read as 32-bit floats; {flag} names their type",
            quote(&name)
        ));
    }
    Ok(Vectors { columns: vec![(at, name.clone())], name, form: VectorForm::Whole })
}

/// The place of the one column that holds lists of numbers, if there is any.
fn only_list(table: &Table) -> Result<Option<usize>> {
    let (mut lists, nested): (Vec<usize>, Vec<usize>) =
        number_lists(table).partition(|&at| table.columns[at].parent.is_none());
    let mut evidence = table.own_columns().filter_map(|(_, column)| column.evidence.as_ref());
    if table.is_one_object()
        && evidence.any(|found| found.any_matrix || (found.any_nested && lists.is_empty()))
    {
        refuse!(
            "the file is one JSON object that holds whole columns, or all the rows ({}); write one object for each row",
            table.names()
        );
    }
    if lists.is_empty() {
        // A column of mostly lists is chosen too, so that the error names the row that holds none.
        let mostly = table
            .own_columns()
            .find(|(_, column)| !matches!(column.shape, Shape::List(_)) && has_lists(column));
        if mostly.is_some() || nested.is_empty() || !Series::all(table).is_empty() {
            return Ok(mostly.map(|(at, _)| at));
        }
        lists = nested;
    }
    // Beside others, a list of integers is an attribute unless it is named like a vector.
    let is_likely = |column: &Column| matches!(column.shape, Shape::Numbers(_)) || has_vector_name(column);
    let likely: Vec<usize> = lists.iter().copied().filter(|&at| is_likely(&table.columns[at])).collect();
    match (&lists[..], &likely[..]) {
        (&[only], _) | (_, &[only]) => Ok(Some(only)),
        _ => {
            let names = list(lists.iter().map(|&at| &*table.columns[at].name));
            let flag = table.route.options.flag_name("vector");
            refuse!("several columns hold lists of numbers ({names}); name one with {flag}")
        }
    }
}

/// The places of the lists of numbers, without those that the user or the index makes list columns.
fn number_lists(table: &Table) -> impl Iterator<Item = usize> {
    let options = &table.route.options;
    let stored =
        options.existing.iter().flat_map(|schema| schema.columns()).map(|column| (&column.name, column.kind));
    let typed = options.types.iter().map(|(name, kind)| (name, *kind)).chain(stored);
    let taken: Vec<usize> = typed
        .filter(|(_, kind)| kind.item().is_some())
        .filter_map(|(name, _)| table.position(name))
        .collect();
    table
        .visible()
        .filter(move |(at, column)| column.holds_number_lists() && !taken.contains(at))
        .map(|(at, _)| at)
}

/// The vectors of a table without lists: its numbered columns, if they leave no doubt. Otherwise, advice.
fn numbered_columns(table: &Table, notices: &mut Vec<String>) -> Result<Vectors> {
    let (options, series) = (&table.route.options, Series::all(table));
    let (flag, free) = (options.flag_name("vector"), components::candidates(table).count());
    if let [only] = &series[..]
        && (only.is_bare || only.places.len() == free || options.role == Role::Vectors)
    {
        let [first, last] = [0, only.places.len() - 1].map(|end| &table.columns[only.places[end]].name);
        let name = format!("{first} to {last}");
        let [first, last] = [first, last].map(|name| quote(name));
        // In a file of whole numbers, a first row of 0, 1, 2 could be a vector.
        let is_whole =
            |&at: &usize| table.columns[at].evidence.as_ref().is_some_and(|found| found.is_whole());
        if only.is_bare
            && only.places.iter().all(is_whole)
            && options.header_line.is_none()
            && table.has_fixed_columns()
        {
            let names = options.names_flag(&["*"]);
            notices.push(format!(
                "the first row is read as a header that numbers the columns; {names} reads it as a vector"
            ));
        } else if !only.is_bare || only.places.len() < free {
            notices.push(format!(
                "the vectors are the {} from {first} to {last}; {flag} names others",
                count(only.places.len(), "column")
            ));
        }
        return Ok(components::vectors(table, &name, &only.places, notices));
    }
    if table.route.rows == Some(0) {
        refuse!("the table has no rows, so it holds no vectors");
    }
    let likely = series
        .first()
        .map(|series| series.pattern.as_str())
        .filter(|_| series[0].places.len() >= FEWEST_RIVAL_COMPONENTS);
    let named = table.columns.iter().find(|column| has_vector_name(column) && may_hold_vectors(column));
    let mut advice = match likely.or(named.map(|column| column.name.as_str())) {
        Some(name) => format!("if the vectors are in {}, say {}", quote(name), options.flag("vector", name)),
        None if components::candidates(table).all(|(_, column)| components::holds_numbers(column)) => {
            format!("{} makes each column a component", options.flag("vector", "*"))
        }
        None => format!(
            "name one that has them as text or bytes with {flag}, or one column per component with a pattern like 'dim_*'"
        ),
    };
    if options.role == Role::Rows {
        advice += &format!(
            ", or give the vectors as a matrix and this table with {}",
            options.flag_name("attributes")
        );
    }
    refuse!("no column holds lists of numbers (there are {}); {advice}", table.names())
}

/// What to say if the vectors could be in other columns than the `chosen` list of numbers.
fn rival_notice(table: &Table, chosen: usize) -> Option<String> {
    // Beside a column called "embedding", only another of such a name is in doubt.
    let is_clear = has_vector_name(&table.columns[chosen]);
    let others =
        components::candidates(table).filter(|&(at, column)| at != chosen && may_hold_vectors(column));
    let others: Vec<_> = others.filter(|(_, column)| !is_clear || has_vector_name(column)).collect();
    let plain = others.iter().find(|(_, column)| {
        matches!(column.shape, Shape::Other(_)) || has_lists(column) || (!is_clear && has_vector_name(column))
    });
    let in_text = || {
        let typed: Vec<usize> =
            others.iter().filter(|(_, column)| column.evidence.is_none()).map(|(at, _)| *at).collect();
        first_where(
            table,
            &typed,
            |cell| matches!(cell, Cell::Text(text) if vector::is_list(text) && text.len() > 2),
        )
    };
    let in_series = || {
        let is_rival = |series: &Series| !is_clear || has_vector_name(&table.columns[series.places[0]]);
        Series::all(table)
            .into_iter()
            .find(|series| series.places.len() >= FEWEST_RIVAL_COMPONENTS && is_rival(series))
    };
    let rival = plain.map(|(at, _)| *at).or_else(in_text).map(|at| table.columns[at].name.clone());
    let in_object = || {
        let mut fields = table.visible().filter(|&(at, column)| at != chosen && column.parent.is_some());
        fields.find(|&(at, field)| {
            let is_named = has_vector_name(field)
                || table.objects_around(at).any(|object| has_vector_name(&table.columns[object]));
            if is_named {
                field.shape.holds_number_lists()
            } else {
                !is_clear && matches!(field.shape, Shape::Numbers(_))
            }
        })
    };
    let rival = rival.or_else(|| in_object().map(|(_, field)| field.name.clone()));
    let rival = rival.or_else(|| in_series().map(|series| series.pattern))?;
    Some(format!(
        "the vectors are taken from column {}, though {} may hold them; {} names the column",
        quote(&table.columns[chosen].name),
        quote(&rival),
        table.route.options.flag_name("vector")
    ))
}

/// The first of `places` with a cell near the table's start that passes `test`. A fault ends the search.
fn first_where(table: &Table, places: &[usize], test: impl Fn(Cell<'_>) -> bool) -> Option<usize> {
    places.first()?;
    let mut cursor = table.preview(places, Purpose::Vector);
    for _ in 0..PREVIEW_ROWS {
        cursor.advance().ok().filter(|&has_row| has_row)?;
        if let Some(at) = (0..places.len()).find(|&at| cursor.cell(at).is_ok_and(&test)) {
            return Some(places[at]);
        }
    }
    None
}

fn has_lists(column: &Column) -> bool {
    column.evidence.as_ref().is_some_and(|found| found.has_lists())
}

/// Whether the column holds text, bytes or something nested, rather than plain numbers, dates or nulls.
fn may_hold_vectors(column: &Column) -> bool {
    match (&column.shape, &column.evidence) {
        (Shape::Open, Some(found)) => !found.is_empty() && !components::holds_numbers(column),
        (shape, _) => matches!(shape, Shape::Other(_) | Shape::Scalar(ColumnType::Text)),
    }
}

fn has_vector_name(column: &Column) -> bool {
    is_vector_name(&column.name)
}

/// Whether a column of this name is likely to hold the vectors.
pub fn is_vector_name(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_usual =
        |word: &str| ["v", "vec", "vecs", "emb", "embs", "dense", "features", "values"].contains(&word);
    name.contains("embed")
        || name.contains("vector")
        || name.split(|c: char| !c.is_alphabetic()).any(is_usual)
}
