//! khi itself, called as an application calls it.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use khi::{BuildOptions, Builder, ColumnType, Expr, Filter, Id, Index, Schema, Search, Value};

use crate::effort::Effort;
use crate::queries::{FilteredQuery, Queries};
use crate::source::Source;

const BATCH_ROWS: usize = 4096;

/// Builds with the default options, streaming the rows, and returns their number.
pub fn build(source: &Source, path: &Path, threads: usize) -> Result<u64> {
    let mut options = options(threads);
    options.expected_rows = Some(source.rows as u64);
    let mut builder = Builder::create(path, schema(source), options)?;
    stream(source, 0..source.rows, |vectors, values| builder.push_batch(vectors, values))?;
    Ok(builder.finish()?.len())
}

pub fn schema(source: &Source) -> Schema {
    source.columns.iter().fold(Schema::new(source.dimensions), |schema, column| {
        schema.with_column(&column.name, if column.integer { ColumnType::Int } else { ColumnType::Float64 })
    })
}

pub fn options(threads: usize) -> BuildOptions {
    let mut options = BuildOptions::default();
    options.threads = Some(threads);
    options
}

/// Hands `push` the vectors and the values of these rows, some at a time.
pub fn stream(
    source: &Source,
    range: Range<usize>,
    mut push: impl FnMut(&[f32], &[Value]) -> khi::Result<()>,
) -> Result<()> {
    for first in range.clone().step_by(BATCH_ROWS) {
        let rows = BATCH_ROWS.min(range.end - first);
        let mut vectors = vec![0.0_f32; rows * source.dimensions];
        let mut attributes = vec![0.0_f64; rows * source.columns.len()];
        source.vectors.read(first * source.dimensions, &mut vectors)?;
        source.attributes.read(first * source.columns.len(), &mut attributes)?;
        let values: Vec<Value> = (attributes.into_iter().zip(source.columns.iter().cycle()))
            .map(|(value, column)| if column.integer { (value as i64).into() } else { value.into() })
            .collect();
        push(&vectors, &values)?;
    }
    Ok(())
}

/// Types the bounds. No row is looked at before the search runs.
pub fn filter(index: &Index, query: &FilteredQuery) -> Result<Option<Filter>> {
    if let Some(text) = &query.text {
        return Ok(Some(index.filter(text)?));
    }
    let tests: Vec<Expr> = (index.schema().columns().iter().zip(&query.ranges))
        .filter(|(_, range)| range.iter().any(|end| end.is_finite()))
        .map(|(column, &[low, high])| khi::col(&column.name).between(low, high))
        .collect();
    Ok(if tests.is_empty() { None } else { Some(index.filter_expr(&Expr::all(tests))?) })
}

/// An open index, and the filters that an application would have kept.
pub struct Application {
    pub index: Index,
    kept: HashMap<String, Option<Filter>>,
}

impl Application {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { index: Index::open(path)?, kept: HashMap::new() })
    }

    pub fn filter(&mut self, query: &FilteredQuery, effort: &Effort) -> Result<Option<Filter>> {
        let Some(text) = query.text.as_ref().filter(|_| effort.keeps_filters) else {
            return filter(&self.index, query);
        };
        if !self.kept.contains_key(text) {
            self.kept.insert(text.clone(), filter(&self.index, query)?);
        }
        Ok(self.kept[text].clone())
    }
}

/// A number that stands for an id.
pub fn number_of(id: &Id) -> i64 {
    id.as_int().unwrap_or_else(|| BuildHasherDefault::<DefaultHasher>::default().hash_one(id).cast_signed())
}

pub fn search<'a>(
    index: &'a Index,
    query: &'a FilteredQuery,
    filter: Option<&'a Filter>,
    effort: &Effort,
) -> Result<Search<'a>> {
    let mut search = index.search(&query.vector).k(effort.k);
    if let Some(filter) = filter {
        search = search.filter(filter);
    }
    if let Some(ef) = effort.ef {
        search = search.ef(ef);
    }
    if let Some(recall) = effort.recall {
        search = search.recall(recall);
    }
    if let Some(plan) = &effort.plan {
        search = search.plan(plan.parse()?);
    }
    Ok(search)
}

pub fn bytes_read(path: &Path, Queries(queries): &Queries, effort: &Effort) -> Result<usize> {
    let (index, mut total) = (Index::open(path)?, 0);
    for query in queries {
        let filter = filter(&index, query)?;
        let search = search(&index, query, filter.as_ref(), effort)?;
        let (hits, bytes) = khi::internals::count_bytes(|| search.run());
        total += hits.map(|_| bytes)?;
    }
    Ok(total / queries.len().max(1))
}
