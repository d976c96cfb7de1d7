//! The rules that tie a manifest to the contents of its segments.

use super::Snapshot;
use super::ids::SortedIds;
use super::reader::Reader;
use crate::format::collection::{OwnedKey, names};
use crate::{Error, ErrorKind, Result};

/// For the caches of the walk over all ids; enough for about four million.
const CACHE_BYTES: usize = 64 << 20;

impl Snapshot {
    /// Checks the bounds, and that no id is live twice. The segments have been verified one by one.
    pub fn verify(&self) -> Result<()> {
        let Self { manifest, segments, .. } = self;
        for (entry, segment) in manifest.entries.iter().zip(segments) {
            let mut reader = Reader::new(segment, 0)?;
            let next_position = OwnedKey::Number(manifest.next_position.cast_signed());
            let problem = match entry.bounds.get(manifest.schema.columns().len()) {
                _ if reader.bounds()? != entry.bounds => "its bounds are wrong",
                Some(positions) if positions.high >= next_position => "its positions reach past the next",
                _ => continue,
            };
            let message = format!("the entry of {} is damaged: {problem}", names::segment_name(entry.number));
            return Err(Error::corrupt(message).in_file(&self.folder.join(names::MANIFEST)));
        }
        if segments.len() < 2 {
            return Ok(());
        }
        let mut ids = SortedIds::new(segments, CACHE_BYTES, ErrorKind::Corrupt)?;
        ids.try_for_each(|id| id.map(drop)).map_err(|error| error.in_file(&self.folder))
    }
}
