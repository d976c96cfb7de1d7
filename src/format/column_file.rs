//! A column file: an index file that is cut down to one column, whose values take the place of a segment's own.
//!
//! To the views of a segment's file, its column files are further stored columns after its own. So filters and searches
//! need not know of them.

use std::sync::Arc;

use super::{ColumnFile, ColumnShape, Container, IndexFile, Kind, Layout, Metadata, Section};
use crate::read::Source;
use crate::{Column, Result, Schema};

impl ColumnFile {
    pub fn open(column: usize, source: Source) -> Result<Self> {
        let container = Container::open(source)?;
        let layout = container.read(|| Layout::read_with(&container, Metadata::column_file_sections))?;
        let layout = layout.map_err(|error| container.source().blame(error))?;
        Ok(Self { column, file: IndexFile::new(container, layout) })
    }

    /// Whether it can serve a segment with this metadata, in a collection with this schema.
    pub fn fits(&self, segment: &Metadata, schema: &Schema) -> bool {
        let own = &self.file.metadata;
        let [column] = own.schema.columns() else { return false };
        let expected = segment.for_column_file(column);
        schema.columns().get(self.column).is_some_and(|named| named.name == column.name)
            && (own.rows, own.clusters, &own.schema) == (expected.rows, expected.clusters, &expected.schema)
    }
}

impl Metadata {
    /// That of a column file for the segment with this metadata, before its fences and its shape are chosen.
    pub fn for_column_file(&self, column: &Column) -> Self {
        let is_split =
            self.schema.position(&column.name).is_some_and(|at| self.schema.split_columns().contains(&at));
        let split = (is_split && !column.kind.is_list()).then_some(&column.name);
        let schema = Schema::new(1).with_metric(self.schema.metric()).with_column(&column.name, column.kind);
        let (fences, shapes) = (vec![0; 2], vec![ColumnShape::PLAIN; 2]);
        Self {
            schema: schema.with_split_on(split),
            nodes: 1,
            levels: Vec::new(),
            fences,
            shapes,
            ..self.clone()
        }
    }

    /// As [`sections`](Self::sections), for a column file.
    pub fn column_file_sections(&self) -> Vec<(Section, Option<u64>)> {
        let is_kept =
            |Section { kind, index }: Section| kind == Kind::Metadata || (kind.is_per_column() && index == 0);
        self.sections().into_iter().filter(|&(section, _)| is_kept(section)).collect()
    }
}

impl IndexFile {
    /// The file that holds a stored column, and the column's number there.
    #[inline]
    pub fn holder(&self, column: usize) -> (&Self, usize) {
        match column.checked_sub(self.metadata.shapes.len()) {
            Some(at) => (&self.column_files[at].file, 0),
            None => (self, column),
        }
    }

    /// Itself, and then its column files.
    pub fn files(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(self.column_files.iter().map(|newer| &newer.file))
    }

    /// The directory's checksum. It covers every section's checksum, so it identifies the file.
    pub fn checksum(&self) -> u32 {
        self.container.header.directory_crc
    }

    /// Gives back the blocks that were fetched of each file which nobody else has open, if they take more than its share
    /// of this many bytes.
    pub fn shrink_to(&mut self, bytes: usize) -> Result<()> {
        let share = bytes / (1 + self.column_files.len());
        let others = self.column_files.iter_mut().map(|newer| &mut newer.file.container);
        let mut containers = others.chain([&mut self.container]).filter_map(Arc::get_mut);
        containers.try_for_each(|container| container.bytes.shrink_to(share))
    }
}
