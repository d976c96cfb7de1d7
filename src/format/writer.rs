//! Writes a file whose sections have their size before any has its contents, but for the last.
#![cfg(feature = "fs")]

use std::ops::Range;

use crc32fast::Hasher;
use zerocopy::{Immutable, IntoBytes};

use super::Quantizer;
use super::directory::{ALIGNMENT, Entry, Header, REQUIRED, directory_end};
use super::{Container, IndexFile, Kind, Layout, Metadata, Section};
use crate::Result;
use crate::os::DiskFile;
use crate::os::mapping::HUGE_PAGE_BYTES;
use crate::read::{BLOCK_BYTES, Source, block_checksum, block_checksum_bytes};

/// Bytes that are read back at a time, for the checksums of their blocks.
const CHUNK_BYTES: u64 = 256 * BLOCK_BYTES;

/// Fills each section from its start to its end, in any order among the sections.
pub(crate) struct Writer<'a> {
    file: &'a DiskFile,
    /// In the order of the directory.
    streams: Vec<Stream>,
    /// Where the last section's padding ends.
    end: u64,
    /// For each whole huge page of the file, whether anything has been written to it.
    claimed: Vec<bool>,
}

struct Stream {
    section: Section,
    offset: u64,
    bytes: u64,
    written: u64,
    hasher: Hasher,
}

impl<'a> Writer<'a> {
    /// Lays out the file and writes its metadata. `text_bytes` gives the size of each section of text.
    pub fn new(file: &'a DiskFile, metadata: &Metadata, text_bytes: impl Fn(Section) -> u64) -> Result<Self> {
        Self::of_sections(file, metadata, metadata.sections(), text_bytes)
    }

    /// As [`new`](Self::new), for a file that has only these sections.
    pub fn of_sections(
        file: &'a DiskFile,
        metadata: &Metadata,
        mut sections: Vec<(Section, Option<u64>)>,
        text_bytes: impl Fn(Section) -> u64,
    ) -> Result<Self> {
        let encoded = metadata.encode();
        sections.sort_by_cached_key(|(section, _)| section.kind.rank());
        let mut end = directory_end(sections.len());
        let lay_out = |(section, implied): (Section, Option<u64>)| {
            let bytes = match section.kind {
                Kind::Metadata => encoded.len() as u64,
                _ => implied.unwrap_or_else(|| text_bytes(section)),
            };
            let offset = end.next_multiple_of(ALIGNMENT);
            end = offset + bytes;
            Stream { section, offset, bytes, written: 0, hasher: Hasher::new() }
        };
        let mut streams: Vec<_> = sections.into_iter().map(lay_out).collect();
        streams.sort_by_key(|stream| stream.section);
        let (end, claimed) = (end.next_multiple_of(ALIGNMENT), vec![false; end as usize / HUGE_PAGE_BYTES]);
        let mut writer = Self { file, streams, end, claimed };
        writer.append(Kind::Metadata, &encoded)?;
        Ok(writer)
    }

    fn place(&self, section: Section) -> usize {
        self.streams.partition_point(|stream| stream.section < section)
    }

    pub fn append<T: IntoBytes + Immutable>(
        &mut self,
        section: impl Into<Section>,
        items: &[T],
    ) -> Result<()> {
        let (section, bytes) = (section.into(), items.as_bytes());
        if bytes.is_empty() {
            return Ok(());
        }
        let place = self.place(section);
        let stream = &mut self.streams[place];
        debug_assert_eq!(stream.section, section);
        let start = stream.offset + stream.written;
        if section.kind == Kind::Copies {
            stream.bytes += bytes.len() as u64;
            self.end = (stream.offset + stream.bytes).next_multiple_of(ALIGNMENT);
        }
        claim_huge_pages(self.file, &mut self.claimed, start as usize..start as usize + bytes.len())?;
        self.file.write_at(start, bytes)?;
        stream.hasher.update(bytes);
        stream.written += bytes.len() as u64;
        Ok(())
    }

    pub fn append_quantizer(&mut self, quantizer: &Quantizer) -> Result<()> {
        self.append(Kind::Quantizer, &[quantizer.unit])?;
        self.append(Kind::Quantizer, quantizer.centre)?;
        self.append(Kind::Quantizer, quantizer.flips)
    }

    /// Reads back what was appended to a section, from its byte `start` on.
    pub fn read(&self, section: impl Into<Section>, start: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_at(self.streams[self.place(section.into())].offset + start, bytes)
    }

    /// The file as it is so far.
    pub fn draft(&self) -> Result<IndexFile> {
        self.write_directory()?;
        let container = Container::open_draft(Source::copy_of(self.file.try_clone()?)?)?;
        Layout::read(&container).map(|layout| IndexFile::new(container, layout))
    }

    /// With the header. The padding is what a file holds where nothing was written.
    fn write_directory(&self) -> Result<Header> {
        let entry = |&Stream { section, offset, bytes, ref hasher, .. }| {
            let (kind, index, crc) = (section.kind as u32, section.index, hasher.clone().finalize());
            Entry { kind, index, offset, bytes, crc, flags: REQUIRED }
        };
        let entries: Vec<Entry> = self.streams.iter().map(entry).collect();
        let header = Header::new(&entries, self.end + block_checksum_bytes(self.end));
        self.file.write_at(0, &[header.as_bytes(), entries.as_bytes()].concat())?;
        // This makes the last padding exist, so that it can be read.
        self.file.write_at(self.end, &[0]).map(|()| header)
    }

    /// Writes the header, the directory and the checksums of the blocks.
    pub fn finish(self) -> Result<()> {
        for Stream { section, bytes, written, .. } in &self.streams {
            assert_eq!(written, bytes, "section {section} was not filled exactly");
        }
        let header = self.write_directory()?;
        let mut chunk = Vec::new();
        for start in (0..self.end).step_by(CHUNK_BYTES as usize) {
            chunk.resize(CHUNK_BYTES.min(self.end - start) as usize, 0);
            self.file.read_at(start, &mut chunk)?;
            let blocks = chunk.chunks(BLOCK_BYTES as usize);
            let checksums: Vec<_> =
                blocks.flat_map(|block| block_checksum(block, header.directory_crc)).collect();
            self.file.write_at(self.end + block_checksum_bytes(start), &checksums)?;
        }
        Ok(())
    }
}

/// Fills each huge page that `range` is the first to touch with zeros, in one write.
///
/// The system caches a file in pieces no larger than the writes that first touch them, and searches inherit
/// those pieces. This gets them huge ones without a buffer of that size for every section.
fn claim_huge_pages(file: &DiskFile, claimed: &mut [bool], range: Range<usize>) -> Result<()> {
    for page in range.start / HUGE_PAGE_BYTES..range.end.div_ceil(HUGE_PAGE_BYTES).min(claimed.len()) {
        let start = page * HUGE_PAGE_BYTES;
        let is_covered = range.start <= start && start + HUGE_PAGE_BYTES <= range.end;
        if !std::mem::replace(&mut claimed[page], true) && !is_covered {
            // The system writes from pages that were never touched in smaller steps, and new zeros are such pages.
            let mut zeros = std::hint::black_box(vec![1_u8; HUGE_PAGE_BYTES]);
            zeros.fill(0);
            file.write_at(start as u64, &zeros)?;
        }
    }
    Ok(())
}
