//! Builds within a memory budget, runs a batch of searches on all cores, and measures their recall against the
//! exact plan. `cargo run --release --example recall` prints:
//!
//! ```text
//! 5000 of 10000 rows pass
//! recall@10 is above 0.95: true
//! ```

use khi::{BuildOptions, Builder, ColumnType, Metric, Plan, Schema, Search};

const DIMENSIONS: usize = 24;
const ROWS: i64 = 10_000;
const QUERIES: usize = 100;
const K: usize = 10;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let mut random = fastrand::Rng::with_seed(1);
    let mut random_vector = || -> [f32; DIMENSIONS] { std::array::from_fn(|_| random.f32() - 0.5) };

    let schema = Schema::new(DIMENSIONS).with_metric(Metric::Cosine).with_column("price", ColumnType::Int);
    let mut options = BuildOptions::default();
    options.memory = Some(128 << 20);
    let mut builder = Builder::create(folder.path().join("random.khi"), schema, options)?;
    for row in 0..ROWS {
        builder.push(&random_vector(), &[(row % 100).into()])?;
    }
    let index = builder.finish()?;

    let cheap = index.filter("price < 50")?;
    println!("{} of {} rows pass", index.count(&cheap)?, index.len());
    let queries: Vec<_> = (0..QUERIES).map(|_| random_vector()).collect();
    let run_all = |plan| {
        let search = |query| index.search(query).filter(&cheap).k(K).plan(plan);
        Search::run_all(&Vec::from_iter(queries.iter().map(search)), None)
    };
    let mut found = 0;
    for (hits, truth) in run_all(Plan::Auto)?.iter().zip(run_all(Plan::Exact)?) {
        found += hits.iter().filter(|hit| truth.iter().any(|nearest| nearest.id == hit.id)).count();
    }
    println!("recall@{K} is above 0.95: {}", found as f64 / (QUERIES * K) as f64 > 0.95);
    Ok(())
}
