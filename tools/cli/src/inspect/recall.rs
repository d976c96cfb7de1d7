//! `khi-inspect recall`: the recall and the time of several efforts, on the user's own index, queries and filter.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Instant;

use khi::{Hits, Index, Plan, Search};
use serde_json::{Value as Json, json};

use super::show;
use crate::exit::{Failure, Outcome, tell};
use crate::khi::{TableArgs, open_queries};
use crate::location::Location;
use crate::table::{Align, Table};
use crate::text;

const RECALLS: [f64; 4] = [0.9, 0.95, 0.99, 0.999];
/// The fixed efforts are `k` plus these.
const EXTRA_EFS: [usize; 4] = [10, 40, 150, 600];

/// Measure recall and time at several efforts, against the exact plan
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  khi-inspect recall papers.khi --query queries.npy --where 'year >= 2020'"
)]
pub struct Recall {
    #[command(flatten)]
    index: Location,
    /// Your own queries, as `khi search` takes them [default: stored rows, each left out of its own answer]
    #[arg(long, value_name = "FILE")]
    query: Option<PathBuf>,
    /// The condition that rows must pass, in SQL's syntax
    #[arg(long = "where", value_name = "FILTER", allow_hyphen_values = true)]
    filter: Option<String>,
    /// The number of rows to find for each query
    #[arg(short, value_name = "N", default_value = "10")]
    k: NonZeroUsize,
    /// The most queries to use
    #[arg(long, value_name = "N", default_value = "200")]
    sample: NonZeroUsize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    table: TableArgs,
}

#[derive(Clone, Copy)]
enum Effort {
    Default,
    Recall(f64),
    Ef(usize),
    Exact,
}

struct Measurement {
    effort: Effort,
    recall: f64,
    /// The mean for one query.
    microseconds: f64,
    /// The share of the queries that a walk answered.
    walked: f64,
}

impl Recall {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let (index, k) = (self.index.open()?, self.k.get());
        let filter = index.filter(self.filter.as_deref().unwrap_or_default())?;
        let (vectors, matches) = (self.read_queries(&index)?, index.count(&filter)?);
        let searches = match &vectors {
            Some(vectors) => vectors.iter().map(|vector| index.search(vector)).collect(),
            None => stored_searches(&index, self.sample.get())?,
        };
        if searches.is_empty() || matches == 0 {
            let missing = if matches == 0 { "no row passes the filter" } else { "there is no query" };
            return Err(Failure::Input(format!(
                "{}: nothing to measure: {missing}",
                self.index.place()?.path().display()
            )));
        }
        let searches: Vec<_> = searches.into_iter().map(|search| search.filter(&filter).k(k)).collect();
        let measured = measure(&searches, k)?;

        if self.json {
            let efforts: Json = measured.iter().map(Measurement::to_json).collect();
            let object = json!({"queries": searches.len(), "k": k, "matches": matches, "efforts": efforts});
            return Ok(show::json_line(&object, out)?);
        }
        let queries = text::counted(searches.len() as u64, "query", "queries");
        writeln!(out, "{queries}, k = {k}, {}, one thread\n", text::counted(matches, "match", "matches"))?;
        let figures = ["recall", "µs a query", "walked"].map(|heading| (heading, Align::Right));
        let mut table = Table::new([("effort", Align::Left)].into_iter().chain(figures));
        measured.iter().for_each(|measurement| table.push(measurement.cells()));
        table.write(out)?;
        if vectors.is_none() {
            out.flush()?;
            tell(
                "note: the queries were stored rows, which are easier than most; give your own with --query",
            );
        }
        Ok(())
    }

    fn read_queries(&self, index: &Index) -> Outcome<Option<Vec<Vec<f32>>>> {
        let Some(path) = &self.query else { return Ok(None) };
        let (queries, name) = open_queries(path, &self.table)?;
        let vectors = queries.take(self.sample.get()).collect::<Result<Vec<_>, _>>()?;
        for (number, vector) in vectors.iter().enumerate() {
            let refusal = |cause| Failure::Input(format!("{name}: query {number}: {cause}"));
            index.search(vector).k(0).run().map_err(refusal)?;
        }
        Ok(Some(vectors))
    }
}

