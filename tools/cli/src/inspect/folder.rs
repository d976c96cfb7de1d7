//! The files in a collection's folder.

use std::fs;
use std::path::PathBuf;

use khi::internals::collection;
use khi::internals::inspect::Place;
use khi::internals::remote::is_url;

/// Every segment, oldest first. It goes by their names where it can list those, since the manifest may be damaged.
pub fn segment_files(place: &Place) -> Vec<PathBuf> {
    if is_url(place.path()) {
        let index = place.open().ok().filter(|index| index.generation().is_some());
        return index.iter().flat_map(collection::segments).map(|one| place.path().join(one.name)).collect();
    }
    let numbered = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        let number: u64 = name.strip_prefix("segment-")?.strip_suffix(".khi")?.parse().ok()?;
        Some((number, entry.path()))
    };
    let mut files: Vec<_> =
        fs::read_dir(place.path()).into_iter().flatten().flatten().filter_map(numbered).collect();
    files.sort();
    files.into_iter().map(|(_, path)| path).collect()
}
