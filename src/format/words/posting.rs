//! The posting of a word: blocks of ascending rows, packed in as few bits as each block needs.
//!
//! A block starts with its last row and its two widths, so a reader can step over it without unpacking it.

use super::{ColumnBits, put_number, take_number};
use crate::util::bits::lowest;

/// The entries of every block but a posting's last.
pub(crate) const BLOCK_ENTRIES: usize = 128;
/// The widest gap between rows, and the widest count with its columns.
const WIDEST: [usize; 2] = [31, 48];

/// One row that holds a word.
#[derive(Clone, Copy, Hash)]
pub(crate) struct Entry {
    pub row: u32,
    /// How often it does, as far as 16 bits hold that.
    pub count: u16,
    /// A bit for each column of words, set where it does.
    pub columns: u32,
}

/// Appends a block. `start` is the row after the last of the block before, or 0.
pub(crate) fn put_block(entries: &[Entry], start: u32, ColumnBits(bits): ColumnBits, bytes: &mut Vec<u8>) {
    let starts = std::iter::once(start).chain(entries.iter().map(|entry| entry.row + 1));
    let gaps: Vec<_> =
        entries.iter().zip(starts).map(|(entry, start)| u64::from(entry.row - start)).collect();
    let value =
        |entry: &Entry| u64::from(entry.count - 1) << bits | u64::from(entry.columns) & lowest(bits as usize);
    let parts = [gaps, entries.iter().map(value).collect()];
    let widths = parts.each_ref().map(|part| 64 - part.iter().fold(0, |all, one| all | one).leading_zeros());
    put_number(entries.last().map_or(0, |last| last.row - start).into(), bytes);
    bytes.extend(widths.map(|width| width as u8));
    for (part, width) in parts.into_iter().zip(widths) {
        let (mut pending, mut held) = (0, 0);
        for number in part {
            pending |= number << held;
            held += width;
            while held >= 8 {
                bytes.push(pending as u8);
                (pending, held) = (pending >> 8, held - 8);
            }
        }
        bytes.extend((held > 0).then_some(pending as u8));
    }
}

/// Goes through a posting. Its rows ascend and exist whatever the bytes are: a damaged block ends it.
pub(crate) struct PostingReader<'a> {
    /// The blocks to come, and how many entries they have.
    pub rest: &'a [u8],
    left: usize,
    /// The row after the last of the current block.
    start: usize,
    file_rows: usize,
    columns: ColumnBits,
    /// The current block has `rows[..len]`, and the reader stands at `rows[at]`.
    rows: [u32; BLOCK_ENTRIES],
    len: usize,
    at: usize,
    /// Its counts and columns, which are unpacked only where they are asked for.
    values: Bits<'a>,
}

impl<'a> PostingReader<'a> {
    pub(super) fn new(rest: &'a [u8], left: usize, file_rows: usize, columns: ColumnBits) -> Self {
        let (rows, values) = ([0; BLOCK_ENTRIES], Bits { bytes: &[], width: 0 });
        Self { rest, left, start: 0, file_rows, columns, rows, len: 0, at: 0, values }
    }

    /// Moves on to the first entry whose row is not below this one, and returns that row.
    #[inline]
    pub fn seek(&mut self, row: u32) -> Option<u32> {
        if self.at == self.len || self.start <= row as usize {
            self.at = self.len;
            self.unpack_block_with(row as usize).or_else(|| {
                self.left = 0;
                None
            })?;
        }
        self.at += self.rows[self.at..self.len].iter().take_while(|&&found| found < row).count();
        Some(self.rows[self.at])
    }

    /// The entry of a row, if it has one. Rows must be asked for in ascending order.
    #[inline]
    pub fn find(&mut self, row: u32) -> Option<Entry> {
        (self.seek(row)? == row).then(|| self.entry())
    }

    /// Moves past the entries whose rows are below `end`, and calls `visit` with those whose rows are wanted.
    #[inline]
    pub fn visit_below(&mut self, end: u32, is_wanted: impl Fn(u32) -> bool, mut visit: impl FnMut(Entry)) {
        while self.seek(0).is_some_and(|row| row < end) {
            while let Some(&row) = self.rows[..self.len].get(self.at).filter(|&&row| row < end) {
                if is_wanted(row) {
                    visit(self.entry());
                }
                self.at += 1;
            }
        }
    }

    pub fn into_rows(mut self) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || self.seek(0).inspect(|_| self.at += 1))
    }

    #[inline]
    fn entry(&self) -> Entry {
        let (value, ColumnBits(bits)) = (self.values.get(self.at), self.columns);
        let columns = if bits == 0 { 1 } else { (value & lowest(bits as usize)) as u32 };
        Entry { row: self.rows[self.at], count: ((value >> bits) as u16).saturating_add(1), columns }
    }

    /// Unpacks the next block whose last row is not below this one.
    fn unpack_block_with(&mut self, row: usize) -> Option<()> {
        loop {
            let len = Some(self.left.min(BLOCK_ENTRIES)).filter(|&len| len > 0)?;
            let (first, mut rest) = (self.start, self.rest);
            let last = first.checked_add(take_number(&mut rest)?).filter(|&last| last < self.file_rows)?;
            let (widths, gaps) = rest.split_first_chunk::<2>()?;
            let [gap_width, width] = widths.map(usize::from);
            let values = gaps.get((len * gap_width).div_ceil(8)..).filter(|_| gap_width <= WIDEST[0])?;
            self.rest = values.get((len * width).div_ceil(8)..).filter(|_| width <= WIDEST[1])?;
            (self.start, self.left) = (last + 1, self.left - len);
            if last < row {
                continue;
            }
            let (gaps, mut next) = (Bits { bytes: gaps, width: gap_width }, first as u64);
            for (at, row) in self.rows[..len].iter_mut().enumerate() {
                next += gaps.get(at) + 1;
                *row = (next - 1) as u32;
            }
            self.values = Bits { bytes: values, width };
            return (next == self.start as u64).then(|| (self.len, self.at) = (len, 0));
        }
    }
}

/// Numbers of `width` bits each, and whatever follows them.
#[derive(Clone, Copy)]
struct Bits<'a> {
    bytes: &'a [u8],
    width: usize,
}

impl Bits<'_> {
    #[inline]
    fn get(self, at: usize) -> u64 {
        let (bytes, shift) = (&self.bytes[at * self.width / 8..], at * self.width % 8);
        let word = match bytes.first_chunk() {
            Some(&word) => u64::from_le_bytes(word),
            None => bytes.iter().rfold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        word >> shift & ((1 << self.width) - 1)
    }
}
