//! The header and the section directory, with which a file starts.

use std::fmt::Display;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{Damage, Kind, Section};
use crate::util::cast;
use crate::{Error, ErrorKind, Result};

/// The newest that this release reads.
pub(super) const NEWEST_VERSION: u32 = 2;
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
    pub fn new(entries: &[Entry], file_bytes: u64, version: u32) -> Self {
        let (sections, directory_crc) = (entries.len() as u32, crc32fast::hash(entries.as_bytes()));
        let header = Self { magic: MAGIC, version, sections, file_bytes, directory_crc, crc: 0 };
        Self { crc: header.checksum(), ..header }
    }

    pub fn checksum(&self) -> u32 {
        crc32fast::hash(&self.as_bytes()[..size_of::<Self>() - 4])
    }

    pub fn read(file: &[u8]) -> Result<Self> {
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
        if header.version > NEWEST_VERSION {
            let message = format!(
                "it has format version {}, and this khi reads up to version {NEWEST_VERSION}",
                header.version
            );
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        Ok(header)
    }

    pub fn check_size(&self, file: &[u8]) -> Result<()> {
        let (stated, actual) = (self.file_bytes, file.len() as u64);
        if actual == stated {
            return Ok(());
        }
        let change = if actual < stated { "cut short" } else { "extended" };
        Err(Error::corrupt(format!("{change}: it has {actual} bytes, and its header says {stated}")))
    }

    /// The directory of `file`. Its sections are in order, and with their padding tile the stated size.
    pub fn entries<'a>(&self, file: &'a [u8]) -> Result<&'a [Entry]> {
        let end = usize::try_from(directory_end(self.sections as usize)).unwrap_or(usize::MAX);
        let bytes = file
            .get(size_of::<Self>()..end)
            .ok_or_else(|| Error::corrupt("cut short inside its directory"))?;
        if crc32fast::hash(bytes) != self.directory_crc {
            return Err(Error::corrupt(format!("the directory at offset {} is damaged", size_of::<Self>())));
        }
        self.check_places(cast(bytes))?;
        Ok(cast(bytes))
    }

    fn check_places(&self, entries: &[Entry]) -> Result<()> {
        if !entries.is_sorted_by(|a, b| (a.kind, a.index) < (b.kind, b.index)) {
            return Err(Error::corrupt("the directory is out of order, or lists a section twice"));
        }
        let mut end = directory_end(entries.len());
        for entry in entries {
            let is_next = Some(entry.offset) == end.checked_next_multiple_of(ALIGNMENT);
            let own_end =
                entry.offset.checked_add(entry.bytes).filter(|&end| is_next && end <= self.file_bytes);
            end = own_end.ok_or_else(|| entry.damage(0, "it is out of place"))?;
            if entry.section().is_none() && entry.is_required() {
                let message = format!("it needs a newer khi, which knows sections of kind {}", entry.kind);
                return Err(Error::new(ErrorKind::Unsupported, message));
            }
        }
        if end != self.file_bytes {
            return Err(Error::corrupt(format!("the bytes from offset {end} on belong to no section")));
        }
        Ok(())
    }
}

impl Entry {
    /// Which section this is, if this release knows its kind.
    pub fn section(&self) -> Option<Section> {
        Some(Section { kind: Kind::from_number(self.kind)?, index: self.index })
    }

    pub fn is_required(&self) -> bool {
        self.flags & REQUIRED != 0
    }

    pub fn contents<'a>(&self, file: &'a [u8]) -> Result<&'a [u8], Damage> {
        let present = (file.len() as u64).checked_sub(self.offset);
        match present.filter(|&present| present >= self.bytes) {
            Some(_) => Ok(&file[self.offset as usize..][..self.bytes as usize]),
            None => Err(self.damage(present.unwrap_or(0), "the file ends before it does")),
        }
    }

    /// The section's bytes, if they have their checksum.
    pub fn checked<'a>(&self, file: &'a [u8]) -> Result<&'a [u8], Damage> {
        let contents = self.contents(file)?;
        self.check_sum(crc32fast::hash(contents)).map(|()| contents)
    }

    pub fn check_sum(&self, crc: u32) -> Result<(), Damage> {
        if crc == self.crc { Ok(()) } else { Err(self.damage(0, "its checksum does not match")) }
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
