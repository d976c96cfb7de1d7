//! The steps that answer a request in one segment: filter, choose a plan, run it, and scan where a walk fails.

use super::admission::Admission;
use super::searcher::Searcher;
use super::{Plan, Request};
use crate::format::Segment;
use crate::matching::{Matches, Zones};

/// How a segment was searched. The rows that were found are in the searcher.
pub(super) struct Outcome {
    pub plan: Plan,
    pub matches: u64,
    /// `matches` comes from a sample.
    pub is_estimate: bool,
}

pub(super) struct Planner<'a> {
    segment: &'a Segment,
    request: &'a Request<'a>,
    searcher: &'a mut Searcher,
    /// False once it is clear that no walk can give the answer.
    may_walk: bool,
}

impl<'a> Planner<'a> {
    pub fn new(segment: &'a Segment, request: &'a Request, searcher: &'a mut Searcher) -> Self {
        Self { segment, request, searcher, may_walk: request.effort.k > 0 }
    }

    /// Tries the ways that need the least of the filter first.
    pub fn run(mut self, matches: &mut Matches) -> Outcome {
        if let Some(outcome) = self.walk_without_filter() {
            return outcome;
        }
        let zones = Zones::new(&self.segment.file, self.request.predicate, &self.segment.deleted);
        if let Some(outcome) = self.walk_under_broad_filter(&zones) {
            return outcome;
        }
        let count = matches.fill(&zones);
        Outcome { plan: self.search_matches(&zones, matches, count), matches: count, is_estimate: false }
    }

    /// Without a filter there is nothing to test but the deletions.
    fn walk_without_filter(&mut self) -> Option<Outcome> {
        let Segment { file, deleted, live_rows, .. } = self.segment;
        let matches = *live_rows as u64;
        if !self.request.predicate.passes_every_row() || !self.should_walk(matches) {
            return None;
        }
        let admission = Admission::Live { rows: file.rows(), live_rows: *live_rows, deleted };
        self.walk(admission, matches).then_some(Outcome { plan: Plan::Graph, matches, is_estimate: false })
    }

    /// Testing every row would take longer than the walk, so only those that it meets are tested.
    fn walk_under_broad_filter(&mut self, zones: &Zones) -> Option<Outcome> {
        let (effort, rows) = (self.request.effort, self.segment.file.rows());
        let is_broad = |matches| effort.tests_lazily(matches, rows, zones.tests_per_row());
        if !self.may_walk || !is_broad(zones.possible_rows()) {
            return None;
        }
        let matches = zones.estimate();
        (is_broad(matches)
            && self.should_walk(matches)
            && self.walk(Admission::Lazy { zones, matches }, matches))
        .then_some(Outcome { plan: Plan::Graph, matches, is_estimate: true })
    }

    /// Every match is known, so any plan can run. Returns the one that gave the answer.
    fn search_matches(&mut self, zones: &Zones, matches: &Matches, count: u64) -> Plan {
        let (file, request) = (&*self.segment.file, self.request);
        let admission = Admission::Bitmap { zones, bitmap: matches.bitmap() };
        match self.choose(count) {
            plan if count == 0 || request.effort.k == 0 => {
                self.searcher.nearest.clear();
                plan
            }
            Plan::Graph if self.may_walk && self.walk(admission, count) => Plan::Graph,
            Plan::Exact => {
                self.searcher.rank_all(file, request, matches);
                Plan::Exact
            }
            _ => {
                self.searcher.scan(file, request, matches);
                Plan::Scan
            }
        }
    }

    fn choose(&self, matches: u64) -> Plan {
        self.request.effort.choose(self.request.plan, matches, self.segment.file.rows())
    }

    fn should_walk(&self, matches: u64) -> bool {
        self.may_walk && self.choose(matches) == Plan::Graph
    }

    /// Says whether the walk's answer can be trusted. If not, no other walk is tried.
    fn walk(&mut self, admission: Admission, matches: u64) -> bool {
        self.may_walk = self.searcher.walk(&self.segment.file, self.request, admission, matches);
        self.may_walk
    }
}
