//! Generated vectors that are hard for a graph in different ways, and their indexes.

use std::fs;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
use khi::{Collection, ColumnType, Metric, Schema};

/// Clustered data has a topic for every so many rows.
const TOPIC_ROWS: usize = 500;
/// The rare topic is the first of so many.
const RARE_TOPICS: usize = 12;
const COPIES: usize = 40;
const VERSIONS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// 64 dimensions around a subspace of 16.
    Embeddings,
    /// 128 independent components.
    Gaussian,
    /// Well separated topics of very different sizes, in 96 dimensions.
    Topics,
    /// Points of a plane that crowd into towns.
    Map,
    /// Embeddings in groups of near copies, under `cosine`.
    Copies,
    /// A dozen of 128 words each, some far more common than others, under `cosine`.
    Words,
    /// 32 positive components and uneven lengths, under `dot`.
    Positive,
    /// Embeddings with 100 added to every component, under `dot`.
    Offset,
    /// Many small topics that overlap, in 192 dimensions, under `cosine`.
    Interests,
    /// Five of 512 words each, weighted by how rare they are, under `cosine`.
    WeightedWords,
    /// Five exact copies of each of some points of a subspace of 8, in 256 dimensions.
    Versions,
    /// 64 components with heavy tails, so that some rows lie far out.
    Outliers,
    /// Points along a few hundred winding paths in 48 dimensions, as the frames of films are.
    Paths,
    /// 96 components of 0 or 1, with many rows at each distance.
    Bits,
    /// Embeddings of very uneven lengths, under `dot`.
    Popularity,
    /// Topics in 320 dimensions whose variances fall off, as those of sentences do, under `cosine`.
    Sentences,
    /// The same with uneven lengths, under `dot`.
    Products,
    /// 256 dimensions. Most rows differ in the first half of them, and those of a rare topic in the second.
    Dialects,
}

impl Kind {
    pub fn metric(self) -> Metric {
        match self {
            Self::Copies | Self::Words | Self::Interests | Self::WeightedWords | Self::Sentences => {
                Metric::Cosine
            }
            Self::Positive | Self::Offset | Self::Popularity | Self::Products => Metric::Dot,
            _ => Metric::L2,
        }
    }
}

pub fn normal(random: &mut Rng, count: usize) -> Vec<f32> {
    let one = |_| (-2.0 * (1.0 - random.f32()).ln()).sqrt() * (std::f32::consts::TAU * random.f32()).cos();
    (0..count).map(one).collect()
}

/// `vector` plus Gaussian noise of this standard deviation.
pub fn near(vector: &[f32], deviation: f32, random: &mut Rng) -> Vec<f32> {
    vector.iter().zip(normal(random, vector.len())).map(|(value, noise)| value + deviation * noise).collect()
}

/// One row. Its id is its position.
#[derive(Clone)]
pub struct Point {
    pub vector: Vec<f32>,
    pub topic: i64,
}

pub struct Data {
    pub kind: Kind,
    pub points: Vec<Point>,
    rows: usize,
    basis: Vec<f32>,
}

impl Data {
    pub fn generate(kind: Kind, rows: usize) -> Self {
        let mut random = Rng::with_seed(1);
        let mut data = Self { kind, points: Vec::new(), rows, basis: normal(&mut random, 64 * 16) };
        let copies = if kind == Kind::Versions { VERSIONS } else { 1 };
        let distinct: Vec<_> = (0..rows.div_ceil(copies)).map(|_| data.draw(&mut random)).collect();
        data.points = distinct.iter().cycle().take(rows).cloned().collect();
        data
    }

