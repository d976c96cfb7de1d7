//! Loading an index into memory before it is searched.

use super::Index;
use crate::format::Entry;
use crate::os::memory;

impl Index {
    /// Loads the index into the system's cache in long sequential reads, and checks it, so that the first searches are
    /// as fast as later ones. If memory has no room for all of it, this loads what searches need most.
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
        let files =
            self.segments().iter().flat_map(|segment| segment.file.files()).map(|file| &file.container);
        let mut sections: Vec<_> =
            files.flat_map(|file| file.entries.iter().map(move |entry| (file, entry))).collect();
        sections
            .sort_by_cached_key(|(_, entry)| entry.section().map_or(usize::MAX, |known| known.kind.rank()));
        // A cache that is filled to the brim would push out what was loaded first.
        let limits =
            self.segments().iter().filter_map(|segment| segment.file.container.source().memory_limit());
        let own_room = limits.reduce(u64::saturating_add).map(|limit| limit / 2);
        let mut room = own_room.unwrap_or_else(|| memory::cache_room().all / 4 * 3);
        for (file, &Entry { offset, bytes, .. }) in sections {
            let Some(left) = room.checked_sub(bytes) else { return };
            room = left;
            // The first section brings the directory along, so that no block is left out.
            let is_first = file.entries.first().is_some_and(|first| first.offset == offset);
            file.bytes.load(if is_first { 0 } else { offset }..offset + bytes);
        }
    }
}
