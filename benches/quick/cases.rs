//! What the quick benchmark measures. It uses only the first release's API, so it builds in any checkout.

use std::hint::black_box;
use std::path::Path;
use std::time::Instant;

use khi::{BuildOptions, Builder, ColumnType, Index, Plan, Schema};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const DIMENSIONS: usize = 128;
/// The vectors vary mostly in this many directions, about as real embeddings do.
const DIRECTIONS: usize = 16;
/// The codes of this many rows fit a core's second-level cache.
const FEW: usize = 2_000;
const MANY: usize = 150_000;
const QUERIES: usize = 1_000;
const NARROW: &str = "x between 0.2 and 0.45 and y between 0.5 and 0.75";

pub const CASES: [Case; 10] = [
    Case { name: "build 2,000 rows: rows", rows: FEW, work: Work::Build },
    Case {
        name: "kernel of the full vectors: exact searches",
        rows: FEW,
        work: Work::Search(Plan::Exact, ""),
    },
    Case { name: "kernel of the codes: walks", rows: FEW, work: Work::Search(Plan::Graph, "") },
    Case { name: "kernel of the sign bits: scans", rows: FEW, work: Work::Search(Plan::Scan, "") },
    Case { name: "build 150,000 rows: rows", rows: MANY, work: Work::Build },
    Case { name: "kernel of the buckets: counts", rows: MANY, work: Work::Count("unsplit < 0.5") },
    Case { name: "walks without a filter", rows: MANY, work: Work::Search(Plan::Graph, "") },
    Case { name: "walks among half of the rows", rows: MANY, work: Work::Search(Plan::Graph, "y < 0.5") },
    Case { name: "scans without a filter", rows: MANY, work: Work::Search(Plan::Scan, "") },
    Case { name: "scans of 1/16 of the rows", rows: MANY, work: Work::Search(Plan::Scan, NARROW) },
];

pub struct Case {
    pub name: &'static str,
    /// The size of its index, which an earlier case has built.
    rows: usize,
    work: Work,
}

enum Work {
    Build,
    Count(&'static str),
    Search(Plan, &'static str),
}

impl Case {
    /// The rows or queries a second.
    pub fn measure(&self, folder: &Path) -> Outcome<f64> {
        let path = folder.join(format!("{}.khi", self.rows));
        let (Work::Count(text) | Work::Search(_, text)) = self.work else { return build(&path, self.rows) };
        let (index, queries) = (Index::open(path)?, vectors(QUERIES, 2));
        let filter = index.filter(text)?;
        let answer_all = || {
            queries.iter().try_for_each(|query| match self.work {
                Work::Search(plan, _) => {
                    index.search(query).filter(&filter).plan(plan).ef(64).run().map(black_box).map(drop)
                }
                _ => index.count(&filter).map(black_box).map(drop),
            })
        };
        // The first pass maps the pages.
        answer_all()?;
        rate(QUERIES, answer_all)
    }
}

fn build(path: &Path, rows: usize) -> Outcome<f64> {
    let schema = ["x", "y", "unsplit"]
        .into_iter()
        .fold(Schema::new(DIMENSIONS), |schema, name| schema.with_column(name, ColumnType::Float64));
    let (vectors, mut random) = (vectors(rows, 1), fastrand::Rng::with_seed(3));
    rate(rows, || {
        let mut builder = Builder::create(path, schema.with_split_on(["x", "y"]), BuildOptions::default())?;
        vectors.iter().try_for_each(|vector| builder.push(vector, &[(); 3].map(|()| random.f64().into())))?;
        builder.finish().map(drop)
    })
}

fn vectors(count: usize, seed: u64) -> Vec<[f32; DIMENSIONS]> {
    let bell = |random: &mut fastrand::Rng| random.f32() + random.f32() + random.f32() - 1.5;
    let (mut shared, mut random) = (fastrand::Rng::with_seed(0), fastrand::Rng::with_seed(seed));
    let basis = [[(); DIRECTIONS]; DIMENSIONS].map(|weights| weights.map(|()| bell(&mut shared)));
    let vector = |_| {
        let point = [(); DIRECTIONS].map(|()| bell(&mut random));
        basis.map(|weights| {
            weights.iter().zip(point).map(|(a, b)| a * b).sum::<f32>() + 0.2 * bell(&mut random)
        })
    };
    (0..count).map(vector).collect()
}

fn rate(count: usize, work: impl FnOnce() -> khi::Result<()>) -> Outcome<f64> {
    let start = Instant::now();
    work()?;
    Ok(count as f64 / start.elapsed().as_secs_f64())
}
