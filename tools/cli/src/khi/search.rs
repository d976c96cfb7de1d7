//! `khi search`: the nearest rows to each query, among those that pass its filter.

use std::io::Write;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::ArgGroup;
use khi::{Filter, Hits, Index, Plan};

use super::filters::Filters;
use super::options::{TableArgs, one_of};
use super::queries::open_queries;
use super::results::{Format, Printer};
use crate::exit::{Failure, Outcome, tell};
use crate::location::Location;
use crate::{lookup, text};

/// Queries answered between two bursts of output: enough to repay starting the threads.
const BATCH_QUERIES: usize = 1024;
/// A large `k` shrinks the batch, so that its hits stay within some tens of megabytes.
const BATCH_HITS: usize = 1 << 20;

/// Find the nearest rows among those that pass a filter
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, group = ArgGroup::new("target").required(true).multiple(true))]
pub struct Search {
    #[command(flatten)]
    index: Location,
    /// One vector or many, in any format that `build` reads or written out like '[0.1, 0.7]'; - is standard
    /// input
    #[arg(long, value_name = "FILE", group = "target")]
    query: Option<PathBuf>,
    /// Search with the vector of this row, and leave the row out
    #[arg(
        long,
        value_name = "ID",
        group = "target",
        conflicts_with = "query",
        allow_negative_numbers = true
    )]
    like: Option<String>,
    /// Rank the rows that have any of these words by BM25; with a vector too, fuse the two rankings
    #[arg(long, value_name = "WORDS", group = "target", allow_hyphen_values = true)]
    text: Option<String>,
    /// The condition that rows must pass, in SQL's syntax
    #[arg(long = "where", value_name = "FILTER", allow_hyphen_values = true)]
    filter: Option<String>,
    /// One filter per query, a line each; an empty line is no filter
    #[arg(long, value_name = "FILE", conflicts_with = "filter")]
    where_file: Option<PathBuf>,
    /// The number of rows to find for each query
    #[arg(short, value_name = "N", default_value_t = 10)]
    k: usize,
    /// Only rows at this distance or nearer
    #[arg(long, value_name = "DISTANCE", value_parser = distance, allow_hyphen_values = true)]
    within: Option<f32>,
    /// Find the nearest row of each of the nearest values of this column
    #[arg(long, value_name = "COLUMN")]
    group_by: Option<String>,
    /// Find up to this many rows of each group [default: 1]
    #[arg(long, value_name = "N", requires = "group_by")]
    group_size: Option<NonZeroUsize>,
    /// Find the next page of the search that gave this cursor
    #[arg(long, value_name = "CURSOR")]
    after: Option<String>,
    /// Print each query's cursor, as --after does too: a field of jsonl, or else on standard error
    #[arg(long)]
    cursor: bool,
    /// The share of the true nearest rows to aim at; 1 is the exact plan [default: enough to stay above 0.95]
    #[arg(long, value_name = "SHARE", conflicts_with = "ef", value_parser = recall, allow_negative_numbers = true)]
    recall: Option<f64>,
    /// A fixed effort in place of a recall, from 10 to about 1000: more finds more of the true nearest rows, and takes longer
    #[arg(long, value_name = "N")]
    ef: Option<usize>,
    /// How to search
    #[arg(long, default_value = "auto", ignore_case = true)]
    #[arg(value_parser = one_of::<Plan>(&["auto", "graph", "scan", "exact"]))]
    plan: Plan,
    /// The columns to print beside id and distance; '' for none [default: all]
    #[arg(long, value_name = "A,B")]
    select: Option<Vec<String>>,
    /// How to print the rows
    #[arg(long, default_value = "table", ignore_case = true)]
    format: Format,
    /// The number of threads that share the queries [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Report each query's plan, matches, hops and distances on standard error
    #[arg(long)]
    explain: bool,
    #[command(flatten)]
    table: TableArgs,
}

const EXAMPLES: &str = "\
Examples:
  khi search papers.khi --like 10.1000/182 --where 'year >= 2020 and citations between 10 and 500'
  khi search papers.khi --query queries.npy -k 100 --select title --format jsonl
  khi search papers.khi --text 'range filters' --group-by venue --group-size 3
  khi search papers.khi --query '[0.1, 0.7, 0.2]'";

impl Search {
    pub fn run(self, out: &mut dyn Write) -> Outcome {
        let index = self.index.open()?;
        let mut printer = Printer::new(&index, self.format, self.select.as_deref(), out)?;
        if self.text.is_some() {
            printer.show_scores(self.like.is_some() || self.query.is_some());
        }
        let filters = match &self.where_file {
            Some(path) => Filters::read(path, &self.table.options())?,
            None => Filters::Shared(index.filter(self.filter.as_deref().unwrap_or_default())?),
        };
        if let Some(path) = &self.query {
            self.answer_file(path, &index, &filters, &mut printer)?;
            return printer.finish();
        }
        filters.check_count(1)?;
        let search = match &self.like {
            Some(id) => {
                lookup::note_positions(index.schema());
                index.search_like(lookup::id(id, index.schema())?)?
            }
            None => index.search_text(self.text.as_deref().unwrap_or_default()),
        };
        let filter = filters.for_query(0, &index)?;
        let hits = self.configure(search, &filter).run()?;
        self.report(0, &hits, (&index, &filter), &mut printer)?;
        printer.finish()
    }

