//! The rules that tie a manifest to the contents of its segments.

use super::columns::require_exact_floats;
use super::ids::SortedIds;
use super::reader::Reader;
use crate::format::Segment;
use crate::format::collection::{Bounds, OwnedKey, names};
use crate::schema::Origin;
use crate::snapshot::Snapshot;
use crate::{Error, ErrorKind, Result};

/// For the caches of the walk over all ids; enough for about four million.
const CACHE_BYTES: usize = 64 << 20;

impl Snapshot {
    /// Checks the bounds, and that no id is live twice. The segments have been verified one by one.
    pub fn verify(&self) -> Result<()> {
        let Self { manifest, segments, .. } = self;
        for (entry, segment) in manifest.entries.iter().zip(segments) {
            let own_bounds = Reader::new(segment, 0).bounds()?;
            let bounds = Bounds::carry_over(&own_bounds, &manifest.schema, |column| segment.origin(column));
            let next_position = OwnedKey::Number(manifest.next_position.cast_signed());
            let problem = match entry.bounds.get(manifest.schema.columns().len()) {
                _ if bounds != entry.bounds => "its bounds are wrong",
                _ if !keeps_values(segment, &own_bounds) => {
                    "a column has a type that would change its values"
                }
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

/// Whether the collection's types hold what the segment's file has. `bounds` are those of the file's stored columns.
fn keeps_values(segment: &Segment, bounds: &[Bounds]) -> bool {
    let mut columns =
        (0..segment.schema.columns().len()).filter_map(|at| Some((at, &bounds[segment.stored_column(at)?])));
    columns.all(|(column, bounds)| match segment.origin(column) {
        Origin::Same(_) => true,
        Origin::Integers(_) => require_exact_floats(segment, column, bounds).is_ok(),
        Origin::Nulls => bounds.is_all_null(),
    })
}
