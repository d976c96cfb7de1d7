//! Fetching many rows of a remote index at once, where reading them one by one would take a round for each value.

use super::Index;
use crate::format::{IndexFile, Segment};
use crate::read::{Bytes, Hold, in_step};
use crate::{Id, Result};

impl Index {
    /// Whether it is read over a network.
    pub(crate) fn is_remote(&self) -> bool {
        self.segments().first().is_some_and(|segment| segment.is_remote())
    }

    /// While the result lives, no block that is read leaves the cache.
    pub(crate) fn hold(&self) -> Vec<Hold> {
        self.bytes_of_files().filter_map(Bytes::hold).collect()
    }

    /// Keeps a text that was read under a hold for as long as the index is open.
    pub(super) fn lend(&self, text: &str) {
        self.bytes_of_files().for_each(|file| file.lend(text.as_bytes()));
    }

    fn bytes_of_files(&self) -> impl Iterator<Item = &Bytes> {
        self.segments().iter().flat_map(|segment| segment.file.files()).map(IndexFile::bytes)
    }

    /// The row with this id, with the place of its segment. Remote segments are all asked at once.
    pub(super) fn place_of(&self, id: &Id) -> Result<Option<(usize, u32)>> {
        let find = |segment: &Segment| segment.find(id.into());
        let placed = |(place, row): (usize, Option<u32>)| Some((place, row?));
        if self.is_remote() {
            return Ok(in_step(self.segments(), find)?.into_iter().enumerate().find_map(placed));
        }
        let mut found = self.segments().iter().map(find).enumerate();
        found.find_map(|(place, row)| row.map(|row| placed((place, row))).transpose()).transpose()
    }

    /// Fetches the ids, the vectors and these columns, by default all, of rows given with the places of their segments.
    pub(crate) fn fetch_rows(
        &self,
        rows: impl Iterator<Item = (usize, u32)>,
        columns: Option<&[usize]>,
    ) -> Result<()> {
        #[derive(Clone, Copy)]
        enum Part {
            Id,
            Vector,
            Value(usize),
        }
        if !self.is_remote() {
            return Ok(());
        }
        let is_wanted = |column: &usize| columns.is_none_or(|columns| columns.contains(column));
        let values = (0..self.schema.columns().len()).filter(is_wanted).map(Part::Value);
        let parts = values.chain([Part::Id, Part::Vector]);
        let tasks: Vec<_> = rows.flat_map(|row| parts.clone().map(move |part| (row, part))).collect();
        let read = |&((place, row), part): &((usize, u32), Part)| {
            let segment = &self.segments()[place];
            match part {
                Part::Id => segment.id(row).map(drop),
                Part::Vector => segment.vector(row).map(drop),
                Part::Value(column) => segment.value(column, row).map(drop),
            }
        };
        crate::read::copying(|| in_step(&tasks, read)).map(drop)
    }
}
