//! Indexing the list columns: an external sort of every (column, item, row), which gives each item's posting.
//!
//! A file's sections need their sizes first. So the sorted postings wait in scratch files until it is laid out.

use zerocopy::IntoBytes;

use super::Context;
use super::progress::TICK_ROWS;
use super::sorter::{Sorter, take_u32};
use super::spill::{Spill, fields};
use crate::format::{Key, Kind, Postings, Section, Writer, ZONE_ROWS};
use crate::os::{RecordReader, RecordWriter};
use crate::{ColumnType, Result, Value};

/// An item gets a bitmap if at least one row in this many holds it. That takes at most twice the bytes of a
/// list, and a filter can use it as it is.
const BITMAP_SHARE: usize = 64;
/// Bytes between writes, to a scratch file or to a section.
pub(super) const BUFFER_BYTES: usize = 64 << 10;
/// The most that a sort key has beyond the packed item: the column, the row, and an integer's full width.
const KEY_BYTES: u64 = 2 + 4 + 8;

/// The postings of all list columns, in the order of their sections.
pub(super) struct SortedPostings {
    /// For each item: the number of its rows, and its sort key without a row.
    items: RecordWriter,
    /// The rows of each item, in one record or several.
    rows: RecordWriter,
    file_rows: usize,
    types: Vec<ColumnType>,
    sizes: Vec<Sizes>,
}

/// The size of one column's index.
#[derive(Clone, Copy, Default)]
struct Sizes {
    items: u64,
    text_bytes: u64,
    posting_bytes: u64,
}

/// Sorts the items, if there is a list column. Also returns the row numbers, as [`for_each_row`] does.
pub(super) fn sort<'a>(
    context: &'a Context,
    spill: &Spill,
    row_numbers: Sorter<'a>,
) -> Result<(Sorter<'a>, Option<SortedPostings>)> {
    let types = context.schema.stored_types();
    if !types.iter().any(|kind| kind.is_list()) {
        return Ok((row_numbers, None));
    }
    let lists = types.iter().zip(&spill.text_bytes).filter(|(kind, _)| kind.is_list());
    // An item takes at least one byte.
    let most_items: u64 = lists.map(|(_, bytes)| bytes).sum();
    let memory = context.budget.working / 4;
    let mut items = Sorter::new(context, memory, most_items as usize, most_items * (1 + KEY_BYTES))?;
    let (mut key, mut seen) = (Vec::new(), 0);
    let same_numbers = for_each_row(context, spill, row_numbers, |row, record| {
        for (column, (datum, &kind)) in fields(record).zip(&types).enumerate() {
            let Some(Value::List(list)) = kind.item().and_then(|_| datum.to_value(kind)) else { continue };
            for item in list.iter().filter_map(Key::of_item) {
                sort_key(column, item, row, &mut key);
                items.push(&key, &[])?;
                allow_cancelling(context, &mut seen)?;
            }
        }
        Ok(())
    })?;
    let mut sorted = SortedPostings {
        items: RecordWriter::new(context.scratch)?,
        rows: RecordWriter::new(context.scratch)?,
        file_rows: spill.rows,
        sizes: vec![Sizes::default(); types.len()],
        types,
    };
    sorted.group(context, items)?;
    Ok((same_numbers, Some(sorted)))
}

/// Calls `visit` with each row's number, in big-endian bytes, and its record of attributes. That uses up `row_numbers`,
/// so an equal sorter is returned.
pub(super) fn for_each_row<'a>(
    context: &'a Context,
    spill: &Spill,
    row_numbers: Sorter<'a>,
    mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>,
) -> Result<Sorter<'a>> {
    let mut same_numbers =
        Sorter::new(context, context.budget.working / 4, spill.rows, 8 * spill.rows as u64)?;
    let mut records = spill.attributes.reader();
    row_numbers.drain(|position, row| {
        visit(row, records.next(spill.attributes.file())?.unwrap_or_default())?;
        same_numbers.push(position, &[row])
    })?;
    Ok(same_numbers)
}

/// Bytes that sort by column, item and row. A number has its sign bit flipped. Each byte of a text is raised by
/// one, which UTF-8 leaves room for, so that a zero can end it.
fn sort_key(column: usize, item: Key, row: &[u8], key: &mut Vec<u8>) {
    key.clear();
    key.extend((column as u16).to_be_bytes());
    match item {
        Key::Number(number) => key.extend((number ^ i64::MIN).to_be_bytes()),
        Key::Text(text) => key.extend(text.iter().map(|byte| byte + 1).chain([0])),
    }
    key.extend(row);
}

/// The column of a sort key without a row, and the bytes of its item.
fn split_key(key: &[u8]) -> (usize, &[u8]) {
    (u16::from_be_bytes([key[0], key[1]]).into(), &key[2..])
}

pub(super) fn allow_cancelling(context: &Context, seen: &mut usize) -> Result<()> {
    *seen += 1;
    if seen.is_multiple_of(TICK_ROWS) { context.reporter.advance(0.0) } else { Ok(()) }
}

/// The item whose rows are arriving.
#[derive(Default)]
struct Group {
    key: Vec<u8>,
    count: u32,
    last_row: Option<u32>,
    unwritten: Vec<u32>,
}

