//! Builds and searches a few indexes, and prints checksums of the files and of the answers. Past the first line,
//! which names the kernels, every CPU and system has to print the same.

use std::error::Error;

use khi::{BuildOptions, Builder, ColumnType, Index, Metric, Plan, Schema};

const ROWS: i64 = 1_500;
const QUERIES: usize = 8;

fn vector(random: &mut fastrand::Rng, dimensions: usize) -> Vec<f32> {
    (0..dimensions).map(|_| f32::from(random.i16(..)) / 1_000.0 + 7.0).collect()
}

/// Covers the hits to the last bit, and the work, which shows a different path to the same hits.
fn checksum_of_answers(index: &Index, random: &mut fastrand::Rng) -> khi::Result<u32> {
    let mut checksum = crc32fast::Hasher::new();
    for filter in ["", "a < 500", "a between 100 and 200 and b > 300"] {
        let filter = index.filter(filter)?;
        for plan in [Plan::Auto, Plan::Graph, Plan::Scan, Plan::Exact].repeat(QUERIES) {
            let query = vector(random, index.schema().dimensions());
            let hits = index.search(&query).filter(&filter).k(5).plan(plan).run()?;
            checksum.update(format!("{hits:?}").as_bytes());
        }
    }
    Ok(checksum.finalize())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("kernel {}", khi::kernel_name());
    let (folder, mut random) = (tempfile::tempdir()?, fastrand::Rng::with_seed(1));
    for (metric, dimensions) in [(Metric::L2, 20), (Metric::Cosine, 130), (Metric::Dot, 64)] {
        let path = folder.path().join(format!("{metric}.khi"));
        let schema = Schema::new(dimensions).with_metric(metric);
        let schema = schema.with_column("a", ColumnType::Int).with_column("b", ColumnType::Int);
        let mut builder = Builder::create(&path, schema, BuildOptions::default())?;
        for row in 0..ROWS {
            builder.push(&vector(&mut random, dimensions), &[random.i64(0..1_000).into(), row.into()])?;
        }
        let answers = checksum_of_answers(&builder.finish()?, &mut random)?;
        let bytes = std::fs::read(path)?;
        let file = crc32fast::hash(&bytes);
        println!("{metric}: {} bytes, file {file:08x}, answers {answers:08x}", bytes.len());
    }
    Ok(())
}
