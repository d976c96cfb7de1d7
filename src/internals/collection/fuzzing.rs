//! The parsers of a collection's small files, for the fuzzer.

use crate::Result;
use crate::format::collection::{Manifest, deletions};

/// More than any segment beside the fuzzer's manifests has.
const MOST_ROWS: u32 = 1 << 16;

/// Parses a manifest, and `deletion_set` as that of each of its segments. Returns the manifest
/// in today's version, which must parse to the same again.
pub fn parse(manifest: &[u8], deletion_set: &[u8]) -> Result<Vec<u8>> {
    let manifest = Manifest::decode(manifest)?;
    // A reader opens the segment first, and so never believes a row count that no file has.
    for entry in manifest.entries.iter().filter(|entry| entry.rows <= MOST_ROWS) {
        if let Ok(bitmap) = deletions::decode(deletion_set, entry) {
            assert_eq!(deletions::decode(&deletions::encode(&bitmap), entry)?, bitmap);
        }
    }
    Ok(manifest.encode())
}
