//! The rows as they came, checked and kept in scratch files until their order is known.

use std::path::Path;

use zerocopy::IntoBytes;

use super::Context;
use super::progress::TICK_ROWS;
use super::rounding::Rounder;
use crate::format::Datum;
use crate::kernel::Kernel;
use crate::os::RecordWriter;
use crate::schema::{ListBuffer, vector};
use crate::{Column, ColumnType, Error, Result, Schema, Store, Value, limits};

/// The first byte of a datum in a record of attributes.
const NULL: u8 = 0;
const NUMBER: u8 = 1;
const TEXT: u8 = 2;

pub(super) struct Spill {
    /// The records that a [`Rounder`] has made.
    pub vectors: RecordWriter,
    /// A datum for each stored column.
    pub attributes: RecordWriter,
    pub rows: usize,
    /// The bytes of the largest record of attributes.
    pub largest_row: usize,
    /// For each stored column, the bytes of all its text.
    pub text_bytes: Vec<u64>,
    id_column: Option<usize>,
    record: Vec<u8>,
    list: ListBuffer,
}

impl Spill {
    pub fn new(folder: &Path, schema: &Schema) -> Result<Self> {
        Ok(Self {
            vectors: RecordWriter::new(folder)?,
            attributes: RecordWriter::new(folder)?,
            rows: 0,
            largest_row: 0,
            text_bytes: vec![0; schema.stored_types().len()],
            id_column: schema.id_column(),
            record: Vec::new(),
            list: ListBuffer::default(),
        })
    }

    /// Checks a row, and gets it ready for [`keep`](Self::keep). `position` is its id if no column holds one.
    pub fn check(&mut self, schema: &Schema, vector: &[f32], values: &[Value], position: i64) -> Result<()> {
        let refuse = |problem: String| Error::invalid(problem).at_row(self.rows as u64);
        if self.rows as u64 == limits::ROWS {
            return Err(refuse(format!(
                "one file holds at most {} rows; a collection holds more",
                limits::ROWS
            )));
        }
        vector::check("vector", vector, schema).map_err(refuse)?;
        if values.len() != schema.columns().len() {
            return Err(refuse(format!(
                "it has {} values for {} columns",
                values.len(),
                schema.columns().len()
            )));
        }
        self.record.clear();
        for (place, (column, &value)) in schema.columns().iter().zip(values).enumerate() {
            put(
                datum_in(column, value, Some(place) == self.id_column, &mut self.list).map_err(refuse)?,
                &mut self.record,
            );
        }
        if self.id_column.is_none() {
            put(Datum::Number(position), &mut self.record);
        }
        Ok(())
    }

    /// Appends the row that was checked last, with this record of its vector.
    pub fn keep(&mut self, vector: &[u8]) -> Result<()> {
        self.vectors.push(vector)?;
        self.keep_record()
    }

    /// Appends a row that is only this value.
    pub fn keep_value(&mut self, datum: Datum) -> Result<()> {
        self.record.clear();
        put(datum, &mut self.record);
        self.keep_record()
    }

    fn keep_record(&mut self) -> Result<()> {
        self.attributes.push(&self.record)?;
        for (total, datum) in self.text_bytes.iter_mut().zip(fields(&self.record)) {
            if let Datum::Text(text) = datum {
                *total += text.len() as u64;
            }
        }
        self.largest_row = self.largest_row.max(self.record.len());
        self.rows += 1;
        Ok(())
    }

    pub fn flush(&mut self) -> Result<()> {
        self.vectors.flush()?;
        self.attributes.flush()
    }

    pub fn bytes(&self) -> u64 {
        self.vectors.offset() + self.attributes.offset()
    }

    /// Calls `visit` with each row's position and its record of attributes.
    pub fn for_each_record(&self, mut visit: impl FnMut(usize, &[u8]) -> Result<()>) -> Result<()> {
        let (mut reader, mut position) = (self.attributes.reader(), 0);
        while let Some(record) = reader.next(self.attributes.file())? {
            visit(position, record)?;
            position += 1;
        }
        Ok(())
    }

