//! Decides from the evidence how a text column is read, and says so wherever it had to choose.

use khi::{ColumnType, TimeUnit};

use super::reading::Reading;
use crate::error::{list, refuse};
use crate::spelling::nulls::NullWords;
use crate::table::Table;
use crate::table::evidence::{Evidence, MARKS, Numbers, ORDERS};
use crate::{DecimalMark, Options, Result};

/// How the table as a whole writes its values. A column that is clear settles another that is ambiguous.
#[derive(Clone, Copy, Default)]
pub(crate) struct Habits {
    delimiter: Option<u8>,
    /// For each mark, and each order, whether some column can be read only with it.
    marks: [bool; 2],
    orders: [bool; 2],
    /// The words that stand for null in columns that are not text.
    null_words: NullWords,
}

impl Habits {
    pub fn of(table: &Table) -> Self {
        let delimiter = table.csv_layouts().find_map(|layout| layout.delimiter());
        let columns = table.own_columns().filter_map(|(_, column)| column.evidence.as_ref());
        let mut habits = Self { delimiter, ..Self::default() };
        for column in columns.filter(|column| !column.is_empty()) {
            let (numbers, dates) = (column.numbers_fit(), column.dates_fit());
            for (this, other) in [(0, 1), (1, 0)] {
                habits.marks[this] |= numbers[this] && !numbers[other] && column.numbers[this].code.is_none();
                habits.orders[this] |= dates[this] && !dates[other];
            }
            if numbers.contains(&true) || dates.contains(&true) || column.booleans == column.values {
                habits.null_words = habits.null_words | column.null_words;
            }
        }
        habits
    }
}

/// The decisions about one column. Its notices and errors complete "column "x": ...".
pub(crate) struct Inference<'a> {
    pub name: &'a str,
    pub evidence: &'a Evidence,
    pub habits: Habits,
    pub is_id: bool,
    pub options: &'a Options,
    pub notices: Vec<String>,
}

