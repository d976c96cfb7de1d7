//! Changes a collection as an application does.

use std::path::Path;

use anyhow::Result;
use khi::Collection;

use crate::library;
use crate::source::Source;

/// Creates a collection, adds the rows in equal batches, and returns their number.
pub fn grow(source: &Source, path: &Path, batches: usize, threads: usize) -> Result<u64> {
    let mut collection = Collection::create(path, library::schema(source), library::options(threads))?;
    for number in 0..batches {
        let rows = number * source.rows / batches..(number + 1) * source.rows / batches;
        collection.options_mut().expected_rows = Some(rows.len() as u64);
        let mut batch = collection.add(collection.schema())?;
        library::stream(source, rows, |vectors, values| batch.push_batch(vectors, values))?;
        batch.finish()?;
    }
    Ok(collection.snapshot()?.len())
}

/// Returns the number of rows.
pub fn compact(path: &Path, threads: usize) -> Result<u64> {
    let mut collection = Collection::open(path)?;
    collection.options_mut().threads = Some(threads);
    Ok(collection.compact()?.index.len())
}
