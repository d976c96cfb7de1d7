//! A segment while a transaction works on it.

use std::sync::Arc;

use super::tiers::Size;
use crate::format::collection::{Bounds, ColumnEntry, Entry};
use crate::format::{ColumnFile, Segment, VERSION};

/// New deletions go into the segment at once, and into the entry at the commit.
pub(super) struct Part {
    pub entry: Entry,
    pub segment: Segment,
}

impl Part {
    pub fn id_bounds(&self) -> &Bounds {
        &self.entry.bounds[self.segment.schema.stored_id()]
    }

    /// Has a column read from this file from now on, in which it has these bounds.
    pub fn replace_column(&mut self, entry: ColumnEntry, file: ColumnFile, bounds: Bounds) {
        let (entries, files) =
            (&mut self.entry.columns, &mut Arc::make_mut(&mut self.segment.file).column_files);
        let older = match entries.binary_search_by_key(&entry.column, |older| older.column) {
            Ok(at) => at..at + 1,
            Err(at) => at..at,
        };
        files.splice(older.clone(), [file]);
        entries.splice(older, [entry]);
        self.entry.bounds[entry.column] = bounds;
    }

    pub fn size(&self) -> Size {
        let live = self.segment.live_rows as u64;
        let is_outdated =
            self.segment.file.container.header.version < VERSION || !self.entry.columns.is_empty();
        Size {
            live,
            deleted: u64::from(self.entry.rows) - live,
            is_pinned: self.entry.is_pinned,
            is_outdated,
        }
    }
}
