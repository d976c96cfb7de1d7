//! The parsers of a collection's small files, for the fuzzer.

use crate::Result;
use crate::format::collection::{Manifest, deletions};

/// Parses a manifest, and `deletion_set` as that of each of its segments. Returns the manifest
/// in today's version, which must parse to the same again.
pub fn parse(manifest: &[u8], deletion_set: &[u8]) -> Result<Vec<u8>> {
    let manifest = Manifest::decode(manifest)?;
    for entry in &manifest.entries {
        if let Ok(bitmap) = deletions::decode(deletion_set, entry) {
            assert_eq!(deletions::encode(&bitmap), deletion_set);
        }
    }
    Ok(manifest.encode())
}
