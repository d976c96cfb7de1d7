//! JSON: objects or bare vectors, a line each or inside one array; or one object of vectors by their ids.
//!
//! serde_json reads each row. Only the punctuation around the rows is read here, so that a file of any size streams.

use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;
use serde::Deserialize;
use serde_json::value::RawValue;

use super::file::DataFile;
use super::part::{BATCH_BYTES, Batch, Content, Kind, Line, Part, batches_of};
use super::text::Text;
use crate::cells::Notation;
use crate::error::quote;
use crate::options::Role;
use crate::spelling::{json, vector};
use crate::{Error, Options, Result};

/// Each key gets an array as long as the batch, and every row may bring new keys.
const BATCH_ROWS: usize = 256;
/// The members of a file's first object that tell whether it is a row, or vectors by their ids.
const SAMPLE_MEMBERS: usize = 64;
/// The member in which LlamaIndex saves the vectors of a store.
const LLAMA_INDEX_KEY: &str = "embedding_dict";
/// From this length on, a row is parsed anew only each time that twice as much of it has been read.
const LONG_ROW_BYTES: usize = 1 << 20;

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let (file, options) = (file.clone(), options.clone());
    let name = file.path.to_string_lossy().to_lowercase();
    let may_be_by_id =
        options.role != Role::Attributes && !name.contains(".jsonl") && !name.contains(".ndjson");
    let mut start = Rows::new(Text::new(file.stream()?, &options)?);
    // Reading the rows reports any fault.
    let layout =
        may_be_by_id.then(|| start.layout(name.contains(".json")).ok()).flatten().unwrap_or(Layout::Rows);
    let mut part = Part::new(Kind::Records, vec![Notation::JsonRow.field("")], None, move |fields, _| {
        let (mut rows, wanted) = (Rows::new(Text::new(file.stream()?, &options)?), fields.len());
        rows.enter(layout)?;
        Ok(batches_of(move || rows.next_batch(wanted)))
    });
    if layout == Layout::LlamaIndex {
        part.notices.push(format!("all but {LLAMA_INDEX_KEY} is left out"));
    }
    Ok(part)
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    Rows,
    VectorsById,
    LlamaIndex,
}

/// What the next row is inside of.
#[derive(Clone, Copy, PartialEq)]
enum Around {
    Nothing,
    /// With the line of its bracket.
    Array(u64),
    Vectors(Layout),
    /// There are no more rows.
    End,
}

pub(crate) struct Rows {
    text: Text,
    around: Around,
    line_is_blank: bool,
    /// The current row, as an object.
    pub row: String,
}

impl Rows {
    pub fn new(text: Text) -> Self {
        Self { text, around: Around::Nothing, line_is_blank: true, row: String::new() }
    }

    /// Tells the layout from the first members. One member is a row, unless the file `is_named_json`.
    fn layout(&mut self, is_named_json: bool) -> Result<Layout> {
        let (mut lengths, mut named_like_vectors) = (Vec::new(), 0);
        self.expect('{')?;
        while lengths.len() < SAMPLE_MEMBERS
            && let Some(key) = self.next_key()?
        {
            let key = json::unquote(&key)?;
            if key == LLAMA_INDEX_KEY && self.skip_spaces()? == Some('{') {
                return Ok(Layout::LlamaIndex);
            }
            if self.text.options.vector.as_deref() == Some(&key) {
                return Ok(Layout::Rows);
            }
            named_like_vectors += usize::from(vector::is_vector_name(&key));
            let value = self.value()?;
            lengths
                .push(value.starts_with('[').then(|| vector::parse(value, &mut Vec::new()).ok()).flatten());
        }
        let is_only_object = lengths.len() == SAMPLE_MEMBERS || self.skip_spaces()?.is_none();
        let are_vectors = match lengths[..] {
            [Some(_)] => is_named_json,
            [Some(first), Some(second), ..] => {
                first == second && 2 * lengths.iter().flatten().count() > lengths.len()
            }
            _ => false,
        };
        let is_by_id = is_only_object && are_vectors && 2 * named_like_vectors < lengths.len();
        Ok(if is_by_id { Layout::VectorsById } else { Layout::Rows })
    }

    /// Moves to just before the first row.
    fn enter(&mut self, layout: Layout) -> Result<()> {
        if layout == Layout::LlamaIndex {
            self.expect('{')?;
            while self.next_key()?.is_some_and(|key| key.trim_matches('"') != LLAMA_INDEX_KEY) {
                self.value()?;
            }
        }
        if layout != Layout::Rows {
            self.expect('{')?;
            self.around = Around::Vectors(layout);
        }
        Ok(())
    }

    fn next_batch(&mut self, fields: usize) -> Result<Option<Batch>> {
        let (mut rows, mut lines) = (LargeStringBuilder::new(), Vec::new());
        while lines.len() < BATCH_ROWS
            && rows.values_slice().len() < BATCH_BYTES
            && let Some(line) = self.next_row()?
        {
            rows.append_value(&self.row);
            lines.push(line);
        }
        Ok((!lines.is_empty()).then(|| Batch {
            rows: lines.len(),
            arrays: Vec::from_iter((0..fields).map(|_| Arc::new(rows.finish()) as _)),
            lines,
        }))
    }

