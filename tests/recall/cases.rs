//! Queries and filters on which a walk is likely to miss rows, with their answers by brute force.
//!
//! The tests run them on few rows, and the benchmark on many.

use std::path::Path;

use fastrand::Rng;
use khi::{Collection, Filter, Hits, Index, Search};
use rayon::prelude::*;

use super::data::{Data, Kind, Point, lot, near, normal};

/// The true neighbours that are kept for each query.
const LARGEST_K: usize = 100;

#[derive(Clone, Copy)]
enum Twist {
    /// Queries like the rows, and no filter.
    None,
    /// The filter leaves out this many of the query's nearest rows.
    WithoutNearest(usize),
    /// The twentieth of the rows around one point is gone, and the queries lie there.
    DeletedTopic,
    /// The filter leaves out the query's topic.
    OtherTopics,
    /// The filter keeps the rows whose first component is negative, and the query's is large.
    OppositeSide,
    /// The queries are of the first topic.
    FirstTopic,
    /// The queries are Gaussian with this standard deviation, and so unlike any row.
    Foreign(f32),
    /// Each query is the mean of so many points.
    Between(usize),
}

pub struct Case {
    pub name: &'static str,
    pub kind: Kind,
    twist: Twist,
    /// The filter keeps this share of the rows, whatever their vectors, unless the twist has a filter of its own.
    share: f32,
}

const fn case(name: &'static str, kind: Kind, twist: Twist) -> Case {
    among(1.0, name, kind, twist)
}

const fn among(share: f32, name: &'static str, kind: Kind, twist: Twist) -> Case {
    Case { name, kind, twist, share }
}

pub const CASES: [Case; 39] = [
    case("embeddings", Kind::Embeddings, Twist::None),
    case("embeddings, without the 100 nearest", Kind::Embeddings, Twist::WithoutNearest(100)),
    case("embeddings, without the 1,000 nearest", Kind::Embeddings, Twist::WithoutNearest(1_000)),
    case("embeddings, without the 10,000 nearest", Kind::Embeddings, Twist::WithoutNearest(10_000)),
    case("embeddings, a topic deleted", Kind::Embeddings, Twist::DeletedTopic),
    case("embeddings, the side away from the query", Kind::Embeddings, Twist::OppositeSide),
    case("embeddings, foreign queries", Kind::Embeddings, Twist::Foreign(2.0)),
    case("Gaussian", Kind::Gaussian, Twist::None),
    among(0.5, "Gaussian, half of the rows", Kind::Gaussian, Twist::None),
    case("topics", Kind::Topics, Twist::None),
    case("topics, without the query's own", Kind::Topics, Twist::OtherTopics),
    case("topics, queries between two", Kind::Topics, Twist::Between(2)),
    case("a map", Kind::Map, Twist::None),
    case("a map, without the 100 nearest", Kind::Map, Twist::WithoutNearest(100)),
    case("a map, without the 1,000 nearest", Kind::Map, Twist::WithoutNearest(1_000)),
    case("near copies", Kind::Copies, Twist::None),
    case("bags of words", Kind::Words, Twist::None),
    case("dot: positive rows, signed queries", Kind::Positive, Twist::Foreign(1.0)),
    case("dot: a common offset", Kind::Offset, Twist::None),
    case("interests", Kind::Interests, Twist::None),
    case("interests, queries between three", Kind::Interests, Twist::Between(3)),
    case("weighted words", Kind::WeightedWords, Twist::None),
    case("five versions of each", Kind::Versions, Twist::None),
    among(0.5, "five versions of each, half of the rows", Kind::Versions, Twist::None),
    case("outliers", Kind::Outliers, Twist::None),
    case("outliers, queries between ten", Kind::Outliers, Twist::Between(10)),
    case("paths", Kind::Paths, Twist::None),
    case("paths, without the query's own", Kind::Paths, Twist::OtherTopics),
    case("paths, foreign queries", Kind::Paths, Twist::Foreign(0.7)),
    case("bits", Kind::Bits, Twist::None),
    case("dot: uneven lengths", Kind::Popularity, Twist::None),
    case("dot: uneven lengths, without the 1,000 nearest", Kind::Popularity, Twist::WithoutNearest(1_000)),
    case("sentences", Kind::Sentences, Twist::None),
    among(0.125, "sentences, an eighth of the rows", Kind::Sentences, Twist::None),
    among(0.125, "sentences, an eighth, queries between three", Kind::Sentences, Twist::Between(3)),
    among(0.125, "sentences, an eighth, foreign queries", Kind::Sentences, Twist::Foreign(1.0)),
    among(0.125, "dot: products, an eighth", Kind::Products, Twist::None),
    among(0.125, "dialects, an eighth", Kind::Dialects, Twist::None),
    among(0.125, "dialects, an eighth, queries in the rare one", Kind::Dialects, Twist::FirstTopic),
];

struct Question {
    vector: Vec<f32>,
    /// Its filter.
    text: String,
    /// The distances of the nearest rows that pass, ascending.
    truth: Vec<f64>,
}

/// One case on one set of data.
pub struct Trial<'a> {
    data: &'a Data,
    questions: Vec<Question>,
    deleted: Vec<i64>,
}

