//! The rows of a JSON file: objects or bare vectors, a line each or inside one array.
//!
//! This module only finds where each row ends, so that a file of any size streams. serde_json parses it.

use std::fmt;

use serde::de::{Deserializer, IgnoredAny, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::headings::{Heading, Headings};
use super::record::{BARE_COLUMN, Record, TextRows};
use super::text::Text;
use crate::cell::{Cell, MAX_COLUMNS, Row, Rows, Style};
use crate::error::{quote, refuse};
use crate::{Error, Result};

/// Stands in for Python's `Infinity`, which is no JSON, on its way through the parser.
const INFINITY: &str = "1e999999";

pub(crate) struct JsonRows {
    text: Text,
    /// The line of the bracket that opened the array around the rows, while inside it.
    enclosing: Option<u64>,
    line_is_blank: bool,
    source: String,
    headings: Headings,
    record: Record,
    /// The places of the keys that the row gives as null.
    nulls: Vec<usize>,
}

impl JsonRows {
    pub fn new(text: Text) -> Self {
        let (source, headings, record, nulls) = Default::default();
        Self { text, enclosing: None, line_is_blank: true, source, headings, record, nulls }
    }

    fn skip_spaces(&mut self) -> Result<Option<u8>> {
        while self.text.eat(b' ')? || self.text.eat(b'\t')? || self.text.eat_line_end()? {}
        self.text.peek()
    }

    /// Moves the rest of the value that `opening` began into `source`.
    fn cut_value(&mut self, opening: u8) -> Result<()> {
        self.source.clear();
        self.source.push(opening.into());
        let mut depth = 1usize;
        while depth > 0 {
            let start = self.source.len();
            let stop =
                self.text.take_until(|b| matches!(b, b'"' | b'[' | b']' | b'{' | b'}'), &mut self.source)?;
            if self.source[start..].contains(['N', 'I']) {
                let plain = self.source[start..].replace("NaN", "null").replace("Infinity", INFINITY);
                self.source.replace_range(start.., &plain);
            }
            let Some(stop) = stop else {
                refuse!("line {}: the JSON value is never closed", self.record.line)
            };
            self.keep(stop)?;
            match stop {
                b'"' => self.cut_string()?,
                b'[' | b'{' => depth += 1,
                b']' | b'}' => depth -= 1,
                _ => {}
            }
        }
        Ok(())
    }

    fn cut_string(&mut self) -> Result<()> {
        loop {
            match self.text.take_until(|byte| matches!(byte, b'"' | b'\\'), &mut self.source)? {
                Some(b'"') => return self.keep(b'"').map(drop),
                Some(b'\\') => _ = self.keep(b'\\')? && (self.keep(b'\\')? || self.keep(b'"')?),
                _ => refuse!("line {}: a JSON string is never closed", self.text.line()),
            }
        }
    }

    /// Moves the next character to `source` if it is `wanted`.
    fn keep(&mut self, wanted: u8) -> Result<bool> {
        let found = self.text.eat(wanted)?;
        self.source.extend(found.then_some(char::from(wanted)));
        Ok(found)
    }

    fn parse(&mut self) -> Result<()> {
        let source = std::mem::take(&mut self.source);
        let line = self.record.line;
        let mut parser = serde_json::Deserializer::from_str(&source);
        let members = match source.starts_with('{') {
            true => parser.deserialize_map(Members),
            false => serde_json::from_str(&source).map(|vector| vec![(BARE_COLUMN.to_owned(), vector)]),
        };
        for (name, value) in members.map_err(|fault| syntax_error(&fault, line))? {
            self.store(name, value.get())?;
        }
        self.source = source;
        Ok(())
    }

    fn store(&mut self, name: String, json: &str) -> Result<()> {
        let (line, place) = (self.record.line, self.headings.own(name));
        let name = &self.headings.list[place].name;
        if place >= MAX_COLUMNS || name.len() > khi::limits::NAME_BYTES {
            refuse!(
                "line {line}: a table has at most {MAX_COLUMNS} keys, each of {} bytes",
                khi::limits::NAME_BYTES
            );
        }
        if json != "null" && matches!(self.record.cells.get(place), Some(Some(_))) {
            refuse!("line {line}: the key {} is there twice", quote(name));
        }
        let start = self.record.text.len();
        self.record.text.push_str(json);
        self.fill(place, json, start).map_err(|fault| syntax_error(&fault, line))
    }

    /// Makes `json`, which the record's text has at `start`, the cell at `place`. An object fills those of its
    /// fields too.
    fn fill(&mut self, place: usize, json: &str, start: usize) -> serde_json::Result<()> {
        let Record { text: buffer, cells, .. } = &mut self.record;
        let mut append = |text: String| {
            buffer.push_str(&text);
            buffer.len() - text.len()..buffer.len()
        };
        let end = start + json.len();
        let cell = match json.as_bytes() {
            b"null" => {
                self.nulls.push(place);
                return Ok(());
            }
            [b'"', ..] if !json.contains('\\') => (start + 1..end - 1, Style::String),
            [b'"', ..] => (append(serde_json::from_str(json)?), Style::String),
            [b'[' | b'{', ..] => (start..end, Style::Nested),
            _ if json.ends_with(INFINITY) => (append(json.replace(INFINITY, "inf")), Style::Literal),
            _ => (start..end, Style::Literal),
        };
        cells.resize(cells.len().max(place + 1), None);
        cells[place] = Some(cell);
        if json.starts_with('{') && self.headings.list[place].excess.is_none() {
            for (key, value) in serde_json::Deserializer::from_str(json).deserialize_map(Members)? {
                let Some(field) = self.headings.field(place, key) else { break };
                self.fill(field, value.get(), start + value.get().as_ptr().addr() - json.as_ptr().addr())?;
            }
        }
        Ok(())
    }

    /// Every key so far, with the fields of objects.
    pub fn headings(&self) -> &[Heading] {
        &self.headings.list
    }
}

impl Rows for JsonRows {
    fn advance(&mut self) -> Result<Option<Row>> {
        loop {
            while self.text.eat(b' ')? || self.text.eat(b'\t')? {}
            let line = self.text.line();
            self.record.start(line);
            self.nulls.clear();
            if self.text.eat_line_end()? {
                if std::mem::replace(&mut self.line_is_blank, true) && self.enclosing.is_none() {
                    return Ok(Some(Row::Blank));
                }
                continue;
            }
            self.line_is_blank = false;
            let next = match (self.text.peek()?, self.enclosing) {
                (None, None) => return Ok(None),
                (None, Some(line)) => refuse!("line {line}: the JSON array is never closed"),
                (Some(next @ (b'{' | b'[' | b',')), _) | (Some(next @ b']'), Some(_)) => next,
                (Some(_), _) => {
                    let mut rest = String::new();
                    self.text.take_until(|byte| byte == b',', &mut rest)?;
                    refuse!("line {line}: a row must be a JSON object or array, not {}", quote(&rest))
                }
            };
            self.text.eat(next)?;
            match next {
                b',' => {}
                b']' => self.enclosing = None,
                b'[' if self.enclosing.is_none()
                    && matches!(self.skip_spaces()?, Some(b'[' | b'{' | b']')) =>
                {
                    self.enclosing = Some(line);
                }
                _ => {
                    self.cut_value(next)?;
                    self.parse()?;
                    return Ok(Some(Row::Filled));
                }
            }
        }
    }

    fn cell(&self, column: usize) -> Result<Cell<'_>> {
        Ok(self.record.cell(column))
    }

    fn omits(&self, column: usize) -> bool {
        let mut around = std::iter::successors(Some(column), |&at| self.headings.list.get(at)?.parent);
        !matches!(self.record.cells.get(column), Some(Some(_))) && !around.any(|at| self.nulls.contains(&at))
    }

    fn line(&self) -> Option<u64> {
        Some(self.record.line)
    }
}

impl TextRows for JsonRows {
    fn heading(&self, column: usize) -> Option<Heading> {
        self.headings.list.get(column).cloned()
    }

    fn notices(&self) -> Vec<String> {
        Vec::from_iter(self.text.notice())
    }
}

/// The parser counts lines from the start of the row, and the user from the start of the file.
fn syntax_error(fault: &serde_json::Error, first_line: u64) -> Error {
    let message = fault.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    Error::invalid(format!("this is not valid JSON: {cause}"))
        .at_line(first_line + fault.line().saturating_sub(1) as u64)
}

/// Collects an object's members in their order, with each number still as it was written.
struct Members;

impl<'de> Visitor<'de> for Members {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
        // One more is past every limit, unless a key is repeated.
        let members = std::iter::from_fn(|| map.next_entry().transpose()).take(MAX_COLUMNS + 1);
        let members = members.collect::<Result<_, _>>()?;
        while map.next_entry::<IgnoredAny, IgnoredAny>()?.is_some() {}
        Ok(members)
    }
}
