//! Finds a CSV file's delimiter and header from its first rows.

use std::cmp::Reverse;

use super::split::{Record, Splitter};
use crate::formats::file::DataFile;
use crate::formats::text::Text;
use crate::options::Role;
use crate::spelling::number::Number;
use crate::spelling::{date, is_null_word, vector};
use crate::{DecimalMark, Delimiter, Dialect, Error, Options, Result};

/// Enough rows to outnumber any title and export details above the table.
const SAMPLE_ROWS: usize = 64;
/// On a tie the earlier wins, since cells hold commas more often than tabs or semicolons.
const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];

#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub splitter: Splitter,
    pub first_line: u64,
    pub start: Start,
    /// Some text above the first line is no part of the table.
    pub has_title: bool,
}

/// What the first line of the table is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    Header,
    /// A row, whose columns the user names.
    Row,
    /// The numbers of a vector. Neither the file nor the user names any column.
    Vector,
}

/// What the search for the header needs to know of a row that is not blank.
struct Outline {
    line: u64,
    cells: usize,
    /// The cells up to the last one that is filled.
    extent: usize,
    filled: usize,
    /// The cells that hold a number, a date or a vector.
    values: usize,
    /// The first cell is empty, as above pandas' index.
    indented: bool,
    comment: bool,
    /// Some cell holds a fraction, a date or a vector, which would be no name for a column.
    surely_data: bool,
    /// Nothing but numbers.
    is_vector: bool,
    /// The cells are 0, 1, 2 and so on, as pandas names the columns of a bare matrix.
    is_numbered: bool,
    /// Some cell has a bracket.
    is_list: bool,
    /// The first cell is followed by nothing but numbers, two or more.
    ends_in_vector: bool,
}

struct Sample {
    splitter: Splitter,
    rows: Vec<Outline>,
    /// Reading stopped early at a fault, which a wrong delimiter can cause.
    broken: bool,
}

impl Layout {
    pub fn detect(file: &DataFile, options: &Options) -> Result<Self> {
        let declared = declared_delimiter(file, options)?;
        let from_line = options.header_line.unwrap_or(if declared.is_some() { 2 } else { 1 });
        let sample = Sample::with_best_delimiter(file, options.delimiter.or(declared), from_line, options)?;
        let start =
            if options.names.is_none() || options.header_line.is_some() { Start::Header } else { Start::Row };
        let layout = Self { splitter: sample.splitter, first_line: from_line, start, has_title: false };
        // Without a row, reading from the start meets the fault, if there is one, and reports it.
        let Some(top) = sample.rows.first() else { return Ok(layout) };
        if options.header_line.is_some() {
            return Ok(Self { first_line: top.line, ..layout });
        }
        let first = sample.first_row(options);
        let layout = Self { first_line: first.line, has_title: first.line != top.line, ..layout };
        let is_whole = |row: &Outline| row.values == row.filled && !row.surely_data;
        let may_be_vector = first.is_numbered && !first.indented && sample.rows.iter().all(is_whole);
        let (cause, names) = match first {
            _ if start == Start::Row => return Ok(layout),
            _ if options.role == Role::Attributes && first.is_vector => {
                ("look like values", options.flag_name("names"))
            }
            _ if first.is_vector || (may_be_vector && sample.rows.len() == 1) => {
                return Ok(Self { start: Start::Vector, ..layout });
            }
            _ if may_be_vector && options.role != Role::Attributes => {
                ("may be a vector", options.names_flag(&["*"]))
            }
            _ if !first.surely_data => return Ok(layout),
            _ if first.ends_in_vector => ("look like values", options.names_flag(&["id", "*"])),
            _ => ("look like values", options.flag_name("names")),
        };
        let confirm = options.flag("header-line", &first.line.to_string());
        let advice = format!("name the columns with {names}, or confirm the header with {confirm}");
        Err(Error::invalid(format!("these {cause}, not a header; {advice}")).at_line(first.line))
    }

    pub fn without_quotes(self) -> Self {
        Self { splitter: Splitter { dialect: Dialect::Plain, ..self.splitter }, ..self }
    }
}

