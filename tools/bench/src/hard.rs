//! Recall and speed on the hard cases, which the tests define.

#[path = "../../../tests/recall/cases.rs"]
mod cases;
#[path = "../../../tests/recall/data.rs"]
mod data;

use std::path::Path;

use anyhow::{Result, anyhow};
use khi::{Plan, Search};
use serde::Serialize;

use crate::clock::timed;
use cases::{CASES, Case, Trial};
use data::Data;

/// The first so many are timed, since one can take tens of milliseconds.
const TIMED_QUERIES: usize = 50;

/// One case in a file or in a collection.
#[derive(Serialize)]
pub struct Measurement {
    case: &'static str,
    is_collection: bool,
    /// With the default options, for k = 1, 10 and 100.
    default_recalls: Vec<f64>,
    /// Pairs of the recall that was asked for, and the one that was reached.
    asked: Vec<[f64; 2]>,
    /// For `auto`, `graph` and `scan`: the recall, and the queries a second.
    plans: Vec<[f64; 2]>,
}

pub fn measure_all(folder: &Path, rows: usize, queries: usize, rounds: usize) -> Result<Vec<Measurement>> {
    let mut measured = Vec::new();
    for cases in CASES.chunk_by(|a, b| a.kind == b.kind) {
        let data = Data::generate(cases[0].kind, rows);
        let folder = folder.join(format!("{:?}-{rows}", data.kind).to_lowercase());
        data.build(&folder).map_err(|error| anyhow!("{error}"))?;
        for case in cases {
            let trial = case.trial(&data, queries);
            for is_collection in [false, true] {
                measured.push(measure(case, &trial, &folder, is_collection, rounds)?);
            }
        }
    }
    Ok(measured)
}

fn measure(
    case: &Case,
    trial: &Trial,
    folder: &Path,
    is_collection: bool,
    rounds: usize,
) -> Result<Measurement> {
    let (index, filters) = trial.open(folder, is_collection).map_err(|error| anyhow!("{error}"))?;
    let searches = trial.searches(&index, &filters);
    let with = |change: &dyn for<'a> Fn(Search<'a>) -> Search<'a>| {
        searches.iter().cloned().map(change).collect::<Vec<_>>()
    };
    let recall = |searches: &[Search], k| anyhow::Ok(trial.recall(&Search::run_all(searches, None)?, k));

    let default_recalls = [1, 10, 100].map(|k| recall(&with(&|search| search.k(k)), k));
    let asked =
        [0.9, 0.99, 0.999].map(|asked| Ok([asked, recall(&with(&|search| search.recall(asked)), 10)?]));
    let by_plan = [Plan::Auto, Plan::Graph, Plan::Scan].map(|plan| with(&|search| search.plan(plan)));
    let recalls = by_plan.iter().map(|searches| recall(searches, 10)).collect::<Result<Vec<_>>>()?;
    Ok(Measurement {
        case: case.name,
        is_collection,
        default_recalls: default_recalls.into_iter().collect::<Result<_>>()?,
        asked: asked.into_iter().collect::<Result<_>>()?,
        plans: recalls.into_iter().zip(rates(&by_plan, rounds)?).map(Into::into).collect(),
    })
}

/// The queries a second of each list of searches, in its fastest round. The lists take turns.
fn rates(lists: &[Vec<Search>; 3], rounds: usize) -> Result<[f64; 3]> {
    let mut rates = [0.0_f64; 3];
    for _ in 0..rounds {
        for (rate, list) in rates.iter_mut().zip(lists) {
            let list = &list[..list.len().min(TIMED_QUERIES)];
            let ((), seconds) = timed(|| Ok(list.iter().try_for_each(|search| search.run().map(drop))?))?;
            *rate = rate.max(list.len() as f64 / seconds);
        }
    }
    Ok(rates)
}
