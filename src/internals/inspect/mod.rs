//! A description of one file for `khi-inspect`. It reads as much of a damaged file as it can.

mod graph;
mod place;
mod tree;

use std::path::Path;

pub use graph::{LevelInfo, LevelStats};
pub use place::Place;
pub use tree::{Bounds, NodeInfo, Shape};

use crate::format::{Column, Container, Entry, IndexFile, Key, Kind, Layout};
pub use crate::format::{Damage, Probes, Record, Trial};
use crate::read::Source;
use crate::{BuildOptions, Error, Id, Result, Schema, Value, verify};

/// A file whose header and directory are whole. The rest may be damaged, cut short or extended.
pub struct Inspection(State);

enum State {
    Described(Box<IndexFile>),
    /// Its metadata or its quantizer is damaged.
    Bare(Box<Container>),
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
    file: &'a IndexFile,
}

impl Inspection {
    /// Maps a file.
    pub fn open(path: &Path) -> Result<Self> {
        Self::new(Source::map(path)?)
    }

    /// Takes a file that is in memory.
    pub fn from_bytes(bytes: Vec<u8>) -> Result<Self> {
        Self::new(Source::hold(bytes)?)
    }

    fn new(source: Source) -> Result<Self> {
        let container = Container::open_to_inspect(source)?;
        Ok(Self(match Layout::read(&container) {
            Ok(layout) => State::Described(Box::new(IndexFile::new(container, layout))),
            Err(_) => State::Bare(Box::new(container)),
        }))
    }

    /// The version of the format.
    pub fn version(&self) -> u32 {
        self.container().header.version
    }

    /// The size that the file has.
    pub fn size_bytes(&self) -> u64 {
        self.container().source().len()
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
        Entry::in_file_order(&self.container().entries).into_iter().map(describe).collect()
    }

    /// Fails as [`Index::open`](crate::Index::open) would.
    pub fn opens(&self) -> Result<()> {
        let (container, source) = (self.container(), self.container().source());
        let outcome = container.header.check_size(source).and_then(|()| Layout::read(container));
        outcome.map(drop).map_err(|error| source.blame(error))
    }

    /// Every section that is cut off or has changed. If there is none, and the file [`opens`](Self::opens), the
    /// first rule that it breaks.
    pub fn verify(&self) -> Result<Vec<Damage>> {
        match &self.0 {
            State::Described(file) if self.opens().is_ok() => verify::damage(file),
            _ => verify::changed_bytes(self.container()),
        }
    }

    /// Checks the sections that [`Contents`] may read, for whoever has to know before it is done.
    pub fn check_contents(&self) -> Result<()> {
        const KINDS: [Kind; 6] =
            [Kind::Tree, Kind::Buckets, Kind::Values, Kind::Dictionary, Kind::Text, Kind::Graph];
        let file = self.container();
        let check = |entry| file.check_section(entry)?.map_err(|damage| file.source().blame(damage.into()));
        file.entries.iter().filter(|entry| entry.is_among(&KINDS)).try_for_each(check)
    }

    /// Has `show` look at the contents. Fails if the metadata is damaged, or afterwards if any section is that it has read.
    pub fn read<'a, T>(&'a self, show: impl FnOnce(Contents<'a>) -> T) -> Result<T> {
        match &self.0 {
            State::Described(file) => {
                let _ahead = file.container.source().read_ahead();
                file.read(|| show(Contents { file }))
            }
            State::Bare(_) => Err(self.opens().err().unwrap_or_else(|| Error::corrupt("it is changing"))),
        }
    }

    fn container(&self) -> &Container {
        match &self.0 {
            State::Described(file) => &file.container,
            State::Bare(container) => container,
        }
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

    /// What the build measured. Small files have none, and neither do those before version 3.
    pub fn record(self) -> Option<Record> {
        self.file.record().copied()
    }

    /// The number of the row with this id.
    pub fn find(self, id: &Id) -> Result<Option<usize>> {
        self.require(&[Kind::Values, Kind::Text, Kind::IdOrder])?;
        Ok(self.file.ids().find(self.file.id_order(), Key::from(id)).map(|row| row as usize))
    }

    /// A row's value in a column of the schema, unless it is damaged or cut off.
    pub fn value(self, row: usize, column: usize) -> Option<Value<'a>> {
        let column = self.file.column(column);
        (row < column.values.len() && !column.buckets.is_empty())
            .then(|| column.datum(row as u32)?.to_value(column.kind))?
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

    /// The view of a section that is cut off is empty, so whatever reads one has to ask this first.
    fn require(self, kinds: &[Kind]) -> Result<()> {
        let (entries, source) = (&self.file.container.entries, self.file.container.source());
        let mut needed = entries.iter().filter(|entry| entry.is_among(kinds));
        needed
            .try_for_each(|entry| entry.check_presence(source))
            .map_err(|damage| source.blame(damage.into()))
    }

    /// For a pass over many rows. If texts overlapped, each row could make it read the whole section.
    fn whole_column(self, column: usize) -> Option<Column<'a>> {
        Some(self.file.column(column)).filter(|column| {
            let holds_ends = column.kind.is_bytes() && column.dictionary.is_none();
            let ascend = || (0..self.rows()).map(|row| column.values.get(row)).is_sorted();
            column.values.len() == self.rows() && !column.buckets.is_empty() && (!holds_ends || ascend())
        })
    }
}
