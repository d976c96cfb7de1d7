//! The benchmark's runner. It answers each line of JSON on standard input with one on standard output.
//!
//! It stays alive between requests, so that the driver in `khi_bench/` can interleave contenders.

mod bandwidth;
mod baseline;
mod clock;
mod collection;
mod effort;
mod engine;
mod hard;
mod library;
mod pages;
mod queries;
mod source;
#[cfg(test)]
mod tests;

use std::io::{Write, stdin, stdout};
use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Context, Result};
use serde::Deserialize;
use serde_json::{Value, json};

use baseline::{Method, Objects};
use effort::Effort;
use engine::{Engine, Opening};
use queries::Queries;
use source::Source;

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Request {
    BuildKhi {
        source: Source,
        path: PathBuf,
        threads: usize,
    },
    BuildBaseline {
        method: Method,
        source: Source,
        path: PathBuf,
    },
    /// Makes a collection of the rows, in so many batches.
    Grow {
        source: Source,
        path: PathBuf,
        batches: usize,
        threads: usize,
    },
    Delete {
        path: PathBuf,
        ids: Vec<i64>,
    },
    Compact {
        path: PathBuf,
        threads: usize,
    },
    /// The bytes a second that one core reads from memory.
    MemoryBandwidth {},
    /// The mean bytes of a khi file that one of the loaded queries reads.
    BytesRead {
        path: PathBuf,
        effort: Effort,
    },
    /// Recall and speed on the hard cases, whose indexes are kept in `folder`.
    HardCases {
        folder: PathBuf,
        rows: usize,
        queries: usize,
        rounds: usize,
    },
    /// Builds the index at `plain` again, with columns to group by.
    BuildGrouped {
        source: Source,
        plain: PathBuf,
        path: PathBuf,
        threads: usize,
    },
    /// Speed and recall of later pages and of groups, for the loaded queries on such an index.
    Pages {
        path: PathBuf,
        rounds: usize,
    },
    /// Chooses the engine that answers from now on.
    Open(Opening),
    /// Chooses the queries that the next two requests number.
    Load(queries::Description),
    /// One query at a time: the rows and the seconds of each.
    Answer {
        queries: Range<usize>,
        effort: Effort,
    },
    /// The distance threshold after each hop of each query.
    Trace {
        queries: Range<usize>,
        effort: Effort,
    },
}

#[derive(Default)]
struct Runner {
    engine: Option<Engine>,
    queries: Queries,
}

impl Runner {
    fn handle(&mut self, request: Request) -> Result<Value> {
        let engine = self.engine.as_mut().context("no engine is open");
        Ok(match request {
            Request::BuildKhi { source, path, threads } => json!(library::build(&source, &path, threads)?),
            Request::BuildBaseline { method, source, path } => {
                json!({ "height": method.build(Objects::read(&source)?, &path)? })
            }
            Request::Grow { source, path, batches, threads } => {
                json!(collection::grow(&source, &path, batches, threads)?)
            }
            Request::Delete { path, ids } => json!(khi::Collection::open(path)?.delete(ids)?.removed),
            Request::Compact { path, threads } => json!(collection::compact(&path, threads)?),
            Request::MemoryBandwidth {} => json!(bandwidth::bytes_per_second()),
            Request::BytesRead { path, effort } => json!(library::bytes_read(&path, &self.queries, &effort)?),
            Request::HardCases { folder, rows, queries, rounds } => {
                json!(hard::measure_all(&folder, rows, queries, rounds)?)
            }
            Request::BuildGrouped { source, plain, path, threads } => {
                json!(pages::build(&source, &plain, &path, threads)?)
            }
            Request::Pages { path, rounds } => json!(pages::measure(&path, &self.queries, rounds)?),
            Request::Open(opening) => {
                let (engine, seconds) = clock::timed(|| Engine::open(opening))?;
                self.engine = Some(engine);
                json!(seconds)
            }
            Request::Load(description) => {
                self.queries = Queries::read(description)?;
                Value::Null
            }
            Request::Answer { queries, effort } => json!(engine?.answer(&self.queries, queries, &effort)?),
            Request::Trace { queries, effort } => json!(engine?.trace(&self.queries, queries, &effort)?),
        })
    }
}

fn main() -> Result<()> {
    let mut runner = Runner::default();
    for line in stdin().lines() {
        let request = serde_json::from_str(&line?).context("not a request");
        let reply = match request.and_then(|request| runner.handle(request)) {
            Ok(value) => json!({ "ok": value }),
            Err(error) => json!({ "error": format!("{error:#}") }),
        };
        stdout().write_all(format!("{reply}\n").as_bytes())?;
    }
    Ok(())
}
