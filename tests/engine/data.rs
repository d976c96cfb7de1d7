//! Seeded data sets, and the brute force that their answers are checked against.

use std::ops::RangeInclusive;
use std::path::Path;

use khi::{BuildOptions, Builder, ColumnType, Index, Metric, Plan, Schema, Value};

pub const PLANS: [Plan; 4] = [Plan::Auto, Plan::Graph, Plan::Scan, Plan::Exact];

pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % end
    }

    pub fn uniform(&mut self) -> f32 {
        self.below(1 << 24) as f32 / (1 << 24) as f32
    }

    /// Close enough to a standard Gaussian.
    pub fn normal(&mut self) -> f32 {
        (0..3).map(|_| 2.0 * self.uniform() - 1.0).sum()
    }
}

/// Rows with two integer columns, `a` and `b`, and queries from the same distribution.
pub struct Data {
    pub metric: Metric,
    pub vectors: Vec<Vec<f32>>,
    pub attributes: Vec<[i64; 2]>,
    pub queries: Vec<Vec<f32>>,
}

pub const CLUSTERS: usize = 16;

impl Data {
    /// Row and query `i` lie in cluster `i % CLUSTERS`. Both columns are uniform below 1,000.
    pub fn clustered(seed: u64, rows: usize, dimensions: usize, metric: Metric) -> Self {
        let mut random = Random(seed);
        let centres: Vec<Vec<f32>> =
            (0..CLUSTERS).map(|_| (0..dimensions).map(|_| 2.0 * random.normal()).collect()).collect();
        let mut draw = |count| -> Vec<Vec<f32>> {
            (0..count)
                .map(|at| centres[at % CLUSTERS].iter().map(|centre| centre + random.normal()).collect())
                .collect()
        };
        let (vectors, queries) = (draw(rows), draw(48));
        let attributes = (0..rows).map(|_| [(); 2].map(|()| random.below(1_000) as i64)).collect();
        Self { metric, vectors, attributes, queries }
    }

    pub fn builder(&self, path: &Path, options: BuildOptions) -> khi::Result<Builder> {
        let schema = Schema::new(self.queries[0].len()).with_metric(self.metric);
        let schema = schema.with_column("a", ColumnType::Int).with_column("b", ColumnType::Int);
        let mut builder = Builder::create(path, schema, options)?;
        for (vector, attributes) in self.vectors.iter().zip(&self.attributes) {
            builder.push(vector, &attributes.map(Value::Int))?;
        }
        Ok(builder)
    }

    pub fn build_with(&self, options: BuildOptions) -> Index {
        let folder = tempfile::tempdir().unwrap();
        self.builder(&folder.path().join("data.khi"), options).unwrap().finish().unwrap()
    }

    pub fn build(&self) -> Index {
        self.build_with(BuildOptions::default())
    }

    pub fn distance(&self, query: &[f32], row: usize) -> f64 {
        let pairs = || query.iter().zip(&self.vectors[row]).map(|(&a, &b)| (f64::from(a), f64::from(b)));
        let sum = |term: fn(f64, f64) -> f64| pairs().map(|(a, b)| term(a, b)).sum::<f64>();
        match self.metric {
            Metric::L2 => sum(|a, b| (a - b).powi(2)),
            Metric::Cosine => 1.0 - sum(|a, b| a * b) / (sum(|a, _| a * a) * sum(|_, b| b * b)).sqrt(),
            _ => -sum(|a, b| a * b),
        }
    }

    /// Asserts the result contract for every query under every plan, with default and with least effort.
    pub fn check(
        &self,
        index: &Index,
        k: usize,
        bounds: impl Fn(usize) -> [RangeInclusive<i64>; 2],
    ) -> Outcome {
        let (mut found, mut wanted, mut walks) = ([0; PLANS.len()], 0, 0);
        for (number, query) in self.queries.iter().enumerate() {
            let [a, b] = bounds(number);
            let text = format!(
                "a between {} and {} and b between {} and {}",
                a.start(),
                a.end(),
                b.start(),
                b.end()
            );
            let filter = index.filter(&text).unwrap();
            let passes =
                |row: usize| a.contains(&self.attributes[row][0]) && b.contains(&self.attributes[row][1]);
            let mut truth: Vec<f64> = (0..self.vectors.len())
                .filter(|&row| passes(row))
                .map(|row| self.distance(query, row))
                .collect();
            assert_eq!(index.count(&filter).unwrap(), truth.len() as u64);
            if k < truth.len() {
                truth.select_nth_unstable_by(k, f64::total_cmp);
                truth.truncate(k);
            }
            let farthest = truth.iter().copied().fold(f64::MIN, f64::max);
            wanted += truth.len();

            for (plan, found) in PLANS.into_iter().zip(&mut found) {
                let search = index.search(query).filter(&filter).k(k).plan(plan);
                for (is_default, hits) in
                    [(true, search.run().unwrap()), (false, search.clone().ef(0).run().unwrap())]
                {
                    let mut rows: Vec<usize> =
                        hits.iter().map(|hit| hit.id.as_int().unwrap() as usize).collect();
                    assert!(hits.is_sorted_by_key(|hit| hit.distance), "{plan}, {text}");
                    for (hit, &row) in hits.iter().zip(&rows) {
                        let distance = self.distance(query, row);
                        assert!(passes(row), "{plan}: row {row} fails {text}");
                        assert!(
                            (f64::from(hit.distance) - distance).abs() <= 1e-6 * distance.abs() + 1e-12,
                            "{hit:?}, {distance}"
                        );
                        *found +=
                            usize::from(is_default && distance <= farthest + 1e-6 * farthest.abs() + 1e-12);
                    }
                    rows.sort_unstable();
                    rows.dedup();
                    assert_eq!((hits.len(), rows.len()), (truth.len(), truth.len()), "{plan}, {text}");
                    walks +=
                        usize::from(is_default && plan == Plan::Graph && hits.stats().plan == Plan::Graph);
                }
            }
        }
        assert_eq!(found[PLANS.len() - 1], wanted, "the exact plan is exact");
        let recalls = found.map(|found| if wanted == 0 { 1.0 } else { found as f64 / wanted as f64 });
        Outcome { recalls, walked: walks as f64 / self.queries.len() as f64 }
    }
}

#[derive(Debug)]
pub struct Outcome {
    /// At default effort, for each of [`PLANS`].
    pub recalls: [f64; PLANS.len()],
    /// The share of the searches forced to the graph plan that did not fall back on a scan.
    pub walked: f64,
}

impl Outcome {
    #[track_caller]
    pub fn assert_recall(&self) {
        assert!(self.recalls.iter().all(|&recall| recall >= 0.95), "{self:?}");
    }

    /// A scan in its place would hide a bad graph.
    #[track_caller]
    pub fn assert_recall_of_real_walks(&self) {
        self.assert_recall();
        assert!(self.walked >= 0.9, "{self:?}");
    }
}

/// For each query, a random box that spans `side` of the 1,000 values of each column.
pub fn boxes(side: usize) -> impl Fn(usize) -> [RangeInclusive<i64>; 2] {
    move |query| {
        let mut random = Random(query as u64);
        [(); 2].map(|()| random.below(1_001 - side) as i64).map(|low| low..=low + side as i64 - 1)
    }
}
