//! Which files a build, an export or a report may replace, and who may read what they write.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::format::Segment;
use crate::format::collection::names::{MANIFEST, Role};
use crate::os::{self, Access, Replacement};
use crate::{Error, Result};

/// Every file that khi stores starts so, and goes on with a letter for its kind.
#[cfg(feature = "internals")]
const STORED_FILE: &[u8] = b"\x89KH";
const INDEX_FILE: &[u8] = b"\x89KHI";

/// Starts an index file. It replaces only an index or an empty file, and allows no more than `limit`.
pub(crate) fn start_index(path: &Path, limit: Option<Access>) -> Result<Replacement> {
    require_place_for_index(path)?;
    Replacement::create(path, limit)
}

pub(crate) fn require_place_for_index(path: &Path) -> Result<()> {
    require_no_part_of_collection(path)?;
    if !INDEX_FILE.starts_with(&first_bytes(path)?) {
        return Err(refusal("it is no index, and a build replaces only an index or an empty file", path));
    }
    Ok(())
}

/// For an index without rows, which more likely comes from a query that failed than from a wish to lose them all.
pub(crate) fn require_no_rows(path: &Path) -> Result<()> {
    if first_bytes(path)?.is_empty() || Segment::open(path).is_ok_and(|old| old.live_rows == 0) {
        return Ok(());
    }
    Err(refusal("there are no rows to build, and the index that is there would be lost", path))
}

/// Starts a file with what was read from the index at `source`, such as an export. It replaces no index and no part of
/// one, and is no more readable than `source`.
#[cfg(feature = "internals")]
pub fn start_derived(path: &Path, source: Option<&Path>) -> Result<Replacement> {
    require_no_part_of_collection(path)?;
    if first_bytes(path)?.starts_with(STORED_FILE) {
        return Err(refusal("it is an index or a part of one", path));
    }
    Replacement::create(path, source.and_then(|source| readers(source, path)))
}

/// Who may read the index at `source`. The folders above `output` keep the same people from both, and so do not count.
#[cfg(feature = "internals")]
fn readers(source: &Path, output: &Path) -> Option<Access> {
    let source = source.canonicalize().ok()?;
    let files = match crate::snapshot::read_manifest(&source) {
        Ok(manifest) => {
            crate::format::collection::names::all_files(&manifest).map(|name| source.join(name)).collect()
        }
        Err(_) => vec![source.clone()],
    };
    let output = os::follow_links(output).ok()?.ancestors().find_map(|folder| folder.canonicalize().ok())?;
    let gates = source.ancestors().filter(|folder| folder.is_dir() && !output.starts_with(folder));
    Some(gates.fold(Access::shared_by(files)?, Access::behind))
}

/// A name that the collection has yet to use is refused too, since its next writer would remove the file.
fn require_no_part_of_collection(path: &Path) -> Result<()> {
    let is_part = |path: &Path| {
        // Some file systems ignore case.
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        (name == MANIFEST || Role::of(&name) == Role::Stored) && os::folder_of(path).join(MANIFEST).is_file()
    };
    if is_part(path) || os::follow_links(path).is_ok_and(|real| is_part(&real)) {
        return Err(Error::invalid("it is a file of a collection; choose another path").in_file(path));
    }
    Ok(())
}

/// Enough to tell the kind of a file. Empty where there is no regular file.
fn first_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0) {
        let read =
            File::open(path).and_then(|file| file.take(INDEX_FILE.len() as u64).read_to_end(&mut bytes));
        read.map_err(|cause| Error::io("tell what would be replaced", path, cause))?;
    }
    Ok(bytes)
}

fn refusal(cause: &str, path: &Path) -> Error {
    Error::invalid(format!("{cause}; choose another path, or remove the file first")).in_file(path)
}