/// Whether a line that starts with this cell is a comment. A spreadsheet's `#N/A` is a value.
pub(super) fn is_comment(first_cell: &str) -> bool {
    first_cell.starts_with('#') && !is_null_word(first_cell)
}

/// The delimiter that a first line like `sep=;` declares for Excel.
fn declared_delimiter(file: &DataFile, options: &Options) -> Result<Option<Delimiter>> {
    let mut text = text_from(file, 1, options)?;
    let line = text.next_line()?.trim_matches(['"', '\r', '\n']);
    Ok(line.strip_prefix("sep=").and_then(|delimiter| delimiter.parse().ok()))
}

/// The text of `file` from the start of a line.
pub(super) fn text_from(file: &DataFile, line: u64, options: &Options) -> Result<Text> {
    let mut text = Text::new(file.stream()?, options)?;
    while text.line() < line && !text.next_line()?.is_empty() {}
    Ok(text)
}

impl Sample {
    fn with_best_delimiter(
        file: &DataFile,
        given: Option<Delimiter>,
        from_line: u64,
        options: &Options,
    ) -> Result<Self> {
        let dialect = options.dialect.unwrap_or(Dialect::Csv);
        let take = |delimiter| Self::take(file, Splitter { delimiter, dialect }, from_line, options);
        if let Some(Delimiter(delimiter)) =
            given.or((dialect == Dialect::Postgres).then_some(Delimiter(b'\t')))
        {
            return take(Some(delimiter));
        }
        let samples =
            DELIMITERS.into_iter().map(|delimiter| take(Some(delimiter))).collect::<Result<Vec<_>>>()?;
        let best = match options.names.as_deref() {
            None => samples.into_iter().filter(|sample| sample.is_table(options)).min_by_key(Self::misfits),
            Some([name]) if !name.ends_with('*') => None,
            Some(names) => {
                let tables = samples.into_iter().filter(|sample| sample.usual_cells() > 1);
                let is_open = names.iter().any(|name| name.ends_with('*'));
                let is_misfit = |cells| cells < names.len() || (cells > names.len() && !is_open);
                tables.min_by_key(|sample| (is_misfit(sample.usual_cells()), sample.misfits()))
            }
        };
        if let Some(best) = best {
            return Ok(best);
        }
        // Without any of the usual delimiters, spaces part the user's columns, or the numbers of a vector.
        let spaced = take(Some(b' '))?;
        let is_spaced = match options.names.as_deref() {
            Some([name]) => name.ends_with('*'),
            Some(_) => true,
            None => spaced
                .rows
                .iter()
                .find(|row| !row.comment)
                .is_some_and(|row| row.values == row.filled && row.filled > 1),
        };
        if is_spaced && (options.role != Role::Attributes || options.names.is_some()) {
            Ok(spaced)
        } else {
            take(None)
        }
    }

    fn take(file: &DataFile, splitter: Splitter, from_line: u64, options: &Options) -> Result<Self> {
        let mut text = text_from(file, from_line, options)?;
        let mut sample = Self { splitter, rows: Vec::new(), broken: false };
        let mut record = Record::default();
        while sample.rows.len() < SAMPLE_ROWS {
            let read = splitter.read(&mut text, &mut record);
            sample.broken = read.is_err();
            if !read.unwrap_or(false) {
                break;
            }
            sample.rows.extend(Outline::of(&record));
        }
        Ok(sample)
    }

    /// The most frequent number of cells, and of those that tie the largest.
    fn usual_cells(&self) -> usize {
        let frequency = |cells| self.rows.iter().filter(|row| row.cells == cells).count();
        self.rows.iter().map(|row| row.cells).max_by_key(|&cells| (frequency(cells), cells)).unwrap_or(0)
    }

    fn is_table(&self, options: &Options) -> bool {
        let Some(first) = self.rows.first() else { return false };
        if options.header_line.is_some() { first.cells > 1 } else { self.first_row(options).cells > 1 }
    }