    /// Another point from the same distribution.
    pub fn draw(&self, random: &mut Rng) -> Point {
        let topic = match self.kind {
            Kind::Copies => random.usize(..self.rows.div_ceil(COPIES)),
            Kind::Dialects => random.usize(..RARE_TOPICS),
            Kind::Interests => random.usize(..self.rows.div_ceil(TOPIC_ROWS / 2)),
            _ => (random.f64().powi(2) * (self.rows / TOPIC_ROWS) as f64) as usize,
        };
        let of_topic = &mut Rng::with_seed(1_000 + topic as u64);
        let vector = match self.kind {
            Kind::Embeddings => self.embedding(random),
            Kind::Gaussian => normal(random, 128),
            Kind::Topics => near(&normal(of_topic, 96), 0.2 + 0.3 * of_topic.f32(), random),
            Kind::Map => near(&normal(of_topic, 2), 0.1 * of_topic.f32(), random),
            Kind::Copies => near(&self.embedding(of_topic), 0.01, random),
            Kind::Words => (0..12).fold(vec![0.0; 128], |mut counts, _| {
                counts[(128.0 * random.f32().powi(2)) as usize] += 1.0;
                counts
            }),
            Kind::Positive => {
                let length = (0.5 * normal(random, 1)[0]).exp();
                (0..32).map(|_| length * random.f32()).collect()
            }
            Kind::Offset => self.embedding(random).iter().map(|value| value + 100.0).collect(),
            Kind::Interests => {
                let shared = self.embedding(random).into_iter().cycle();
                near(&normal(of_topic, 192), 0.3, random)
                    .iter()
                    .zip(shared)
                    .map(|(own, shared)| 0.7 * own + shared)
                    .collect()
            }
            Kind::WeightedWords => (0..5).fold(vec![0.0; 512], |mut weights, _| {
                let word = 512_f32.powf(random.f32()) as usize;
                weights[word - 1] = (0.01 - (1.0 - random.f32()).ln()) * (1.0 + 1.5 * word as f32).ln();
                weights
            }),
            Kind::Versions => {
                let hidden = normal(random, 8);
                let project = |at: usize| self.basis[3 * at..].iter().zip(&hidden).map(|(a, b)| a * b).sum();
                (0..256).map(project).collect()
            }
            Kind::Outliers => {
                self.embedding(random).iter().map(|value| value / (0.02 + random.f32()).sqrt()).collect()
            }
            Kind::Paths => {
                let (time, [start, speeds]) = (random.f32(), [(); 2].map(|()| normal(of_topic, 48)));
                let place =
                    start.iter().zip(speeds).map(|(start, speed)| (3.0 * start + 4.0 * speed * time).sin());
                near(&place.collect::<Vec<_>>(), 0.02, random)
            }
            Kind::Bits => {
                near(&normal(of_topic, 96), 1.0, random).iter().map(|&value| f32::from(value > 0.0)).collect()
            }
            Kind::Popularity => {
                let length = (0.7 * normal(random, 1)[0]).exp();
                self.embedding(random).iter().map(|value| length * value).collect()
            }
            Kind::Sentences | Kind::Products => {
                let length =
                    if self.kind == Kind::Products { (0.5 * normal(random, 1)[0]).exp() } else { 1.0 };
                let even = near(&normal(of_topic, 320), 1.5, random);
                even.iter().zip(4..).map(|(value, rank)| length * value / (rank as f32).sqrt()).collect()
            }
            Kind::Dialects => {
                let (own, other) = ([self.embedding(random), normal(random, 64)].concat(), vec![0.0; 128]);
                near(&if topic == 0 { [other, own] } else { [own, other] }.concat(), 0.05, random)
            }
        };
        Point { vector, topic: topic as i64 }
    }

    fn embedding(&self, random: &mut Rng) -> Vec<f32> {
        let hidden = normal(random, 16);
        let project = |weights: &[f32]| weights.iter().zip(&hidden).map(|(a, b)| a * b / 4.0).sum();
        near(&self.basis.chunks(16).map(project).collect::<Vec<_>>(), 0.1, random)
    }

    /// By brute force, and smaller for nearer. It orders rows as the metric does.
    pub fn distance(&self, query: &[f32], row: usize) -> f64 {
        let vector = &self.points[row].vector;
        match self.kind.metric() {
            Metric::Cosine => -sum(query, vector, |a, b| a * b) / sum(vector, vector, |a, b| a * b).sqrt(),
            Metric::Dot => -sum(query, vector, |a, b| a * b),
            _ => sum(query, vector, |a, b| (a - b) * (a - b)),
        }
    }

    /// Writes all rows as `file.khi`, and as the three segments of `collection`, unless an earlier run has.
    ///
    /// The file is the collection's first segment. Later batches replace some of its rows with themselves.
    pub fn build(&self, folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
        let (file, draft) = (folder.join("file.khi"), folder.join("draft"));
        if folder.join("collection").exists() {
            return Ok(());
        }
        let _ = fs::remove_dir_all(folder);
        let collection = Collection::create(&draft, self.schema(), Default::default())?;
        self.add(&collection, 0..self.rows)?;
        fs::hard_link(draft.join("segment-0.khi"), file)?;
        self.add(&collection, 0..self.rows / 8)?;
        self.add(&collection, self.rows / 8..self.rows / 7)?;
        Ok(fs::rename(draft, folder.join("collection"))?)
    }

    fn add(&self, collection: &Collection, mut rows: Range<usize>) -> khi::Result<()> {
        let mut batch = collection.add(collection.schema())?;
        rows.try_for_each(|row| batch.push(&self.points[row].vector, &self.values(row)))?;
        batch.finish().map(drop)
    }

    pub fn schema(&self) -> Schema {
        Schema::new(self.points[0].vector.len())
            .with_metric(self.kind.metric())
            .with_column("key", ColumnType::Int)
            .with_column("lot", ColumnType::Float32)
            .with_column("first", ColumnType::Float32)
            .with_column("topic", ColumnType::Int)
            .with_id("key")
            .with_split_on(["lot"])
    }

    /// `lot` has nothing to do with the vector, and `first` is its first component.
    pub fn values(&self, row: usize) -> [khi::Value<'static>; 4] {
        let Point { vector, topic } = &self.points[row];
        [(row as i64).into(), lot(row).into(), vector[0].into(), (*topic).into()]
    }
}

/// Evenly spread from 0 to 1.
pub fn lot(row: usize) -> f32 {
    Rng::with_seed(row as u64).f32()
}

/// In four lanes, which the compiler can compute at once.
fn sum(left: &[f32], right: &[f32], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut lanes = [0.0; 4];
    for (a, b) in left.iter().zip(right) {
        (0..4).for_each(|lane| lanes[lane] += term(a[lane].into(), b[lane].into()));
    }
    left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a.into(), b.into())).chain(lanes).sum()
}
