//! Cuts CSV text into records.
//!
//! The `csv` crate drops blank lines, forgets which cells had quotes, takes a quote after a space as
//! text and lets an unclosed quote swallow the file. Each of these would be a silent misread here.

use crate::cell::{MAX_COLUMNS, Style};
use crate::error::refuse;
use crate::formats::record::Record;
use crate::formats::text::Text;
use crate::{Error, Result};

#[derive(Clone, Copy)]
pub(super) struct Dialect {
    /// None in a table of one column.
    pub delimiter: Option<u8>,
    /// Whether a cell may be in quotes. Many writers of TSV take them as plain text.
    pub quoting: bool,
}

impl Dialect {
    /// Reads the next record, which has one empty cell if the line is blank. False at the end.
    pub fn read(self, text: &mut Text, record: &mut Record) -> Result<bool> {
        record.start(text.line());
        if text.peek()?.is_none() {
            return Ok(false);
        }
        loop {
            self.read_cell(text, record)?;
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
        let quoted = self.quoting && text.eat(b'"')?;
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
                return Err(stray_quote(line));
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
}

/// Moves the text up to the closing quote to `out`.
fn read_quoted(text: &mut Text, out: &mut String) -> Result<()> {
    let line = text.line();
    loop {
        let stop = text.take_until(|byte| byte == b'"', out).map_err(|error| match text.line() > line {
            true => error.at(format_args!("in the quotes that open on line {line}")),
            false => error,
        })?;
        let Some(stop) = stop else { refuse!("line {line}: a quote opens and is never closed") };
        text.eat(stop)?;
        if stop == b'"' && !text.eat(b'"')? {
            return Ok(());
        }
        out.push(stop.into());
    }
}

fn stray_quote(line: u64) -> Error {
    Error::invalid("text follows a cell's closing quote; a quote inside quotes is written twice")
        .at_line(line)
}
