//! The steps that answer a request in one segment: filter, choose a plan, run it, and scan where a walk fails.

use super::Way;
use super::admission::Admission;
use super::cost::Scan;
use super::searcher::Searcher;
use super::{Plan, Request, Scratch};
use crate::format::{Segment, ZONE_ROWS};
use crate::matching::{Breadth, Inquiry, Matches};

/// How a segment was searched. The rows that were found are in the searcher.
pub(super) struct Outcome {
    pub plan: Plan,
    pub matches: u64,
    /// `matches` comes from a sample.
    pub is_estimate: bool,
}

struct Planner<'a> {
    segment: &'a Segment,
    request: &'a Request<'a>,
    inquiry: &'a Inquiry<'a>,
    searcher: &'a mut Searcher,
    /// All zeros between walks.
    bitmap: &'a mut Vec<u64>,
    /// False once it is clear that no walk can give the answer.
    may_walk: bool,
}

/// Tries the ways that need the least of the filter first.
pub(super) fn run(segment: &Segment, request: &Request, scratch: &mut Scratch) -> Outcome {
    let (Scratch { matches, bitmap, searcher }, has_filter) =
        (scratch, !request.predicate.passes_every_row());
    let inquiry = &Inquiry::new(segment, request.predicate, request.memo.filter(|_| has_filter));
    let mut planner = Planner { segment, request, inquiry, searcher, bitmap, may_walk: true };
    let most = if has_filter { inquiry.most() } else { Breadth::of_all(&segment.file, segment.live_rows) };
    let early = match (has_filter, request.effort.k) {
        (_, 0) => None,
        (false, _) => planner.search_all(most),
        (true, _) => planner.search_broadly(most),
    };
    early.unwrap_or_else(|| planner.search_matches(most, inquiry.matches(matches)))
}

impl Planner<'_> {
    /// Without a filter there is nothing to test but the deletions.
    fn search_all(&mut self, breadth: Breadth) -> Option<Outcome> {
        let Segment { file, deleted, live_rows, .. } = self.segment;
        let (scan, matches) = (Scan::estimated(file, self.request, breadth), breadth.matches);
        let admission = Admission::Live { rows: file.rows(), live_rows: *live_rows, deleted };
        let has_walked = self.choose(matches, scan) == Plan::Graph && self.walk(admission, matches, scan);
        let plan = if has_walked { Plan::Graph } else { self.scan_places(matches, scan)? };
        Some(Outcome { plan, matches, is_estimate: false })
    }

    /// Under a broad filter, testing every row would take longer than the search. So a walk tests only the rows that it
    /// meets, and a scan only the near clusters.
    fn search_broadly(&mut self, most: Breadth) -> Option<Outcome> {
        let (file, request) = (&self.segment.file, self.request);
        let is_lazy = |Breadth { matches, tests_per_row, has_long_list, .. }| {
            !has_long_list && request.effort.tests_lazily(matches, file.rows(), tests_per_row)
        };
        // A range fills about half of the zones that it touches.
        let likely = Scan::estimated(file, request, Breadth { matches: most.matches / 2, ..most });
        if request.plan == Plan::Exact || !(is_lazy(most) || likely.way == Way::Places) {
            return None;
        }
        let breadth = self.inquiry.sampled();
        let (scan, matches) = (Scan::estimated(file, request, breadth), breadth.matches);
        let has_walked = is_lazy(breadth)
            && self.choose(matches, scan) == Plan::Graph
            && self.walk(Admission::Lazy { zones: self.inquiry.zones(), matches }, matches, scan);
        let plan = if has_walked { Plan::Graph } else { self.scan_places(matches, scan)? };
        Some(Outcome { plan, matches, is_estimate: true })
    }

    /// Every match is known, so any plan can run.
    fn search_matches(&mut self, breadth: Breadth, matches: &Matches) -> Outcome {
        let (file, request, count) = (&*self.segment.file, self.request, matches.count());
        let scan = Scan::of_matches(file, request, breadth, matches);
        let plan = match self.choose(count, scan) {
            plan if count == 0 || request.effort.k == 0 => {
                self.searcher.nearest.clear();
                plan
            }
            Plan::Graph if self.walk_among(matches, scan) => Plan::Graph,
            Plan::Exact => {
                self.searcher.rank_all(file, request, matches);
                Plan::Exact
            }
            _ => self.scan_places(count, scan).unwrap_or_else(|| {
                self.searcher.scan(file, request, matches, scan.way);
                Plan::Scan
            }),
        };
        Outcome { plan, matches: count, is_estimate: false }
    }

    /// Scans in cluster order, if that is the plan.
    fn scan_places(&mut self, matches: u64, scan: Scan) -> Option<Plan> {
        let is_chosen = scan.way == Way::Places && self.choose(matches, scan) == Plan::Scan;
        let places = is_chosen.then(|| self.inquiry.places())??;
        self.searcher.scan_places(self.segment, self.request, places, matches).map(|()| Plan::Scan)
    }

    /// Says whether the walk's answer can be trusted.
    fn walk(&mut self, admission: Admission, matches: u64, scan: Scan) -> bool {
        self.may_walk = self.searcher.walk(&self.segment.file, self.request, admission, matches, scan);
        self.may_walk
    }

    fn walk_among(&mut self, matches: &Matches, scan: Scan) -> bool {
        let (rows, mut bitmap) = (self.segment.file.rows(), std::mem::take(self.bitmap));
        bitmap.resize(bitmap.len().max(rows.div_ceil(ZONE_ROWS)), 0);
        matches.write_bitmap(&mut bitmap);
        let is_trusted =
            self.walk(Admission::Bitmap { rows, matches, bitmap: &bitmap }, matches.count(), scan);
        matches.erase_bitmap(&mut bitmap);
        *self.bitmap = bitmap;
        is_trusted
    }

    fn choose(&self, matches: u64, scan: Scan) -> Plan {
        match self.request.effort.choose(self.request.plan, matches, self.segment.file.rows(), scan.in_hops())
        {
            Plan::Graph if !self.may_walk => Plan::Scan,
            plan => plan,
        }
    }
}