    fn answer_file(
        &self,
        path: &Path,
        index: &Index,
        filters: &Filters,
        printer: &mut Printer<'_>,
    ) -> Outcome {
        let (queries, name) = open_queries(path, &self.table)?;
        if let Some(rows) = queries.rows() {
            filters.check_count(rows as usize)?;
        }
        let mut queries = queries.peekable();
        if queries.peek().is_none() {
            tell(format_args!("note: {name} holds no query"));
        }
        let hits = self.k.saturating_mul(self.group_size.map_or(1, NonZeroUsize::get));
        let batch_size = (BATCH_HITS / hits.min(index.len() as usize).max(1)).clamp(1, BATCH_QUERIES);
        let mut answered = 0;
        loop {
            let batch = queries.by_ref().take(batch_size).collect::<Result<Vec<_>, _>>()?;
            let numbers = answered..answered + batch.len();
            let is_last = queries.peek().is_none();
            if is_last {
                filters.check_count(numbers.end)?;
            }
            if !is_last || numbers.end > 1 {
                printer.number_the_tables();
            }
            let batch_filters =
                numbers.clone().map(|query| filters.for_query(query, index)).collect::<Outcome<Vec<_>>>()?;
            let searches: Vec<_> = (batch.iter().zip(&batch_filters))
                .map(|(vector, filter)| self.configure(index.search(vector), filter))
                .collect();
            let answers = khi::Search::run_all(&searches, self.threads.map(NonZeroUsize::get))
                .map_err(|error| blame(error, &searches, answered, &name))?;
            for ((query, hits), filter) in numbers.zip(&answers).zip(&batch_filters) {
                self.report(query, hits, (index, filter), printer)?;
            }
            if is_last {
                return Ok(());
            }
            answered += batch.len();
        }
    }

    fn configure<'a>(&'a self, search: khi::Search<'a>, filter: &'a Filter) -> khi::Search<'a> {
        let search = search.filter(filter).k(self.k).plan(self.plan);
        let search = self.within.into_iter().fold(search, khi::Search::within);
        let search = self.group_by.as_deref().into_iter().fold(search, khi::Search::group_by);
        let search = self.group_size.map(NonZeroUsize::get).into_iter().fold(search, khi::Search::group_size);
        let search = self.text.as_deref().into_iter().fold(search, khi::Search::text);
        let search = self.after.as_deref().into_iter().fold(search, khi::Search::after);
        match (self.ef, self.recall) {
            (Some(ef), _) => search.ef(ef),
            (_, Some(recall)) => search.recall(recall),
            _ => search,
        }
    }

    fn report(
        &self,
        query: usize,
        hits: &Hits,
        (index, filter): (&Index, &Filter),
        printer: &mut Printer<'_>,
    ) -> Outcome {
        if self.explain {
            let stats = hits.stats();
            let fetched = match stats.requests {
                0 => String::new(),
                requests => format!(
                    ", {} in {}",
                    text::bytes(stats.bytes_fetched),
                    text::counted(requests, "request", "requests")
                ),
            };
            printer.flush()?;
            tell(format_args!(
                "query {query}: plan {}, {}, {}, {}{fetched}",
                stats.plan,
                text::counted(index.count(filter)?, "match", "matches"),
                text::counted(stats.hops, "hop", "hops"),
                text::counted(stats.distances, "distance", "distances"),
            ));
        }
        let cursor = (self.cursor || self.after.is_some()).then(|| hits.cursor());
        printer.print(query, hits, cursor.as_deref())?;
        if let Some(cursor) = cursor.filter(|_| self.format != Format::Jsonl) {
            printer.flush()?;
            tell(format_args!("query {query}: the next page is --after {cursor}"));
        }
        Ok(())
    }
}

fn distance(argument: &str) -> Result<f32, &'static str> {
    argument.parse().ok().filter(|distance: &f32| !distance.is_nan()).ok_or("write a distance, like 0.3")
}

fn recall(argument: &str) -> Result<f64, String> {
    let recall = argument.parse().map_err(|_| "write a number above 0 and at most 1, like 0.99")?;
    khi::internals::check_effort(false, Some(recall)).map(|()| recall).map_err(|error| error.to_string())
}

/// Finds which query of a failed batch was bad, to name it by its place in the whole file.
fn blame(error: khi::Error, searches: &[khi::Search<'_>], first: usize, file: &str) -> Failure {
    let culprit =
        (first..).zip(searches).find_map(|(query, search)| Some((query, search.clone().run().err()?)));
    match culprit {
        Some((query, cause)) if cause.kind() == khi::ErrorKind::InvalidInput => {
            Failure::Input(format!("{file}: query {query}: {cause}"))
        }
        _ => error.into(),
    }
}
