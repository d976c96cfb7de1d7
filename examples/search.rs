//! Builds an index file, and searches it under a filter. `cargo run --example search` prints:
//!
//! ```text
//! 3 of 5 papers pass
//! 10.1/b at 0.25, from 2021
//! 10.1/d at 2, from 2022
//! most like 10.1/a with few citations: 10.1/d
//! ```

use khi::{BuildOptions, Builder, ColumnType, Index, Metric, Schema, Value, col};

/// A DOI, a year, the citations if known, and a vector.
const PAPERS: [(&str, i64, Option<i64>, [f32; 2]); 5] = [
    ("10.1/a", 2018, Some(310), [0.0, 1.0]),
    ("10.1/b", 2021, Some(42), [0.5, 1.0]),
    ("10.1/c", 2024, None, [0.0, 0.5]),
    ("10.1/d", 2022, Some(12), [1.0, 0.0]),
    ("10.1/e", 2020, Some(95), [3.0, 3.0]),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("papers.khi");

    let schema = Schema::new(2)
        .with_metric(Metric::L2)
        .with_column("doi", ColumnType::Text)
        .with_column("year", ColumnType::Int)
        .with_column("citations", ColumnType::Int)
        .with_id("doi");
    let mut builder = Builder::create(&path, schema, BuildOptions::default())?;
    for (doi, year, citations, vector) in PAPERS {
        builder.push(&vector, &[doi.into(), year.into(), citations.into()])?;
    }
    builder.finish()?;

    let index = Index::open(&path)?;
    let recent = index.filter("year >= 2020 and citations between 10 and 500")?;
    println!("{} of {} papers pass", index.count(&recent)?, index.len());
    for hit in index.search([0.0, 1.0]).filter(&recent).k(2).run()? {
        if let Value::Int(year) = index.row(&hit)?.get("year")? {
            println!("{} at {}, from {year}", hit.id, hit.distance);
        }
    }

    // Values that come from users belong in an expression, where they need no quoting.
    let little_cited = index.filter_expr(&col("citations").lt(20))?;
    for hit in index.search_like("10.1/a")?.filter(&little_cited).k(1).run()? {
        println!("most like 10.1/a with few citations: {}", hit.id);
    }
    Ok(())
}