impl SortedPostings {
    fn group(&mut self, context: &Context, items: Sorter) -> Result<()> {
        let (mut group, mut seen) = (Group::default(), 0);
        items.drain(|key, _| {
            let (key, mut row) = key.split_at(key.len() - 4);
            if key != group.key {
                self.close(&mut group)?;
                key.clone_into(&mut group.key);
            }
            let row = take_u32(&mut row);
            // A list may repeat an item.
            if group.last_row.replace(row) != Some(row) {
                if size_of_val(&group.unwritten[..]) == BUFFER_BYTES {
                    self.rows.push(group.unwritten.drain(..).as_slice().as_bytes())?;
                }
                group.unwritten.push(row);
                group.count += 1;
            }
            allow_cancelling(context, &mut seen)
        })?;
        self.close(&mut group)?;
        self.items.flush()?;
        self.rows.flush()
    }

    fn close(&mut self, group: &mut Group) -> Result<()> {
        if group.last_row.take().is_none() {
            return Ok(());
        }
        let ((column, item), count) = (split_key(&group.key), std::mem::take(&mut group.count));
        let posting_bytes = self.posting_bytes(count);
        let sizes = &mut self.sizes[column];
        sizes.items += 1;
        sizes.text_bytes += item.len() as u64 - 1;
        sizes.posting_bytes += posting_bytes;
        self.rows.push(group.unwritten.drain(..).as_slice().as_bytes())?;
        self.items.push(&[&count.to_be_bytes(), &group.key[..]].concat())
    }

    fn is_bitmap(&self, count: u32) -> bool {
        count as usize >= self.file_rows.div_ceil(BITMAP_SHARE)
    }

    fn posting_bytes(&self, count: u32) -> u64 {
        if self.is_bitmap(count) {
            Postings::bitmap_bytes(self.file_rows) as u64
        } else {
            4 * u64::from(count)
        }
    }

    /// The size of a section of a list column's index.
    pub fn section_bytes(&self, section: Section) -> u64 {
        let sizes = self.sizes[section.index as usize];
        match section.kind {
            Kind::ItemText => sizes.text_bytes,
            Kind::Postings => sizes.posting_bytes,
            _ => 8 * sizes.items,
        }
    }

    /// Fills the sections of every list column's index.
    pub fn write(self, context: &Context, writer: &mut Writer) -> Result<()> {
        let (mut items, mut rows, mut seen) = (self.items.reader(), self.rows.reader(), 0);
        for (column, sizes) in self.sizes.iter().enumerate() {
            let [mut keys, mut texts, mut ends, mut postings] =
                [Kind::Items, Kind::ItemText, Kind::PostingEnds, Kind::Postings].map(|kind| Output {
                    section: kind.of(column),
                    buffer: Vec::new(),
                    bytes: 0,
                });
            for _ in 0..sizes.items {
                let mut record = items.next(self.items.file())?.unwrap_or_default();
                let (count, (_, item)) = (take_u32(&mut record), split_key(record));
                let key = match item.first_chunk().filter(|_| self.types[column] == ColumnType::IntList) {
                    Some(&number) => i64::from_be_bytes(number) ^ i64::MIN,
                    None => {
                        item[..item.len() - 1].iter().try_for_each(|byte| texts.put(&[byte - 1], writer))?;
                        texts.bytes
                    }
                };
                keys.put(&key.to_le_bytes(), writer)?;
                self.write_posting(count, &mut rows, &mut postings, writer)?;
                ends.put(&postings.bytes.to_le_bytes(), writer)?;
                allow_cancelling(context, &mut seen)?;
            }
            [keys, texts, ends, postings].iter_mut().try_for_each(|output| output.flush(writer))?;
        }
        Ok(())
    }

    /// Writes the next `count` of `rows` as one posting.
    fn write_posting(
        &self,
        count: u32,
        rows: &mut RecordReader,
        output: &mut Output,
        writer: &mut Writer,
    ) -> Result<()> {
        let (mut left, mut zone, mut word) = (count as usize, 0, 0u64);
        while left > 0 {
            let record = rows.next(self.rows.file())?.unwrap_or_default();
            left -= record.len() / 4;
            if !self.is_bitmap(count) {
                output.put(record, writer)?;
                continue;
            }
            for row in record.as_chunks().0.iter().map(|&row| u32::from_le_bytes(row) as usize) {
                while zone < row / ZONE_ROWS {
                    output.put(&std::mem::take(&mut word).to_le_bytes(), writer)?;
                    zone += 1;
                }
                word |= 1 << (row % ZONE_ROWS);
            }
        }
        let zones = if self.is_bitmap(count) { self.file_rows.div_ceil(ZONE_ROWS) } else { 0 };
        (zone..zones).try_for_each(|_| output.put(&std::mem::take(&mut word).to_le_bytes(), writer))
    }
}

/// A section that is written a few bytes at a time.
struct Output {
    section: Section,
    buffer: Vec<u8>,
    /// All that were put.
    bytes: i64,
}

impl Output {
    fn put(&mut self, bytes: &[u8], writer: &mut Writer) -> Result<()> {
        self.buffer.extend_from_slice(bytes);
        self.bytes += bytes.len() as i64;
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush(writer) }
    }

    fn flush(&mut self, writer: &mut Writer) -> Result<()> {
        writer.append(self.section, self.buffer.drain(..).as_slice())
    }
}
