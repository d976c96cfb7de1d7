//! Cuts CSV text into records.
//!
//! The `csv` crate drops blank lines, takes a quote after a space as text and lets an unclosed quote swallow the
//! file. Each of these would be a silent misread here.

use std::ops::Range;

use crate::cells::MAX_COLUMNS;
use crate::error::refuse;
use crate::formats::text::Text;
use crate::{Dialect, Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Splitter {
    /// None in a table of one column.
    pub delimiter: Option<u8>,
    pub dialect: Dialect,
}

/// The cells of one row.
#[derive(Default)]
pub(super) struct Record {
    /// The line on which it starts.
    pub line: u64,
    /// Each cell's place in `text`. None for a null. Of too many cells, only one is kept.
    cells: Vec<Option<Range<usize>>>,
    /// The numbers of the cells that were in quotes.
    pub quoted: Vec<usize>,
    text: String,
    /// The row as it was written.
    source: String,
}

impl Record {
    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn cell(&self, at: usize) -> Option<&str> {
        self.cells.get(at)?.clone().map(|range| &self.text[range])
    }

    /// Every cell's text, without the spaces around it.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|at| self.cell(at).unwrap_or_default().trim())
    }

    /// Whether the row has no value, not even empty text.
    pub fn is_empty(&self) -> bool {
        self.cells.iter().all(Option::is_none)
    }
}

impl Splitter {
    /// Reads the next record, which has one null if the line is blank. False at the end.
    pub fn read(self, text: &mut Text, record: &mut Record) -> Result<bool> {
        record.line = text.line();
        text.next_line()?.clone_into(&mut record.source);
        record.text.clear();
        record.cells.clear();
        record.quoted.clear();
        let mut at = 0;
        while !record.source.is_empty() {
            let start = record.text.len();
            let is_value = match self.dialect {
                Dialect::Postgres => self.read_escaped_cell(record, &mut at),
                Dialect::Csv | Dialect::Plain => self.read_cell(text, record, &mut at),
            };
            let is_value = is_value.map_err(|error| error.at_line(record.line))?;
            if record.len() <= MAX_COLUMNS {
                record.cells.push(is_value.then_some(start..record.text.len()));
            }
            if self.delimiter.is_none() || record.source.as_bytes().get(at).copied() != self.delimiter {
                return Ok(true);
            }
            at += 1;
        }
        Ok(false)
    }

    /// Appends the cell at `at` to the record's text, moves `at` to its end, and says whether it is no null.
    fn read_cell(self, text: &mut Text, record: &mut Record, at: &mut usize) -> Result<bool> {
        let is_csv = self.dialect == Dialect::Csv;
        let is_padding = |byte: &u8| match self.delimiter {
            Some(b' ') => *byte == b' ',
            delimiter => is_csv && (*byte == b' ' || (*byte == b'\t' && delimiter != Some(b'\t'))),
        };
        *at += record.source[*at..].bytes().take_while(is_padding).count();
        let (opening, start) = (*at, record.text.len());
        if is_csv && record.source[*at..].starts_with('"') {
            read_quoted(text, record, at)?;
        }
        let closing = *at;
        let rest = &record.source.as_bytes()[closing..];
        *at += memchr::memchr3(self.delimiter.unwrap_or(b'\n'), b'\n', b'\r', rest).unwrap_or(rest.len());
        let (whole, inside) = (&record.source[opening..*at], &record.text[start..]);
        if closing == opening {
            record.text += if is_csv { whole.trim() } else { whole };
        } else if record.source[closing..*at].trim().is_empty() {
            record.quoted.push(record.cells.len());
        } else if inside.ends_with('\\')
            || inside.bytes().any(|b| matches!(b, b'\n' | b'\r') || Some(b) == self.delimiter)
        {
            return Err(bad_quote(
                text,
                "text follows a cell's closing quote; a quote inside quotes is written twice",
            ));
        } else {
            // The quotes are part of the text, as in: "Heroes" by Bowie.
            record.text.replace_range(start.., whole.trim_end());
        }
        Ok(record.text.len() > start)
    }

    /// The same for a cell as PostgreSQL's `COPY` writes it.
    fn read_escaped_cell(self, record: &mut Record, at: &mut usize) -> Result<bool> {
        let is_end =
            |letter: char| matches!(letter, '\n' | '\r') || Some(letter) == self.delimiter.map(char::from);
        let (start, mut letters) = (*at, record.source[*at..].chars());
        while let Some(letter) = letters.next().filter(|&letter| !is_end(letter)) {
            record.text.push(match (letter == '\\').then(|| letters.next()) {
                None => letter,
                Some(Some('b')) => '\u{8}',
                Some(Some('f')) => '\u{c}',
                Some(Some('n')) => '\n',
                Some(Some('r')) => '\r',
                Some(Some('t')) => '\t',
                Some(Some('v')) => '\u{b}',
                Some(None | Some('0'..='7' | 'x' | '\n' | '\r')) => {
                    refuse!("a backslash starts an escape that COPY does not write")
                }
                Some(Some(same)) => same,
            });
            *at = record.source.len() - letters.as_str().len();
        }
        // The line that ends the data counts as a blank one.
        Ok(&record.source[start..*at] != r"\N"
            && !matches!(record.source.trim_end_matches(['\n', '\r']), "" | r"\."))
    }
}

/// Appends the text in the quotes that open at `at`, which may run over several lines, and moves `at` past them.
fn read_quoted(text: &mut Text, record: &mut Record, at: &mut usize) -> Result<()> {
    *at += 1;
    loop {
        let rest = &record.source[*at..];
        let length = memchr::memchr(b'"', rest.as_bytes()).unwrap_or(rest.len());
        record.text += &rest[..length];
        *at += length;
        match rest.as_bytes()[length..] {
            [b'"', b'"', ..] => {
                record.text.push('"');
                *at += 2;
            }
            [b'"', ..] => break,
            _ => {
                text.check_row(record.source.len())
                    .map_err(|error| error.within("in the quotes that open here"))?;
                record.source += text.next_line()?;
                if record.source.len() == *at {
                    return Err(bad_quote(text, "a quote opens and is never closed"));
                }
            }
        }
    }
    *at += 1;
    Ok(())
}

pub(super) fn bad_quote(text: &Text, cause: &str) -> Error {
    Error::invalid(format!("{cause}; {} reads quotes as text", text.options.flag("dialect", "plain")))
}
