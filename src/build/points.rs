//! The rows as points in the attribute space, which the tree sorts into place: on disk, or in memory where
//! they fit. A point is a row's position in two halves, then its bucket in each split column.

use std::ops::Range;

use zerocopy::IntoBytes;

use super::Context;
use super::fences::OwnedFences;
use super::spill::{Spill, fields};
use crate::Result;
use crate::os::DiskFile;
use crate::os::Pages;

/// Points that are read or written at a time.
const CHUNK: usize = 4_096;

/// Some consecutive points. A split copies them from one of two sides to the other.
#[derive(Clone)]
pub(super) struct Slice {
    pub rows: Range<usize>,
    side: usize,
}

/// The points that have the same bucket as the one at some rank.
#[derive(Clone, Copy)]
pub(crate) struct Ties {
    bucket: u16,
    /// Their first rank, and the one after their last.
    pub start: usize,
    pub end: usize,
}

#[cfg(feature = "internals")]
impl Ties {
    /// For a caller that orders its rows by other means than buckets.
    pub fn among(ranks: Range<usize>) -> Self {
        Self { bucket: 0, start: ranks.start, end: ranks.end }
    }
}

pub(super) struct Points {
    stride: usize,
    files: [DiskFile; 2],
    memory: [Pages<u16>; 2],
    /// The points that are in memory.
    window: Range<usize>,
    chunks: [Vec<u16>; 3],
}

impl Points {
    /// The points of all rows, holding at most `memory` bytes of them.
    pub fn new(
        context: &Context,
        spill: &Spill,
        fences: &[OwnedFences],
        memory: usize,
    ) -> Result<(Self, Slice)> {
        let columns = context.schema.split_columns();
        let stride = 2 + columns.len();
        let side = || Pages::zeroed(stride * spill.rows.min(memory / (4 * stride)));
        let file = || DiskFile::scratch(context.scratch);
        let mut points = Self {
            stride,
            files: [file()?, file()?],
            memory: [side()?, side()?],
            window: 0..0,
            chunks: Default::default(),
        };
        let (mut chunk, mut written, mut buckets) = (Vec::new(), 0, vec![0; fences.len()]);
        let is_split: Vec<bool> = (0..fences.len()).map(|column| columns.contains(&column)).collect();
        spill.for_each_record(|position, record| {
            for (column, datum) in fields(record).enumerate().filter(|&(column, _)| is_split[column]) {
                buckets[column] = fences[column].bucket(datum);
            }
            chunk.extend([position as u16, (position >> 16) as u16]);
            chunk.extend(columns.iter().map(|&column| buckets[column]));
            if chunk.len() == CHUNK * stride {
                points.write(0, &mut written, &mut chunk)?;
            }
            context.reporter.tick(position)
        })?;
        points.write(0, &mut written, &mut chunk)?;
        Ok((points, Slice { rows: 0..spill.rows, side: 0 }))
    }

    /// Brings a slice into memory if it fits. The slices before it must be done with.
    pub fn load(&mut self, Slice { rows, side }: &Slice) -> Result<()> {
        if !self.window.contains(&rows.start)
            && let Some(memory) = self.memory[*side].get_mut(..rows.len() * self.stride)
        {
            self.files[*side].read_at(2 * (rows.start * self.stride) as u64, memory.as_mut_bytes())?;
            self.window = rows.clone();
        }
        Ok(())
    }

    /// Finds the bucket at `rank` in one split column, a byte of it in each pass.
    pub fn ties(&mut self, slice: &Slice, column: usize, rank: usize) -> Result<Ties> {
        let mut ties = Ties { bucket: 0, start: 0, end: 0 };
        for (shift, known) in [(8, 0), (0, 0xff00)] {
            let mut counts = [0u32; 256];
            self.for_each(slice, |point| {
                let bucket = point[2 + column];
                counts[usize::from(bucket >> shift) % 256] += u32::from(bucket & known == ties.bucket);
                Ok(())
            })?;
            for (byte, count) in (0..).zip(counts) {
                ties.end = ties.start + count as usize;
                if ties.end > rank {
                    ties.bucket |= byte << shift;
                    break;
                }
                ties.start = ties.end;
            }
        }
        Ok(ties)
    }

    /// Moves the `cut` points that are lowest in a column to the front. `cut` lies within the column's `ties`.
    pub fn split(&mut self, slice: &Slice, by: Option<(usize, Ties)>, cut: usize) -> Result<[Slice; 2]> {
        let Slice { rows: Range { start, end }, side } = *slice;
        let halves = |side| [start..start + cut, start + cut..end].map(|rows| Slice { rows, side });
        let Some((column, ties)) = by else { return Ok(halves(side)) };

        let [mut chunk, left, right] = std::mem::take(&mut self.chunks);
        let (mut parts, mut next, mut ties_left) = ([left, right], [start, start + cut], cut - ties.start);
        for first in (start..end).step_by(CHUNK) {
            self.read(side, first..end.min(first + CHUNK), &mut chunk)?;
            for point in chunk.chunks_exact(self.stride) {
                let tie_goes_left = point[2 + column] == ties.bucket && ties_left > 0;
                ties_left -= usize::from(tie_goes_left);
                parts[usize::from(point[2 + column] >= ties.bucket && !tie_goes_left)]
                    .extend_from_slice(point);
            }
            for (part, next) in parts.iter_mut().zip(&mut next) {
                self.write(1 - side, next, part)?;
            }
        }
        let [left, right] = parts;
        self.chunks = [chunk, left, right];
        Ok(halves(1 - side))
    }

    /// Calls `visit` with the position of each point of a slice.
    pub fn for_each_position(
        &mut self,
        slice: &Slice,
        mut visit: impl FnMut(u32) -> Result<()>,
    ) -> Result<()> {
        self.for_each(slice, |point| visit(u32::from(point[0]) | u32::from(point[1]) << 16))
    }

    fn for_each(
        &mut self,
        Slice { rows, side }: &Slice,
        mut visit: impl FnMut(&[u16]) -> Result<()>,
    ) -> Result<()> {
        let mut chunk = std::mem::take(&mut self.chunks[0]);
        for first in rows.clone().step_by(CHUNK) {
            self.read(*side, first..rows.end.min(first + CHUNK), &mut chunk)?;
            chunk.chunks_exact(self.stride).try_for_each(&mut visit)?;
        }
        self.chunks[0] = chunk;
        Ok(())
    }

    fn read(&self, side: usize, rows: Range<usize>, chunk: &mut Vec<u16>) -> Result<()> {
        chunk.resize(rows.len() * self.stride, 0);
        if !self.window.contains(&rows.start) {
            return self.files[side].read_at(2 * (rows.start * self.stride) as u64, chunk.as_mut_bytes());
        }
        chunk.copy_from_slice(
            &self.memory[side][(rows.start - self.window.start) * self.stride..][..rows.len() * self.stride],
        );
        Ok(())
    }

    /// Empties `chunk` into the points from `next` on, and moves `next` past them.
    fn write(&mut self, side: usize, next: &mut usize, chunk: &mut Vec<u16>) -> Result<()> {
        if self.window.contains(next) {
            self.memory[side][(*next - self.window.start) * self.stride..][..chunk.len()]
                .copy_from_slice(chunk);
        } else if !chunk.is_empty() {
            self.files[side].write_at(2 * (*next * self.stride) as u64, chunk.as_bytes())?;
        }
        *next += chunk.len() / self.stride;
        chunk.clear();
        Ok(())
    }
}
