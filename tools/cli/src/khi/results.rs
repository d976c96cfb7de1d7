//! Prints the hits of `khi search`, the rows of `khi get` and the values of `khi count` as a table, JSON Lines or CSV.

use std::borrow::Cow;
use std::io::Write;

use khi::{ColumnType, Hit, Index, Row, Schema, Value};

use crate::exit::Outcome;
use crate::table::{Align, Table};
use crate::{json, lookup, text};

/// Characters of an attribute that a table shows: a title fits, and an abstract is cut.
const CELL_CHARS: usize = 60;
/// Significant digits of a table's largest distance; about all that a 32-bit sum is good for.
const DISTANCE_DIGITS: f32 = 6.0;
/// The fields that `--select` may name without a column.
const OWN_FIELDS: [&str; 4] = ["query", "id", SCORE.0, DISTANCE.0];

/// A number that a search gives each hit, with its heading.
type Measure = (&'static str, fn(&Hit) -> f32);
const SCORE: Measure = ("score", |hit| hit.score.unwrap_or_default());
const DISTANCE: Measure = ("distance", |hit| hit.distance);

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Format {
    Table,
    Jsonl,
    Csv,
}

pub struct Printer<'a> {
    index: &'a Index,
    format: Format,
    measures: &'static [Measure],
    columns: Vec<usize>,
    out: &'a mut dyn Write,
    numbered: bool,
    /// The CSV header waits for the first answer, so that a refused search prints nothing.
    header_due: bool,
}

impl<'a> Printer<'a> {
    pub fn new(
        index: &'a Index,
        format: Format,
        select: Option<&[String]>,
        out: &'a mut dyn Write,
    ) -> Outcome<Self> {
        let schema = index.schema();
        let columns = match select {
            Some(lists) => selected(lists, schema)?,
            None => (0..schema.columns().len()).filter(|&at| Some(at) != schema.id_column()).collect(),
        };
        let (measures, header_due) = (&[DISTANCE], format == Format::Csv);
        Ok(Self { index, format, measures, columns, out, numbered: false, header_due })
    }

    /// For a search with text, which has distances only if it has a vector too.
    pub fn show_scores(&mut self, has_vector: bool) {
        self.measures = if has_vector { &[SCORE, DISTANCE] } else { &[SCORE] };
    }

    /// With several queries, each table needs a title.
    pub fn number_the_tables(&mut self) {
        self.numbered = true;
    }

    /// A line of JSON gets the `cursor` too.
    pub fn print(&mut self, query: usize, hits: &[Hit], cursor: Option<&str>) -> Outcome {
        match self.format {
            Format::Table => self.table(query, hits),
            Format::Jsonl => self.jsonl(query, hits, cursor),
            Format::Csv => self.csv(query, hits),
        }
    }

