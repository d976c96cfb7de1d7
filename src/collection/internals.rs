//! What khi's own tools need of a collection, to inspect it and to build and serve it on many machines.

use std::path::Path;

pub use super::cells::Cells;
pub use super::job::Job;
pub use super::lease::Lease;

use super::bounds::Bounds;
use super::encoding::OwnedKey;
use super::manifest::{Entry, Manifest};
use super::snapshot::{self, Snapshot};
use super::{Batch, deletions, folder};
use crate::filter::{Intervals, Predicate, Values};
use crate::segment::Segment;
use crate::{BuildOptions, Builder, Error, Filter, Index, Result, Schema, Value};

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
    /// The size of its file.
    pub bytes: u64,
    /// Whether only a compaction merges it.
    pub pinned: bool,
}

/// The segments of a snapshot, oldest first. A single file has none.
pub fn segments(index: &Index) -> Vec<SegmentInfo> {
    let describe = |(entry, segment): (&Entry, &Segment)| SegmentInfo {
        name: folder::segment_name(entry.number),
        rows: segment.live_rows as u64,
        deleted: entry.deletions.rows.into(),
        bytes: segment.file.bytes().len() as u64,
        pinned: entry.is_pinned,
    };
    entries(index).iter().zip(&*index.segments).map(describe).collect()
}

/// The places among [`segments`] of those whose bounds do not rule the filter out.
pub fn matching_segments(index: &Index, filter: &Filter) -> Result<Vec<usize>> {
    let (predicate, entries) = (filter.predicate_for(&index.schema)?, entries(index));
    Ok((0..entries.len()).filter(|&place| may_match(predicate, &entries[place].bounds)).collect())
}

/// The manifest of a snapshot, with which another process can open the same one. Empty for a single file.
pub fn manifest_bytes(index: &Index) -> Vec<u8> {
    index.snapshot.as_ref().map_or_else(Vec::new, |snapshot| snapshot.manifest.encode())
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
    Ok(Snapshot { folder, manifest, is_partial: true }.into_index(path, segments))
}

/// As [`Builder::push`], with the row's id where ids are positions.
pub fn push_at(builder: &mut Builder, vector: &[f32], values: &[Value], position: i64) -> Result<()> {
    builder.push_at(vector, values, position)
}

/// Starts a batch under a lease. If that has no collection yet, one is made with this schema and these options.
pub fn add(lease: Lease, schema: &Schema, options: &BuildOptions) -> Result<Batch> {
    Batch::new(lease, schema, options)
}

/// Refuses to delete by a filter without a condition, which is likely an unset variable. `everything` is how
/// the caller's users write the filter that passes every row.
pub fn require_condition(filter: &Filter, everything: &str) -> Result<()> {
    if filter.is_blank() {
        return Err(Error::invalid(format!("the filter is empty; to delete every row, say {everything}")));
    }
    Ok(())
}

/// For fuzzing: parses a manifest, and `deletion_set` as that of each of its segments. Returns the manifest
/// encoded again, which must give the same bytes.
pub fn parse(manifest: &[u8], deletion_set: &[u8]) -> Result<Vec<u8>> {
    let manifest = Manifest::decode(manifest)?;
    for entry in &manifest.entries {
        if let Ok(bitmap) = deletions::decode(deletion_set, entry) {
            assert_eq!(deletions::encode(&bitmap), deletion_set);
        }
    }
    Ok(manifest.encode())
}

fn entries(index: &Index) -> &[Entry] {
    index.snapshot.as_ref().map_or(&[], |snapshot| &snapshot.manifest.entries)
}

fn may_match(predicate: &Predicate, columns: &[Bounds]) -> bool {
    let test = match predicate {
        Predicate::All(parts) => return parts.iter().all(|part| may_match(part, columns)),
        Predicate::Any(parts) => return parts.iter().any(|part| may_match(part, columns)),
        Predicate::Test(test) => test,
    };
    let Bounds { has_nulls, low, high } = &columns[test.column];
    (test.nulls && *has_nulls)
        || match (&test.values, low, high) {
            (Values::Keys(set), OwnedKey::Number(low), OwnedKey::Number(high)) => meets(set, low, high),
            (Values::Text(set), OwnedKey::Text(low), OwnedKey::Text(high)) => meets(set, low, high),
            _ => false,
        }
}

/// Whether the set holds a value from `low` to `high`: the first, or one at which membership flips.
fn meets<T: Ord>(set: &Intervals<T>, low: &T, high: &T) -> bool {
    let next_edge = set.edges.get(set.edges.partition_point(|edge| edge <= low));
    set.contains(low) || next_edge.is_some_and(|edge| edge <= high)
}
