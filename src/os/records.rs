//! Scratch files of records of any length, written and read in sequence.

use std::ops::Range;
use std::path::Path;

use super::DiskFile;
use crate::Result;

/// Large enough that system calls cost little beside the copying.
const BUFFER_BYTES: usize = 256 << 10;

/// Appends records, each behind its length.
pub(crate) struct RecordWriter {
    file: DiskFile,
    buffer: Vec<u8>,
    written: u64,
}

impl RecordWriter {
    pub fn new(folder: &Path) -> Result<Self> {
        Ok(Self { file: DiskFile::scratch(folder)?, buffer: Vec::with_capacity(BUFFER_BYTES), written: 0 })
    }

    /// Where the next record will start.
    pub fn offset(&self) -> u64 {
        self.written + self.buffer.len() as u64
    }

    /// Where the contents of record `number` start, in a file whose records all have `length` bytes.
    pub fn contents_offset(number: usize, length: usize) -> u64 {
        number as u64 * (4 + length as u64) + 4
    }

    pub fn push(&mut self, record: &[u8]) -> Result<()> {
        if self.buffer.len() + 4 + record.len() > BUFFER_BYTES {
            self.flush()?;
        }
        self.buffer.extend_from_slice(&(record.len() as u32).to_le_bytes());
        self.buffer.extend_from_slice(record);
        Ok(())
    }

    /// Writes out the buffer, so that readers see every record.
    pub fn flush(&mut self) -> Result<()> {
        self.file.write_at(self.written, &self.buffer)?;
        self.written = self.offset();
        self.buffer.clear();
        self.buffer.shrink_to(BUFFER_BYTES);
        Ok(())
    }

    pub fn file(&self) -> &DiskFile {
        &self.file
    }

    /// A reader of all that has been flushed.
    pub fn reader(&self) -> RecordReader {
        RecordReader::new(0..self.written, BUFFER_BYTES)
    }
}

/// A place in a range of records. It borrows no file, so that many can be kept beside theirs.
pub(crate) struct RecordReader {
    unread: Range<u64>,
    buffer: Vec<u8>,
    buffer_bytes: usize,
    /// The current record, within the buffer.
    record: Range<usize>,
}

impl RecordReader {
    pub fn new(range: Range<u64>, buffer_bytes: usize) -> Self {
        Self { unread: range, buffer: Vec::new(), buffer_bytes, record: 0..0 }
    }

    pub fn current(&self) -> &[u8] {
        &self.buffer[self.record.clone()]
    }

    /// Moves to the next record, and returns it.
    #[inline]
    pub fn next(&mut self, file: &DiskFile) -> Result<Option<&[u8]>> {
        if self.record.end == self.buffer.len() && self.unread.is_empty() {
            return Ok(None);
        }
        self.take(file, 4)?;
        let length = self.current().first_chunk().map_or(0, |&bytes| u32::from_le_bytes(bytes));
        self.take(file, length as usize)?;
        Ok(Some(self.current()))
    }

    /// Makes the next `length` bytes current.
    #[inline]
    fn take(&mut self, file: &DiskFile, length: usize) -> Result<()> {
        if self.buffer.len() - self.record.end < length {
            self.refill(file, length)?;
        }
        self.record = self.record.end..self.record.end + length;
        Ok(())
    }

    #[cold]
    fn refill(&mut self, file: &DiskFile, length: usize) -> Result<()> {
        self.buffer.drain(..self.record.end);
        let kept = self.buffer.len();
        let wanted = (self.buffer_bytes.max(length) - kept) as u64;
        let more = wanted.min(self.unread.end - self.unread.start).max((length - kept) as u64);
        self.buffer.reserve_exact(more as usize);
        self.buffer.resize(kept + more as usize, 0);
        file.read_at(self.unread.start, &mut self.buffer[kept..])?;
        self.unread.start += more;
        self.record = 0..0;
        Ok(())
    }
}
