//! A file as a directory of sections, whatever those mean.

use std::ops::Range;

use zerocopy::{FromBytes, Immutable};

use super::directory::{Entry, Header};
use super::{Damage, Kind, Section};
use crate::read::{Array, BlockTable, Bytes, Checksums, Failure, Source};
use crate::{Error, ErrorKind, Result};

/// Opening a remote file fetches no more than this. Searches fetch what they need of the rest.
const MOST_START_BYTES: u64 = 3 << 20;
/// Every search looks its hits up among the copies, so it fetches those too, unless they take more than this.
const MOST_COPIES_BYTES: u64 = 512 << 10;

pub(crate) struct Container {
    pub header: Header,
    /// By kind, then by column or depth.
    pub entries: Vec<Entry>,
    pub bytes: Bytes,
}

impl Container {
    /// Checks the header, the size and the directory.
    pub fn open(source: Source) -> Result<Self> {
        let read = || {
            let header = Header::read(&source)?;
            header.check_size(&source)?;
            Ok((header, header.entries(&source)?))
        };
        let (header, entries) = read().map_err(|error| source.blame(error))?;
        let checksums = match header.block_checksums(&entries) {
            Some(offset) => Checksums::OfBlocks(BlockTable { offset, salt: header.directory_crc }),
            None => section_checksums(&entries),
        };
        let container = Self { header, entries, bytes: Bytes::new(source, checksums) };
        if container.source().is_remote() {
            container.fetch_start().map_err(|error| container.source().blame(error))?;
        }
        Ok(container)
    }

    /// Fetches what every search needs first. Without checksums for its blocks, a file can only be checked whole.
    fn fetch_start(&self) -> Result<()> {
        let source = self.source();
        if self.header.block_checksums(&self.entries).is_none() {
            source.unverified(0..source.len())?;
            let checked = self.entries.iter().try_for_each(|entry| Ok(self.check_section(entry)??));
            return checked.inspect_err(|_| source.forget());
        }
        let is_hot = |section: Section| section.kind.rank() <= Kind::FenceText.rank();
        let hot = self.entries.iter().filter(|entry| entry.section().is_some_and(is_hot));
        let end = hot.map(|entry| entry.range().end).max().unwrap_or(0).min(MOST_START_BYTES);
        let copies = self.entry(Kind::Copies.into()).filter(|entry| entry.bytes <= MOST_COPIES_BYTES);
        self.read(|| {
            self.bytes.announce(copies.map(|entry| self.bytes.array::<u8>(entry.range())));
            self.bytes.array::<u8>(0..end).read();
        })
    }

    /// Also takes a file that is cut short, and so has lost the checksums of its blocks.
    #[cfg(feature = "internals")]
    pub fn open_to_inspect(source: Source) -> Result<Self> {
        let read = || Header::read(&source).and_then(|header| Ok((header, header.entries(&source)?)));
        let (header, entries) = read().map_err(|error| source.blame(error))?;
        Ok(Self { header, bytes: Bytes::new(source, section_checksums(&entries)), entries })
    }

    /// A file that this process is still writing, and whose blocks have no checksums yet.
    pub fn open_draft(source: Source) -> Result<Self> {
        let header = Header::read(&source)?;
        let (entries, checksums) = (header.entries(&source)?, Checksums::None { end: source.len() });
        Ok(Self { header, entries, bytes: Bytes::new(source, checksums) })
    }

    pub fn source(&self) -> &Source {
        self.bytes.source()
    }

    /// Runs an operation that reads sections: see [`Bytes::read`]. Its errors name the file.
    #[inline]
    pub fn read<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        self.bytes.read(work).map_err(|failure| self.explain(failure))
    }

    pub fn entry(&self, section: Section) -> Option<&Entry> {
        let key = (section.kind as u32, section.index);
        self.entries.binary_search_by_key(&key, Entry::key).ok().map(|at| &self.entries[at])
    }

    #[inline]
    pub fn array<T: FromBytes + Immutable>(&self, range: Option<&Range<u64>>) -> Array<'_, T> {
        range.map_or_else(Array::default, |range| self.bytes.array(range.clone()))
    }

    /// All of a small section, checked against its own checksum. That reads nothing but the section, and so suits opening.
    pub fn small_section(&self, entry: &Entry) -> Result<&[u8]> {
        self.check_section(entry)??;
        self.source().unverified(entry.range())
    }

    /// Whether a section is all there, and has its checksum.
    pub fn check_section(&self, entry: &Entry) -> Result<Result<(), Damage>> {
        if let Err(damage) = entry.check_presence(self.source()) {
            return Ok(Err(damage));
        }
        let is_intact = self.source().checksum(entry.range())? == entry.crc;
        Ok(if is_intact { Ok(()) } else { Err(entry.mismatch(0)) })
    }

    #[cold]
    fn explain(&self, failure: Failure) -> Error {
        self.source().blame(match failure {
            Failure::Damaged(offset) => match self.entries.iter().find(|one| one.range().contains(&offset)) {
                Some(entry) => entry.mismatch(offset - entry.offset).into(),
                None => Error::corrupt(format!("it is damaged at offset {offset}")),
            },
            Failure::Changed => Error::corrupt(
                "it has been changed or cut short since it was opened, or its disk has failed; refresh the index",
            ),
            Failure::Postponed => Error::new(ErrorKind::Io, "its bytes have yet to be fetched"),
            Failure::Unavailable(error) => error,
        })
    }
}

fn section_checksums(entries: &[Entry]) -> Checksums {
    Checksums::of_sections(Entry::in_file_order(entries).into_iter().map(|entry| (entry.range(), entry.crc)))
}
