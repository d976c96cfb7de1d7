//! Finds a CSV file's delimiter and header from its first rows.

use std::cmp::Reverse;

use super::split::Splitter;
use crate::error::refuse;
use crate::formats::file::DataFile;
use crate::formats::record::Record;
use crate::formats::text::Text;
use crate::options::Role;
use crate::spelling::nulls::NullWords;
use crate::spelling::{date, number, vector};
use crate::{DateOrder, DecimalMark, Delimiter, Dialect, Options, Result};

/// Enough rows to outnumber any title and export details above the table.
const SAMPLE_ROWS: usize = 64;
/// On a tie the earlier wins, since cells hold commas more often than tabs or semicolons.
const DELIMITERS: [u8; 4] = [b'\t', b';', b',', b'|'];

#[derive(Clone, Copy)]
pub(crate) struct Layout {
    pub(super) splitter: Splitter,
    /// The line of the header, or of the first row in a file that has none.
    pub(super) first_line: u64,
    pub(super) has_header: bool,
    /// Each row is the numbers of one vector, and neither the file nor the user names any column.
    pub bare: bool,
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
    pub fn detect(file: &DataFile, options: &Options, notices: &mut Vec<String>) -> Result<Self> {
        let declared = declared_delimiter(file, options)?;
        let from_line = options.header_line.unwrap_or(if declared.is_some() { 2 } else { 1 });
        let sample = Sample::with_best_delimiter(file, options.delimiter.or(declared), from_line, options)?;
        let has_header = options.names.is_none() || options.header_line.is_some();
        let layout = Self { splitter: sample.splitter, first_line: from_line, has_header, bare: false };
        // Without a row, reading from the start meets the fault, if there is one, and reports it.
        let Some(first) = sample.rows.first() else { return Ok(layout) };
        if options.header_line.is_some() {
            return Ok(Self { first_line: first.line, ..layout });
        }
        let start = sample.first_row(options);
        let bare = has_header && start.is_vector;
        let confirm = options.flag("header-line", &start.line.to_string());
        if has_header && start.surely_data && !bare {
            let names = match start.ends_in_vector {
                true => format!("{} and {}", options.names_flag(&["id", "*"]), options.flag("id", "id")),
                false => options.flag_name("names"),
            };
            refuse!(
                "line {}: these look like values, not a header; name the columns with {names}, or confirm the header with {confirm}",
                start.line
            );
        }
        if start.line != first.line {
            let flag = options.flag("header-line", "N");
            notices
                .push(format!("skipped the text above line {}; {flag} names the header's line", start.line));
        }
        if bare {
            notices.push(format!(
                "there is no header, so each row is read as one vector; {confirm} says otherwise"
            ));
        }
        Ok(Self { first_line: start.line, has_header: has_header && !bare, bare, ..layout })
    }

    pub fn delimiter(&self) -> Option<u8> {
        self.splitter.delimiter
    }

    /// This layout with quotes as plain text, if it is of a TSV file, many of whose writers mean them so.
    pub fn without_quotes(self, options: &Options) -> Option<Self> {
        let splitter = Splitter { dialect: Dialect::Plain, ..self.splitter };
        (options.dialect.is_none() && self.delimiter() == Some(b'\t')).then_some(Self { splitter, ..self })
    }
}

/// Whether a line that starts with this cell is a comment. A spreadsheet's `#N/A` is a value.
pub(super) fn is_comment(first_cell: &str) -> bool {
    first_cell.starts_with('#') && NullWords::of(first_cell).is_empty()
}

/// The delimiter that a first line like `sep=;` declares for Excel.
fn declared_delimiter(file: &DataFile, options: &Options) -> Result<Option<Delimiter>> {
    let mut line = String::new();
    Text::new(file.stream()?, options).take_until(|_| false, &mut line)?;
    Ok(line.trim_matches('"').strip_prefix("sep=").and_then(|delimiter| delimiter.parse().ok()))
}

/// The text of `file` from the start of a line.
pub(super) fn text_from(file: &DataFile, line: u64, options: &Options) -> Result<Text> {
    let mut text = Text::new(file.stream()?, options);
    while text.line() < line && text.take_until(|_| false, &mut String::new())?.is_some() {
        text.eat_line_end()?;
    }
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
        // Several columns and none of the usual delimiters leave spaces.
        best.map_or_else(|| take(options.names.as_ref().filter(|names| names.len() > 1).map(|_| b' ')), Ok)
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
            [DecimalMark::Point, DecimalMark::Comma].into_iter().find_map(|mark| number::parse(word, mark))
        };
        let is_date_or_vector = |word| {
            [DateOrder::DayFirst, DateOrder::MonthFirst]
                .into_iter()
                .any(|order| date::parse(word, order).is_some())
                || (vector::is_list(word)
                    && vector::parse(word, &mut Vec::new()).is_ok_and(|length| length > 1))
        };
        let is_numbered =
            words.iter().filter(|word| !word.is_empty()).zip(0..).all(|(word, at)| word.parse() == Ok(at));
        let is_numbers = |word: &&str| vector::parse(word, &mut Vec::new()).is_ok();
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
                is_date_or_vector(word) || number(word).is_some_and(|number| number.value.fract().abs() > 0.0)
            }),
            is_vector: !is_numbered
                && words[..extent].iter().all(is_numbers)
                && (extent == 1 || !record.text.contains('[')),
            is_list: record.text.contains(['[', '{']),
            ends_in_vector: extent > 2 && words[1..extent].iter().all(|word| number(word).is_some()),
        })
    }
}
