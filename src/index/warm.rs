//! Loading an index into memory before it is searched.

use super::Index;
use crate::format::{Entry, Kind};
use crate::os::memory;

impl Index {
    /// Loads the index into the system's cache, in long sequential reads, so that the first searches are as fast as
    /// later ones. If memory has no room for all of it, this loads what searches need most.
    ///
    /// It is never required: searches read what they need, and an index that fits is loaded bit by bit as it is used.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let index = khi::Index::open("papers.khi")?;
    /// index.warm();
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn warm(&self) {
        let files = self.segments().iter().map(|segment| &segment.file);
        let mut sections: Vec<_> =
            files.flat_map(|file| file.entries().iter().map(move |entry| (file, entry))).collect();
        sections.sort_by_key(|(_, entry)| urgency(entry));
        // A cache that is filled to the brim would push out what was loaded first.
        let mut room = memory::cache_room().all / 4 * 3;
        for (file, entry) in sections {
            let Some(left) = room.checked_sub(entry.bytes) else { return };
            room = left;
            file.bytes().load(entry.offset as usize..(entry.offset + entry.bytes) as usize);
        }
    }
}

/// Sections with a lower number are read more often for their size.
fn urgency(entry: &Entry) -> u8 {
    match entry.section().map(|section| (section.kind, section.index)) {
        Some((
            Kind::Fences
            | Kind::FenceText
            | Kind::Regions
            | Kind::Zones
            | Kind::Centres
            | Kind::Clusters
            | Kind::ClusterEnds
            | Kind::ClusterZones,
            _,
        )) => 0,
        Some((
            Kind::Buckets
            | Kind::Signs
            | Kind::Sketches
            | Kind::ClusterOrder
            | Kind::ClusterSigns
            | Kind::ClusterBuckets,
            _,
        )) => 1,
        Some((Kind::Codes | Kind::Graph, 0)) => 2,
        Some((Kind::Graph, _)) => 4,
        Some((Kind::Vectors | Kind::Text | Kind::InputOrder, _)) | None => 5,
        Some(_) => 3,
    }
}
