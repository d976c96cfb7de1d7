//! Writing the columns: their dictionaries as the rows pass in input order, and the rest in tree order.

use super::Context;
use super::dictionary::Dictionary;
use super::fences::OwnedFences;
use super::sorter::take_u32;
use super::spill::{Spill, fields};
use crate::Result;
use crate::format::{ColumnShape, Datum, Kind, NULL_BUCKET, REGION_ROWS, Writer, ZONE_ROWS, ZoneGroup};

/// Bytes of new entries between writes, in all dictionaries together.
const ENTRY_BATCH_BYTES: usize = 256 << 10;

pub(super) struct ColumnWriter<'a> {
    column: usize,
    fences: &'a OwnedFences,
    shape: ColumnShape,
    rows: usize,
    text_end: i64,
    /// What has not been written yet. The last group of each kind of bounds may still widen.
    buckets: Vec<u16>,
    values: Vec<u8>,
    text: Vec<u8>,
    zones: Vec<ZoneGroup>,
    regions: Vec<ZoneGroup>,
}

impl<'a> ColumnWriter<'a> {
    pub fn new(column: usize, fences: &'a OwnedFences, shape: ColumnShape) -> Self {
        let (buckets, values, text, zones, regions) = Default::default();
        Self { column, fences, shape, rows: 0, text_end: 0, buckets, values, text, zones, regions }
    }

    /// Takes the next of the row's `entries` if the column has a dictionary.
    pub fn push(&mut self, datum: Datum, entries: &mut &[u8]) {
        let bucket = self.fences.bucket(datum);
        for (groups, span) in [(&mut self.zones, ZONE_ROWS), (&mut self.regions, REGION_ROWS)] {
            if self.rows.is_multiple_of(64 * span) {
                groups.push(ZoneGroup::EMPTY);
            }
            let last = groups.len() - 1;
            groups[last].widen(self.rows / span % 64, bucket);
        }
        let integer = match datum {
            _ if self.shape.entries > 0 => take_u32(entries).into(),
            Datum::Number(number) => number,
            Datum::Text(text) => {
                self.text.extend_from_slice(text);
                self.text_end += text.len() as i64;
                self.text_end
            }
            Datum::Null if self.fences.kind.is_bytes() => self.text_end,
            Datum::Null => self.shape.packing.base,
        };
        self.shape.packing.put(integer, &mut self.values);
        self.buckets.push(bucket);
        self.rows += 1;
    }

    pub fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        writer.append(Kind::Buckets.of(self.column), &std::mem::take(&mut self.buckets))?;
        writer.append(Kind::Values.of(self.column), &std::mem::take(&mut self.values))?;
        writer.append(Kind::Text.of(self.column), &std::mem::take(&mut self.text))?;
        for (kind, groups) in [(Kind::Zones, &mut self.zones), (Kind::Regions, &mut self.regions)] {
            writer.append(kind.of(self.column), groups.drain(..groups.len().saturating_sub(1)).as_slice())?;
        }
        Ok(())
    }

    pub fn finish(mut self, writer: &mut Writer) -> Result<()> {
        self.buckets
            .extend(std::iter::repeat_n(NULL_BUCKET, self.rows.next_multiple_of(ZONE_ROWS) - self.rows));
        self.flush(writer)?;
        writer.append(Kind::Zones.of(self.column), &self.zones)?;
        writer.append(Kind::Regions.of(self.column), &self.regions)?;
        writer.append(Kind::Fences.of(self.column), self.fences.view().words.read())?;
        writer.append(Kind::FenceText.of(self.column), self.fences.view().text.read())
    }
}

/// Writes the dictionaries of all columns. It numbers the texts just as the choice of the shapes did.
pub(super) struct DictionaryWriter {
    /// For each stored column.
    columns: Vec<Option<Entries>>,
    unwritten: usize,
    row_entries: Vec<u8>,
}

/// A dictionary, with the ends and the texts of the entries that have not been written yet.
struct Entries {
    dictionary: Dictionary,
    ends: Vec<u64>,
    text: Vec<u8>,
}

impl DictionaryWriter {
    pub fn new(context: &Context, spill: &Spill, shapes: &[ColumnShape]) -> Result<Self> {
        let start = |column| {
            Ok(Entries {
                dictionary: Dictionary::new(context, spill, column)?,
                ends: Vec::new(),
                text: Vec::new(),
            })
        };
        let columns = shapes
            .iter()
            .enumerate()
            .map(|(column, shape)| (shape.entries > 0).then(|| start(column)).transpose());
        Ok(Self { columns: columns.collect::<Result<_>>()?, unwritten: 0, row_entries: Vec::new() })
    }

    /// The size of what [`push`](Self::push) returns.
    pub fn row_bytes(shapes: &[ColumnShape]) -> usize {
        size_of::<u32>() * shapes.iter().filter(|shape| shape.entries > 0).count()
    }

    /// Takes a row's record of attributes, and returns its entry in each dictionary. That of a null is 0.
    pub fn push(&mut self, record: &[u8], writer: &mut Writer) -> Result<&[u8]> {
        if self.unwritten > ENTRY_BATCH_BYTES {
            self.flush(writer)?;
        }
        self.row_entries.clear();
        for (column, datum) in self.columns.iter_mut().zip(fields(record)) {
            let Some(Entries { dictionary, ends, text }) = column else { continue };
            let mut entry = 0;
            if let Datum::Text(given) = datum {
                let is_new;
                (entry, is_new) = dictionary.enter(given);
                if is_new {
                    text.extend_from_slice(given);
                    ends.push(dictionary.text_bytes);
                    self.unwritten += size_of::<u64>() + given.len();
                }
            }
            self.row_entries.extend(entry.to_be_bytes());
        }
        Ok(&self.row_entries)
    }

    pub fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        self.unwritten = 0;
        for (column, entries) in self.columns.iter_mut().enumerate() {
            let Some(Entries { ends, text, .. }) = entries else { continue };
            writer.append(Kind::Dictionary.of(column), &std::mem::take(ends))?;
            writer.append(Kind::Text.of(column), &std::mem::take(text))?;
        }
        Ok(())
    }
}