impl Inference<'_> {
    /// How to read the column as the `wanted` type, or else as the one that all its values have.
    pub fn reading(&mut self, wanted: Option<ColumnType>) -> Result<Reading> {
        let kind = wanted.map_or_else(|| self.kind(), Ok)?;
        let mut reading = Reading::new(self.name, kind, self.options);
        match kind {
            ColumnType::Int | ColumnType::Float32 | ColumnType::Float64 => {
                let at = self.mark()?;
                self.note_spelling_of_numbers(at);
                reading.mark = self.options.decimal.unwrap_or(MARKS[at]);
            }
            ColumnType::Date | ColumnType::Timestamp(_) => {
                let at = self.order()?;
                if let Some(example) = &self.evidence.dates[at].short_year {
                    self.notices.push(format!("{example}; years of two digits are read as 1969 to 2068"));
                }
                reading.order = self.options.date_order.or(Some(ORDERS[at]));
            }
            ColumnType::Text => reading.null_words = self.null_words_in_text(),
            _ => {}
        }
        Ok(reading)
    }

    fn kind(&mut self) -> Result<ColumnType> {
        let evidence = self.evidence;
        let all_strings = evidence.strings == evidence.values;
        if evidence.is_empty() {
            return Ok(ColumnType::Text);
        }
        if evidence.booleans == evidence.values && !all_strings {
            return Ok(ColumnType::Bool);
        }
        if evidence.numbers_fit().contains(&true) && !all_strings {
            return self.kind_of_numbers();
        }
        if let Some(at) = evidence.dates_fit().iter().position(|&fit| fit).filter(|_| !self.is_id) {
            return Ok(match &evidence.dates[at] {
                dates if dates.any_nanoseconds => ColumnType::Timestamp(TimeUnit::Nanosecond),
                dates if dates.any_time => ColumnType::Timestamp(TimeUnit::Microsecond),
                _ => ColumnType::Date,
            });
        }
        self.note_near_miss();
        Ok(ColumnType::Text)
    }

    fn kind_of_numbers(&mut self) -> Result<ColumnType> {
        let likelier = &self.evidence.numbers[usize::from(!self.evidence.numbers_fit()[0])];
        if let Some(example) = &likelier.code {
            let flag = self.options.type_flag(self.name, if likelier.any_float { "float" } else { "int" });
            return Ok(self.stays_text(format!("{example}; {flag} reads numbers")));
        }
        let numbers = &self.evidence.numbers[self.mark_quietly()?];
        let float = self.options.type_flag(self.name, "float");
        if numbers.serial_days == numbers.count && is_name_of_dates(self.name) && !self.is_id {
            let flag = self.options.type_flag(self.name, if numbers.any_float { "float" } else { "int" });
            self.notices.push(format!(
                "read as numbers, though they may be a spreadsheet's dates; save dates like 2024-03-01, or confirm with {flag}"
            ));
        }
        Ok(match (&numbers.inexact, &numbers.rounded) {
            (None, _) if !numbers.any_float || self.is_id => ColumnType::Int,
            (Some(example), _) if !numbers.any_float => {
                self.stays_text(format!("{example}, which is too large for an integer; {float} rounds it"))
            }
            (Some(_), _) if self.is_id => ColumnType::Text,
            (None, Some(_)) => ColumnType::Int,
            (_, Some(example)) => {
                let text = self.options.type_flag(self.name, "text");
                refuse!(
                    "{example}, which a float would round, and other values are fractions; choose {float} or {text}"
                )
            }
            (_, None) => {
                self.note_codes(numbers);
                ColumnType::Float64
            }
        })
    }

    /// Names a cell that may be a version or a code, and that loses something as a number.
    fn note_codes(&mut self, numbers: &Numbers) {
        // A program prints either no zeros at the end, or the same number of decimals in every value.
        let is_uneven = numbers.decimals.is_some_and(|(fewest, most)| fewest < most);
        let zero = numbers.trailing_zero.as_ref().filter(|_| is_uneven || numbers.arxiv_ids == numbers.count);
        let (example, fate) = match (&numbers.bare_exponent, zero) {
            (Some(example), _) => (example, "with an exponent"),
            (None, Some(example)) => (example, "without its last zero"),
            (None, None) => return,
        };
        let flag = self.options.type_flag(self.name, "text");
        self.notices.push(format!("{example}, read as a number {fate}; {flag} keeps it as it is"));
    }

    fn stays_text(&mut self, reason: String) -> ColumnType {
        if !self.is_id {
            self.notices.push(format!("read as text, since {reason}"));
        }
        ColumnType::Text
    }

    /// Names the cell that keeps a column of mostly numbers, dates or lists from being one.
    fn note_near_miss(&mut self) {
        let Evidence { values, numbers, dates, decorated, arrays, .. } = self.evidence;
        let numbers = &numbers[usize::from(numbers[1].count > numbers[0].count)];
        let dates = &dates[usize::from(dates[1].count > dates[0].count)];
        let reason = match (&numbers.misfit, &dates.misfit) {
            _ if self.evidence.letters == *values => {
                format!(
                    "it holds only t and f; {} reads them as booleans",
                    self.options.type_flag(self.name, "bool")
                )
            }
            (None, _) => {
                let kind = if numbers.any_float { "float" } else { "int" };
                format!("its numbers are in quotes; {} reads them", self.options.type_flag(self.name, kind))
            }
            (Some(example), _) if 2 * (numbers.count + decorated) >= *values => {
                format!("{example}, which is no plain number")
            }
            (_, Some(example)) if 2 * dates.count >= *values => {
                format!("{example}, which is no date like the others")
            }
            _ => match arrays.misfit.as_ref().filter(|_| 2 * arrays.bracketed > *values) {
                Some(example) => {
                    let flag = self.options.type_flag(self.name, "list[text]");
                    format!(
                        "{example}, which is no JSON array of texts or integers; {flag} also reads Python's lists"
                    )
                }
                None => return,
            },
        };
        self.stays_text(reason);
    }

    fn mark_quietly(&mut self) -> Result<usize> {
        let said = self.notices.len();
        self.mark().inspect(|_| self.notices.truncate(said))
    }

    /// The place in [`MARKS`] of the column's decimal mark.
    fn mark(&mut self) -> Result<usize> {
        let Evidence { numbers: [point, comma], marks_differ, differ_by_comma, .. } = self.evidence;
        let Some(example) = marks_differ.as_ref().filter(|_| point.count == comma.count) else {
            return Ok(usize::from(comma.count > point.count));
        };
        let [as_point, as_comma] = ["point", "comma"].map(|mark| self.options.flag("decimal", mark));
        match (self.habits.marks, self.habits.delimiter) {
            ([true, false], _) => Ok(0),
            ([false, true], delimiter) if delimiter != Some(b',') => Ok(1),
            // Those who write decimal commas separate their cells with something else.
            ([_, false], Some(b',')) => Ok(0),
            ([_, false], delimiter) if delimiter != Some(b';') && !differ_by_comma => {
                self.notices
                    .push(format!("{example}, read with a decimal point; {as_comma} reads it as thousands"));
                Ok(0)
            }
            _ => refuse!(
                "{example}, which may be a fraction or thousands; say which mark is the decimal one with {as_point} or {as_comma}"
            ),
        }
    }

    fn note_spelling_of_numbers(&mut self, at: usize) {
        if self.options.decimal.is_some() {
            return;
        }
        let (decimal, text) = (self.options.flag_name("decimal"), self.options.type_flag(self.name, "text"));
        let is_unusual = MARKS[at] == DecimalMark::Comma && self.habits.delimiter != Some(b';');
        if let Some(example) = &self.evidence.numbers[at].grouped {
            self.notices.push(format!(
                "{example}, read with a separator between thousands; see {decimal} and {text}"
            ));
        } else if let Some(example) = self.evidence.numbers[0].misfit.as_ref().filter(|_| is_unusual) {
            self.notices.push(format!("{example}, read with a decimal comma; {text} keeps it as it is"));
        }
    }

    /// The place in [`ORDERS`] of the column's order of day and month.
    fn order(&mut self) -> Result<usize> {
        let Evidence { dates: [day_first, month_first], orders_differ, differ_undotted, .. } = self.evidence;
        let Some(example) = orders_differ.as_ref().filter(|_| day_first.count == month_first.count) else {
            return Ok(usize::from(month_first.count > day_first.count));
        };
        let flags = ["dmy", "mdy"].map(|order| self.options.flag("date-order", order));
        let (at, reason) = match self.habits.orders {
            [true, false] => (0, "day first, like another column"),
            [false, true] => (1, "month first, like another column"),
            _ if !differ_undotted => (0, "day first"),
            _ => refuse!(
                "{example}, and no value tells day from month; say which comes first with {}",
                flags.join(" or ")
            ),
        };
        self.notices.push(format!("{example}, read {reason}; {} says otherwise", flags[1 - at]));
        Ok(at)
    }

    /// The words without quotes that are null in this column, though they could be its text.
    fn null_words_in_text(&mut self) -> NullWords {
        let Evidence { bare_null_words: found, any_prose, .. } = *self.evidence;
        if self.is_id {
            return NullWords::default();
        }
        let mut usual = self.habits.null_words | NullWords::NEVER_TEXT;
        if any_prose || self.evidence.is_empty() {
            usual = usual | NullWords::NA;
        }
        let flag = self.options.flag_name("nulls");
        for (words, fate) in [(found.within(usual), "read as null"), (found.without(usual), "kept as text")] {
            if !words.is_empty() {
                self.notices
                    .push(format!("{} is {fate}; {flag} lists the words for null", list(words.words())));
            }
        }
        found.within(usual)
    }
}

fn is_name_of_dates(name: &str) -> bool {
    const WORDS: [&str; 10] =
        ["day", "time", "timestamp", "at", "on", "added", "created", "modified", "published", "due"];
    let name = name.to_lowercase();
    name.contains("date") || name.split(|c: char| !c.is_alphabetic()).any(|word| WORDS.contains(&word))
}
