//! A description of one file for `khi-inspect`. It reads as much of a damaged file as it can.

mod graph;
mod tree;

use std::ops::RangeBounds;
use std::path::{Path, PathBuf};

pub use graph::{LevelInfo, LevelStats};
pub use tree::{Bounds, NodeInfo, Shape};

pub use crate::format::Damage;
use crate::format::{Column, Entry, Header, IndexFile, Key, Kind, Layout};
use crate::os::mapping::{self, Bytes, Sweep};
use crate::util::cast;
use crate::{BuildOptions, Error, Id, Result, Schema, Value, verify};

/// A file whose header and directory are whole. The rest may be damaged, cut short or extended.
pub struct Inspection {
    path: Option<PathBuf>,
    header: Header,
    state: State,
}

enum State {
    Described(Box<IndexFile>),
    /// With what is wrong with its metadata.
    Bare(Bytes, String),
}

/// One entry of the directory.
#[derive(Clone, Debug)]
pub struct SectionInfo {
    /// Such as `values[2]`.
    pub name: String,
    /// Such as `values`, unless the kind is unknown.
    pub kind: Option<&'static str>,
    /// The stored column that it belongs to. The one after the schema's last holds positions as ids.
    pub column: Option<usize>,
    /// From the start of the file.
    pub offset: u64,
    /// Its size, without padding.
    pub bytes: u64,
    /// The CRC-32 that it should have.
    pub checksum: u32,
    /// Whether a reader has to know its kind.
    pub is_required: bool,
}

/// What a file's metadata describes.
#[derive(Clone, Copy)]
pub struct Contents<'a> {
    inspection: &'a Inspection,
    file: &'a IndexFile,
}

impl Inspection {
    /// Maps a file.
    pub fn open(path: &Path) -> Result<Self> {
        let inspection = Self::new(mapping::map(path)?).map_err(|error| error.in_file(path))?;
        Ok(Self { path: Some(path.to_owned()), ..inspection })
    }

    /// Takes a file that is in memory.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new(Bytes::hold(bytes)?)
    }

    fn new(bytes: Bytes) -> Result<Self> {
        let header = Header::read(&bytes)?;
        let state = match Layout::read(&bytes, header.entries(&bytes)?) {
            Ok(layout) => State::Described(Box::new(IndexFile::new(bytes, layout))),
            Err(error) => State::Bare(bytes, error.to_string()),
        };
        Ok(Self { path: None, header, state })
    }

    /// The version of the format.
    pub fn version(&self) -> u32 {
        self.header.version
    }

    /// The size that the file has.
    pub fn size_bytes(&self) -> u64 {
        self.bytes().len() as u64
    }

    /// In the order of the file.
    pub fn sections(&self) -> Vec<SectionInfo> {
        let describe = |entry: &Entry| {
            let kind = entry.section().map(|section| section.kind);
            SectionInfo {
                name: entry.name(),
                kind: kind.map(Kind::name),
                column: kind.filter(|kind| kind.is_per_column()).map(|_| entry.index as usize),
                offset: entry.offset,
                bytes: entry.bytes,
                checksum: entry.crc,
                is_required: entry.is_required(),
            }
        };
        self.entries().iter().map(describe).collect()
    }

    /// Fails as [`Index::open`](crate::Index::open) would.
    pub fn opens(&self) -> Result<()> {
        IndexFile::check(self.bytes()).map(drop).map_err(|error| self.blame(error))
    }

    /// Every section that is cut off or has changed. If there is none, and the file [`opens`](Self::opens), the
    /// first rule that it breaks.
    pub fn verify(&self) -> Vec<Damage> {
        match &self.state {
            State::Described(file) if self.opens().is_ok() => verify::damage(file),
            _ => verify::changed_bytes(self.bytes(), self.entries()),
        }
    }

    /// Checks the checksums of the sections that [`Contents`] reads, which spares the vectors and their codes.
    pub fn check_contents(&self) -> Result<()> {
        let sweep = Sweep::new(self.bytes());
        let others =
            [Kind::Graph, Kind::Dictionary].into_iter().flat_map(|kind| self.entries_of(kind..=kind));
        let mut read = self.entries_of(..Kind::InputOrder).chain(others);
        read.try_for_each(|entry| verify::checksum(entry, self.bytes(), &sweep))
            .map_err(|damage| self.blame(damage.into()))
    }

    /// Fails if the metadata is damaged.
    pub fn contents(&self) -> Result<Contents<'_>> {
        match &self.state {
            State::Described(file) => Ok(Contents { inspection: self, file }),
            State::Bare(_, problem) => Err(self.blame(Error::corrupt(problem))),
        }
    }

    fn bytes(&self) -> &Bytes {
        match &self.state {
            State::Described(file) => file.bytes(),
            State::Bare(bytes, _) => bytes,
        }
    }

    fn entries(&self) -> &[Entry] {
        &cast(&self.bytes()[size_of::<Header>()..])[..self.header.sections as usize]
    }

    fn entries_of(&self, kinds: impl RangeBounds<Kind>) -> impl Iterator<Item = &Entry> {
        self.entries()
            .iter()
            .filter(move |entry| entry.section().is_some_and(|section| kinds.contains(&section.kind)))
    }

    /// The view of a section that is cut off is empty, so whatever reads one has to ask this first.
    fn require(&self, kinds: impl RangeBounds<Kind>) -> Result<()> {
        let present = self.entries_of(kinds).try_for_each(|entry| entry.contents(self.bytes()).map(drop));
        present.map_err(|damage| self.blame(damage.into()))
    }

    fn blame(&self, error: Error) -> Error {
        self.path.iter().fold(error, |error, path| error.in_file(path))
    }
}

