//! Cuts CSV text into records.
//!
//! The `csv` crate drops blank lines, forgets which cells had quotes, takes a quote after a space as
//! text and lets an unclosed quote swallow the file. Each of these would be a silent misread here.

use crate::cell::{MAX_COLUMNS, Style};
use crate::error::refuse;
use crate::formats::record::Record;
use crate::formats::text::Text;
use crate::{Dialect, Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Splitter {
    /// None in a table of one column.
    pub delimiter: Option<u8>,
    pub dialect: Dialect,
}

impl Splitter {
    /// Reads the next record, which has one empty cell if the line is blank. False at the end.
    pub fn read(self, text: &mut Text, record: &mut Record) -> Result<bool> {
        record.start(text.line());
        if text.peek()?.is_none() {
            return Ok(false);
        }
        loop {
            match self.dialect {
                Dialect::Postgres => self.read_escaped_cell(text, record)?,
                Dialect::Csv | Dialect::Plain => self.read_cell(text, record)?,
            }
            if record.cells.len() > MAX_COLUMNS {
                refuse!("line {}: the row has more than {MAX_COLUMNS} cells", record.line);
            }
            if !self.delimiter.map_or(Ok(false), |delimiter| text.eat(delimiter))? {
                text.eat_line_end()?;
                return Ok(true);
            }
        }
    }

    fn read_cell(self, text: &mut Text, record: &mut Record) -> Result<()> {
        while text.eat(b' ')? || (self.delimiter != Some(b'\t') && text.eat(b'\t')?) {}
        let (start, line) = (record.text.len(), text.line());
        let quoted = self.dialect == Dialect::Csv && text.eat(b'"')?;
        if quoted {
            read_quoted(text, &mut record.text)?;
        }
        let closed = record.text.len();
        text.take_until(|byte| Some(byte) == self.delimiter, &mut record.text)?;
        let (inside, after) = record.text[start..].split_at(closed - start);
        let cell = match after.trim() {
            "" if quoted => (start..closed, Style::Quoted),
            word if !quoted => {
                let first = closed + after.len() - after.trim_start().len();
                (first..first + word.len(), Style::Bare)
            }
            _ if inside.ends_with('\\')
                || inside.bytes().any(|b| b == b'\n' || Some(b) == self.delimiter) =>
            {
                return Err(bad_quote(
                    text,
                    line,
                    "text follows a cell's closing quote; a quote inside quotes is written twice",
                ));
            }
            // The quotes are part of the text, as in: "Heroes" by Bowie.
            _ => {
                let whole = format!("\"{}\"{}", inside.replace('"', "\"\""), after.trim_end());
                record.text.replace_range(start.., &whole);
                (start..record.text.len(), Style::Bare)
            }
        };
        record.cells.push(Some(cell));
        Ok(())
    }

    /// Reads a cell as PostgreSQL's `COPY` writes it.
    fn read_escaped_cell(self, text: &mut Text, record: &mut Record) -> Result<()> {
        let (start, mut last_escape) = (record.text.len(), None);
        while text.take_until(|byte| byte == b'\\' || Some(byte) == self.delimiter, &mut record.text)?
            == Some(b'\\')
        {
            text.eat(b'\\')?;
            last_escape = text.peek()?.filter(u8::is_ascii);
            let Some(letter) = last_escape.filter(|letter| !matches!(letter, b'0'..=b'7' | b'x')) else {
                refuse!("line {}: a backslash starts an escape that COPY does not write", text.line());
            };
            text.eat(letter)?;
            record.text.push(match letter {
                b'b' => '\u{8}',
                b'f' => '\u{c}',
                b'n' => '\n',
                b'r' => '\r',
                b't' => '\t',
                b'v' => '\u{b}',
                other => other.into(),
            });
        }
        let cell = match last_escape.filter(|_| record.text.len() == start + 1) {
            Some(b'N') => None,
            // The line that ends the data counts as a blank one.
            Some(b'.') if record.cells.is_empty() => Some((start..start, Style::Bare)),
            _ => Some((start..record.text.len(), Style::Escaped)),
        };
        record.cells.push(cell);
        Ok(())
    }
}

/// Moves the text up to the closing quote to `out`.
fn read_quoted(text: &mut Text, out: &mut String) -> Result<()> {
    let line = text.line();
    loop {
        let stop = text.take_until(|byte| byte == b'"', out).map_err(|error| match text.line() > line {
            true => error.at(format_args!("in the quotes that open on line {line}")),
            false => error,
        })?;
        let Some(stop) = stop else { return Err(bad_quote(text, line, "a quote opens and is never closed")) };
        text.eat(stop)?;
        if stop == b'"' && !text.eat(b'"')? {
            return Ok(());
        }
        out.push(stop.into());
    }
}

fn bad_quote(text: &Text, line: u64, cause: &str) -> Error {
    let plain = text.options().flag("dialect", "plain");
    Error::invalid(format!("{cause}; {plain} reads quotes as text")).at_line(line)
}
