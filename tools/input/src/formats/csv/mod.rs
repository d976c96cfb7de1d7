//! The rows of a CSV or TSV file, checked against its header.

mod doubts;
mod layout;
mod split;

use doubts::Doubts;
pub(crate) use layout::Layout;
use layout::text_from;

use super::file::DataFile;
use super::headings::Heading;
use super::record::{BARE_COLUMN, Record, TextRows};
use super::text::Text;
use crate::cell::{Cell, Row, Rows, Style};
use crate::error::{count, refuse};
use crate::{DecimalMark, Options, Result};

pub(crate) struct CsvRows {
    text: Text,
    layout: Layout,
    names: Vec<String>,
    /// The place of the column that takes all the cells which the others leave, as one vector.
    vector: Option<usize>,
    record: Record,
    doubts: Doubts,
}

impl CsvRows {
    pub fn open(file: &DataFile, layout: Layout, options: &Options) -> Result<Self> {
        let mut text = text_from(file, layout.first_line, options)?;
        let mut record = Record::default();
        while layout.has_header && record.words().all(str::is_empty) {
            if !layout.splitter.read(&mut text, &mut record)? {
                refuse!("the file ends before any header");
            }
        }
        let (names, vector) = match &options.names {
            _ if layout.bare => (vec![BARE_COLUMN.to_owned()], Some(0)),
            None => (record.words().map(str::to_owned).collect(), None),
            Some(names) => {
                let mut starred = (0..names.len()).filter(|&at| names[at].ends_with('*'));
                let (vector, None) = (starred.next(), starred.next()) else {
                    refuse!("only one name of {} may end in *", options.flag_name("names"));
                };
                (
                    names
                        .iter()
                        .map(|name| if name == "*" { BARE_COLUMN } else { name }.to_owned())
                        .collect(),
                    vector,
                )
            }
        };
        Ok(Self { text, layout, names, vector, record, doubts: Doubts::default() })
    }

    /// Whether a quoted cell so far has run over lines that are whole rows by themselves.
    pub fn has_swallowed_rows(&self) -> bool {
        self.doubts.swallowing_line.is_some()
    }

    fn check_against_header(&self) -> Result<()> {
        let (line, cells, columns) = (self.record.line, self.record.cells.len(), self.names.len());
        let options = self.text.options();
        // A delimiter at the end of the header, or of the rows, adds no column.
        let lacks_cells = self.names.iter().skip(cells).any(|name| !name.is_empty());
        if lacks_cells || self.record.words().skip(columns).any(|word| !word.is_empty()) {
            let header = match options.names {
                Some(_) => options.flag_name("names"),
                None => format!("the header on line {}", self.layout.first_line),
            };
            let has_own_header = options.header_line.is_none() && options.names.is_none();
            let untried = [("delimiter", options.delimiter.is_none()), ("header-line", has_own_header)];
            let untried = untried.iter().filter(|(_, is_untried)| *is_untried);
            let hints: String =
                untried.map(|(name, _)| format!(", or see {}", options.flag_name(name))).collect();
            refuse!(
                "line {line}: the row has {}, but {header} has {columns}; mend the line{hints}",
                count(cells, "cell")
            );
        }
        match columns > 1 && self.record.words().eq(&self.names) {
            true if self.layout.has_header => {
                refuse!("line {line}: the header is repeated here, as in files that were joined")
            }
            true => refuse!("line {line}: this is a header, so leave out {}", options.flag_name("names")),
            false => Ok(()),
        }
    }

    /// Joins the cells from `first` on into one vector, all but those that the later columns need.
    fn join_cells(&mut self, first: usize) -> Result<()> {
        let (line, options) = (self.record.line, self.text.options());
        let Some(more) = self.record.cells.len().checked_sub(self.names.len()) else {
            return self.check_against_header();
        };
        let words: Vec<&str> = self.record.words().skip(first).take(1 + more).collect();
        let has_commas = options.decimal == Some(DecimalMark::Comma);
        let numbers = match words[..] {
            [word] if word.starts_with('[') => word.to_owned(),
            _ if has_commas && words.iter().any(|word| word.contains('.')) => {
                refuse!("line {line}: a number has a point, although the decimal mark is a comma")
            }
            _ if has_commas => words.iter().map(|word| word.replace(',', ".")).collect::<Vec<_>>().join(","),
            _ if words.iter().any(|word| word.contains(',')) => {
                let flag = options.flag("decimal", "comma");
                refuse!(
                    "line {line}: a number of the vector has a comma, not a decimal point; {flag} reads it so"
                )
            }
            _ => words.join(","),
        };
        if self.layout.bare && !numbers.starts_with('[') {
            self.doubts.watch_bare(&numbers);
        }
        let Record { text, cells, .. } = &mut self.record;
        let start = text.len();
        text.extend(["[", &numbers, "]"]);
        cells.splice(first..=first + more, [Some((start..text.len(), Style::Bare))]);
        Ok(())
    }
}

impl Rows for CsvRows {
    fn advance(&mut self) -> Result<Option<Row>> {
        if !self.layout.splitter.read(&mut self.text, &mut self.record)? {
            return Ok(None);
        }
        let is_comment = self.layout.bare && self.record.words().next().is_some_and(layout::is_comment);
        if is_comment || self.record.words().all(str::is_empty) {
            let is_blank = is_comment || matches!(self.record.cells[..], [Some((_, Style::Bare))]);
            return Ok(Some(if is_blank { Row::Blank } else { Row::Empty }));
        }
        self.doubts.watch(&self.record, self.layout.splitter);
        match self.vector {
            Some(first) => self.join_cells(first)?,
            None => self.check_against_header()?,
        }
        Ok(Some(Row::Filled))
    }

    fn cell(&self, column: usize) -> Result<Cell<'_>> {
        Ok(self.record.cell(column))
    }

    fn line(&self) -> Option<u64> {
        Some(self.record.line)
    }
}

impl TextRows for CsvRows {
    fn heading(&self, column: usize) -> Option<Heading> {
        self.names.get(column).cloned().map(Heading::own)
    }

    fn notices(&self) -> Vec<String> {
        self.text.notice().into_iter().chain(self.doubts.notices(self.text.options())).collect()
    }
}
