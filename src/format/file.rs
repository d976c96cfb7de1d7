//! An index file as typed views of its bytes. It knows bytes, not files.
//!
//! Opening checks every section's size, so any row number below `rows` is safe to use with any view. It
//! reads nothing whose size grows with the rows: what the views hold may still be damaged.

use std::fmt::Display;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable};

use super::directory::{self, Entry, Header};
use super::sketch::{ClusterOrder, Clusters, Sketches};
use super::{
    Codes, Column, ColumnShape, Damage, DecodedVectors, Fences, Kind, Layout, Level, Metadata, Node, Packed,
    Packing, Postings, Quantizer, Section, Signs, Vectors, quantizer, version,
};
use crate::os::mapping::Bytes;
use crate::util::cast;
use crate::{ColumnType, Result};

pub(crate) struct IndexFile {
    bytes: Bytes,
    pub metadata: Metadata,
    pub decoded: DecodedVectors,
    types: Vec<ColumnType>,
    id_column: usize,
    sections: usize,
    /// By kind, then by column or depth.
    ranges: Vec<Vec<Range<usize>>>,
}

impl IndexFile {
    pub fn parse(bytes: Bytes) -> Result<Self> {
        bytes.read_sparsely();
        let layout = Self::check(&bytes)?;
        Ok(Self::new(bytes, layout))
    }

    /// All that opening checks.
    pub fn check(file: &[u8]) -> Result<Layout> {
        let header = Header::read(file)?;
        header.check_size(file)?;
        let entries = header.entries(file)?;
        let layout = Layout::read(file, entries)?;
        let entry = entries.iter().find(|entry| entry.kind == Kind::Quantizer as u32);
        let dimensions = layout.metadata.schema.dimensions();
        let quantizer = entry.map(|entry| quantizer::checked(entry, file, dimensions)).transpose()?;
        version::check(header.version, &layout.metadata, quantizer)?;
        Ok(layout)
    }

    /// Only an inspection passes bytes that were cut short. The views of the sections that they lack are empty.
    pub fn new(bytes: Bytes, Layout { metadata, ranges, sections }: Layout) -> Self {
        let (types, id_column) = (metadata.schema.stored_types(), metadata.schema.stored_id());
        Self { bytes, metadata, decoded: DecodedVectors::default(), types, id_column, sections, ranges }
    }

    pub fn bytes(&self) -> &Bytes {
        &self.bytes
    }

    pub fn entries(&self) -> &[Entry] {
        cast(&self.bytes[size_of::<Header>()..directory::directory_end(self.sections) as usize])
    }

    /// Where a section starts in the file.
    fn offset(&self, section: Section) -> usize {
        self.ranges[section.kind as usize].get(section.index as usize).map_or(0, |range| range.start)
    }

    /// Blames the byte `at` of a section.
    pub fn damage(&self, section: Section, at: usize, problem: impl Display) -> Damage {
        let offset = (self.offset(section) + at) as u64;
        Damage { section: section.to_string(), offset, problem: problem.to_string() }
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
        let ColumnShape { packing, entries } = self.metadata.shapes[column];
        let packed = |kind: Kind, packing| Packed { packing, bytes: self.section(kind.of(column)) };
        Column {
            kind: self.types[column],
            fences: Fences {
                words: self.section(Kind::Fences.of(column)),
                text: self.section(Kind::FenceText.of(column)),
            },
            regions: self.section(Kind::Regions.of(column)),
            zones: self.section(Kind::Zones.of(column)),
            buckets: self.section(Kind::Buckets.of(column)),
            values: packed(Kind::Values, packing),
            dictionary: (entries > 0).then(|| packed(Kind::Dictionary, Packing::PLAIN)),
            text: self.section(Kind::Text.of(column)),
        }
    }

    /// The index of a column, if it holds lists.
    pub fn postings(&self, column: usize) -> Option<Postings<'_>> {
        Some(Postings {
            kind: self.types[column].item()?,
            items: Fences {
                words: self.section(Kind::Items.of(column)),
                text: self.section(Kind::ItemText.of(column)),
            },
            ends: self.section(Kind::PostingEnds.of(column)),
            bytes: self.section(Kind::Postings.of(column)),
            rows: self.rows(),
        })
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

    /// Small files have none, and neither do those of version 1.
    pub fn clusters(&self) -> Option<Clusters<'_>> {
        Some(Clusters {
            reach: *self.section(Kind::Reach).first()?,
            count: self.metadata.clusters,
            centres: Codes::new(self.section(Kind::Centres), self.code_length()),
            of_rows: self.section(Kind::Clusters),
            sketches: Sketches::new(self.section(Kind::Sketches), self.code_length()),
        })
    }

    pub fn cluster_order(&self) -> Option<ClusterOrder<'_>> {
        self.metadata.has_cluster_order().then(|| ClusterOrder {
            ends: self.section(Kind::ClusterEnds),
            rows: self.section(Kind::ClusterOrder),
            signs: Signs::new(self.section(Kind::ClusterSigns), self.code_length()),
        })
    }

    /// A column whose zones and buckets are in cluster order, if the file has those. Its values stay by row.
    pub fn column_by_cluster(&self, column: usize) -> Option<Column<'_>> {
        let (zones, buckets) =
            (self.section(Kind::ClusterZones.of(column)), self.section(Kind::ClusterBuckets.of(column)));
        self.has_column_by_cluster(column).then(|| Column {
            regions: &[],
            zones,
            buckets,
            ..self.column(column)
        })
    }

    pub fn has_column_by_cluster(&self, column: usize) -> bool {
        !self.section::<u8>(Kind::ClusterZones.of(column)).is_empty()
    }

    /// From the root down.
    pub fn levels(&self) -> impl Iterator<Item = Level<'_>> {
        self.metadata
            .levels
            .iter()
            .map(|&shape| Level { shape, bytes: self.section(Kind::Graph.of(shape.depth)) })
    }

    pub fn vectors(&self) -> Vectors<'_> {
        let store = self.metadata.parameters.store;
        Vectors {
            store,
            quantizer: self.quantizer(),
            lengths: self.section(Kind::Lengths),
            bytes: self.section(Vectors::kind(store)),
            offset: self.offset(Vectors::kind(store).into()),
            row_bytes: Vectors::row_bytes(store, self.metadata.schema.dimensions()),
        }
    }
}

impl AsRef<Bytes> for IndexFile {
    fn as_ref(&self) -> &Bytes {
        &self.bytes
    }
}
