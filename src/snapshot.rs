//! Opening one generation of a collection, with no lock, while a writer may be removing its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::format::collection::{ColumnEntry, Entry, Manifest, deletions, names};
use crate::format::{ColumnFile, Segment};
use crate::read::{Files, Source, require_local};
use crate::{Error, Result, Schema};

/// The part of the caches that a column file gets, beside each whole one of its segment.
const COLUMN_SHARE: f64 = 1.0 / 32.0;

/// One generation of a collection, with its files open.
pub(crate) struct Snapshot {
    /// Absolute, since the working directory may change before a refresh.
    pub folder: PathBuf,
    pub manifest: Manifest,
    /// One for each entry of the manifest.
    pub segments: Vec<Segment>,
    /// The manifest has been cut down to some of the collection's segments.
    pub is_partial: bool,
}

impl Snapshot {
    /// The newest generation in `path`.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_in(&Files::Local, &absolute(path)?)
    }

    /// The newest generation in a folder of these files.
    pub fn open_in(files: &Files, folder: &Path) -> Result<Self> {
        newest(files, folder, None)
    }

    /// The newest generation, which shares with this one the files that they have in common.
    pub fn refresh(&self, files: &Files) -> Result<Self> {
        if self.is_partial {
            return Err(Error::invalid("a share of a collection cannot be refreshed").in_file(&self.folder));
        }
        newest(files, &self.folder, Some(self))
    }
}

fn newest(files: &Files, folder: &Path, known: Option<&Snapshot>) -> Result<Snapshot> {
    let mut manifest = manifest_in(files, folder)?;
    loop {
        match segments_in(files, folder, &manifest, known) {
            Ok(segments) => {
                return Ok(Snapshot { folder: folder.to_owned(), manifest, segments, is_partial: false });
            }
            // A writer removes a file only once a manifest without it is in place.
            Err(error) => match manifest_in(files, folder)? {
                newer if newer.encode() != manifest.encode() => manifest = newer,
                _ => return Err(error),
            },
        }
    }
}

pub(crate) fn absolute(path: &Path) -> Result<PathBuf> {
    require_local(path)?;
    std::path::absolute(path).map_err(|cause| Error::io("open", path, cause))
}

pub(crate) fn read_manifest(folder: &Path) -> Result<Manifest> {
    require_local(folder)?;
    manifest_in(&Files::Local, folder)
}

fn manifest_in(files: &Files, folder: &Path) -> Result<Manifest> {
    let (path, is_local) = (folder.join(names::MANIFEST), matches!(files, Files::Local));
    if is_local && !folder.metadata().map_err(|cause| Error::io("open", folder, cause))?.is_dir() {
        return Err(Error::invalid("it is a file, and a collection is a folder").in_file(folder));
    }
    match files.read_whole(&path) {
        Err(error) if is_local && error.is_not_found() => Err(no_manifest(folder)),
        file => Manifest::decode(&file?).map_err(|error| error.in_file(&path)),
    }
}

pub(crate) fn no_manifest(folder: &Path) -> Error {
    Error::corrupt("not a khi index: it is a folder without a manifest").in_file(folder)
}

/// Opens the files that `manifest` names, but for those that `known` has open and has found no fault with.
pub(crate) fn open_segments(
    folder: &Path,
    manifest: &Manifest,
    known: Option<&Snapshot>,
) -> Result<Vec<Segment>> {
    segments_in(&Files::Local, folder, manifest, known)
}

fn segments_in(
    files: &Files,
    folder: &Path,
    manifest: &Manifest,
    known: Option<&Snapshot>,
) -> Result<Vec<Segment>> {
    let schema = Arc::new(manifest.schema.clone());
    let all_rows: f64 = manifest.entries.iter().map(|entry| f64::from(entry.rows)).sum();
    let open = |entry: &Entry| {
        let share = f64::from(entry.rows) / all_rows;
        let mut known =
            known.into_iter().flat_map(|known| known.manifest.entries.iter().zip(&known.segments));
        let known = known.find(|(old, _)| (old.number, old.checksum) == (entry.number, entry.checksum));
        let known = known.filter(|(_, segment)| segment.file.bytes().is_sound());
        let mut segment = match known {
            Some((_, segment)) => segment.clone(),
            None => Segment::new(files.source(&folder.join(names::segment_name(entry.number)), share)?)?,
        };
        let is_named = segment.checksum() == entry.checksum && segment.file.rows() == entry.rows as usize;
        let own = &segment.file.metadata.schema;
        if !is_named || !(*own == *schema || (manifest.has_earlier_segments && schema.follows(own))) {
            return Err(segment.blame(Error::corrupt("it is not the segment that the manifest names")));
        }
        let known_columns = &segment.file.column_files;
        let is_current = known.map_or(entry.columns.is_empty(), |(old, _)| old.columns == entry.columns);
        if !is_current || !known_columns.iter().all(|known| known.file.bytes().is_sound()) {
            let columns = files.open_each(&entry.columns, |column| {
                let path = folder.join(names::column_name(entry.number, column));
                let source = || files.source(&path, share * COLUMN_SHARE);
                open_column(source, column, &segment, &schema).map_err(|error| error.in_file(&path))
            })?;
            // A new address also tells the filters that what they remember of the segment is out of date.
            let mut file = (*segment.file).clone();
            file.column_files = columns;
            segment.file = Arc::new(file);
        }
        let deleted = match names::deletions_name(entry).map(|name| folder.join(name)) {
            _ if known.is_some_and(|(old, _)| old.deletions == entry.deletions) => {
                Arc::clone(&segment.deleted)
            }
            Some(path) => {
                deletions::decode(&files.read_whole(&path)?, entry).map_err(|error| error.in_file(&path))?
            }
            None => Arc::from([]),
        };
        Ok(Segment {
            schema: Arc::clone(&schema),
            deleted,
            live_rows: (entry.rows - entry.deletions.rows) as usize,
            ..segment
        })
    };
    files.open_each(&manifest.entries, open)
}

/// Opens a column file of `segment`, unless that has it open and has found no fault with it.
fn open_column(
    source: impl FnOnce() -> Result<Source>,
    column: &ColumnEntry,
    segment: &Segment,
    schema: &Schema,
) -> Result<ColumnFile> {
    let is_named =
        |file: &ColumnFile| (file.column, file.file.checksum()) == (column.column, column.checksum);
    let file =
        match segment.file.column_files.iter().find(|known| is_named(known) && known.file.bytes().is_sound())
        {
            Some(known) => known.clone(),
            None => ColumnFile::open(column.column, source()?)?,
        };
    if !is_named(&file) || !file.fits(&segment.file.metadata, schema) {
        return Err(Error::corrupt("it is not the column file that the manifest names"));
    }
    Ok(file)
}
