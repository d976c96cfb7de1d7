//! An index file as typed views of its bytes. It knows bytes, not files.
//!
//! Opening checks every section's size, so any row number below `rows` is safe to use with any view. It
//! reads nothing whose size grows with the rows: what the views hold may still be damaged.

use std::fmt::Display;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable};

use super::directory::{self, Entry, Header};
use super::{
    Codes, Column, Damage, Fences, Kind, Layout, Level, Metadata, Node, Quantizer, Section, Signs, quantizer,
};
use crate::os::mapping::Bytes;
use crate::util::cast;
use crate::{ColumnType, Result};

pub(crate) struct IndexFile {
    bytes: Bytes,
    pub metadata: Metadata,
    types: Vec<ColumnType>,
    id_column: usize,
    sections: usize,
    /// By kind, then by column or depth.
    ranges: Vec<Vec<Range<usize>>>,
}

impl IndexFile {
    pub fn parse(bytes: Bytes) -> Result<Self> {
        let layout = Self::check(&bytes)?;
        bytes.prefer_huge_pages(layout.hot());
        Ok(Self::new(bytes, layout))
    }

    /// All that opening checks.
    pub fn check(file: &[u8]) -> Result<Layout> {
        let header = Header::read(file)?;
        header.check_size(file)?;
        let entries = header.entries(file)?;
        let layout = Layout::read(file, entries)?;
        let mut found = entries.iter().filter(|entry| entry.kind == Kind::Quantizer as u32);
        found.try_for_each(|entry| quantizer::check(entry, file, &layout.metadata.schema, header.version))?;
        Ok(layout)
    }

    /// Only an inspection passes bytes that were cut short. The views of the sections that they lack are empty.
    pub fn new(bytes: Bytes, Layout { metadata, ranges, sections }: Layout) -> Self {
        let (types, id_column) = (metadata.schema.stored_types(), metadata.schema.stored_id());
        Self { bytes, metadata, types, id_column, sections, ranges }
    }

    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    pub fn entries(&self) -> &[Entry] {
        cast(&self.bytes[size_of::<Header>()..directory::directory_end(self.sections) as usize])
    }

    /// Blames the byte `at` of a section.
    pub fn damage(&self, section: Section, at: usize, problem: impl Display) -> Damage {
        let start =
            self.ranges[section.kind as usize].get(section.index as usize).map_or(0, |range| range.start);
        Damage { section: section.to_string(), offset: (start + at) as u64, problem: problem.to_string() }
    }

    pub fn rows(&self) -> usize {
        self.metadata.rows
    }

    /// The components of each code.
    pub fn code_length(&self) -> usize {
        Quantizer::code_length(self.metadata.schema.dimensions())
    }

    /// Empty if the file has no such section.
    #[inline]
    fn section<T: FromBytes + Immutable>(&self, section: impl Into<Section>) -> &[T] {
        let Section { kind, index } = section.into();
        let range = self.ranges[kind as usize].get(index as usize);
        range.and_then(|range| self.bytes.get(range.clone())).map_or(&[], cast)
    }

    pub fn quantizer(&self) -> Quantizer<'_> {
        quantizer::view(self.section(Kind::Quantizer), self.metadata.schema.dimensions())
    }

    pub fn tree(&self) -> &[Node] {
        self.section(Kind::Tree)
    }

    pub fn column(&self, column: usize) -> Column<'_> {
        Column {
            kind: self.types[column],
            fences: Fences {
                words: self.section(Kind::Fences.of(column)),
                text: self.section(Kind::FenceText.of(column)),
            },
            regions: self.section(Kind::Regions.of(column)),
            zones: self.section(Kind::Zones.of(column)),
            buckets: self.section(Kind::Buckets.of(column)),
            words: self.section(Kind::Values.of(column)),
            text: self.section(Kind::Text.of(column)),
        }
    }

    pub fn ids(&self) -> Column<'_> {
        self.column(self.id_column)
    }

    pub fn id_order(&self) -> &[u32] {
        self.section(Kind::IdOrder)
    }

    pub fn input_order(&self) -> &[u32] {
        self.section(Kind::InputOrder)
    }

    pub fn signs(&self) -> Signs<'_> {
        Signs::new(self.section(Kind::Signs), self.code_length())
    }

    pub fn codes(&self) -> Codes<'_> {
        Codes::new(self.section(Kind::Codes), self.code_length())
    }

    /// From the root down.
    pub fn levels(&self) -> impl Iterator<Item = Level<'_>> {
        self.metadata
            .levels
            .iter()
            .map(|&shape| Level { shape, bytes: self.section(Kind::Graph.of(shape.depth)) })
    }

    pub fn vectors(&self) -> Vectors<'_> {
        Vectors { values: self.section(Kind::Vectors), dimensions: self.metadata.schema.dimensions() }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Vectors<'a> {
    values: &'a [f32],
    dimensions: usize,
}

impl<'a> Vectors<'a> {
    #[inline]
    pub fn get(self, row: u32) -> &'a [f32] {
        &self.values[row as usize * self.dimensions..][..self.dimensions]
    }
}
