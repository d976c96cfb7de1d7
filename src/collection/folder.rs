//! The names of a collection's files, and the removal of those that its manifest does not name.

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use super::manifest::{Entry, Manifest};

pub(super) const MANIFEST: &str = "manifest";
/// With a number, the folder in which the workers of a job build segments.
pub(super) const JOB_PREFIX: &str = "job-";

pub(super) fn segment_name(number: u64) -> String {
    format!("segment-{number}.khi")
}

pub(super) fn deletions_name(entry: &Entry) -> Option<String> {
    let deletions = entry.deletions;
    (deletions.rows > 0).then(|| format!("segment-{}.{}.deleted", entry.number, deletions.generation))
}

/// Removes what earlier commits and failed writers left. The caller holds the lock, and `manifest` is durable.
///
/// What cannot be removed now, such as a file that a reader has open on Windows, waits for the next writer.
pub(super) fn sweep(folder: &Path, manifest: &Manifest) {
    let named: HashSet<String> = manifest
        .entries
        .iter()
        .flat_map(|entry| deletions_name(entry).into_iter().chain([segment_name(entry.number)]))
        .collect();
    for found in fs::read_dir(folder).into_iter().flatten().flatten() {
        let Ok(name) = found.file_name().into_string() else { continue };
        if name.strip_prefix(JOB_PREFIX).is_some_and(is_number) {
            let _ = fs::remove_dir_all(found.path());
        } else if is_ours(&name) && !named.contains(&name) {
            let _ = fs::remove_file(found.path());
        }
    }
}

/// Whether a writer may have made a file of this name. Anything else in the folder is the user's.
fn is_ours(name: &str) -> bool {
    let is_segment = |stem: &str| stem.strip_prefix("segment-").is_some_and(is_number);
    match name.split('.').collect::<Vec<_>>()[..] {
        [stem, "khi"] | ["", stem, .., "partial" | "lock"] => is_segment(stem),
        [stem, generation, "deleted"] => is_segment(stem) && is_number(generation),
        _ => false,
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
