//! Vectors that a table holds as one column per component, such as `dim_0`, `dim_1` and so on.

use std::collections::BTreeMap;

use glob::{MatchOptions, Pattern};
use khi::ColumnType;

use crate::cell::Shape;
use crate::error::{quote, refuse};
use crate::table::{Column, Table, VectorForm, Vectors};
use crate::{DecimalMark, Result};

/// Columns of numbers whose names are one prefix and then 0, 1, 2 or 1, 2, 3.
pub(super) struct Series {
    /// A pattern that finds them.
    pub pattern: String,
    pub places: Vec<usize>,
    /// The names are numbers alone, as pandas gives them to the columns of a matrix.
    pub is_bare: bool,
}

impl Series {
    /// Every series of the table, the longest first.
    pub fn all(table: &Table) -> Vec<Self> {
        let mut groups: BTreeMap<&str, Vec<(u64, usize)>> = BTreeMap::new();
        for (at, column) in candidates(table).filter(|(_, column)| holds_numbers(column)) {
            if let Some((prefix, number)) = numbered(column) {
                groups.entry(prefix).or_default().push((number, at));
            }
        }
        let series = groups.into_iter().filter_map(|(prefix, members)| {
            let mut numbers: Vec<u64> = members.iter().map(|(number, _)| *number).collect();
            numbers.sort_unstable();
            let is_series =
                numbers.len() > 1 && numbers[0] <= 1 && numbers.windows(2).all(|pair| pair[1] - pair[0] == 1);
            is_series.then(|| {
                let alike =
                    candidates(table).filter(|(_, column)| bare_name(column).starts_with(prefix)).count();
                let pattern = Pattern::escape(prefix) + if alike == members.len() { "*" } else { "[0-9]*" };
                Self {
                    pattern,
                    places: members.into_iter().map(|(_, at)| at).collect(),
                    is_bare: prefix.is_empty(),
                }
            })
        });
        let mut series: Vec<_> = series.collect();
        series.sort_by_key(|series| std::cmp::Reverse(series.places.len()));
        series
    }
}

/// The columns that may be components: not pandas' index, and none that the user gives another role.
pub(super) fn candidates(table: &Table) -> impl Iterator<Item = (usize, &Column)> {
    let options = &table.route.options;
    let named = options.id.iter().chain(options.columns.iter().chain(&options.split_on).flatten());
    let stored = options.existing.iter().flat_map(|schema| schema.columns()).map(|column| &column.name);
    let taken: Vec<usize> = named.chain(stored).filter_map(|name| table.position(name)).collect();
    table.own_columns().filter(move |&(at, column)| {
        !taken.contains(&at) && !column.is_unnamed_index(at) && column.renamed_from.as_deref() != Some("")
    })
}

/// The places of the columns whose names fit a pattern with `*`, `?` or `[0-9]`.
pub(super) fn matching(table: &Table, pattern: &str) -> Result<Vec<usize>> {
    let flag = table.route.options.flag_name("vector");
    let parsed = match Pattern::new(pattern) {
        Ok(parsed) => parsed,
        Err(fault) => {
            refuse!("{flag} names {}, which is neither a column nor a pattern: {}", quote(pattern), fault.msg)
        }
    };
    let fitting = |case_sensitive| {
        let rules = MatchOptions { case_sensitive, ..MatchOptions::new() };
        let columns = candidates(table).filter(|(_, column)| parsed.matches_with(bare_name(column), rules));
        columns.map(|(at, _)| at).collect::<Vec<_>>()
    };
    // As with a name, case is ignored only if nothing fits exactly.
    let places = Some(fitting(true)).filter(|places| !places.is_empty()).unwrap_or_else(|| fitting(false));
    if places.is_empty() {
        refuse!("{flag} names {}, but no column fits; there are {}", quote(pattern), table.names());
    }
    Ok(places)
}

/// The vectors whose components are at `places`, in that order.
pub(super) fn vectors(table: &Table, name: &str, places: &[usize], notices: &mut Vec<String>) -> Vectors {
    let columns = || places.iter().map(|&at| &table.columns[at]);
    let numbers: Vec<_> = columns().filter_map(|column| Some((numbered(column)?, &column.name))).collect();
    if let Some([(_, before), (_, after)]) =
        numbers.windows(2).find(|pair| pair[0].0.0 == pair[1].0.0 && pair[0].0.1 > pair[1].0.1)
    {
        notices.push(format!(
            "the components are read in the table's order, where {} comes before {}",
            quote(before),
            quote(after)
        ));
    }
    let needs_comma =
        |column: &Column| column.evidence.as_ref().is_some_and(|found| found.numbers_fit() == [false, true]);
    let mark = if columns().any(needs_comma) { DecimalMark::Comma } else { DecimalMark::Point };
    Vectors {
        name: name.to_owned(),
        columns: places.iter().map(|&at| (at, table.columns[at].name.clone())).collect(),
        form: VectorForm::Components(table.route.options.decimal.unwrap_or(mark)),
    }
}

/// Whether the values are numbers, all or mostly. Reading names the row of one that is not.
pub(super) fn holds_numbers(column: &Column) -> bool {
    match (&column.shape, &column.evidence) {
        (Shape::Scalar(ColumnType::Int | ColumnType::Float32 | ColumnType::Float64), _) => true,
        (Shape::Open, Some(found)) => found.numbers.iter().any(|numbers| 2 * numbers.count >= found.values),
        _ => false,
    }
}

/// The name without the `# ` that `numpy.savetxt` puts before its header.
fn bare_name(column: &Column) -> &str {
    column.name.trim_start_matches(['#', ' '])
}

/// The text before the number that ends a column's name, and that number.
fn numbered(column: &Column) -> Option<(&str, u64)> {
    let name = bare_name(column);
    let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
    Some((prefix, name[prefix.len()..].parse().ok()?))
}
