//! Decides from the evidence what type a CSV or JSON column has, and how it writes its numbers and dates.

use khi::{ColumnType, TimeUnit};

use crate::error::{quote, refuse};
use crate::table::Table;
use crate::table::evidence::{Evidence, MARKS, Trial};
use crate::{DateOrder, DecimalMark, Options, Result};

/// How the table as a whole writes its values. A column that is clear settles another that is not.
pub(super) struct Habits<'a> {
    options: &'a Options,
    delimiter: Option<u8>,
    /// For each decimal mark, and each order of day and month, whether some column can be read only with it.
    marks: [bool; 2],
    orders: [bool; 2],
}

impl<'a> Habits<'a> {
    pub fn of(table: &'a Table) -> Self {
        let (mut marks, mut orders) = ([false; 2], [false; 2]);
        for column in table.own_columns().filter_map(|(_, column)| column.evidence.as_ref()) {
            let (numbers, dates) = (column.fit(&column.numbers), column.fit(&column.dates));
            for (this, other) in [(0, 1), (1, 0)] {
                marks[this] |= numbers[this] && !numbers[other] && column.code.is_none();
                orders[this] |= dates[this] && !dates[other] && column.short_year.is_none();
            }
        }
        Self { options: &table.options, delimiter: table.delimiter().flatten(), marks, orders }
    }

    /// The column's decimal mark. None if nothing tells whether `1,234` is a fraction or thousands.
    pub fn mark(&self, column: &Evidence) -> Option<DecimalMark> {
        let by_table = match (self.marks, self.delimiter) {
            ([true, false], _) => Some(0),
            ([false, true], _) => Some(1),
            // Those who write decimal commas separate their cells with something else, mostly a semicolon.
            ([false, false], Some(b',')) => Some(0),
            ([false, false], delimiter) if delimiter != Some(b';') && !column.any_comma => Some(0),
            _ => None,
        };
        let at = if column.any_written { better(&column.numbers).or(by_table) } else { Some(0) };
        self.options.decimal.or(at.map(|at| MARKS[at]))
    }

    /// The column's order of day and month. None if nothing tells what `03/04/2024` is.
    pub fn order(&self, column: &Evidence) -> Option<DateOrder> {
        let by_table = (self.orders[0] != self.orders[1]).then_some(usize::from(self.orders[1]));
        let at = better(&column.dates).or(by_table);
        self.options.date_order.or(at.map(|at| [DateOrder::DayFirst, DateOrder::MonthFirst][at]))
    }

    /// The type that holds all the values of a column. If that is text, with the reason where it may be a surprise.
    pub fn kind(&self, name: &str, column: &Evidence, is_id: bool) -> Result<(ColumnType, Option<String>)> {
        let flag = |kind| self.options.type_flag(name, kind);
        let text = |reason: String| Ok((ColumnType::Text, Some(reason)));
        let at = usize::from(self.mark(column) == Some(DecimalMark::Comma));
        let kind = if column.values > 0 && column.booleans == column.values {
            ColumnType::Bool
        } else if column.fit(&column.numbers)[at] {
            let (any_float, point) = (column.any_float[at], &column.numbers[0]);
            match (&column.code, &column.no_integer[at], &column.rounded, &point.misfit) {
                (Some(code), ..) => {
                    return text(format!(
                        "{code}; {} reads numbers",
                        flag(if any_float { "float" } else { "int" })
                    ));
                }
                // Where the other columns have decimal points, "1,2" is more likely two numbers.
                (.., Some(pair)) if self.marks[0] && self.delimiter == Some(b',') => {
                    return text(format!(
                        "{pair}, but other columns have decimal points; {} reads numbers",
                        flag("float")
                    ));
                }
                (_, None, rounded, _) if !any_float || is_id || rounded.is_some() => ColumnType::Int,
                (_, Some(large), ..) if !any_float || is_id => {
                    return text(format!(
                        "{large}, which is too large for an integer; {} rounds it",
                        flag("float")
                    ));
                }
                (_, _, Some(rounded), _) => refuse!(
                    "{rounded}, which a float would round, and other values are fractions; choose {} or {}",
                    flag("float"),
                    flag("text")
                ),
                _ => ColumnType::Float64,
            }
        } else if column.fit(&column.dates).contains(&true) && !is_id {
            match &column.short_year {
                Some(example) if self.options.date_order != Some(DateOrder::YearFirst) => {
                    let flag = flag(if column.any_time { "timestamp" } else { "date" });
                    return text(format!(
                        "{example}, which names no century; {flag} reads the years as 1969 to 2068"
                    ));
                }
                _ if column.any_nanoseconds => ColumnType::Timestamp(TimeUnit::Nanosecond),
                _ if column.any_time => ColumnType::Timestamp(TimeUnit::Microsecond),
                _ => ColumnType::Date,
            }
        } else {
            return Ok((ColumnType::Text, self.near_miss(name, column)));
        };
        Ok((kind, None))
    }

    /// Names the cell that keeps a column of mostly numbers, dates or lists from being one, or else a word for null.
    fn near_miss(&self, name: &str, column: &Evidence) -> Option<String> {
        let mostly = |trials: &[Trial; 2], what: &str| {
            let Trial { fits, misfit } = &trials[better(trials).unwrap_or(0)];
            let misfit = misfit.as_ref().filter(|_| 2 * fits >= column.values)?;
            Some(format!("{misfit}, which is no {what} like the others"))
        };
        let printed_list = || {
            let misfit = column.arrays.misfit.as_ref().filter(|_| 2 * column.bracketed > column.values)?;
            let flag = self.options.type_flag(name, "list[text]");
            Some(format!(
                "{misfit}, which is no JSON array of texts or integers; {flag} also reads Python's lists"
            ))
        };
        let null_word = || {
            let word = column.null_word.as_ref()?;
            Some(format!(
                "{} may be a real value there; {} makes it null",
                quote(word),
                self.options.flag("nulls", word)
            ))
        };
        mostly(&column.numbers, "number")
            .or_else(|| mostly(&column.dates, "date"))
            .or_else(printed_list)
            .or_else(null_word)
    }
}

/// The trial that more cells fit, if they differ.
fn better([first, second]: &[Trial; 2]) -> Option<usize> {
    (first.fits != second.fits).then_some(usize::from(second.fits > first.fits))
}
