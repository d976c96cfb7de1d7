//! The rows of a CSV or TSV file, checked against its header.

mod layout;
mod split;

pub(crate) use layout::Layout;
use layout::text_from;

use super::file::DataFile;
use super::record::{BARE_COLUMN, Record, TextRows};
use super::text::Text;
use crate::cell::{Cell, Row, Rows, Style};
use crate::error::{count, refuse};
use crate::{Options, Result};

pub(crate) struct CsvRows {
    text: Text,
    layout: Layout,
    names: Vec<String>,
    record: Record,
    /// What to try when rows and header disagree.
    hint: String,
}

impl CsvRows {
    pub fn open(file: &DataFile, layout: Layout, options: &Options) -> Result<Self> {
        let mut text = text_from(file, layout.first_line, options)?;
        let mut record = Record::default();
        while !layout.bare && record.words().all(str::is_empty) {
            if !layout.dialect.read(&mut text, &mut record)? {
                refuse!("the file ends before any header");
            }
        }
        let names = if layout.bare {
            vec![BARE_COLUMN.to_owned()]
        } else {
            record.words().map(str::to_owned).collect()
        };
        let (delimiter, header) = (options.flag_name("delimiter"), options.flag_name("header-line"));
        let hint = format!("mend the line, or see {delimiter} and {header}");
        Ok(Self { text, layout, names, record, hint })
    }

    fn check_against_header(&self) -> Result<()> {
        let (line, cells, columns) = (self.record.line, self.record.cells.len(), self.names.len());
        // A delimiter at the end of the header, or of the rows, adds no column.
        let lacks_cells = self.names.iter().skip(cells).any(|name| !name.is_empty());
        if lacks_cells || self.record.words().skip(columns).any(|word| !word.is_empty()) {
            let (cells, header) = (count(cells, "cell"), self.layout.first_line);
            refuse!(
                "line {line}: the row has {cells}, but the header on line {header} has {columns}; {}",
                self.hint
            );
        }
        if columns > 1 && self.record.words().eq(&self.names) {
            refuse!("line {line}: the header is repeated here, as in files that were joined");
        }
        Ok(())
    }

    /// Makes the cells of a row of bare numbers into one vector.
    fn join_cells(&mut self) -> Result<()> {
        let (line, words) = (self.record.line, self.record.words().collect::<Vec<_>>());
        let joined = match words[..] {
            [word] if word.starts_with('[') => word.to_owned(),
            _ if words.iter().any(|word| word.contains(',')) => {
                refuse!("line {line}: the numbers of a vector need a decimal point, not a comma")
            }
            _ => format!("[{}]", words.join(",")),
        };
        self.record = Record { cells: vec![Some((0..joined.len(), Style::Bare))], text: joined, line };
        Ok(())
    }
}

impl Rows for CsvRows {
    fn advance(&mut self) -> Result<Option<Row>> {
        if !self.layout.dialect.read(&mut self.text, &mut self.record)? {
            return Ok(None);
        }
        if self.record.words().all(str::is_empty) {
            let is_blank = matches!(self.record.cells[..], [Some((_, Style::Bare))]);
            return Ok(Some(if is_blank { Row::Blank } else { Row::Empty }));
        }
        if self.layout.bare { self.join_cells() } else { self.check_against_header() }?;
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
    fn names(&self) -> &[String] {
        &self.names
    }

    fn text(&self) -> &Text {
        &self.text
    }
}
