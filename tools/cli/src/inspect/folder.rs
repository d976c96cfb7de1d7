//! The files in a collection's folder.

use std::fs;
use std::path::{Path, PathBuf};

use khi::internals::collection;
use khi::{Id, Index};

use crate::exit::Outcome;

/// Every segment, oldest first. It goes by their names, since the manifest may be damaged.
pub fn segment_files(folder: &Path) -> Vec<PathBuf> {
    let numbered = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let number: u64 = name.strip_prefix("segment-")?.strip_suffix(".khi")?.parse().ok()?;
        Some((number, entry.path()))
    };
    let mut files: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().filter_map(numbered).collect();
    files.sort();
    files.into_iter().map(|(_, path)| path).collect()
}

/// The segment in which the row with this id is live.
pub fn segment_with(id: &Id, index: &Index, folder: &Path) -> Outcome<Option<PathBuf>> {
    let manifest = collection::manifest_bytes(index);
    for (place, segment) in collection::segments(index).iter().enumerate() {
        if collection::open_segments(folder, &manifest, &[place])?.get(id)?.is_some() {
            return Ok(Some(folder.join(&segment.name)));
        }
    }
    Ok(None)
}
