//! A folder of part files: which files count, in which order, and the columns that subfolders name.

use std::path::{Path, PathBuf};

use super::file::Format;
use crate::error::{Located, list, refuse};
use crate::{Error, Result};

/// The limit ends a loop of symbolic links. No real partitioning is this deep.
const MAX_DEPTH: usize = 16;
/// What Hive and Spark call the folder of the rows whose key is null.
const NULL_KEY: &str = "__HIVE_DEFAULT_PARTITION__";

/// The part files under `folder`, with `part-2` before `part-10`. They are all of one kind.
pub(crate) fn parts(folder: &Path, notices: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    if folder.join("_delta_log").exists() {
        refuse!("the folder is a Delta table, whose files include deleted rows: export it as Parquet");
    }
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    files.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    let Some(best) = files.iter().map(|path| rank(path)).min() else {
        refuse!("the folder holds no files to read");
    };
    let (parts, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| rank(path) == best);
    if !others.is_empty() {
        let names: Vec<_> =
            others.iter().filter_map(|path| path.file_name()).map(|name| name.to_string_lossy()).collect();
        let notice = format!("passed over files of another kind: {}", list(names.iter().map(|name| &**name)));
        notices.push(Located(Some(folder), &notice).to_string());
    }
    Ok(parts)
}

/// The columns and values that folders like `year=2024` give to the rows of `part`.
pub(crate) fn keys(folder: &Path, part: &Path) -> Vec<(String, String)> {
    let between = part.strip_prefix(folder).ok().and_then(Path::parent);
    let pairs = between.into_iter().flatten().filter_map(|name| name.to_str()?.split_once('='));
    pairs
        .map(|(name, value)| {
            (unescape(name), if value == NULL_KEY { String::new() } else { unescape(value) })
        })
        .collect()
}

fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    let failed = |cause| Error::io("list", cause).in_file(folder);
    if depth > MAX_DEPTH {
        refuse!("folders are nested more than {MAX_DEPTH} deep");
    }
    for entry in folder.read_dir().map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        // Writers keep their own records under such names: _SUCCESS, .part-0.crc.
        if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        }
        if path.is_dir() { walk(&path, depth + 1, files)? } else { files.push(path) }
    }
    Ok(())
}

/// In a folder with several kinds of file, those of the lowest rank are the data. The others are passed over.
fn rank(path: &Path) -> u8 {
    match Format::of_name(path) {
        Some(Format::Parquet) => 0,
        Some(Format::Ipc) => 1,
        Some(Format::Npy | Format::Vecs(_) | Format::Bin(_)) => 2,
        Some(Format::Meta) => 3,
        Some(Format::Csv) => 4,
        Some(Format::Json) => 5,
        None if path.extension().is_none() => 6,
        None => 7,
    }
}

/// The path with every run of digits padded to one width, so that numbers sort by value.
fn natural_key(path: &Path) -> Vec<u8> {
    let runs = path.as_os_str().as_encoded_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.flat_map(|run| {
        let padding = if run[0].is_ascii_digit() { 20usize.saturating_sub(run.len()) } else { 0 };
        std::iter::repeat_n(b'0', padding).chain(run.iter().copied())
    })
    .collect()
}

/// Undoes the `%20` escapes of a folder's name.
fn unescape(name: &str) -> String {
    let mut pieces = name.split('%');
    let mut bytes = Vec::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].into_iter().chain(piece.bytes().skip(2))),
            None => bytes.extend("%".bytes().chain(piece.bytes())),
        }
    }
    String::from_utf8(bytes).unwrap_or_else(|_| name.to_owned())
}
