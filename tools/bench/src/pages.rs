//! Grouped searches and later pages, beside the plain search with the same query and filter.

use std::path::Path;

use anyhow::{Context, Result};
use khi::{Builder, ColumnType, Filter, Index, Plan, Search, Value};
use serde::Serialize;

use crate::clock::timed;
use crate::library;
use crate::queries::Queries;
use crate::source::Source;

/// The columns to group by. In the first two, a group has this many rows.
const GROUPINGS: [&str; 3] = ["consecutive", "neighbours", "category"];
const GROUP_ROWS: usize = 8;
const CATEGORIES: i64 = 100;
const PAGE: usize = 10;
const TIMED_QUERIES: usize = 300;
/// The exact plan answers this many, and takes long.
const CHECKED_QUERIES: usize = 100;

/// One kind of search.
#[derive(Serialize)]
pub struct Measurement {
    name: &'static str,
    /// Queries a second, in the fastest round.
    rate: f64,
    recall: f64,
}

/// Builds the index at `plain` again, with the columns to group by.
pub fn build(source: &Source, plain: &Path, path: &Path, threads: usize) -> Result<u64> {
    let neighbours = groups_of_neighbours(&Index::open(plain)?)?;
    let schema = library::schema(source).with_split_on(source.columns.iter().map(|column| &column.name));
    let schema = GROUPINGS.iter().fold(schema, |schema, &name| schema.with_column(name, ColumnType::Int));
    let (mut builder, mut row) = (Builder::create(path, schema, library::options(threads))?, 0);
    let mut random = fastrand::Rng::with_seed(1);
    library::stream(source, 0..source.rows, |vectors, values| {
        for (vector, values) in vectors.chunks(source.dimensions).zip(values.chunks(source.columns.len())) {
            let groups = [(row / GROUP_ROWS) as i64, neighbours[row], random.i64(0..CATEGORIES)];
            builder.push(vector, &[values, &groups.map(Value::Int)].concat())?;
            row += 1;
        }
        Ok(())
    })?;
    Ok(builder.finish()?.len())
}

/// A group for each row, in which it is with near rows, as the chunks of one document are.
fn groups_of_neighbours(index: &Index) -> Result<Vec<i64>> {
    let mut groups = vec![None; index.len() as usize];
    for row in 0..groups.len() {
        if groups[row].is_none() {
            let hits = index.search_like(row as i64)?.k(3 * GROUP_ROWS).ef(0).run()?;
            let near = hits.iter().filter_map(|hit| Some(hit.id.as_int()? as usize));
            let members: Vec<_> =
                [row].into_iter().chain(near).filter(|&row| groups[row].is_none()).take(GROUP_ROWS).collect();
            members.into_iter().for_each(|member| groups[member] = Some(row as i64));
        }
    }
    Ok(groups.into_iter().flatten().collect())
}

/// The plain search comes first. The kinds take turns in each round.
pub fn measure(path: &Path, Queries(queries): &Queries, rounds: usize) -> Result<Vec<Measurement>> {
    let (index, queries) = (Index::open(path)?, &queries[..queries.len().min(TIMED_QUERIES)]);
    let filters: Vec<Option<Filter>> =
        queries.iter().map(|query| library::filter(&index, query)).collect::<Result<_>>()?;
    let plain: Vec<_> = (queries.iter().zip(&filters))
        .map(|(query, filter)| filter.iter().fold(index.search(&query.vector), Search::filter))
        .collect();
    let cursors: Vec<_> = plain.iter().map(cursor_before_page).collect::<Result<_>>()?;
    let paged = plain.iter().zip(&cursors).map(|(search, cursor)| search.clone().after(cursor)).collect();
    let grouped =
        GROUPINGS.map(|name| (name, plain.iter().map(|search| search.clone().group_by(name)).collect()));
    let kinds: Vec<(_, Vec<_>)> =
        [("plain", plain.clone()), ("page", paged)].into_iter().chain(grouped).collect();

    let checked =
        kinds.iter().map(|(name, searches)| Ok(Measurement { name, rate: 0.0, recall: recall(searches)? }));
    let mut measured = checked.collect::<Result<Vec<_>>>()?;
    for _ in 0..rounds {
        for (Measurement { rate, .. }, (_, searches)) in measured.iter_mut().zip(&kinds) {
            let ((), seconds) =
                timed(|| Ok(searches.iter().try_for_each(|search| search.run().map(drop))?))?;
            *rate = rate.max(searches.len() as f64 / seconds);
        }
    }
    Ok(measured)
}

fn cursor_before_page(search: &Search) -> Result<String> {
    (2..PAGE).try_fold(search.run()?.cursor(), |cursor, _| Ok(search.clone().after(&cursor).run()?.cursor()))
}

/// Against the exact plan. A hit that ties with the last true one counts.
fn recall(searches: &[Search]) -> Result<f64> {
    let (mut found, mut wanted) = (0, 0);
    for search in searches.iter().take(CHECKED_QUERIES) {
        let truth = search.clone().plan(Plan::Exact).run()?;
        let is_true = |hit: &&khi::Hit| {
            truth.contains(hit) || truth.last().is_some_and(|last| last.distance == hit.distance)
        };
        found += search.run()?.iter().filter(is_true).count();
        wanted += truth.len();
    }
    (wanted > 0).then(|| found as f64 / wanted as f64).context("no query has enough matches")
}
