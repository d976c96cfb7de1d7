//! The header and the section directory, with which a file starts.

use std::fmt::Display;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{Damage, Kind, Section};
use crate::read::{Source, block_checksum_bytes};
use crate::util::cast;
use crate::{Error, ErrorKind, Result};

/// The version that this release writes. It reads the earlier ones too.
pub(crate) const VERSION: u32 = 3;
/// From this version on, a file ends with the checksums of its blocks.
const FIRST_WITH_BLOCKS: u32 = 3;
/// As in PNG, the first byte and the line ends expose a transfer that took the file for text.
pub(crate) const MAGIC: [u8; 8] = *b"\x89KHI\r\n\x1a\n";
/// Sections start on cache lines.
pub(crate) const ALIGNMENT: u64 = 64;
/// The flag of a section that a reader must know. It may skip any other.
pub(crate) const REQUIRED: u32 = 1;

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Header {
    pub magic: [u8; 8],
    pub version: u32,
    pub sections: u32,
    pub file_bytes: u64,
    pub directory_crc: u32,
    /// The checksum of the header's other fields.
    pub crc: u32,
}

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Entry {
    pub kind: u32,
    pub index: u32,
    pub offset: u64,
    pub bytes: u64,
    pub crc: u32,
    pub flags: u32,
}

impl Header {
    pub fn new(entries: &[Entry], file_bytes: u64) -> Self {
        let (sections, directory_crc) = (entries.len() as u32, crc32fast::hash(entries.as_bytes()));
        let header = Self { magic: MAGIC, version: VERSION, sections, file_bytes, directory_crc, crc: 0 };
        Self { crc: header.checksum(), ..header }
    }

    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..size_of::<Self>() - 4])
    }

    pub fn read(source: &Source) -> Result<Self> {
        let file = source.unverified(0..size_of::<Self>() as u64)?;
        if file.is_empty() {
            return Err(Error::corrupt("not a khi index: it is empty"));
        }
        if !MAGIC.starts_with(&file[..file.len().min(MAGIC.len())]) {
            return Err(Error::corrupt("not a khi index: it does not start as one does"));
        }
        let (header, _) =
            Self::read_from_prefix(file).map_err(|_| Error::corrupt("cut short inside its header"))?;
        // Every version keeps these 32 bytes, so damage is not taken for a newer version.
        if header.crc != header.checksum() || header.version == 0 {
            return Err(Error::corrupt("the header at offset 0 is damaged"));
        }
        if header.version > VERSION {
            let message = format!(
                "it has format version {}, and this khi reads up to version {VERSION}",
                header.version
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(header)
    }

    pub fn check_size(&self, source: &Source) -> Result<()> {
        let (stated, actual) = (self.file_bytes, source.len());
        if actual == stated {
            return Ok(());
        }
        let change = if actual < stated { "cut short" } else { "extended" };
        Err(Error::corrupt(format!("{change}: it has {actual} bytes, and its header says {stated}")))
    }

    /// The directory. Its sections, their padding and the checksums of the blocks tile the stated size.
    pub fn entries(&self, source: &Source) -> Result<Vec<Entry>> {
        let end = directory_end(self.sections as usize);
        if end > source.len() {
            return Err(Error::corrupt("cut short inside its directory"));
        }
        let bytes = source.unverified(size_of::<Self>() as u64..end)?;
        let entries: Vec<Entry> = cast(bytes).to_vec();
        if crc32fast::hash(entries.as_bytes()) != self.directory_crc {
            return Err(Error::corrupt(format!("the directory at offset {} is damaged", size_of::<Self>())));
        }
        self.check_places(&entries).map(|()| entries)
    }

    /// Where the checksums of the blocks start, if the version has them.
    pub fn block_checksums(&self, entries: &[Entry]) -> Option<u64> {
        let end = entries.iter().map(|entry| entry.range().end).fold(directory_end(entries.len()), u64::max);
        end.checked_next_multiple_of(ALIGNMENT).filter(|_| self.version >= FIRST_WITH_BLOCKS)
    }

    fn check_places(&self, entries: &[Entry]) -> Result<()> {
        if !entries.is_sorted_by(|a, b| a.key() < b.key()) {
            return Err(Error::corrupt("the directory is out of order, or lists a section twice"));
        }
        let mut end = directory_end(entries.len());
        for entry in Entry::in_file_order(entries) {
            let is_next = Some(entry.offset) == end.checked_next_multiple_of(ALIGNMENT);
            let own_end =
                entry.offset.checked_add(entry.bytes).filter(|&end| is_next && end <= self.file_bytes);
            end = own_end.ok_or_else(|| entry.damage(0, "it is out of place"))?;
            if entry.section().is_none() && entry.is_required() {
                let message = format!("it needs a newer khi, which knows sections of kind {}", entry.kind);
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        }
        let table = self.block_checksums(entries);
        if table.map_or(end, |table| table.saturating_add(block_checksum_bytes(table))) != self.file_bytes {
            return Err(Error::corrupt(format!("the bytes from offset {end} on belong to no section")));
        }
        Ok(())
    }
}

impl Entry {
    pub fn in_file_order(entries: &[Self]) -> Vec<&Self> {
        let mut ordered: Vec<_> = entries.iter().collect();
        ordered.sort_by_key(|entry| (entry.offset, entry.bytes));
        ordered
    }

    /// What the directory is ordered by.
    pub fn key(&self) -> (u32, u32) {
        (self.kind, self.index)
    }

    pub fn range(&self) -> Range<u64> {
        self.offset..self.offset + self.bytes
    }

    /// Which section this is, if this release knows its kind.
    pub fn section(&self) -> Option<Section> {
        Some(Section { kind: Kind::from_number(self.kind)?, index: self.index })
    }

    #[cfg(feature = "internals")]
    pub fn is_among(&self, kinds: &[Kind]) -> bool {
        kinds.iter().any(|&kind| kind as u32 == self.kind)
    }

    pub fn is_required(&self) -> bool {
        self.flags & REQUIRED != 0
    }

    pub fn check_presence(&self, source: &Source) -> Result<(), Damage> {
        if self.range().end > source.len() {
            return Err(self.damage(source.len().saturating_sub(self.offset), "the file ends before it does"));
        }
        Ok(())
    }

    pub fn mismatch(&self, at: u64) -> Damage {
        self.damage(at, "its checksum does not match")
    }

    pub fn name(&self) -> String {
        self.section()
            .map_or_else(|| format!("unknown-{}[{}]", self.kind, self.index), |section| section.to_string())
    }

    /// Blames the section's byte `at`.
    pub fn damage(&self, at: u64, problem: impl Display) -> Damage {
        Damage { section: self.name(), offset: self.offset.saturating_add(at), problem: problem.to_string() }
    }
}

pub(crate) fn directory_end(sections: usize) -> u64 {
    size_of::<Header>() as u64 + sections as u64 * size_of::<Entry>() as u64
}
