//! Keeps a write from putting its output in the place of one of its inputs.

use std::fs;
use std::path::Path;

use crate::error::{Error, Result};

/// Refuses an `output` that is one of `inputs`, under any name or link.
pub fn refuse_overwriting(output: &Path, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
    let Some(target) = identity(output) else { return Ok(()) };
    match inputs.into_iter().find(|input| identity(input.as_ref()).as_ref() == Some(&target)) {
        Some(input) => Err(Error::invalid(format!(
            "the output {} is one of the inputs: it is the same file as the input {}; choose another path",
            output.display(),
            input.as_ref().display()
        ))),
        None => Ok(()),
    }
}

/// Opens nothing, since opening a named pipe would wait for its writer.
#[cfg(unix)]
fn identity(path: &Path) -> Option<(u64, u64)> {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(path).ok().map(|file| (file.dev(), file.ino()))
}

#[cfg(not(unix))]
fn identity(path: &Path) -> Option<std::path::PathBuf> {
    fs::canonicalize(path).ok()
}
