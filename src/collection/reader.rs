//! Reading a segment within the memory budget.
//!
//! A mapped page that has been touched stays resident, and brings its neighbours along. So the segment's map
//! only tells where a value lies, and the value is read from the file, through a cache of a fixed size.

use std::cmp::Ordering;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Result;
use crate::format::Segment;
use crate::format::collection::{Bounds, OwnedKey};
use crate::format::{Datum, IndexFile, LONGEST_ENTRY, NULL_BUCKET, Packed};
use crate::os::DiskFile;
use crate::os::Pages;
use crate::os::mapping::ReadAhead;

const PAGE_BYTES: usize = 4_096;
/// Enough for the few sections that one value is spread over.
const LEAST_PAGES: usize = 16;
/// A file's header, which identifies it by the checksum of its directory.
const HEADER_BYTES: usize = 32;
/// Read at a time for a checksum.
const CHUNK_BYTES: usize = 256 << 10;

pub(super) struct Reader {
    segment: Segment,
    /// Missing if a later commit has removed the file, or too many are open. The map then serves instead.
    disk: Option<DiskFile>,
    cache: Pages<[u8; PAGE_BYTES]>,
    /// Which page of the file each slot of the cache holds.
    cached: Vec<Option<usize>>,
}

impl Reader {
    /// Holds on to at most `memory` bytes of the file.
    pub fn new(segment: &Segment, memory: usize) -> Result<Self> {
        let is_same = |disk: &DiskFile| {
            let mut header = [0; HEADER_BYTES];
            disk.read_at(0, &mut header).is_ok() && segment.file.bytes().starts_with(&header)
        };
        let disk = segment.path.as_deref().and_then(|path| DiskFile::open(path).ok()).filter(is_same);
        let slots =
            (memory / PAGE_BYTES).max(LEAST_PAGES).min(segment.file.bytes().len().div_ceil(PAGE_BYTES));
        Ok(Self { segment: segment.clone(), disk, cache: Pages::zeroed(slots)?, cached: vec![None; slots] })
    }

    pub fn segment(&self) -> &Segment {
        &self.segment
    }

    pub fn file(&self) -> &IndexFile {
        &self.segment.file
    }

    /// Checks every section against its checksum.
    pub fn check_sections(&self) -> Result<()> {
        let (mut chunk, _ahead) = (vec![0; CHUNK_BYTES], ReadAhead::new(self.file().bytes()));
        for entry in self.file().entries() {
            let mut hasher = crc32fast::Hasher::new();
            for start in (0..entry.bytes).step_by(CHUNK_BYTES) {
                let chunk = &mut chunk[..(entry.bytes - start).min(CHUNK_BYTES as u64) as usize];
                read(&self.segment, self.disk.as_ref(), (entry.offset + start) as usize, chunk)?;
                hasher.update(chunk);
            }
            if hasher.finalize() != entry.crc {
                return Err(self.segment.blame(entry.damage(0, "its checksum does not match").into()));
            }
        }
        Ok(())
    }

    /// The least and greatest value of each stored column.
    pub fn bounds(&mut self) -> Result<Vec<Bounds>> {
        let (columns, rows) = (self.file().metadata.schema.stored_types().len(), self.file().rows() as u32);
        (0..columns).map(|column| Bounds::of((0..rows).map(|row| self.key(column, row)))).collect()
    }

    /// The row at this place of the input.
    pub fn row_by_input(&mut self, place: usize) -> Result<u32> {
        self.listed_row(self.offset_of(&self.file().input_order()[place]))
    }

    /// The row with this rank among the ids, and its id.
    pub fn row_by_id(&mut self, rank: usize) -> Result<(u32, OwnedKey)> {
        let row = self.listed_row(self.offset_of(&self.file().id_order()[rank]))?;
        Ok((row, self.key(self.file().metadata.schema.stored_id(), row)?))
    }

    /// The row with this id, deleted or not.
    pub fn find(&mut self, id: &OwnedKey) -> Result<Option<u32>> {
        let (mut low, mut high) = (0, self.file().rows());
        while low < high {
            let middle = low.midpoint(high);
            let (row, found) = self.row_by_id(middle)?;
            match found.cmp(id) {
                Ordering::Less => low = middle + 1,
                Ordering::Equal => return Ok(Some(row)),
                Ordering::Greater => high = middle,
            }
        }
        Ok(None)
    }

