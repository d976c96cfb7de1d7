//! The segments of a snapshot one by one, so that they can be listed, or shared out among machines.

use std::path::Path;

use crate::format::Segment;
use crate::format::collection::{Entry, Manifest, names};
use crate::matching::may_match;
use crate::search::{Found, tie_of};
use crate::snapshot::{self, Snapshot};
use crate::{Error, Filter, Hit, Index, Result, Search, Value};

/// One segment of a snapshot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SegmentInfo {
    /// The name of its file in the collection's folder.
    pub name: String,
    /// The rows that are not deleted.
    pub rows: u64,
    /// The rows that are.
    pub deleted: u64,
    /// The size of its file and its column files.
    pub bytes: u64,
    /// Whether only a compaction merges it.
    pub pinned: bool,
    /// The columns whose values are in column files.
    pub updated: Vec<String>,
}

/// The segments of a snapshot, oldest first. A single file has none.
pub fn segments(index: &Index) -> Vec<SegmentInfo> {
    let describe = |(entry, segment): (&Entry, &Segment)| SegmentInfo {
        name: names::segment_name(entry.number),
        rows: segment.live_rows as u64,
        deleted: entry.deletions.rows.into(),
        bytes: segment.size_bytes(),
        pinned: entry.is_pinned,
        updated: entry
            .columns
            .iter()
            .map(|file| index.schema().columns()[file.column].name.clone())
            .collect(),
    };
    entries(index).iter().zip(index.segments()).map(describe).collect()
}

/// The values in a column of at most `most` evenly spaced live rows.
pub fn sample(index: &Index, column: usize, most: usize) -> Result<Vec<Value<'_>>> {
    let live_rows = index.segments().iter().flat_map(|segment| {
        (0..segment.file.rows() as u32).filter(|&row| !segment.is_deleted(row)).map(move |row| (segment, row))
    });
    let step = (index.len() as usize).div_ceil(most).max(1);
    live_rows.step_by(step).map(|(segment, row)| segment.value(column, row)).collect()
}

/// The places among [`segments`] of those whose bounds do not rule the filter out.
pub fn matching_segments(index: &Index, filter: &Filter) -> Result<Vec<usize>> {
    let (predicate, entries) = (filter.predicate_for(&index.schema)?, entries(index));
    Ok((0..entries.len()).filter(|&place| may_match(predicate, &entries[place].bounds)).collect())
}

/// The manifest of a snapshot, with which another process can open the same one. Empty for a single file.
pub fn manifest_bytes(index: &Index) -> Vec<u8> {
    index.snapshot().map_or_else(Vec::new, |snapshot| snapshot.manifest.encode())
}

/// Opens some segments of the snapshot with this manifest. It fails if a later commit has removed their files.
pub fn open_segments(folder: impl AsRef<Path>, manifest: &[u8], places: &[usize]) -> Result<Index> {
    let (path, mut manifest) = (folder.as_ref(), Manifest::decode(manifest)?);
    if let Some(place) = places.iter().find(|&&place| place >= manifest.entries.len()) {
        return Err(Error::invalid(format!("there is no segment {place}")).in_file(path));
    }
    let mut all = 0..;
    manifest.entries.retain(|_| all.next().is_some_and(|place| places.contains(&place)));
    let folder = snapshot::absolute(path)?;
    let segments = snapshot::open_segments(&folder, &manifest, None)?;
    Ok(Index::of_snapshot(path, Snapshot { folder, manifest, segments, is_partial: true }))
}

/// The place of a hit's segment among those of its index, and what orders it among the hits at its distance.
pub fn hit_place(hit: &Hit) -> (usize, u64) {
    (hit.segment as usize, tie_of(&hit.id))
}

/// The cursor that `search` would give if it found `count` hits, of which the last has this distance and
/// [place](hit_place).
pub fn cursor_past(search: &Search, count: usize, last: Option<(f32, usize, u64)>) -> Result<String> {
    search.cursor_past(count, last.map(|(distance, segment, tie)| Found { distance, tie, segment, row: 0 }))
}

fn entries(index: &Index) -> &[Entry] {
    index.snapshot().map_or(&[], |snapshot| &snapshot.manifest.entries)
}