    /// A score, least for the right delimiter: that gives the header and every row the same number of cells.
    fn misfits(&self) -> (bool, usize, bool, Reverse<usize>) {
        let cells = self.usual_cells();
        let misfits = self.rows.iter().filter(|row| row.cells != cells).count();
        (cells == 1, misfits, self.broken, Reverse(self.rows.len()))
    }

    /// The header, or the first row of a file that has none. The rows must not be empty.
    fn first_row(&self, options: &Options) -> &Outline {
        if options.names.is_some() {
            return self.rows.iter().find(|row| !row.comment || row.values > 0).unwrap_or(&self.rows[0]);
        }
        // A matrix may stand below a title, or below the comment that `numpy.savetxt` makes of a header.
        // In other tables, "#id" may be a column's name.
        let may_be_matrix = options.role != Role::Attributes && options.vector.is_none();
        let is_titled = self.usual_cells() > 1;
        match self.rows.iter().find(|row| !(row.comment || (is_titled && row.filled == 1 && row.values == 0)))
        {
            Some(row) if may_be_matrix && (row.is_vector || row.is_numbered) && !row.is_list => row,
            _ => self.header(),
        }
    }

    /// The row that names the columns. The rows must not be empty.
    fn header(&self) -> &Outline {
        let cells = self.usual_cells();
        let extent =
            self.rows.iter().filter(|row| row.cells == cells).map(|row| row.extent).max().unwrap_or(0);
        let is_full = |row: &Outline| row.filled + usize::from(row.indented) >= extent;
        let is_remark = |row: &Outline| row.comment && (row.cells != cells || !is_full(row));
        let is_title = |row: &Outline| {
            is_remark(row) || row.cells < extent || (!is_full(row) && 2 * row.filled <= extent)
        };

        if let Some(at) = self.rows.iter().position(|row| is_full(row) && !is_remark(row)) {
            let (above, row) = (&self.rows[..at], &self.rows[at]);
            let values_follow = self.rows.get(at + 1).is_some_and(|next| next.values > 0);
            let is_names =
                row.values == 0 && values_follow && above.iter().all(|row| !row.surely_data || is_title(row));
            if is_names
                || above.iter().all(is_remark)
                || (above.iter().all(is_title) && 2 * row.values < row.filled)
            {
                return row;
            }
        }
        let named = self.rows.iter().find(|row| !is_title(row)).filter(|row| row.values == 0);
        named.unwrap_or(&self.rows[0])
    }
}

impl Outline {
    fn of(record: &Record) -> Option<Self> {
        let words: Vec<&str> = record.words().collect();
        let extent = words.iter().rposition(|word| !word.is_empty())? + 1;
        let number = |word| {
            [DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| Number::parse(word, mark))
        };
        let is_date_or_vector = |word| {
            date::parse(word, None).iter().flatten().any(|date| !date.has_short_year)
                || (vector::is_list(word)
                    && vector::parse(word, &mut Vec::new()).is_ok_and(|length| length > 1))
        };
        let is_numbered = extent > 1
            && words.iter().filter(|word| !word.is_empty()).zip(0..).all(|(word, at)| word.parse() == Ok(at));
        let is_numbers = |word: &&str| vector::parse(word, &mut Vec::new()).is_ok();
        let has_bracket = |bracket| words.iter().any(|word| word.contains(bracket));
        Some(Self {
            line: record.line,
            cells: words.len(),
            extent,
            filled: words.iter().filter(|word| !word.is_empty()).count(),
            values: words.iter().filter(|word| number(word).is_some() || is_date_or_vector(word)).count(),
            indented: words[0].is_empty(),
            comment: is_comment(words[0]),
            is_numbered,
            surely_data: words.iter().any(|word| {
                is_date_or_vector(word)
                    || number(word).is_some_and(|number| number.float().fract().abs() > 0.0)
            }),
            is_vector: !is_numbered
                && words[..extent].iter().all(is_numbers)
                && (extent == 1 || !has_bracket('[')),
            is_list: has_bracket('[') || has_bracket('{'),
            ends_in_vector: extent > 2 && words[1..extent].iter().all(|word| number(word).is_some()),
        })
    }
}
