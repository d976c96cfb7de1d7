//! The rows of a CSV or TSV file, checked against its header.

mod layout;
mod split;

use std::ops::Range;
use std::sync::Arc;

use arrow_array::builder::LargeStringBuilder;

use self::layout::{Layout, Start, is_comment, text_from};
use self::split::{Record, bad_quote};
use super::file::DataFile;
use super::part::{BATCH_BYTES, Batch, Content, Kind, Line, MAX_BATCH_ROWS, Part, batches_of};
use super::text::Text;
use crate::cells::{MAX_COLUMNS, Notation};
use crate::error::{count, refuse};
use crate::{Dialect, Error, Options, Result};

/// Each column of a batch costs about as much as ten of its cells, so a wide table gets larger batches.
const BATCH_BYTES_PER_COLUMN: usize = 1 << 10;

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Part> {
    let layout = Layout::detect(file, options)?;
    let mut part = part(file, layout, options)?;
    // Many writers of TSV know no quotes. That shows where quotes fail, and every line is a whole row.
    if options.dialect.is_none() && layout.splitter.delimiter == Some(b'\t') {
        part.fallback = self::part(file, layout.without_quotes(), options).ok().map(Box::new);
    }
    Ok(part)
}

fn part(file: &DataFile, layout: Layout, options: &Options) -> Result<Part> {
    let (names, components) =
        names(file, layout, options).map_err(|error| error.at_line(layout.first_line))?;
    let fields = names.iter().map(|name| Notation::Written.field(name)).collect();
    let (file, reading) = (file.clone(), options.clone());
    let kind = Kind::Csv { delimiter: layout.splitter.delimiter, components };
    let mut part = Part::new(kind, fields, None, move |fields, _| {
        let (mut text, mut record) = (text_from(&file, layout.first_line, &reading)?, Record::default());
        if layout.start == Start::Header {
            layout.splitter.read(&mut text, &mut record)?;
        }
        let (names, fields, swallowing_line) = (names.clone(), fields.to_vec(), None);
        let mut rows =
            Rows { text, layout, names, record, swallowing_line, needs_quotes: reading.dialect.is_some() };
        Ok(batches_of(move || rows.next_batch(&fields)))
    });
    if layout.has_title {
        let flag = options.flag("header-line", "N");
        part.notices.push(format!(
            "skipped the text above line {}; {flag} names the header's line",
            layout.first_line
        ));
    }
    Ok(part)
}

/// The names of the columns, and the places of those that are a vector's components.
fn names(file: &DataFile, layout: Layout, options: &Options) -> Result<(Vec<String>, Range<usize>)> {
    let mut first = Record::default();
    if !layout.splitter.read(&mut text_from(file, layout.first_line, options)?, &mut first)?
        && layout.start == Start::Header
    {
        refuse!("the file ends before any header");
    }
    if first.len() > MAX_COLUMNS {
        refuse!("the row has more cells than the limit of 16,384");
    }
    let mut names = match &options.names {
        _ if layout.start == Start::Vector => vec!["*".to_owned()],
        None => return Ok((first.words().map(str::to_owned).collect(), 0..0)),
        Some(names) => names.clone(),
    };
    let mut starred = (0..names.len()).filter(|&at| names[at].ends_with('*'));
    let (star, None) = (starred.next(), starred.next()) else {
        refuse!("only one name of {} may end in *", options.flag_name("names"));
    };
    let Some(star) = star else { return Ok((names, 0..0)) };
    // A delimiter at the end of the line adds no component.
    let is_open_ended = star + 1 == names.len() && first.words().last() == Some("");
    let length = (first.len() + 1).saturating_sub(names.len() + usize::from(is_open_ended)).max(1);
    let prefix = names[star].trim_end_matches('*').to_owned();
    names.splice(star..=star, (0..length).map(|number| format!("{prefix}{number}")));
    Ok((names, star..star + length))
}

struct Rows {
    text: Text,
    layout: Layout,
    names: Vec<String>,
    record: Record,
    /// The first row with a quoted cell that runs over lines which would be whole rows by themselves.
    swallowing_line: Option<u64>,
    /// The user or some other cell shows that the file's writer means its quotes.
    needs_quotes: bool,
}

