//! Opening one generation of a collection, with no lock, while a writer may be removing its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::format::collection::{ColumnEntry, Entry, Manifest, deletions, names};
use crate::format::{ColumnFile, Segment};
use crate::os;
use crate::read::Source;
use crate::{Error, Result, Schema};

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
        newest(&absolute(path)?, None)
    }

    /// The newest generation, which shares with this one the files that they have in common.
    pub fn refresh(&self) -> Result<Self> {
        if self.is_partial {
            return Err(Error::invalid("a share of a collection cannot be refreshed").in_file(&self.folder));
        }
        newest(&self.folder, Some(self))
    }
}

fn newest(folder: &Path, known: Option<&Snapshot>) -> Result<Snapshot> {
    let mut manifest = read_manifest(folder)?;
    loop {
        match open_segments(folder, &manifest, known) {
            Ok(segments) => {
                return Ok(Snapshot { folder: folder.to_owned(), manifest, segments, is_partial: false });
            }
            // A writer removes a file only once a manifest without it is in place.
            Err(error) => match read_manifest(folder)? {
                newer if newer.encode() != manifest.encode() => manifest = newer,
                _ => return Err(error),
            },
        }
    }
}

pub(crate) fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::io("open", path, cause))
}

pub(crate) fn read_manifest(folder: &Path) -> Result<Manifest> {
    let path = folder.join(names::MANIFEST);
    if !folder.metadata().map_err(|cause| Error::io("open", folder, cause))?.is_dir() {
        return Err(Error::invalid("it is a file, and a collection is a folder").in_file(folder));
    }
    match os::read_whole(&path) {
        Err(error) if error.is_not_found() => Err(no_manifest(folder)),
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
    let schema = Arc::new(manifest.schema.clone());
    let open = |entry: &Entry| {
        let mut known =
            known.into_iter().flat_map(|known| known.manifest.entries.iter().zip(&known.segments));
        let known = known.find(|(old, _)| (old.number, old.checksum) == (entry.number, entry.checksum));
        let known = known.filter(|(_, segment)| segment.file.bytes().is_sound());
        let mut segment = match known {
            Some((_, segment)) => segment.clone(),
            None => Segment::open(&folder.join(names::segment_name(entry.number)))?,
        };
        let is_named = segment.checksum() == entry.checksum && segment.file.rows() == entry.rows as usize;
        let own = &segment.file.metadata.schema;
        if !is_named || !(*own == *schema || (manifest.has_earlier_segments && schema.follows(own))) {
            return Err(segment.blame(Error::corrupt("it is not the segment that the manifest names")));
        }
        let known_columns = &segment.file.column_files;
        let columns =
            entry.columns.iter().map(|column| open_column(folder, entry, column, &segment, &schema));
        let is_current = known.map_or(entry.columns.is_empty(), |(old, _)| old.columns == entry.columns);
        if !is_current || !known_columns.iter().all(|known| known.file.bytes().is_sound()) {
            let columns = columns.collect::<Result<_>>()?;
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
                deletions::decode(&os::read_whole(&path)?, entry).map_err(|error| error.in_file(&path))?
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
    manifest.entries.iter().map(open).collect()
}

/// Opens a column file of `segment`, unless that has it open and has found no fault with it.
fn open_column(
    folder: &Path,
    entry: &Entry,
    column: &ColumnEntry,
    segment: &Segment,
    schema: &Schema,
) -> Result<ColumnFile> {
    let path = folder.join(names::column_name(entry.number, column));
    let is_named =
        |file: &ColumnFile| (file.column, file.file.checksum()) == (column.column, column.checksum);
    let file =
        match segment.file.column_files.iter().find(|known| is_named(known) && known.file.bytes().is_sound())
        {
            Some(known) => known.clone(),
            None => ColumnFile::open(column.column, Source::map(&path)?)?,
        };
    if !is_named(&file) || !file.fits(&segment.file.metadata, schema) {
        return Err(Error::corrupt("it is not the column file that the manifest names").in_file(&path));
    }
    Ok(file)
}
