//! A folder of part files: which files count, in which order, and the columns that subfolders name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::LargeStringArray;
use serde_json::Value as Json;

use super::file::Format;
use super::index::is_collection;
use super::part::Part;
use crate::cells::Notation;
use crate::error::{Located, list, quote, refuse};
use crate::options::Role;
use crate::{Error, Result};

/// The limit ends a loop of symbolic links. No real partitioning is this deep.
const MAX_DEPTH: usize = 16;
/// Room for a list of ten thousand parts. A larger file is no mere description.
const MAX_DESCRIPTION_BYTES: u64 = 1 << 20;
/// What Hive, Spark and DuckDB call the folder of the rows whose key is null.
const NULL_KEYS: [&str; 2] = ["__HIVE_DEFAULT_PARTITION__", "NULL"];

/// The part files under `folder`, with `part-2` before `part-10`. They are all of one format.
pub(crate) fn parts(folder: &Path, role: Role, notices: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    if description(&folder.join("dataset_dict.json"))["splits"]
        .as_array()
        .is_some_and(|splits| splits.len() > 1)
    {
        refuse!("the data set has several splits; name the folder of each that is to be read");
    }
    let mut files = Vec::new();
    walk(folder, 0, &mut files)?;
    let Some(best) = files.iter().map(|path| rank(path, role)).min() else {
        refuse!("the folder holds no files to read")
    };
    let (parts, others): (Vec<_>, Vec<_>) = files.into_iter().partition(|path| rank(path, role) == best);
    refuse_lakes(&parts)?;
    let name = |path: &Path| path.strip_prefix(folder).unwrap_or(path).to_string_lossy().into_owned();
    for part in &parts {
        let unpacked = part.with_extension("");
        let (other, doubt) = match Format::of_name(part) {
            format if format != Format::of_name(&parts[0]) => (&parts[0], "are of different formats"),
            Some(format) if Format::of_name(&unpacked) == Some(format) && unpacked.is_file() => {
                (&unpacked, "may hold the same rows")
            }
            _ => continue,
        };
        refuse!("{} and {} {doubt}; name the files to read", quote(&name(other)), quote(&name(part)));
    }
    if !others.is_empty() {
        let names = Vec::from_iter(others.iter().map(|path| name(path)));
        let notice =
            format!("passed over files that are no parts: {}", list(names.iter().map(String::as_str)));
        notices.push(Located(Some(folder), &notice).to_string());
    }
    Ok(parts)
}

/// Refuses the files of a Delta, Hudi or Iceberg table, of which only the table's log tells the rows.
pub(crate) fn refuse_lakes(files: &[PathBuf]) -> Result<()> {
    let parquet = files.iter().filter(|file| Format::of_name(file) == Some(Format::Parquet));
    let mut folders =
        Vec::from_iter(parquet.filter_map(|file| Some(file.canonicalize().ok()?.parent()?.to_owned())));
    folders.dedup();
    for folder in folders.iter().flat_map(|folder| folder.ancestors()) {
        let mut metadata = folder.join("metadata").read_dir().into_iter().flatten().flatten();
        let signs = [
            (folder.join("_delta_log").is_dir(), "a Delta"),
            (folder.join(".hoodie").is_dir(), "a Hudi"),
            (
                metadata.any(|file| file.file_name().to_string_lossy().contains(".metadata.json")),
                "an Iceberg",
            ),
        ];
        let Some((_, kind)) = signs.iter().find(|(is_there, _)| *is_there) else { continue };
        let cause = format!("this is {kind} table, whose files include deleted rows; export it as Parquet");
        return Err(Error::invalid(cause).in_file(folder));
    }
    Ok(())
}

/// Gives a part the columns that folders like `year=2024` name, between `folder` and its `file`.
pub(crate) fn add_keys(part: &mut Part, folder: &Path, file: &Path) {
    let between = file.strip_prefix(folder).ok().and_then(Path::parent);
    for (name, value) in between.into_iter().flatten().filter_map(|name| name.to_str()?.split_once('=')) {
        let (name, value) = (unescape(name), (!NULL_KEYS.contains(&value)).then(|| unescape(value)));
        if part.fields.iter().all(|field| *field.name() != name) {
            let values =
                move |rows: std::ops::Range<u64>| LargeStringArray::from_iter(rows.map(|_| value.as_ref()));
            part.add_computed(
                Notation::Written.field(&name),
                Arc::new(move |rows| Ok(Arc::new(values(rows)))),
            );
        }
    }
    part.fallback.iter_mut().for_each(|fallback| add_keys(fallback, folder, file));
}

fn walk(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    if depth > MAX_DEPTH {
        refuse!("folders are nested more than {MAX_DEPTH} deep");
    }
    let state = folder.join("state.json");
    if let Some(listed) =
        listed_parts(&description(&state), folder).map_err(|error| error.in_file(&*state))?
    {
        files.extend(listed);
        return Ok(());
    }
    let paths = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|cause| Error::io("list", cause).in_file(folder))?;
    paths.sort_by_cached_key(|path| (natural_key(path), path.clone()));
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        // Writers keep their own records under such names: _SUCCESS, .part-0.crc.
        if name.starts_with('.') || (name.starts_with('_') && !name.contains('=')) {
            continue;
        }
        if path.is_dir() && !is_collection(&path) { walk(&path, depth + 1, files)? } else { files.push(path) }
    }
    Ok(())
}

/// The content of a small JSON file. Null if there is none.
fn description(path: &Path) -> Json {
    let mut text = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_DESCRIPTION_BYTES).read_to_end(&mut text));
    read.ok().and_then(|_| serde_json::from_slice(&text).ok()).unwrap_or_default()
}

/// The parts of a data set that Hugging Face's `save_to_disk` wrote. Its other Arrow files are caches.
fn listed_parts(state: &Json, folder: &Path) -> Result<Option<Vec<PathBuf>>> {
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

/// How surely a file holds rows. Those of the first rank that the folder has are its parts.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    Rows,
    /// Vectors where attributes are looked for, a table beside the vectors, or an index that was built of them.
    OtherRole,
    /// One JSON object, which beside other files describes them.
    Description,
    NoExtension,
    /// Such as a README, or the results that Hugging Face caches.
    Other,
}

fn rank(path: &Path, role: Role) -> Rank {
    let is_cache = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("cache-"));
    let is_json = path.extension().is_some_and(|extension| extension == "json");
    match Format::of_name(path) {
        Some(Format::Ipc) if is_cache && path.with_file_name("dataset_info.json").exists() => Rank::Other,
        Some(_) if is_json && description(path).is_object() => Rank::Description,
        Some(format) if role == if format.is_matrix() { Role::Attributes } else { Role::Vectors } => {
            Rank::OtherRole
        }
        Some(Format::Index) => Rank::OtherRole,
        Some(_) => Rank::Rows,
        None if path.extension().is_none() => Rank::NoExtension,
        None => Rank::Other,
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