impl Rows {
    fn next_batch(&mut self, fields: &[usize]) -> Result<Option<Batch>> {
        let mut columns = Vec::from_iter(fields.iter().map(|_| LargeStringBuilder::with_capacity(0, 0)));
        let (mut lines, mut bytes) = (Vec::new(), 0);
        let most_bytes = BATCH_BYTES
            .max(fields.len() * BATCH_BYTES_PER_COLUMN)
            .min(self.text.options.allowance() as usize / 8);
        while lines.len() < MAX_BATCH_ROWS
            && bytes <= most_bytes
            && self.layout.splitter.read(&mut self.text, &mut self.record)?
        {
            let number = self.record.line;
            let content = self.check_row().map_err(|error| error.at_line(number))?;
            lines.push(Line { number, content });
            for (column, &field) in columns.iter_mut().zip(fields) {
                let cell = self.record.cell(field).filter(|_| content == Content::Filled);
                bytes += size_of::<i64>() + cell.map_or(0, str::len);
                column.append_option(cell);
            }
        }
        if let Some(line) = self.swallowing_line.filter(|_| lines.is_empty() && !self.needs_quotes) {
            let csv = self.text.options.flag("dialect", "csv");
            let cause = format!(
                "a quoted cell runs over lines that could each be a row; {csv} reads them as one cell"
            );
            return Err(bad_quote(&self.text, &cause).at_line(line));
        }
        let arrays = columns.iter_mut().map(|column| Arc::new(column.finish()) as _).collect();
        Ok((!lines.is_empty()).then_some(Batch { rows: lines.len(), arrays, lines }))
    }

    fn check_row(&mut self) -> Result<Content> {
        let (record, options) = (&self.record, &self.text.options);
        let is_bare = record.len() == 1 && record.quoted.is_empty();
        if self.layout.start == Start::Vector && record.cell(0).is_some_and(is_comment) {
            return Ok(Content::Blank);
        }
        // `COPY` writes a row of nulls as such, and never for want of a row.
        if record.is_empty() && (self.layout.splitter.dialect != Dialect::Postgres || is_bare) {
            return Ok(if is_bare { Content::Blank } else { Content::Empty });
        }
        // A delimiter at the end of the header, or of the rows, adds no column.
        let lacks_cells = self.names.iter().skip(record.len()).any(|name| !name.is_empty());
        if lacks_cells
            || (self.names.len()..record.len()).any(|at| record.cell(at).is_some_and(|cell| !cell.is_empty()))
        {
            return Err(self.misfit());
        }
        if self.names.len() > 1 && record.words().eq(&self.names) {
            match (&options.names, self.layout.start) {
                (None, Start::Header) if self.names[0] != "0" => {
                    refuse!("the header is repeated here, as in files that were joined")
                }
                (Some(names), _) if *names == self.names => {
                    refuse!("this is a header, so leave out {}", options.flag_name("names"))
                }
                _ => {}
            }
        }
        self.watch_quotes();
        Ok(Content::Filled)
    }

    fn misfit(&self) -> Error {
        let options = &self.text.options;
        let header = match (&options.names, self.layout.start) {
            (Some(_), _) => options.flag_name("names"),
            (None, Start::Header) => format!("the header on line {}", self.layout.first_line),
            (None, _) => "the first".to_owned(),
        };
        let has_own_header = options.header_line.is_none() && options.names.is_none();
        let untried = [("delimiter", options.delimiter.is_none()), ("header-line", has_own_header)];
        let untried = untried.iter().filter(|(_, is_untried)| *is_untried);
        let hints: String =
            untried.map(|(name, _)| format!(", or see {}", options.flag_name(name))).collect();
        let cells = if self.record.len() > MAX_COLUMNS {
            "over 16,384 cells".to_owned()
        } else {
            count(self.record.len(), "cell")
        };
        Error::invalid(format!(
            "the row has {cells}, but {header} has {}; mend the line{hints}",
            self.names.len()
        ))
    }

    fn watch_quotes(&mut self) {
        let Some(delimiter) = self.layout.splitter.delimiter.map(char::from).filter(|_| !self.needs_quotes)
        else {
            return;
        };
        for &at in &self.record.quoted {
            let cell = self.record.cell(at).unwrap_or_default();
            if holds_rows(cell, at, self.record.len(), delimiter) {
                self.swallowing_line.get_or_insert(self.record.line);
            } else {
                self.needs_quotes |= cell.contains([delimiter, '\n', '\r']);
            }
        }
    }
}

/// Whether the lines inside the quotes of cell `at` would be rows of so many `cells`, if the quotes were text.
fn holds_rows(text: &str, at: usize, cells: usize, delimiter: char) -> bool {
    let mut lines = text.split(['\n', '\r']);
    let (Some(first), Some(last)) = (lines.next(), lines.next_back()) else { return false };
    let delimiters = |line: &str| line.matches(delimiter).count();
    let mut between = lines.filter(|line| !line.is_empty()).peekable();
    // The first line also has the cells before this one, and the last line those after it.
    let ends_fit = delimiters(first) + at + 1 == cells && delimiters(last) == at;
    cells > 1 && (ends_fit || between.peek().is_some()) && between.all(|line| delimiters(line) + 1 == cells)
}
