//! Small collections whose contents follow from their keys.

use std::fs;
use std::ops::Range;
use std::path::Path;

use khi::{BuildOptions, Collection, ColumnType, Commit, ErrorKind, Index, Schema, Value};
use tempfile::TempDir;

pub fn schema() -> Schema {
    Schema::new(2).with_column("key", ColumnType::Int).with_column("version", ColumnType::Int).with_id("key")
}

pub fn options() -> BuildOptions {
    let mut options = BuildOptions::default();
    options.threads = Some(1);
    options
}

pub fn create(schema: Schema) -> (Collection, TempDir) {
    let folder = tempfile::tempdir().unwrap();
    (Collection::create(&folder, schema, options()).unwrap(), folder)
}

/// The vector and the values of a row of [`schema`].
pub fn row(key: i64, version: i64) -> ([f32; 2], [Value<'static>; 2]) {
    ([key as f32, version as f32], [key.into(), version.into()])
}

pub fn add(collection: &Collection, keys: Range<i64>, version: i64) -> Commit {
    let mut batch = collection.add(collection.schema()).unwrap();
    for (vector, values) in keys.map(|key| row(key, version)) {
        batch.push(&vector, &values).unwrap();
    }
    batch.finish().unwrap()
}

pub fn ids(index: &Index) -> Vec<i64> {
    index.rows().map(|row| row.unwrap().id().unwrap().as_int().unwrap()).collect()
}

pub fn count(index: &Index, filter: &str) -> u64 {
    index.count(&index.filter(filter).unwrap()).unwrap()
}

/// The names of everything in a folder, in order.
pub fn listing(folder: impl AsRef<Path>) -> Vec<String> {
    let found = fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = found.map(|found| found.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[track_caller]
pub fn assert_refused<T>(outcome: khi::Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.map(drop).unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{:?}: {error}", error.kind());
}
