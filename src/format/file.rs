//! An index file as typed views of its bytes. It knows bytes, not files.
//!
//! Opening checks every section's size, so any row number below `rows` is safe to use with any view. It
//! reads nothing whose size grows with the rows: what the views hold may still be damaged.

use std::fmt::Display;
use std::ops::Range;

use zerocopy::{FromBytes, Immutable};

use super::directory::{self, Entry, Header};
use super::{Column, Damage, Fences, Kind, Level, Metadata, Node, Section, cast};
use crate::kernel::{Codes, Quantizer, Signs};
use crate::mapping::{Bytes, Sweep};
use crate::{ColumnType, Error, Result};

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
        let file = &*bytes;
        let entries = directory::read(file)?;
        let find = |section: Section| {
            let at = entries.binary_search_by_key(&(section.kind as u32, section.index), |entry| {
                (entry.kind, entry.index)
            });
            at.map(|at| &entries[at]).map_err(|_| Error::corrupt(format!("section {section} is missing")))
        };
        let entry = find(Kind::Metadata.into())?;
        let metadata = Metadata::decode(checked(entry, file)?).map_err(|problem| entry.damage(0, problem))?;

        let expected = metadata.sections();
        let mut ranges = vec![Vec::new(); Kind::Vectors as usize + 1];
        for &(section, bytes) in &expected {
            let entry = find(section)?;
            if let Some(bytes) = bytes.filter(|&bytes| bytes != entry.bytes) {
                return Err(entry
                    .damage(0, format!("it has {} bytes instead of {bytes}", entry.bytes))
                    .into());
            }
            let of_kind = &mut ranges[section.kind as usize];
            of_kind.resize(section.index as usize, 0..0);
            of_kind.push(entry.offset as usize..(entry.offset + entry.bytes) as usize);
        }
        if entries.iter().filter_map(Entry::section).count() != expected.len() {
            return Err(Error::corrupt("the directory lists a section that the metadata does not call for"));
        }
        checked(find(Kind::Quantizer.into())?, file)?;
        Ok(Self {
            types: metadata.schema.stored_types(),
            id_column: metadata.schema.stored_id(),
            sections: entries.len(),
            bytes,
            metadata,
            ranges,
        })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// For a pass over a whole section.
    pub fn sweep(&self) -> Sweep<'_> {
        Sweep::new(&self.bytes)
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
    pub fn width(&self) -> usize {
        Quantizer::width(self.metadata.schema.dimensions())
    }

    /// Empty if the file has no such section.
    #[inline]
    fn section<T: FromBytes + Immutable>(&self, section: impl Into<Section>) -> &[T] {
        let Section { kind, index } = section.into();
        self.ranges[kind as usize].get(index as usize).map_or(&[], |range| cast(&self.bytes()[range.clone()]))
    }

    pub fn quantizer(&self) -> Quantizer<'_> {
        let (unit, rest) = self.section::<u8>(Kind::Quantizer).split_at(8);
        let (centre, flips) = rest.split_at(4 * self.metadata.schema.dimensions());
        Quantizer { unit: cast::<f64>(unit)[0], centre: cast(centre), flips: cast(flips) }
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
        Signs::new(self.section(Kind::Signs), self.width())
    }

    pub fn codes(&self) -> Codes<'_> {
        Codes::new(self.section(Kind::Codes), self.width())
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

/// A section's bytes, if they have their checksum.
fn checked<'a>(entry: &Entry, file: &'a [u8]) -> Result<&'a [u8]> {
    let contents = entry.contents(file).filter(|contents| crc32fast::hash(contents) == entry.crc);
    contents.ok_or_else(|| entry.damage(0, "its checksum does not match").into())
}