impl<'a> Contents<'a> {
    /// The dimensions, the metric and the columns.
    pub fn schema(self) -> &'a Schema {
        &self.file.metadata.schema
    }

    /// Rows are numbered from 0 in the order of the tree.
    pub fn rows(self) -> usize {
        self.file.rows()
    }

    /// The size of the tree.
    pub fn nodes(self) -> usize {
        self.file.metadata.nodes
    }

    /// Those that the file stores.
    pub fn build_options(self) -> BuildOptions {
        BuildOptions::from_parameters(&self.file.metadata.parameters)
    }

    /// The number of the row with this id.
    pub fn find(self, id: &Id) -> Result<Option<usize>> {
        self.inspection.require(..=Kind::IdOrder)?;
        Ok(self.file.ids().find(self.file.id_order(), Key::from(id)).map(|row| row as usize))
    }

    /// A row's value in a column of the schema, unless it is damaged or cut off.
    pub fn value(self, row: usize, column: usize) -> Option<Value<'a>> {
        let column = self.file.column(column);
        (row < column.values.len()).then(|| column.datum(row as u32)?.to_value(column.kind))?
    }

    /// The values of at most `most` evenly spaced rows, the same rows for every column. Damaged ones are `None`.
    pub fn sample(self, column: usize, most: usize) -> Vec<Option<Value<'a>>> {
        let (rows, column) = (self.rows(), self.whole_column(column));
        let Some(column) = column else { return Vec::new() };
        let sampled = (0..rows).step_by(rows.div_ceil(most).max(1));
        sampled.map(|row| column.datum(row as u32)?.to_value(column.kind)).collect()
    }

    /// A row's id, unless it is damaged or cut off.
    pub fn id(self, row: usize) -> Option<Id> {
        let ids = self.file.ids();
        (row < ids.values.len()).then(|| ids.id(row as u32))?
    }

    /// For a pass over many rows. If texts overlapped, each row could make it read the whole section.
    fn whole_column(self, column: usize) -> Option<Column<'a>> {
        Some(self.file.column(column)).filter(|column| {
            let holds_ends = column.kind.is_bytes() && column.dictionary.is_none();
            let ascend = || (0..self.rows()).map(|row| column.values.get(row)).is_sorted();
            column.values.len() == self.rows() && (!holds_ends || ascend())
        })
    }
}
