//! The names of the files in a collection's folder.

use super::manifest::{ColumnEntry, Entry, Manifest};

pub(crate) const MANIFEST: &str = "manifest";
/// The ending of a workspace that is being removed.
pub(crate) const REVOKED: &str = "revoked";
const WORKSPACE_PREFIX: &str = "job-";
/// What file systems and desktops put into a folder that its user takes for empty.
const SYSTEM_NAMES: [&str; 5] =
    ["lost+found", "System Volume Information", "$RECYCLE.BIN", "desktop.ini", "Thumbs.db"];

pub(crate) fn segment_name(number: u64) -> String {
    format!("segment-{number}.khi")
}

pub(crate) fn deletions_name(entry: &Entry) -> Option<String> {
    let deletions = entry.deletions;
    (deletions.rows > 0).then(|| format!("segment-{}.{}.deleted", entry.number, deletions.generation))
}

pub(crate) fn column_name(segment: u64, entry: &ColumnEntry) -> String {
    format!("segment-{segment}.{}.{}.column", entry.generation, entry.column)
}

pub(crate) fn workspace_name(number: u64) -> String {
    format!("{WORKSPACE_PREFIX}{number}")
}

/// The segments, deletion sets and column files of a manifest.
pub(crate) fn named_by(manifest: &Manifest) -> impl Iterator<Item = String> {
    manifest.entries.iter().flat_map(|entry| {
        let columns = entry.columns.iter().map(|column| column_name(entry.number, column));
        columns.chain(deletions_name(entry)).chain([segment_name(entry.number)])
    })
}

/// The manifest itself, and all that it names.
pub(crate) fn all_files(manifest: &Manifest) -> impl Iterator<Item = String> {
    std::iter::once(MANIFEST.to_owned()).chain(named_by(manifest))
}

/// What a name in a collection's folder stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// A segment, a deletion set or a column file.
    Stored,
    /// The lock of one of those, or a file that a writer did not finish.
    Leftover,
    Workspace,
    RevokedWorkspace,
    /// Hidden, or the system's.
    Incidental,
    /// The manifest, or a file of the user's.
    Other,
}

impl Role {
    pub fn of(name: &str) -> Self {
        let is_segment = |stem: &str| stem.strip_prefix("segment-").is_some_and(is_number);
        let is_workspace = |stem: &str| stem.strip_prefix(WORKSPACE_PREFIX).is_some_and(is_number);
        match name.split('.').collect::<Vec<_>>()[..] {
            [stem, "khi"] if is_segment(stem) => Self::Stored,
            [stem, generation, "deleted"] if is_segment(stem) && is_number(generation) => Self::Stored,
            [stem, generation, column, "column"]
                if is_segment(stem) && is_number(generation) && is_number(column) =>
            {
                Self::Stored
            }
            ["", stem, .., "partial" | "lock"] if is_segment(stem) => Self::Leftover,
            ["", MANIFEST, _, "partial"] => Self::Leftover,
            [stem] if is_workspace(stem) => Self::Workspace,
            [stem, REVOKED] if is_workspace(stem) => Self::RevokedWorkspace,
            _ if name.starts_with('.') || SYSTEM_NAMES.contains(&name) => Self::Incidental,
            _ => Self::Other,
        }
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