    /// Makes the next row the current one. It waits for nothing that comes after that row.
    pub fn next_row(&mut self) -> Result<Option<Line>> {
        let (mut row, mut content) = (std::mem::take(&mut self.row), Content::Filled);
        row.clear();
        let number = loop {
            let (next, line) = (self.peek()?, self.text.line());
            let was_blank = std::mem::replace(&mut self.line_is_blank, false);
            match (next, self.around) {
                (None, Around::Nothing) | (_, Around::End) => return Ok(None),
                (_, Around::Vectors(layout)) => match self.next_key()? {
                    Some(key) => {
                        let line = self.text.line();
                        row.extend([r#"{"id":"#, &key, r#","vector":"#, self.value()?, "}"]);
                        break line;
                    }
                    None if layout == Layout::VectorsById && self.skip_spaces()?.is_some() => {
                        return Err(self.fault("more follows the object of vectors"));
                    }
                    None => self.around = Around::End,
                },
                (None, Around::Array(line)) => {
                    return Err(Error::invalid("the JSON array is never closed").at_line(line));
                }
                (Some(' ' | '\t'), _) => (_, self.line_is_blank) = (self.text.consume(1), was_blank),
                (Some('\n' | '\r'), _) => {
                    (_, self.line_is_blank) = (self.text.next_line()?, true);
                    if was_blank && self.around == Around::Nothing {
                        content = Content::Blank;
                        break line;
                    }
                }
                (Some(','), _) => drop(self.text.consume(1)),
                (Some(']'), Around::Array(_)) => (_, self.around) = (self.text.consume(1), Around::Nothing),
                (Some('['), Around::Nothing) if self.opens_rows()? => {
                    (_, self.around) = (self.text.consume(1), Around::Array(line));
                }
                (Some(opening @ ('[' | '{')), _) => {
                    let (before, after) = if opening == '[' { (r#"{"vector":"#, "}") } else { ("", "") };
                    row.extend([before, self.value()?, after]);
                    break line;
                }
                _ => {
                    let found = quote(self.text.rest().lines().next().unwrap_or_default());
                    return Err(self.fault(&format!("a row must be a JSON object or array, not {found}")));
                }
            }
        };
        self.row = row;
        Ok(Some(Line { number, content }))
    }

    /// Whether the bracket that comes next opens an array of rows, and not a vector.
    fn opens_rows(&mut self) -> Result<bool> {
        while self.text.rest()[1..].trim_start().is_empty() && self.text.read_more()? {}
        Ok(self.text.rest()[1..].trim_start().starts_with(['[', '{', ']']))
    }

    /// The next key of the current object, in its quotes. None after the last.
    fn next_key(&mut self) -> Result<Option<String>> {
        if self.skip_spaces()? == Some(',') {
            self.text.consume(1);
        }
        if self.skip_spaces()? != Some('"') {
            return self.expect('}').map(|()| None);
        }
        let key = self.value()?.to_owned();
        self.expect(':').map(|()| Some(key))
    }

    fn value(&mut self) -> Result<&str> {
        self.skip_spaces()?;
        let mut has_more = true;
        loop {
            // The chunk may end inside a number or a word.
            let rest =
                self.text.rest().trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "+-.".contains(c));
            let length = rest.len();
            match <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(rest))
                .map(|value| value.get().len())
            {
                Ok(length) => return Ok(self.text.consume(length)),
                Err(fault) if fault.is_eof() && has_more => {
                    has_more = self.text.read_more()?;
                    while length > LONG_ROW_BYTES
                        && self.text.rest().len() < 2 * length
                        && self.text.read_more()?
                    {}
                }
                Err(fault) if fault.is_eof() => return Err(self.fault("the JSON value is never closed")),
                Err(fault) => match without_pythons_words(self.text.rest()) {
                    Some(plain) => self.text.replace_rest(plain),
                    None => {
                        let line =
                            self.text.line() + fault.line() as u64 - u64::from(fault.column() == 0) - 1;
                        return Err(Error::from(fault).at_line(line));
                    }
                },
            }
        }
    }

    fn peek(&mut self) -> Result<Option<char>> {
        while self.text.rest().is_empty() && self.text.read_more()? {}
        Ok(self.text.rest().chars().next())
    }

    fn skip_spaces(&mut self) -> Result<Option<char>> {
        loop {
            match self.peek()? {
                Some(' ' | '\t') => self.text.consume(1),
                Some('\n' | '\r') => self.text.next_line()?,
                next => return Ok(next),
            };
        }
    }

    fn expect(&mut self, sign: char) -> Result<()> {
        if self.skip_spaces()? != Some(sign) {
            return Err(self.fault(&format!("this is not valid JSON: expected `{sign}`")));
        }
        self.text.consume(1);
        Ok(())
    }

    fn fault(&self, cause: &str) -> Error {
        Error::invalid(cause).at_line(self.text.line())
    }
}

/// The text with JSON in place of Python's `NaN` and `Infinity`, if it has any outside of strings.
fn without_pythons_words(text: &str) -> Option<String> {
    let (mut plain, mut is_inside) = (String::new(), false);
    for piece in text.split_inclusive('"') {
        let backslashes = piece.bytes().rev().skip(1).take_while(|&byte| byte == b'\\').count();
        match is_inside {
            true => plain += piece,
            false => plain += &piece.replace("NaN", "null").replace("Infinity", "1e999"),
        }
        is_inside ^= backslashes % 2 == 0;
    }
    (plain != text).then_some(plain)
}
