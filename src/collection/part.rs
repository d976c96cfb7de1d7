//! A segment while a transaction works on it.

use super::tiers::Size;
use crate::format::collection::{Bounds, Entry};
use crate::format::{Segment, VERSION};

/// New deletions go into the segment at once, and into the entry at the commit.
pub(super) struct Part {
    pub entry: Entry,
    pub segment: Segment,
}

impl Part {
    pub fn id_bounds(&self) -> &Bounds {
        &self.entry.bounds[self.segment.schema.stored_id()]
    }

    pub fn size(&self) -> Size {
        let live = self.segment.live_rows as u64;
        let is_outdated = self.segment.file.container.header.version < VERSION;
        Size {
            live,
            deleted: u64::from(self.entry.rows) - live,
            is_pinned: self.entry.is_pinned,
            is_outdated,
        }
    }
}
