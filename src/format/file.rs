//! An index file as typed views of its sections.
//!
//! Opening checks every section's size, so any row number below `rows` is safe to use with any view. It reads nothing
//! whose size grows with the rows. Checksums find accidents, so what the views hold may still be forged.

use std::fmt::Display;
use std::ops::Range;
use std::sync::Arc;

use zerocopy::{FromBytes, Immutable};

use super::sketch::{ClusterOrder, Clusters, Sketches};
use super::words::{ColumnBits, Words};
use super::{
    Codes, Column, ColumnShape, Container, Copies, Damage, Fences, Kind, Layout, Level, Metadata, Node,
    Outlines, OwnedQuantizer, Packed, Packing, Postings, Quantizer, Record, Section, Signs, Vectors,
};
use crate::read::{Array, Bytes, Source};
use crate::{ColumnType, Result};

#[derive(Clone)]
pub(crate) struct IndexFile {
    pub container: Arc<Container>,
    pub metadata: Metadata,
    /// In a collection: those that updates have written for this file, ascending by their columns.
    pub column_files: Vec<ColumnFile>,
    quantizer: OwnedQuantizer,
    types: Vec<ColumnType>,
    id_column: usize,
    /// By the number of the kind, then by column or depth.
    ranges: Vec<Vec<Range<u64>>>,
}

#[derive(Clone)]
pub(crate) struct ColumnFile {
    /// The place of its column among the collection's.
    pub column: usize,
    /// It has only the views of its stored column 0.
    pub file: IndexFile,
}

impl IndexFile {
    pub fn open(source: Source) -> Result<Self> {
        let container = Container::open(source)?;
        let layout = container.read(|| Layout::read(&container))?;
        let layout = layout.map_err(|error| container.source().blame(error))?;
        Ok(Self::new(container, layout))
    }

    /// Only an inspection passes a file that was cut short. The views of the sections that it lacks are empty.
    pub fn new(container: Container, Layout { metadata, quantizer, ranges }: Layout) -> Self {
        let (types, id_column) = (metadata.schema.stored_types(), metadata.schema.stored_id());
        Self {
            container: Arc::new(container),
            column_files: Vec::new(),
            metadata,
            quantizer,
            types,
            id_column,
            ranges,
        }
    }

    /// The views may be read only within this. It fails if they gave a damaged byte.
    #[inline]
    pub fn read<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        if self.column_files.is_empty() {
            return self.container.read(work);
        }
        let (mut work, mut outcome) = (Some(work), None);
        read_all(&self.column_files, &mut || {
            outcome = work.take().map(|work| self.container.read(work)).transpose()?;
            Ok(())
        })?;
        Ok(outcome.expect("the work has run, since nothing failed"))
    }

    #[inline]
    pub fn bytes(&self) -> &Bytes {
        &self.container.bytes
    }

    /// Blames the byte `at` of a section.
    pub fn damage(&self, section: Section, at: usize, problem: impl Display) -> Damage {
        let offset = self.range(section).map_or(0, |range| range.start) + at as u64;
        Damage { section: section.to_string(), offset, problem: problem.to_string() }
    }

    pub fn rows(&self) -> usize {
        self.metadata.rows
    }

    /// The components of each code.
    pub fn code_length(&self) -> usize {
        Quantizer::code_length(self.metadata.schema.dimensions())
    }

    #[inline]
    fn range(&self, Section { kind, index }: Section) -> Option<&Range<u64>> {
        self.ranges.get(kind as usize)?.get(index as usize)
    }

    /// Empty if the file has no such section.
    #[inline]
    fn section<T: FromBytes + Immutable>(&self, section: impl Into<Section>) -> Array<'_, T> {
        self.container.array(self.range(section.into()))
    }

    pub fn quantizer(&self) -> Quantizer<'_> {
        self.quantizer.view()
    }

    pub fn tree(&self) -> Array<'_, Node> {
        self.section(Kind::Tree)
    }

    pub fn column(&self, column: usize) -> Column<'_> {
        let (file, column) = self.holder(column);
        file.own_column(column)
    }

    fn own_column(&self, column: usize) -> Column<'_> {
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
        let (file, column) = self.holder(column);
        Some(Postings {
            kind: file.types[column].item()?,
            items: Fences {
                words: file.section(Kind::Items.of(column)),
                text: file.section(Kind::ItemText.of(column)),
            },
            ends: file.section(Kind::PostingEnds.of(column)),
            bytes: file.section(Kind::Postings.of(column)),
            rows: file.rows(),
        })
    }

    /// The index of words. It is empty if the schema names none.
    pub fn words(&self) -> Words<'_> {
        Words {
            file: self.bytes(),
            total: self.section(Kind::WordTotal),
            counts: self.section(Kind::WordCounts),
            heads: Fences { words: self.section(Kind::WordHeads), text: self.section(Kind::WordHeadText) },
            ends: self.section(Kind::VocabularyEnds),
            vocabulary: self.section(Kind::Vocabulary),
            postings: self.section(Kind::WordPostings),
            columns: ColumnBits::of(&self.metadata.schema),
        }
    }

    pub fn ids(&self) -> Column<'_> {
        self.column(self.id_column)
    }

    pub fn id_order(&self) -> Array<'_, u32> {
        self.section(Kind::IdOrder)
    }

    pub fn input_order(&self) -> Array<'_, u32> {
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
        // The last zone reaches into the padding.
        let of_rows =
            self.range(Kind::Clusters.into()).map(|range| range.start..range.end.next_multiple_of(64));
        let of_rows = Some(self.container.array(of_rows.as_ref())).filter(|zones| !zones.is_empty())?;
        Some(Clusters {
            count: self.metadata.clusters,
            centres: Codes::new(self.section(Kind::Centres), self.code_length()),
            of_rows,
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

    /// Small files have none, and neither do those before version 3.
    pub fn record(&self) -> Option<&Record> {
        self.section(Kind::Record).get(0)
    }

    pub fn outlines(&self) -> Option<Outlines<'_>> {
        Outlines::new(self.section(Kind::Axes), self.section(Kind::Outlines), self.rows(), self.code_length())
    }

    pub fn copies(&self) -> Copies<'_> {
        Copies { links: self.section(Kind::Copies), rows: self.rows() }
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
            row_bytes: Vectors::row_bytes(store, self.metadata.schema.dimensions()),
        }
    }
}

/// Runs `work` within an operation of each of these files.
fn read_all(files: &[ColumnFile], work: &mut dyn FnMut() -> Result<()>) -> Result<()> {
    match files.split_first() {
        Some((first, rest)) => first.file.container.read(|| read_all(rest, work))?,
        None => work(),
    }
}