/// Searches for the neighbours of up to `count` rows from all over the index.
fn stored_searches(index: &Index, count: usize) -> khi::Result<Vec<Search<'_>>> {
    let step = (index.len() as usize).div_ceil(count).max(1);
    index.rows().step_by(step).map(|row| index.search_like(row?.id()?)).collect()
}

fn measure(searches: &[Search], k: usize) -> Outcome<Vec<Measurement>> {
    let (truth, exact_microseconds) = answer(searches, Effort::Exact)?;
    let efs = EXTRA_EFS.map(|extra| Effort::Ef(k.saturating_add(extra)));
    let mut measured = Vec::new();
    for effort in [Effort::Default].into_iter().chain(RECALLS.map(Effort::Recall)).chain(efs) {
        // The first pass brings in the pages that this effort needs.
        answer(searches, effort)?;
        let (answers, microseconds) = answer(searches, effort)?;
        let walks = answers.iter().filter(|hits| hits.stats().plan == Plan::Graph).count();
        let walked = walks as f64 / answers.len() as f64;
        measured.push(Measurement { effort, recall: recall(&answers, &truth), microseconds, walked });
    }
    measured.push(Measurement {
        effort: Effort::Exact,
        recall: 1.0,
        microseconds: exact_microseconds,
        walked: 0.0,
    });
    Ok(measured)
}

/// The answers, and the mean microseconds that one took.
fn answer(searches: &[Search], effort: Effort) -> khi::Result<(Vec<Hits>, f64)> {
    let start = Instant::now();
    let answers = searches.iter().cloned().map(|search| match effort {
        Effort::Default => search.run(),
        Effort::Recall(recall) => search.recall(recall).run(),
        Effort::Ef(ef) => search.ef(ef).run(),
        Effort::Exact => search.plan(Plan::Exact).run(),
    });
    Ok((answers.collect::<khi::Result<_>>()?, start.elapsed().as_secs_f64() * 1e6 / searches.len() as f64))
}

/// A row that ties with the last true neighbour counts as one.
fn recall(answers: &[Hits], truth: &[Hits]) -> f64 {
    let right = |(hits, true_hits): (&Hits, &Hits)| {
        hits.iter().filter(|hit| true_hits.last().is_some_and(|last| hit.distance <= last.distance)).count()
    };
    match truth.iter().map(|hits| hits.len()).sum::<usize>() {
        0 => 1.0,
        wanted => answers.iter().zip(truth).map(right).sum::<usize>() as f64 / wanted as f64,
    }
}

impl Measurement {
    /// The options of `khi search` that give this effort.
    fn options(&self) -> String {
        match self.effort {
            Effort::Default => "default".into(),
            Effort::Recall(recall) => format!("--recall {recall}"),
            Effort::Ef(ef) => format!("--ef {ef}"),
            Effort::Exact => "--plan exact".into(),
        }
    }

    fn cells(&self) -> [String; 4] {
        let Self { recall, microseconds, walked, .. } = self;
        [
            self.options(),
            format!("{recall:.4}"),
            text::count(microseconds.round() as u64),
            format!("{:.0}%", 100.0 * walked),
        ]
    }

    fn to_json(&self) -> Json {
        let asked = if let Effort::Recall(recall) = self.effort { Some(recall) } else { None };
        let ef = if let Effort::Ef(ef) = self.effort { Some(ef) } else { None };
        json!({
            "effort": self.options(),
            "asked_recall": asked,
            "ef": ef,
            "recall": self.recall,
            "microseconds": self.microseconds,
            "walked": self.walked,
        })
    }
}
