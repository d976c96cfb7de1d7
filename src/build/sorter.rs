//! An external sort of records by a key of bytes. Equal keys keep their order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::Context;
use crate::Result;
use crate::os::Pages;
use crate::os::{RecordReader, RecordWriter};
use crate::util::cast_mut;

/// The least and the most that a merge reads of a run at a time.
const READ_BYTES: Range<usize> = 16 << 10..256 << 10;
/// What a record takes in memory beside its key and payload.
const OVERHEAD: usize = 2 + size_of::<Slot>();

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Slot {
    /// The key's first bytes, which settle most comparisons.
    prefix: u64,
    start: u32,
    length: u32,
}

pub(super) struct Sorter<'a> {
    context: &'a Context<'a>,
    /// Records fill it from the front, and their slots from the back.
    memory: Pages<u8>,
    used: usize,
    count: usize,
    largest_record: usize,
    runs: Option<Runs>,
}

/// Sorted ranges of a scratch file.
struct Runs {
    writer: RecordWriter,
    ranges: Vec<Range<u64>>,
}

impl<'a> Sorter<'a> {
    /// A sorter that holds at most `memory` bytes, for up to `records` records of `bytes` bytes in all.
    pub fn new(context: &'a Context, memory: usize, records: usize, bytes: u64) -> Result<Self> {
        let needed = bytes + (records as u64 + 1) * OVERHEAD as u64;
        let memory = needed.min(memory as u64).min(u32::MAX.into()) as usize / 16 * 16;
        Ok(Self { context, memory: Pages::zeroed(memory)?, used: 0, count: 0, largest_record: 0, runs: None })
    }

    /// The payload is given in parts, which are joined.
    pub fn push(&mut self, key: &[u8], payload: &[&[u8]]) -> Result<()> {
        let length = 2 + key.len() + payload.iter().map(|part| part.len()).sum::<usize>();
        if self.used + length + (self.count + 1) * size_of::<Slot>() > self.memory.len() {
            self.spill()?;
        }
        let (memory, start) = (&mut *self.memory, self.used);
        for part in [&(key.len() as u16).to_le_bytes(), key].iter().chain(payload) {
            memory[self.used..][..part.len()].copy_from_slice(part);
            self.used += part.len();
        }
        let mut prefix = [0; 8];
        prefix.iter_mut().zip(key).for_each(|(place, &byte)| *place = byte);
        let slot = Slot { prefix: u64::from_be_bytes(prefix), start: start as u32, length: length as u32 };
        self.count += 1;
        let place = memory.len() - self.count * size_of::<Slot>();
        memory[place..][..size_of::<Slot>()].copy_from_slice(slot.as_bytes());
        self.largest_record = self.largest_record.max(length);
        Ok(())
    }

    /// Writes what is in memory as a run. After this, [`drain`](Self::drain) frees the memory before it starts.
    pub fn spill(&mut self) -> Result<()> {
        let mut runs = self.runs.take().map_or_else(|| Runs::new(self.context), Ok)?;
        runs.add(|writer| self.drain_memory(|record| writer.push(record)))?;
        self.runs = Some(runs);
        Ok(())
    }

    fn drain_memory(&mut self, mut visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let first_slot = self.memory.len() - self.count * size_of::<Slot>();
        let (records, slots) = self.memory.split_at_mut(first_slot);
        let record = |slot: &Slot| &records[slot.start as usize..][..slot.length as usize];
        let slots: &mut [Slot] = cast_mut(slots);
        slots.sort_unstable_by(|a, b| {
            a.prefix
                .cmp(&b.prefix)
                .then_with(|| (split(record(a)).0, a.start).cmp(&(split(record(b)).0, b.start)))
        });
        (self.used, self.count) = (0, 0);
        slots.iter().try_for_each(|slot| visit(record(slot)))
    }

    /// Calls `visit` with each key and payload, in order.
    pub fn drain(mut self, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
        let visit = |record: &[u8]| {
            let (key, payload) = split(record);
            visit(key, payload)
        };
        if self.runs.is_some() {
            self.spill()?;
        }
        let Some(mut runs) = self.runs.take() else { return self.drain_memory(visit) };
        let Self { context, memory, largest_record, .. } = self;
        drop(memory);

        let memory = context.budget.share();
        let at_once = (memory / READ_BYTES.start.max(largest_record)).max(2);
        while runs.ranges.len() > at_once {
            let mut longer = Runs::new(context)?;
            for group in runs.ranges.chunks(at_once) {
                longer.add(|writer| runs.merge(group, memory, |record| writer.push(record)))?;
                context.reporter.advance(0.0)?;
            }
            runs = longer;
        }
        runs.merge(&runs.ranges, memory, visit)
    }
}

impl Runs {
    fn new(context: &Context) -> Result<Self> {
        Ok(Self { writer: RecordWriter::new(context.scratch)?, ranges: Vec::new() })
    }

    fn add(&mut self, write: impl FnOnce(&mut RecordWriter) -> Result<()>) -> Result<()> {
        let start = self.writer.offset();
        write(&mut self.writer)?;
        self.ranges.push(start..self.writer.offset());
        self.writer.flush()
    }

    fn merge(
        &self,
        group: &[Range<u64>],
        memory: usize,
        mut visit: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let (file, read_bytes) = (self.writer.file(), (memory / group.len()).min(READ_BYTES.end));
        let mut readers: Vec<_> =
            group.iter().map(|range| RecordReader::new(range.clone(), read_bytes)).collect();
        let mut heads = BinaryHeap::new();
        for (run, reader) in readers.iter_mut().enumerate() {
            heads.extend(reader.next(file)?.map(|record| Reverse((split(record).0.to_vec(), run))));
        }
        while let Some(mut head) = heads.peek_mut() {
            let Reverse((key, run)) = &mut *head;
            visit(readers[*run].current())?;
            match readers[*run].next(file)? {
                Some(record) => split(record).0.clone_into(key),
                None => drop(PeekMut::pop(head)),
            }
        }
        Ok(())
    }
}

/// A record's key and payload.
fn split(record: &[u8]) -> (&[u8], &[u8]) {
    record[2..].split_at(u16::from_le_bytes([record[0], record[1]]).into())
}

/// Takes a number off the front of a key or payload. Big-endian numbers sort as their bytes do.
pub(super) fn take_u32(bytes: &mut &[u8]) -> u32 {
    bytes.split_off(..4).and_then(<[u8]>::first_chunk).map_or(0, |&four| u32::from_be_bytes(four))
}