impl Case {
    pub fn trial<'a>(&self, data: &'a Data, queries: usize) -> Trial<'a> {
        let (random, rows) = (&mut Rng::with_seed(2), data.points.len());
        let spot = data.draw(random).vector;
        let mut deleted = Vec::new();
        if let Twist::DeletedTopic = self.twist {
            deleted.extend(nearest(data, &spot, rows / 20, |_| true).iter().map(|&(_, row)| row as i64));
            deleted.sort_unstable();
        }
        let ask = |number| self.question(data, &spot, &deleted, &mut Rng::with_seed(100 + number as u64));
        let questions = (0..queries).into_par_iter().map(ask).collect();
        Trial { data, questions, deleted }
    }

    fn question(&self, data: &Data, spot: &[f32], deleted: &[i64], random: &mut Rng) -> Question {
        let is_wanted = |point: &Point| point.topic == 0 || !matches!(self.twist, Twist::FirstTopic);
        let point =
            std::iter::repeat_with(|| data.draw(random)).find(is_wanted).expect("no end to the points");
        let vector: Vec<f32> = match self.twist {
            Twist::DeletedTopic => near(spot, 0.1, random),
            Twist::OppositeSide => {
                std::iter::successors(Some(point.vector), |_| Some(data.draw(random).vector))
                    .find(|vector| vector[0] > 1.5)
                    .unwrap_or_default()
            }
            Twist::Foreign(deviation) => {
                normal(random, spot.len()).iter().map(|value| deviation * value).collect()
            }
            Twist::Between(count) => (1..count).fold(point.vector, |mean, before| {
                let weigh = |(mean, value): (&f32, f32)| mean + (value - mean) / (before + 1) as f32;
                mean.iter().zip(data.draw(random).vector).map(weigh).collect()
            }),
            _ => point.vector,
        };
        let seen =
            if let Twist::WithoutNearest(count) = self.twist { count.min(data.points.len() / 4) } else { 0 };
        let found = nearest(data, &vector, seen + LARGEST_K, |row| match self.twist {
            Twist::OtherTopics => data.points[row].topic != point.topic,
            Twist::OppositeSide => data.points[row].vector[0] < 0.0,
            _ => lot(row) < self.share && deleted.binary_search(&(row as i64)).is_err(),
        });
        let text = match self.twist {
            Twist::WithoutNearest(_) => without(found[..seen].iter().map(|&(_, row)| row as i64)),
            Twist::OtherTopics => format!("topic != {}", point.topic),
            Twist::OppositeSide => "first < 0".into(),
            Twist::DeletedTopic => without(deleted.iter().copied()),
            _ if self.share < 1.0 => format!("lot < {}", self.share),
            _ => String::new(),
        };
        Question { vector, text, truth: found[seen..].iter().map(|&(distance, _)| distance).collect() }
    }
}

fn without(rows: impl Iterator<Item = i64>) -> String {
    format!("key not in ({})", rows.map(|row| row.to_string()).collect::<Vec<_>>().join(","))
}

/// The `count` nearest rows that pass, with their distances, ascending.
fn nearest(data: &Data, query: &[f32], count: usize, passes: impl Fn(usize) -> bool) -> Vec<(f64, usize)> {
    let rows = (0..data.points.len()).filter(|&row| passes(row));
    let mut found: Vec<_> = rows.map(|row| (data.distance(query, row), row)).collect();
    found.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0));
    found.truncate(count);
    found.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    found
}

impl Trial<'_> {
    /// Opens the file or the collection that [`Data::build`] made in `folder`, with a filter for each question.
    /// A file cannot lose rows, so there the filter leaves out the deleted ones.
    pub fn open(
        &self,
        folder: &Path,
        is_collection: bool,
    ) -> Result<(Index, Vec<Filter>), Box<dyn std::error::Error>> {
        let index = if is_collection {
            let copy = tempfile::tempdir_in(folder)?;
            for file in folder.join("collection").read_dir()? {
                let file = file?;
                std::fs::hard_link(file.path(), copy.path().join(file.file_name()))?;
            }
            Collection::open(&copy)?.delete(self.deleted.iter().copied())?.index
        } else {
            Index::open(folder.join("file.khi"))?
        };
        let needs_filter = !is_collection || self.deleted.is_empty();
        let filter = |question: &Question| index.filter(if needs_filter { &question.text } else { "" });
        let filters = self.questions.iter().map(filter).collect::<khi::Result<_>>()?;
        Ok((index, filters))
    }

    /// A search for each question, with the default options.
    pub fn searches<'a>(&'a self, index: &'a Index, filters: &'a [Filter]) -> Vec<Search<'a>> {
        self.questions
            .iter()
            .zip(filters)
            .map(|(question, filter)| index.search(&question.vector).filter(filter))
            .collect()
    }

    /// The share of the `k` true neighbours in the answers to the questions. A row tied with the k-th counts.
    pub fn recall(&self, answers: &[Hits], k: usize) -> f64 {
        let right = |(question, hits): (&Question, &Hits)| {
            // khi reports distances in 32 bits, and cannot tell apart those that round alike.
            let limit = question.truth[k - 1] + question.truth[k - 1].abs() * f64::from(f32::EPSILON);
            let rows = hits.iter().filter_map(|hit| hit.id.as_int());
            rows.filter(|&row| self.data.distance(&question.vector, row as usize) <= limit).count()
        };
        self.questions.iter().zip(answers).map(right).sum::<usize>() as f64 / (k * answers.len()) as f64
    }
}
