//! Searches with a text: what goes with one, and the fusion of its ranking with that of a vector.

use std::collections::BTreeMap;

use super::page::Page;
use super::{Search, groups};
use crate::kernel::{ExactQuery, Kernel};
use crate::search::{Effort, Found};
use crate::util::squared_length;
use crate::{Error, Plan, Result};

/// A row gets `1 / (RANK_OFFSET + rank)` from each ranking, as Cormack, Clarke and Büttcher proposed it.
const RANK_OFFSET: f64 = 60.0;
/// The rows that are taken from each ranking, unless more hits are wanted.
const LEAST_DEPTH: usize = 50;

impl Search<'_> {
    /// Refuses the options that have no meaning with a text.
    pub(super) fn check_text(&self) -> Result<()> {
        let is_fused = self.query.is_some();
        let problem = match self.text {
            None => return Ok(()),
            Some(_) if !self.index.schema.has_words() => {
                "the index has no words to search by text: name the columns of `words` when it is built"
            }
            Some(_) if self.within.is_some() => {
                "within does not go with text, whose hits are ranked by score"
            }
            Some(_) if is_fused && self.after.is_some() => {
                "after does not go with both a vector and text, whose ranking depends on k: ask for a larger k"
            }
            Some(_) if !is_fused && (self.ef.is_some() || matches!(self.plan, Plan::Graph | Plan::Scan)) => {
                "ef and plan need a vector: a search by text alone is always exact"
            }
            Some(_) => return Effort::new(self.k, self.ef, self.recall).map(drop),
        };
        Err(Error::invalid(problem))
    }

    /// The distance from the query to each of these rows, or NaN without a query.
    pub(super) fn distances(&self, rows: &[Found]) -> Result<Vec<f32>> {
        let Some(query) = &self.query else { return Ok(vec![f32::NAN; rows.len()]) };
        let (kernel, mut exact, mut buffer) = (Kernel::get(), ExactQuery::default(), Vec::new());
        exact.set(self.index.schema.metric(), query, squared_length(query));
        let segments = self.index.segments();
        for (place, segment) in segments.iter().enumerate() {
            let own = rows.iter().filter(|found| found.segment == place);
            segment.file.bytes().announce(own.map(|found| segment.file.vectors().part(found.row)));
        }
        let measure = |found: &Found| {
            let file = &segments[found.segment].file;
            file.read(|| {
                kernel.exact(&exact, kernel.measured_vector(&file.vectors(), found.row, &mut buffer))
            })
        };
        rows.iter().map(measure).collect()
    }
}

/// The best rows of a page, or those of its best groups, by reciprocal rank. Each has its score negated as its distance.
/// The page's account is that of the vector's ranking.
pub(super) fn fused(page: &mut Page, group_by: Option<usize>) -> Result<Vec<Found>> {
    let (search, k) = (page.search, page.k);
    let searches = [Search { query: None, ..search.clone() }, Search { text: None, ..search.clone() }];
    let [mut by_text, mut by_vector] =
        searches.each_ref().map(|one| Page::new(one, page.predicate, k, page.after));
    let mut rows = fuse([ranking(&mut by_text, group_by)?, ranking(&mut by_vector, group_by)?]);
    if let Some(column) = group_by {
        let mut groups = groups::gather(&by_vector, column, &rows)?;
        groups.truncate(k);
        // A row that is in neither ranking has the score 0.
        groups::fill(&mut by_vector, column, &mut groups, |found| Found { distance: -0.0, ..found })?;
        rows = groups.concat();
    } else {
        rows.truncate(k);
    }
    page.stats = by_vector.stats;
    Ok(rows)
}

/// The first rows of one ranking. With a grouping, the best row of each of the first `k` groups is among them.
fn ranking(page: &mut Page, group_by: Option<usize>) -> Result<Vec<Found>> {
    let depth = page.k.saturating_mul(page.search.group_size.unwrap_or(1)).max(LEAST_DEPTH);
    let mut rows = page.round(page.predicate, depth, page.search.plan)?.rows;
    rows.truncate(depth);
    if let Some(column) = group_by {
        let met = groups::gather(page, column, &rows)?.len();
        if met < page.k && rows.len() == depth {
            let leaders = groups::nearest(page, column)?;
            let is_new = |leader: &Found| !rows.iter().any(|found| groups::is_same_row(found, leader));
            rows.extend(leaders.into_iter().filter(is_new).collect::<Vec<_>>());
        }
    }
    Ok(rows)
}

/// Of rows with the same score, the better one of the first ranking comes first.
fn fuse(rankings: [Vec<Found>; 2]) -> Vec<Found> {
    let (mut places, mut fused) = (BTreeMap::new(), Vec::new());
    for (rank, found) in rankings.into_iter().flat_map(|ranking| (1u32..).zip(ranking)) {
        let place = *places.entry((found.segment, found.row)).or_insert(fused.len());
        fused.extend((place == fused.len()).then_some(Found { distance: 0.0, ..found }));
        fused[place].distance -= (RANK_OFFSET + f64::from(rank)).recip() as f32;
    }
    fused.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    fused
}
