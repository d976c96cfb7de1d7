//! A folder of part files: which files count, in which order, and the columns that subfolders name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::file::Format;
use crate::error::{Located, list, quote, refuse};
use crate::{Error, Result};

/// The limit ends a loop of symbolic links. No real partitioning is this deep.
const MAX_DEPTH: usize = 16;
/// The file in which Hugging Face lists the parts of a data set.
const STATE_FILE: &str = "state.json";
/// Room for ten thousand parts. A larger file of that name is something else.
const MAX_STATE_BYTES: u64 = 1 << 20;
/// What Hive and Spark call the folder of the rows whose key is null.
const NULL_KEY: &str = "__HIVE_DEFAULT_PARTITION__";

/// The part files under `folder`, with `part-2` before `part-10`. They are all of one kind.
pub(crate) fn parts(folder: &Path, notices: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    if folder.join("_delta_log").exists() {
        refuse!("the folder is a Delta table, whose files include deleted rows: export it as Parquet");
    }
    let mut note = |notice: &str| notices.push(Located(Some(folder), notice).to_string());
    if folder.join(".hoodie").exists() || is_iceberg(folder) {
        note(
            "it is an Iceberg or Hudi table, and all its files are read, also those with deleted or older rows",
        );
    }
    if folder.join("dataset_dict.json").exists() {
        note("all the splits of the data set are read; the folder of one split gives that alone");
    }
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    files.sort_by_cached_key(|(place, _)| (natural_key(place), place.clone()));
    let files: Vec<PathBuf> = files.into_iter().map(|(_, path)| path).collect();
    let Some(best) = files.iter().filter(|path| !is_derived(path)).map(|path| rank(path)).min() else {
        refuse!("the folder holds no files to read");
    };
    let (parts, others): (Vec<_>, Vec<_>) =
        files.into_iter().partition(|path| rank(path) == best && !is_derived(path));
    if !others.is_empty() {
        let names: Vec<_> =
            others.iter().filter_map(|path| path.file_name()).map(|name| name.to_string_lossy()).collect();
        note(&format!(
            "passed over files of another kind, or copies: {}",
            list(names.iter().map(|name| &**name))
        ));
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

/// Adds each file behind the path that it is sorted by.
fn walk(folder: &Path, depth: usize, files: &mut Vec<(PathBuf, PathBuf)>) -> Result<()> {
    let failed = |cause| Error::io("list", cause).in_file(folder);
    if depth > MAX_DEPTH {
        refuse!("folders are nested more than {MAX_DEPTH} deep");
    }
    if let Some(listed) = listed_parts(folder).map_err(|error| error.in_file(&*folder.join(STATE_FILE)))? {
        files.extend((0..).zip(listed).map(|(at, path)| (folder.join(format!("{at}")), path)));
        return Ok(());
    }
    for entry in folder.read_dir().map_err(failed)? {
        let entry = entry.map_err(failed)?;
        let (name, path) = (entry.file_name().to_string_lossy().into_owned(), entry.path());
        // Writers keep their own records under such names: _SUCCESS, .part-0.crc.
        if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        }
        if path.is_dir() { walk(&path, depth + 1, files)? } else { files.push((path.clone(), path)) }
    }
    Ok(())
}

/// The parts of a data set that Hugging Face's `save_to_disk` wrote. Its other Arrow files are caches.
fn listed_parts(folder: &Path) -> Result<Option<Vec<PathBuf>>> {
    let mut text = Vec::new();
    if let Ok(file) = File::open(folder.join(STATE_FILE)) {
        file.take(MAX_STATE_BYTES).read_to_end(&mut text)?;
    }
    let state: Json = serde_json::from_slice(&text).unwrap_or_default();
    let Some(listed) = state["_data_files"].as_array() else { return Ok(None) };
    if state["_indices_data_files"].as_array().is_some_and(|files| !files.is_empty()) {
        refuse!(
            "the data set keeps its choice of rows apart from them: save it again after flatten_indices()"
        );
    }
    let part = |entry: &Json| match entry["filename"].as_str() {
        Some(name) if Path::new(name).file_name() == Some(name.as_ref()) => Ok(folder.join(name)),
        _ => refuse!("{} is not the name of a file in the folder", quote(&entry["filename"].to_string())),
    };
    listed.iter().map(part).collect::<Result<_>>().map(Some)
}

fn is_iceberg(folder: &Path) -> bool {
    let mut entries = folder.join("metadata").read_dir().into_iter().flatten().flatten();
    entries.any(|entry| entry.file_name().to_string_lossy().ends_with(".metadata.json"))
}

/// Whether a file repeats another's rows: zstd keeps the file that it packs, and Hugging Face caches results.
fn is_derived(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    (name.ends_with(".zst") && path.with_extension("").exists())
        || (name.starts_with("cache-")
            && name.ends_with(".arrow")
            && path.with_file_name("dataset_info.json").exists())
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
        Some(Format::Npz | Format::Safetensors) => 6,
        None if path.extension().is_none() => 7,
        None => 8,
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
