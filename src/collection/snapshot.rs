//! Opening one generation of a collection, with no lock, while a writer may be removing its files.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Entry, Manifest};
use super::{deletions, folder};
use crate::format::Parameters;
use crate::segment::Segment;
use crate::{Error, Index, Result, mapping};

/// What an [`Index`] knows of the collection that it shows.
pub(crate) struct Snapshot {
    /// Absolute, since the working directory may change before a refresh.
    pub(super) folder: PathBuf,
    /// Its entries pair with the segments of the index.
    pub(super) manifest: Manifest,
    /// The index holds only some of the collection's segments.
    pub(super) is_partial: bool,
}

impl Snapshot {
    /// The newest generation in `path`.
    pub fn open(path: &Path) -> Result<Index> {
        newest(path, &absolute(path)?, None)
    }

    /// The newest generation, which shares with `index` the files that they have in common.
    pub fn refresh(&self, index: &Index) -> Result<Index> {
        if self.is_partial {
            return Err(Error::invalid("a share of a collection cannot be refreshed").in_file(&self.folder));
        }
        newest(index.path().unwrap_or(&self.folder), &self.folder, Some(index))
    }

    pub fn generation(&self) -> u64 {
        self.manifest.generation
    }

    pub fn parameters(&self) -> &Parameters {
        &self.manifest.parameters
    }

    pub(super) fn into_index(self, path: &Path, segments: Vec<Segment>) -> Index {
        Index {
            schema: Arc::new(self.manifest.schema.clone()),
            segments: segments.into(),
            path: Some(path.to_owned()),
            snapshot: Some(Arc::new(self)),
        }
    }
}

fn newest(path: &Path, folder: &Path, known: Option<&Index>) -> Result<Index> {
    let mut manifest = read_manifest(folder)?;
    loop {
        match open_segments(folder, &manifest, known) {
            Ok(segments) => {
                let snapshot = Snapshot { folder: folder.to_owned(), manifest, is_partial: false };
                return Ok(snapshot.into_index(path, segments));
            }
            // A writer removes a file only once a manifest without it is in place.
            Err(error) => match read_manifest(folder)? {
                newer if newer.encode() != manifest.encode() => manifest = newer,
                _ => return Err(error),
            },
        }
    }
}

pub(super) fn absolute(path: &Path) -> Result<PathBuf> {
    std::path::absolute(path).map_err(|cause| Error::io("open", path, cause))
}

pub(super) fn read_manifest(folder: &Path) -> Result<Manifest> {
    let path = folder.join(folder::MANIFEST);
    if !folder.metadata().map_err(|cause| Error::io("open", folder, cause))?.is_dir() {
        return Err(Error::invalid("it is a file, and a collection is a folder").in_file(folder));
    }
    match mapping::map(&path) {
        Err(error) if error.is_not_found() => Err(no_manifest(folder)),
        file => Manifest::decode(&file?).map_err(|error| error.in_file(&path)),
    }
}

pub(super) fn no_manifest(folder: &Path) -> Error {
    Error::corrupt("not a khi index: it is a folder without a manifest").in_file(folder)
}

/// Opens the files that `manifest` names, but for those that `known` has open.
pub(super) fn open_segments(
    folder: &Path,
    manifest: &Manifest,
    known: Option<&Index>,
) -> Result<Vec<Segment>> {
    let known_entries = known.and_then(|index| index.snapshot.as_ref()).map(|known| &known.manifest.entries);
    let open = |entry: &Entry| {
        let mut known =
            known_entries.into_iter().flatten().zip(known.into_iter().flat_map(|index| &*index.segments));
        let segment =
            match known.find(|(old, _)| (old.number, old.checksum) == (entry.number, entry.checksum)) {
                Some((old, segment)) if old.deletions == entry.deletions => return Ok(segment.clone()),
                Some((_, segment)) => segment.clone(),
                None => Segment::open(&folder.join(folder::segment_name(entry.number)))?,
            };
        let is_named = segment.checksum() == entry.checksum && segment.file.rows() == entry.rows as usize;
        if !is_named || segment.file.metadata.schema != manifest.schema {
            return Err(segment.blame(Error::corrupt("it is not the segment that the manifest names")));
        }
        let deleted = match folder::deletions_name(entry).map(|name| folder.join(name)) {
            Some(path) => {
                deletions::decode(&mapping::map(&path)?, entry).map_err(|error| error.in_file(&path))?
            }
            None => Arc::from([]),
        };
        Ok(Segment { deleted, live_rows: (entry.rows - entry.deletions.rows) as usize, ..segment })
    };
    manifest.entries.iter().map(open).collect()
}
