//! The words with which each command that changes a collection ends.

use std::path::Path;

use khi::Index;
use khi::internals::collection::segments;

use crate::text;

/// Such as `papers has 1,200 rows in 2 segments, 3.1 MiB`.
pub fn holdings(folder: &Path, index: &Index) -> String {
    format!(
        "{} has {} in {}, {}",
        text::escape(&folder.to_string_lossy()),
        text::counted(index.len(), "row", "rows"),
        text::counted(segments(index).len() as u64, "segment", "segments"),
        text::bytes(index.size_bytes()),
    )
}