    /// Reads a vector that has not become a code yet.
    pub fn read_vector(&self, position: usize, store: Store, vector: &mut Vec<f32>) -> Result<()> {
        let read = |record: &mut [u8]| {
            self.vectors.file().read_at(RecordWriter::contents_offset(position, record.len()), record)
        };
        if store != Store::F16 {
            return read(vector.as_mut_bytes());
        }
        let mut halves = vec![0; 2 * vector.len()];
        read(&mut halves).map(|()| Kernel::get().widen(&halves, vector))
    }

    /// Replaces the vectors, which have waited for the quantizer, with their codes.
    pub fn round_to_codes(&mut self, context: &Context, mut rounder: Rounder) -> Result<()> {
        let given = std::mem::replace(&mut self.vectors, RecordWriter::new(context.scratch)?);
        let (mut reader, mut vector) = (given.reader(), vec![0.0; context.schema.dimensions()]);
        for position in 0..self.rows as u64 {
            vector.as_mut_bytes().copy_from_slice(reader.next(given.file())?.unwrap_or_default());
            let code = rounder.round(context.schema, &vector);
            self.vectors.push(code.map_err(|problem| Error::invalid(problem).at_row(position))?)?;
            if position.is_multiple_of(TICK_ROWS as u64) {
                context.reporter.advance(0.0)?;
            }
        }
        self.vectors.flush()
    }
}

/// A value as a column stores it, or what is wrong with it. A list is packed in `buffer`.
pub(crate) fn datum_in<'a>(
    column: &Column,
    value: Value<'a>,
    is_id: bool,
    buffer: &'a mut ListBuffer,
) -> Result<Datum<'a>, String> {
    let datum = match value {
        Value::List(list) if column.kind.is_list() => {
            buffer.fill(list, column.kind).map(|()| Datum::Text(buffer.packed()))
        }
        _ => datum_for(value, column.kind, is_id),
    };
    datum.map_err(|problem| format!("column {:?}: {problem}", column.name))
}

fn datum_for(value: Value, kind: ColumnType, is_id: bool) -> Result<Datum, String> {
    let longest = if is_id { limits::ID_BYTES } else { limits::TEXT_BYTES };
    match (Datum::from_value(value, kind), value) {
        (Some(Datum::Null), _) if is_id => Err("an id may not be null".into()),
        (Some(Datum::Text(text)), _) if text.len() > longest => {
            Err(format!("a text of {} bytes is over the limit of {longest}", text.len()))
        }
        (Some(datum), _) => Ok(datum),
        (None, Value::Text(_)) => Err(format!("text does not fit its type {kind}")),
        (None, Value::List(_)) => Err(format!("a list does not fit its type {kind}")),
        (None, _) => Err(format!("{value:?} does not fit its type {kind}")),
    }
}

pub(super) fn put(datum: Datum, record: &mut Vec<u8>) {
    let (tag, word, text): (_, _, &[u8]) = match datum {
        Datum::Null => (NULL, 0, &[]),
        Datum::Number(number) => (NUMBER, number, &[]),
        Datum::Text(text) => (TEXT, text.len() as i64, text),
    };
    record.push(tag);
    record.extend_from_slice(&word.to_le_bytes());
    record.extend_from_slice(text);
}

/// The fields of a record of attributes.
pub(super) fn fields(mut record: &[u8]) -> impl Iterator<Item = Datum<'_>> {
    std::iter::from_fn(move || {
        let (&[tag, word @ ..], rest) = record.split_first_chunk::<9>()?;
        let word = i64::from_le_bytes(word);
        record = rest;
        Some(match tag {
            NUMBER => Datum::Number(word),
            TEXT => Datum::Text(record.split_off(..word as usize)?),
            _ => Datum::Null,
        })
    })
}
