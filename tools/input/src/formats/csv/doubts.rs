//! Watches a CSV file's rows for signs that its writer meant them otherwise than they are read.

use super::split::Splitter;
use crate::cell::Style;
use crate::formats::record::Record;
use crate::options::Role;
use crate::{Dialect, Options};

/// Fewer rising numbers than this are no sign of ids.
const FEWEST_RISING: u64 = 3;

#[derive(Default)]
pub(super) struct Doubts {
    /// The first row with a quoted cell that runs over lines which are whole rows by themselves.
    pub swallowing_line: Option<u64>,
    /// The first lines of a TSV file with an escape such as `\n`, with a cell `\N`, and with a quoted cell.
    escape_line: Option<u64>,
    null_line: Option<u64>,
    quote_line: Option<u64>,
    /// Some backslash is none of PostgreSQL's, as in `C:\Users`.
    any_other_backslash: bool,
    /// The last row so far, if it starts with a word like "Total".
    totals_line: Option<u64>,
    /// The first and the last number of each bare vector, which may be an id or a label.
    ends: [End; 2],
    any_fraction: bool,
    vectors: u64,
}

/// What the numbers at one end of the vectors have in common.
#[derive(Default)]
struct End {
    last: Option<f64>,
    any_fraction: bool,
    any_fall: bool,
    any_change: bool,
}

impl Doubts {
    /// Looks at a row as it was split.
    pub fn watch(&mut self, record: &Record, splitter: Splitter) {
        let first = record.words().find(|word| !word.is_empty()).unwrap_or_default().trim_end_matches(':');
        let is_totals =
            ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(first));
        self.totals_line = is_totals.then_some(record.line);
        let Some(delimiter) = splitter.delimiter.filter(|_| splitter.dialect != Dialect::Postgres) else {
            return;
        };
        let may_be_copy = delimiter == b'\t';
        for (at, (range, style)) in record.cells.iter().flatten().enumerate() {
            let text = &record.text[range.clone()];
            if *style == Style::Quoted {
                self.quote_line.get_or_insert(record.line);
                if (text.contains('\n') || text.contains('\r'))
                    && holds_rows(text, at, record.cells.len(), delimiter)
                {
                    self.swallowing_line.get_or_insert(record.line);
                }
            } else if may_be_copy && text == "\\N" {
                self.null_line.get_or_insert(record.line);
            } else if may_be_copy {
                self.watch_backslashes(text, record.line);
            }
        }
    }

    fn watch_backslashes(&mut self, mut text: &str, line: u64) {
        while let Some((_, after)) = text.split_once('\\') {
            let Some(rest) = after.strip_prefix(['\\', 'b', 'f', 'n', 'r', 't', 'v']) else {
                self.any_other_backslash = true;
                return;
            };
            self.escape_line.get_or_insert(line);
            text = rest;
        }
    }

    /// Looks at the numbers of a row of a file that has nothing else.
    pub fn watch_bare(&mut self, numbers: &str) {
        let words = numbers.split(|c: char| c == ',' || c.is_whitespace()).filter(|word| !word.is_empty());
        let mut numbers = words.map(|word| word.parse::<f64>().unwrap_or(f64::NAN));
        self.any_fraction = self.any_fraction || numbers.clone().any(|number| number.fract() != 0.0);
        let (Some(first), Some(last)) = (numbers.next(), numbers.next_back()) else { return };
        self.vectors += 1;
        for (end, number) in self.ends.iter_mut().zip([first, last]) {
            end.any_fraction |= number.fract() != 0.0;
            if let Some(before) = end.last.replace(number) {
                end.any_fall |= number <= before;
                end.any_change |= number != before;
            }
        }
    }

    pub fn notices(&self, options: &Options) -> Vec<String> {
        let mut notices = Vec::new();
        let [plain, postgres] = ["plain", "postgres"].map(|dialect| options.flag("dialect", dialect));
        if let Some(line) = self.swallowing_line.filter(|_| options.dialect.is_none()) {
            notices.push(format!(
                "line {line}: a quoted cell runs over lines that could each be a row; {plain} reads quotes as text"
            ));
        }
        let escape_line = self.escape_line.or(self.null_line.filter(|_| self.quote_line.is_some()));
        if let Some(line) = escape_line.filter(|_| options.dialect.is_none() && !self.any_other_backslash) {
            notices.push(format!(
                "line {line} has a backslash escape, but the file is read as TSV; {postgres} reads it as COPY writes it"
            ));
        }
        // In an attribute table, the number of vectors shows such a row.
        if let Some(line) = self.totals_line.filter(|_| options.role != Role::Attributes) {
            notices.push(format!(
                "line {line} is read as a row with a vector; delete it if it holds the totals"
            ));
        }
        let is_odd = |end: &End| {
            let stands_out =
                self.any_fraction && (end.any_change || self.vectors == 1 && options.role == Role::Rows);
            self.vectors > 0
                && !end.any_fraction
                && (stands_out || (!end.any_fall && self.vectors >= FEWEST_RISING))
        };
        if is_odd(&self.ends[0]) {
            let (names, id) = (options.names_flag(&["id", "*"]), options.flag("id", "id"));
            notices.push(format!(
                "the first column holds only whole numbers, and is read as component 0; {names} with {id} makes them the ids"
            ));
        }
        if is_odd(&self.ends[1]) && self.any_fraction {
            let names = options.names_flag(&["*", "label"]);
            notices.push(format!(
                "the last column holds only whole numbers, and is read as a component; {names} makes it a column"
            ));
        }
        notices
    }
}

/// Whether the lines inside the quotes of cell `at` would be rows of `cells` cells, if the quotes were text.
fn holds_rows(text: &str, at: usize, cells: usize, delimiter: u8) -> bool {
    let lines = text.split(['\n', '\r']);
    let mut delimiters = lines.map(|line| (line.is_empty(), line.matches(char::from(delimiter)).count()));
    let (Some((_, first)), Some((_, last))) = (delimiters.next(), delimiters.next_back()) else {
        return false;
    };
    let mut between = delimiters.filter(|(is_blank, _)| !is_blank).peekable();
    // The first line also has the cells before this one, and the last line those after it.
    let ends_fit = first == cells - 1 - at && last == at;
    cells > 1 && (ends_fit || between.peek().is_some()) && between.all(|(_, count)| count == cells - 1)
}
