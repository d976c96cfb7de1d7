//! Deciding whether a block is what was written.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{BLOCK_BYTES, BlockTable, Failure, Source};

pub(crate) enum Checksums {
    OfBlocks(BlockTable),
    /// Only whole sections have one. They ascend.
    OfSections(Vec<SectionChecksum>),
    /// The bytes come straight from their writer.
    None {
        end: u64,
    },
}

pub(crate) struct SectionChecksum {
    range: Range<u64>,
    crc: u32,
    has_matched: AtomicBool,
}

impl Checksums {
    pub fn of_sections(sections: impl Iterator<Item = (Range<u64>, u32)>) -> Self {
        let sections = sections.map(|(range, crc)| SectionChecksum { range, crc, has_matched: false.into() });
        Self::OfSections(sections.collect())
    }

    /// Where the bytes that they cover end.
    pub(super) fn end(&self) -> u64 {
        match self {
            Self::OfBlocks(BlockTable { offset: end, .. }) | Self::None { end } => *end,
            Self::OfSections(sections) => sections.last().map_or(0, |last| last.range.end),
        }
    }

    /// Where the checksums of a range lie in the file.
    pub(super) fn of(&self, range: &Range<u64>) -> Range<u64> {
        if let Self::OfBlocks(table) = self { table.place_of(range) } else { 0..0 }
    }

    /// Checks what a block has of the `wanted` range. Says whether that has shown all of the block to be intact.
    pub(super) fn check(&self, source: &Source, block: u64, wanted: &Range<u64>) -> Result<bool, Failure> {
        let range = block * BLOCK_BYTES..self.end().min((block + 1) * BLOCK_BYTES);
        let wanted = range.start.max(wanted.start)..range.end.min(wanted.end);
        match self {
            Self::OfBlocks(table) => {
                let stored = source.unverified(self.of(&range))?;
                let is_intact = table.matches(source.unverified(range)?, stored);
                if is_intact { Ok(true) } else { Err(Failure::Damaged(wanted.start)) }
            }
            Self::None { .. } => Ok(true),
            Self::OfSections(sections) => {
                for section in overlapping(sections, &wanted).filter(|one| !one.has_matched.load(Relaxed)) {
                    if source.checksum(section.range.clone())? != section.crc {
                        return Err(Failure::Damaged(section.range.start));
                    }
                    section.has_matched.store(true, Relaxed);
                }
                Ok(overlapping(sections, &range).all(|section| section.has_matched.load(Relaxed)))
            }
        }
    }
}

fn overlapping<'a>(
    sections: &'a [SectionChecksum],
    &Range { start, end }: &Range<u64>,
) -> impl Iterator<Item = &'a SectionChecksum> + use<'a> {
    let first = sections.partition_point(|section| section.range.end <= start);
    let met = sections[first..].iter().take_while(move |section| section.range.start < end);
    met.filter(|section| !section.range.is_empty())
}