    /// Reads the stored bytes of a vector, and returns its length if the file keeps that apart. Each vector is needed
    /// once, so it bypasses the cache.
    pub fn read_vector(&mut self, row: u32, stored: &mut Vec<u8>) -> Result<Option<f32>> {
        let vectors = self.file().vectors();
        let (place, length) = (vectors.place(row), vectors.lengths.get(row as usize));
        stored.resize(place.len(), 0);
        read(&self.segment, self.disk.as_ref(), place.start, stored)?;
        length.map(|length| self.offset_of(length)).map(|offset| self.load(offset)).transpose()
    }

    pub fn key(&mut self, column: usize, row: u32) -> Result<OwnedKey> {
        let kind = self.file().column(column).kind;
        Ok(OwnedKey::new(self.datum(column, row, &mut Vec::new())?.key(kind)))
    }

    /// A row's value in a stored column, with its text in `text`.
    pub fn datum<'t>(&mut self, column: usize, row: u32, text: &'t mut Vec<u8>) -> Result<Datum<'t>> {
        let file = self.segment.file.clone();
        let (stored, row) = (file.column(column), row as usize);
        if self.load::<u16>(self.offset_of(&stored.buckets.as_flattened()[row]))? == NULL_BUCKET {
            return Ok(Datum::Null);
        }
        let (ends, at, longest) = match stored.dictionary {
            Some(ends) => (ends, self.unpack(stored.values, row)? as usize, LONGEST_ENTRY),
            None if stored.kind.is_bytes() => (stored.values, row, stored.text.len()),
            None => return self.unpack(stored.values, row).map(Datum::Number),
        };
        let start = at.checked_sub(1).map_or(Ok(0), |before| self.unpack(ends, before))?;
        let mapped = stored.text.get(start as usize..self.unpack(ends, at)? as usize);
        let mapped =
            mapped.filter(|text| text.len() <= longest).ok_or_else(|| self.segment.damaged("a text"))?;
        text.resize(mapped.len(), 0);
        self.copy(self.offset_of(mapped), text)?;
        Ok(Datum::Text(text))
    }

    fn unpack(&mut self, integers: Packed, at: usize) -> Result<i64> {
        let (mapped, mut word) = (integers.stored(at).ok_or_else(|| self.segment.damaged("a text"))?, [0; 8]);
        self.copy(self.offset_of(mapped), &mut word[..mapped.len()])?;
        Ok(integers.packing.unpack(word))
    }

    fn listed_row(&mut self, offset: usize) -> Result<u32> {
        let row: u32 = self.load(offset)?;
        if (row as usize) < self.file().rows() {
            Ok(row)
        } else {
            Err(self.segment.damaged("the order of the rows"))
        }
    }

    /// Where a part of the map lies in the file. Empty parts may lie anywhere.
    fn offset_of<T: ?Sized>(&self, mapped: &T) -> usize {
        std::ptr::from_ref(mapped).addr().wrapping_sub(self.file().bytes().as_ptr().addr())
    }

    fn load<T: FromBytes + IntoBytes + Immutable>(&mut self, offset: usize) -> Result<T> {
        let mut item = T::new_zeroed();
        self.copy(offset, item.as_mut_bytes()).map(|()| item)
    }

    fn copy(&mut self, mut offset: usize, mut output: &mut [u8]) -> Result<()> {
        while !output.is_empty() {
            let (page, within) = (offset / PAGE_BYTES, offset % PAGE_BYTES);
            let slot = page % self.cached.len();
            if self.cached[slot].take() != Some(page) {
                let length = (self.file().bytes().len() - page * PAGE_BYTES).min(PAGE_BYTES);
                read(&self.segment, self.disk.as_ref(), page * PAGE_BYTES, &mut self.cache[slot][..length])?;
            }
            self.cached[slot] = Some(page);
            let (part, rest) = output.split_at_mut(output.len().min(PAGE_BYTES - within));
            part.copy_from_slice(&self.cache[slot][within..][..part.len()]);
            (offset, output) = (offset + part.len(), rest);
        }
        Ok(())
    }
}

fn read(segment: &Segment, disk: Option<&DiskFile>, offset: usize, output: &mut [u8]) -> Result<()> {
    match disk {
        Some(disk) => disk.read_at(offset as u64, output)?,
        None => output.copy_from_slice(&segment.file.bytes()[offset..][..output.len()]),
    }
    Ok(())
}