    /// Prints rows that no search found, and so have no query and no distance.
    pub fn print_rows(self, rows: &[Row<'a>]) -> Outcome {
        let mut headings = self.headings();
        headings.splice(..2 + self.measures.len(), ["id".to_owned()]);
        let kinds = [lookup::id_type(self.index.schema())].into_iter().chain(self.kinds());
        let mut table = Table::new(headings.iter().map(String::as_str).zip(kinds.map(alignment)));
        if self.format == Format::Csv {
            csv_row(headings.iter().map(Value::from), self.out)?;
        }
        for row in rows {
            let (id, values) = (row.id()?, self.values(row)?);
            match self.format {
                Format::Table => {
                    table.push([id.to_string().into()].into_iter().chain(values.into_iter().map(table_cell)))
                }
                Format::Csv => csv_row([Value::from(&id)].into_iter().chain(values), self.out)?,
                Format::Jsonl => {
                    let mut line = br#"{"id":"#.to_vec();
                    json::write(&mut line, &json::value((&id).into()))?;
                    self.write_attributes(values, &mut line)?;
                    line.extend(br#","vector":"#);
                    json::write(&mut line, &row.vector())?;
                    self.out.write_all(&[&line[..], b"}\n"].concat())?;
                }
            }
        }
        if self.format == Format::Table { Ok(table.write(self.out)?) } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Outcome {
        Ok(self.out.flush()?)
    }

    pub fn finish(mut self) -> Outcome {
        self.csv_header()
    }

    fn table(&mut self, query: usize, hits: &[Hit]) -> Outcome {
        let schema = self.index.schema();
        let headings = self.headings();
        let measures = self.measures.iter().map(|_| ColumnType::Float32);
        let kinds = [lookup::id_type(schema)].into_iter().chain(measures).chain(self.kinds());
        let mut table = Table::new(headings[1..].iter().map(String::as_str).zip(kinds.map(alignment)));
        let decimals = |(_, measure): &Measure| {
            let largest =
                hits.iter().map(|hit| measure(hit).abs()).filter(|size| size.is_normal()).reduce(f32::max);
            (DISTANCE_DIGITS - 1.0 - largest.unwrap_or(1.0).log10().floor()) as usize
        };
        let decimals: Vec<_> = self.measures.iter().map(decimals).collect();
        for hit in hits {
            let numbers = self.measures.iter().zip(&decimals);
            let numbers = numbers.map(|((_, measure), &decimals)| format!("{:.decimals$}", measure(hit)));
            let own = [hit.id.to_string()].into_iter().chain(numbers).map(Cow::from);
            table.push(own.chain(self.attributes(hit)?.into_iter().map(table_cell)));
        }
        if self.numbered {
            writeln!(self.out, "{}query {query}", if query == 0 { "" } else { "\n" })?;
        }
        Ok(table.write(self.out)?)
    }

    fn jsonl(&mut self, query: usize, hits: &[Hit], cursor: Option<&str>) -> Outcome {
        // A whole line or none, should a row turn out to be damaged.
        let mut line = Vec::new();
        write!(line, r#"{{"query":{query},"hits":["#)?;
        for (place, hit) in hits.iter().enumerate() {
            write!(line, r#"{}{{"id":"#, comma(place))?;
            json::write(&mut line, &json::value((&hit.id).into()))?;
            for (name, measure) in self.measures {
                write!(line, r#","{name}":{}"#, json::value(measure(hit).into()))?;
            }
            self.write_attributes(self.attributes(hit)?, &mut line)?;
            line.push(b'}');
        }
        writeln!(line, "]{}}}", cursor.map(|cursor| format!(r#","cursor":"{cursor}""#)).unwrap_or_default())?;
        Ok(self.out.write_all(&line)?)
    }

    /// Appends the field `attributes` to a JSON object.
    fn write_attributes(&self, values: Vec<Value<'_>>, line: &mut Vec<u8>) -> Outcome {
        line.extend(br#","attributes":{"#);
        for (place, (&column, value)) in self.columns.iter().zip(values).enumerate() {
            line.extend(comma(place).bytes());
            json::write(line, &self.index.schema().columns()[column].name)?;
            line.push(b':');
            json::write(line, &json::value(value))?;
        }
        line.push(b'}');
        Ok(())
    }

    fn csv(&mut self, query: usize, hits: &[Hit]) -> Outcome {
        self.csv_header()?;
        for hit in hits {
            let numbers = self.measures.iter().map(|(_, measure)| measure(hit).into());
            let own = [Value::Int(query as i64), (&hit.id).into()].into_iter().chain(numbers);
            csv_row(own.chain(self.attributes(hit)?), self.out)?;
        }
        Ok(())
    }

    fn csv_header(&mut self) -> Outcome {
        if std::mem::take(&mut self.header_due) {
            csv_row(self.headings().iter().map(Value::from), self.out)?;
        }
        Ok(())
    }

    /// A column named like one of our own fields gets a prefix, so that no heading appears twice.
    fn headings(&self) -> Vec<String> {
        let names = self.columns.iter().map(|&at| self.index.schema().columns()[at].name.as_str());
        let own =
            Vec::from_iter(["query", "id"].into_iter().chain(self.measures.iter().map(|(name, _)| *name)));
        let prefixed = |name| if own.contains(&name) { format!("attributes.{name}") } else { name.into() };
        own.iter().copied().map(String::from).chain(names.map(prefixed)).collect()
    }

    fn attributes(&self, hit: &Hit) -> Outcome<Vec<Value<'a>>> {
        if self.columns.is_empty() {
            return Ok(Vec::new());
        }
        self.values(&self.index.row(hit)?)
    }

    fn kinds(&self) -> impl Iterator<Item = ColumnType> {
        self.columns.iter().map(|&at| self.index.schema().columns()[at].kind)
    }

    fn values(&self, row: &Row<'a>) -> Outcome<Vec<Value<'a>>> {
        Ok(self.columns.iter().map(|&column| row.value(column)).collect::<Result<_, _>>()?)
    }
}

/// Prints each value of a column with the number of its rows.
pub fn print_counts(counts: &[(Value<'_>, u64)], format: Format, out: &mut dyn Write) -> Outcome {
    let headings = ["value", "rows"];
    let mut table = Table::new(headings.into_iter().zip([Align::Left, Align::Right]));
    if format == Format::Csv {
        csv_row(headings.into_iter().map(Value::from), out)?;
    }
    for &(value, rows) in counts {
        match format {
            Format::Table => table.push([table_cell(value), rows.to_string().into()]),
            Format::Csv => csv_row([value, Value::Int(rows.cast_signed())].into_iter(), out)?,
            Format::Jsonl => {
                let mut line = br#"{"value":"#.to_vec();
                json::write(&mut line, &json::value(value))?;
                writeln!(line, r#","rows":{rows}}}"#)?;
                out.write_all(&line)?;
            }
        }
    }
    if format == Format::Table { Ok(table.write(out)?) } else { Ok(()) }
}

/// Each of `lists` is names between commas, or one name that has a comma in it.
fn selected(lists: &[String], schema: &Schema) -> Outcome<Vec<usize>> {
    let mut columns = Vec::new();
    for list in lists {
        let is_one_name = schema.position(list).is_some();
        for name in list.split(|c| c == ',' && !is_one_name).filter(|name| !name.is_empty()) {
            match lookup::column(name, schema) {
                Ok(column) if !columns.contains(&column) => columns.push(column),
                Err(unknown) if !OWN_FIELDS.contains(&name.trim()) => return Err(unknown),
                _ => {}
            }
        }
    }
    Ok(columns)
}

/// What goes before the item at this place of a JSON list.
fn comma(place: usize) -> &'static str {
    if place == 0 { "" } else { "," }
}

fn alignment(kind: ColumnType) -> Align {
    match kind {
        ColumnType::Int | ColumnType::Float32 | ColumnType::Float64 => Align::Right,
        _ => Align::Left,
    }
}

fn table_cell(value: Value<'_>) -> Cow<'_, str> {
    let text = text::value(value);
    match text.char_indices().nth(CELL_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]).into(),
        None if value == Value::Null => "null".into(),
        None => text,
    }
}

fn csv_row<'v>(values: impl Iterator<Item = Value<'v>>, out: &mut dyn Write) -> Outcome {
    Ok(writeln!(out, "{}", values.map(csv_cell).collect::<Vec<_>>().join(","))?)
}

fn csv_cell(value: Value<'_>) -> Cow<'_, str> {
    let mut cell = match value {
        Value::Text(raw) => text::escape_unless(raw, |c| matches!(c, '\n' | '\t')),
        Value::List(_) => text::value(value),
        _ => return text::value(value),
    };
    // A spreadsheet runs such a cell as a formula, unless an apostrophe marks it as text.
    if cell.starts_with('\t') || cell.trim_start().starts_with(['=', '+', '-', '@']) {
        cell = format!("'{cell}").into();
    }
    // Quotes also tell empty text from null, and hold a cell together where `;` or tab separates.
    if cell.is_empty() || cell.contains([',', '"', '\n', '\t', ';']) {
        cell = format!("\"{}\"", cell.replace('"', "\"\"")).into();
    }
    cell
}
