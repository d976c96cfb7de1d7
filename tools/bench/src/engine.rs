//! Times queries, the same way for khi and for the baselines.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, bail};
use serde::{Deserialize, Serialize};

use crate::baseline::{self, Method, Objects, Searcher};
use crate::clock::timed;
use crate::effort::Effort;
use crate::library::{self, Application};
use crate::queries::{FilteredQuery, Queries};
use crate::source::Source;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Opening {
    Khi { path: PathBuf },
    Graph { method: Method, source: Source, path: PathBuf },
    Prefilter { source: Source },
}

#[derive(Serialize)]
pub struct Answer {
    rows: Vec<i64>,
    seconds: f64,
}

pub enum Engine {
    Khi(Application),
    Graph(Box<Searcher>),
    Prefilter(Objects),
}

impl Engine {
    pub fn open(opening: Opening) -> Result<Self> {
        Ok(match opening {
            Opening::Khi { path } => Self::Khi(Application::open(&path)?),
            Opening::Graph { method, source, path } => {
                Self::Graph(Box::new(method.open(Objects::read(&source)?, &path)?))
            }
            Opening::Prefilter { source } => Self::Prefilter(Objects::read(&source)?),
        })
    }

    pub fn answer(
        &mut self,
        queries: &Queries,
        numbers: Range<usize>,
        effort: &Effort,
    ) -> Result<Vec<Answer>> {
        queries.get(numbers)?.iter().map(|query| self.answer_one(query, effort)).collect()
    }

    fn answer_one(&mut self, query: &FilteredQuery, effort: &Effort) -> Result<Answer> {
        let (rows, seconds) = match self {
            Self::Khi(application) => {
                let (filter, index) = (application.filter(query, effort)?, &application.index);
                let (hits, seconds) =
                    timed(|| Ok(library::search(index, query, filter.as_ref(), effort)?.run()?))?;
                let rows = hits.iter().map(|hit| library::number_of(&hit.id)).collect();
                return Ok(Answer { rows, seconds });
            }
            Self::Graph(searcher) => timed(|| Ok(searcher.search(&for_baseline(query, effort), |_| ())))?,
            Self::Prefilter(objects) => {
                timed(|| Ok(baseline::prefilter(objects, &for_baseline(query, effort))))?
            }
        };
        Ok(Answer { rows: rows.into_iter().map(i64::from).collect(), seconds })
    }

    pub fn trace(
        &mut self,
        queries: &Queries,
        numbers: Range<usize>,
        effort: &Effort,
    ) -> Result<Vec<Vec<Option<f32>>>> {
        let Self::Graph(searcher) = self else { bail!("only the graph baselines report their hops") };
        let trace = |query| {
            let mut thresholds = Vec::new();
            searcher.search(&for_baseline(query, effort), |threshold| thresholds.push(threshold));
            thresholds
        };
        Ok(queries.get(numbers)?.iter().map(trace).collect())
    }
}

fn for_baseline<'a>(query: &'a FilteredQuery, effort: &Effort) -> baseline::Query<'a> {
    let ef = effort.ef.unwrap_or(effort.k);
    baseline::Query { vector: &query.vector, predicate: &query.ranges, k: effort.k, ef }
}
