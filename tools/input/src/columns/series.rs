//! Vectors that a table holds as one column per component, such as `dim_0`, `dim_1` and so on.

use std::collections::BTreeMap;
use std::sync::Arc;

use glob::{MatchOptions, Pattern};
use khi::ColumnType;

use crate::cells::Shape;
use crate::error::{quote, refuse};
use crate::table::{Column, Cursor, Table};
use crate::{DecimalMark, Result};

/// A matrix of integers is told by this many rows without a fraction.
const SAMPLE_ROWS: usize = 256;

/// Columns of numbers whose names are one prefix and then 0, 1, 2 or 1, 2, 3.
pub(super) struct Series {
    pub prefix: String,
    /// In the order of their numbers.
    pub places: Vec<usize>,
}

impl Series {
    /// Every series among these columns.
    pub fn among(table: &Table, places: &[usize]) -> Vec<Self> {
        let mut groups: BTreeMap<&str, Vec<(u64, usize)>> = BTreeMap::new();
        for &at in places
            .iter()
            .filter(|&&at| table.columns[at].parent.is_none() && holds_numbers(&table.columns[at]))
        {
            if let Some((prefix, number)) = numbered(&table.columns[at]) {
                groups.entry(prefix).or_default().push((number, at));
            }
        }
        let series = groups.into_iter().filter_map(|(prefix, mut members)| {
            members.sort_unstable();
            let is_series = members.len() > 1
                && members[0].0 <= 1
                && members.windows(2).all(|pair| pair[1].0 - pair[0].0 == 1);
            is_series.then(|| Self {
                prefix: prefix.to_owned(),
                places: members.into_iter().map(|(_, at)| at).collect(),
            })
        });
        series.collect()
    }

    /// A pattern that finds the series.
    pub fn pattern(&self) -> String {
        Pattern::escape(&self.prefix) + "[0-9]*"
    }
}

/// Those of the `free` columns whose names fit a pattern with `*`, `?` or `[0-9]`. If they are numbered, in that order.
pub(super) fn matching(table: &Table, free: &[usize], pattern: &str) -> Result<Vec<usize>> {
    let (options, flag) = (&table.options, table.options.flag_name("vector"));
    let parsed = match Pattern::new(pattern) {
        Ok(parsed) => parsed,
        Err(fault) => {
            refuse!("{flag} names {}, which is neither a column nor a pattern: {}", quote(pattern), fault.msg)
        }
    };
    let fitting = |case_sensitive| {
        let rules = MatchOptions { case_sensitive, ..MatchOptions::new() };
        Vec::from_iter(
            free.iter().copied().filter(|&at| parsed.matches_with(bare_name(&table.columns[at]), rules)),
        )
    };
    // As with a name, case is ignored only if nothing fits exactly.
    let mut places =
        Some(fitting(true)).filter(|places| !places.is_empty()).unwrap_or_else(|| fitting(false));
    let number = |&at: &usize| numbered(&table.columns[at]);
    let Some(first) = places.first() else {
        refuse!("{flag} names {}, but no column fits; there are {}", quote(pattern), table.names());
    };
    if places.iter().all(|at| number(at).zip(number(first)).is_some_and(|(own, first)| own.0 == first.0)) {
        places.sort_by_key(number);
    } else if let ([series], Some(&stray)) =
        (&Series::among(table, &places)[..], places.iter().find(|at| number(at).is_none()))
    {
        let (name, narrower) = (quote(&table.columns[stray].name), options.flag("vector", &series.pattern()));
        refuse!(
            "{} also fits {name}, which is not numbered like the components; {narrower} leaves it out",
            quote(pattern)
        );
    }
    Ok(places)
}

/// Refuses rows of bare numbers if the first of each looks like an id, or the last like a label.
pub(super) fn check_ends(table: &Arc<Table>, places: &[usize], mark: DecimalMark) -> Result<()> {
    let (mut cursor, mut rows) = (Cursor::preview(table, places), 0);
    let (mut ends, mut any_fraction, mut greatest) = ([End::default(); 2], false, f32::MIN);
    while ends.iter().any(|end| !end.any_fraction)
        && (any_fraction || rows < SAMPLE_ROWS)
        && cursor.look_ahead()
    {
        let number = |column| cursor.cell(column).and_then(|cell| cell.component(mark)).unwrap_or(f32::NAN);
        ends[0].add(number(0));
        ends[1].add(number(places.len() - 1));
        for component in (1..places.len()).take_while(|_| rows < SAMPLE_ROWS).map(number) {
            (any_fraction, greatest) = (any_fraction || component.fract() != 0.0, greatest.max(component));
        }
        (rows, any_fraction) = (rows + 1, any_fraction || ends[0].any_fraction);
    }
    let [first, last] = ends;
    let stands_out = |end: End| !end.any_fraction && any_fraction && (end.any_change || rows == 1);
    let is_like_ids = !first.any_fraction
        && rows > 2
        && (!first.any_fall || first.least.is_some_and(|least| least > greatest));
    let (which, names): (_, &[&str]) = match (stands_out(first) || is_like_ids, stands_out(last)) {
        (true, true) => ("first and the last column hold", &["id", "*", "label"]),
        (true, false) => ("first column holds", &["id", "*"]),
        (false, true) => ("last column holds", &["*", "label"]),
        (false, false) => return Ok(()),
    };
    let [apart, together] = [names, &["*"]].map(|names| table.options.names_flag(names));
    refuse!(
        "there is no header, and the {which} whole numbers unlike the rest; say {apart}, or {together} for components alone"
    )
}

/// What the numbers at one end of the rows have in common.
#[derive(Clone, Copy, Default)]
struct End {
    latest: Option<f32>,
    least: Option<f32>,
    any_fraction: bool,
    any_fall: bool,
    any_change: bool,
}

impl End {
    fn add(&mut self, number: f32) {
        self.any_fraction |= number.fract() != 0.0;
        self.least = Some(self.least.map_or(number, |least| least.min(number)));
        if let Some(before) = self.latest.replace(number) {
            self.any_fall |= number <= before;
            self.any_change |= number != before;
        }
    }
}

/// Whether the values are numbers, all or mostly. Reading names the row of one that is not.
pub(super) fn holds_numbers(column: &Column) -> bool {
    match (&column.shape, &column.evidence) {
        (Shape::Scalar(ColumnType::Int | ColumnType::Float32 | ColumnType::Float64), _) => true,
        (Shape::Open, Some(found)) => {
            found.values > 0 && found.numbers.iter().any(|trial| 2 * trial.fits >= found.values)
        }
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
