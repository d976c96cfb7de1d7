//! Setting up searches, and running one or many.

mod batch;
mod exact_batch;
mod groups;
mod page;
mod text;

use std::fmt;
use std::sync::Arc;

use zerocopy::IntoBytes;

use super::cursor::{Cursor, Question};
use super::{Hit, Hits, Index};
use crate::filter::{Predicate, resolve_column};
use crate::read::Traffic;
use crate::schema::vector;
use crate::search::{self, Effort, Found, Request, Scan};
use crate::{ColumnType, Error, Filter, Plan, Result, Stats, bm25};
use page::Page;

/// A search that is being set up. [`Index::search`] starts one.
#[derive(Clone)]
#[must_use = "a search does nothing until it is run"]
pub struct Search<'a> {
    index: &'a Index,
    /// There is a query or a text, or both.
    query: Option<Vec<f32>>,
    text: Option<&'a str>,
    /// The place of the segment and the row that `search_like` leaves out.
    without: Option<(usize, u32)>,
    filter: Option<&'a Filter>,
    k: usize,
    ef: Option<usize>,
    recall: Option<f64>,
    plan: Plan,
    within: Option<f32>,
    after: Option<&'a str>,
    group_by: Option<&'a str>,
    group_size: Option<usize>,
    select: Option<&'a [usize]>,
    /// What finding the row of `search_like` has fetched.
    fetched: Traffic,
    /// The outcome of its one round, where a batch has found that.
    answer: Option<(Vec<Found>, Stats)>,
    /// Only tests set it.
    pub(crate) scan: Option<Scan>,
}

impl<'a> Search<'a> {
    pub(crate) fn new(index: &'a Index, query: Option<Vec<f32>>, without: Option<(usize, u32)>) -> Self {
        Self {
            index,
            query,
            text: None,
            without,
            filter: None,
            k: 10,
            ef: None,
            recall: None,
            plan: Plan::Auto,
            within: None,
            after: None,
            group_by: None,
            group_size: None,
            select: None,
            fetched: Traffic::default(),
            answer: None,
            scan: None,
        }
    }

    pub(super) fn after_fetching(self, fetched: Traffic) -> Self {
        Self { fetched, ..self }
    }

    /// Also ranks the rows by this text, as [`Index::search_text`] does, and fuses the two rankings by reciprocal rank.
    /// That gives each hit its [score](Hit::score).
    pub fn text(self, text: &'a str) -> Self {
        Self { text: Some(text), ..self }
    }

    /// Considers only the rows that pass the filter.
    pub fn filter(self, filter: &'a Filter) -> Self {
        Self { filter: Some(filter), ..self }
    }

    /// Sets the number of rows wanted; 10 by default.
    pub fn k(self, k: usize) -> Self {
        Self { k, ..self }
    }

    /// Sets the recall to aim at: the share of the `k` true neighbours that searches find on average. It is above 0
    /// and at most 1, which is the exact plan. The default stays above 0.95.
    ///
    /// Each search spends as much as the file's own trials and its query call for.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let hits = index.search(&[0.0, 1.0]).k(2).recall(0.99).run()?;
    /// assert_eq!(hits.len(), 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn recall(self, recall: f64) -> Self {
        Self { recall: Some(recall), ..self }
    }

    /// Sets the effort as the size of a typical beam, in place of a [recall](Self::recall): more finds more of the true neighbours, and takes
    /// longer, but no recall is promised. One below `k` is raised to `k`.
    pub fn ef(self, ef: usize) -> Self {
        Self { ef: Some(ef), ..self }
    }

    /// Forces a plan. By default it is chosen from the number of rows that match.
    pub fn plan(self, plan: Plan) -> Self {
        Self { plan, ..self }
    }

    /// Considers only the rows at this distance or nearer. There are still at most `k` hits.
    ///
    /// ```
    #[doc = with_papers!()]
    /// assert_eq!(index.search(&[0.0, 1.0]).within(0.25).run()?.len(), 2);
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn within(self, distance: f32) -> Self {
        Self { within: Some(distance), ..self }
    }

    /// Asks for the next page: the rows beyond the [cursor](Hits::cursor) of a search with the same query, filter and
    /// grouping. No row comes twice, even if a collection has changed in between.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let cursor = index.search(&[0.0, 1.0]).k(2).run()?.cursor();
    /// let second_page = index.search(&[0.0, 1.0]).k(2).after(&cursor).run()?;
    /// assert_eq!((second_page.len(), second_page[0].id.as_text()), (1, Some("10.1/c")));
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn after(self, cursor: &'a str) -> Self {
        Self { after: Some(cursor), ..self }
    }

    /// Returns the nearest row of each of the `k` nearest values of a column. The nulls count as one value.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let one_for_each_year = index.search(&[0.0, 1.0]).group_by("year").run()?;
    /// assert_eq!(one_for_each_year.len(), 3);
    /// # Ok::<(), khi::Error>(())
    /// ```
    pub fn group_by(self, column: &'a str) -> Self {
        Self { group_by: Some(column), ..self }
    }

    /// Returns up to this many rows of each of the `k` [groups](Self::group_by), one group after the other.
    pub fn group_size(self, rows: usize) -> Self {
        Self { group_size: Some(rows), ..self }
    }

    /// Says which [columns](crate::Schema::position) of the hits will be read; by default all. From a URL the search
    /// fetches those together, and any other takes requests of its own.
    pub fn select(self, columns: &'a [usize]) -> Self {
        Self { select: Some(columns), ..self }
    }

    /// Finds `k` rows, best first. There are fewer only if no more are left that meet the conditions.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let hits = index.search(&[0.0, 1.0]).k(10).run()?;
    /// assert_eq!(hits.iter().map(|hit| hit.distance).collect::<Vec<_>>(), [0.0, 0.25, 10.0]);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) if the query has other dimensions than the index, is
    ///   not finite, or is zero under cosine.
    ///   Also if the recall is out of range, or given with `ef`; if `within` is NaN; if `group_by` names no column
    ///   of single values; or if the cursor was changed, or is from another search or index.
    ///   With a text, also if the index has no words, or an option does not go with one.
    /// - [`InvalidFilter`](crate::ErrorKind::InvalidFilter) if the filter was made for another schema.
    /// - [`Corrupt`](crate::ErrorKind::Corrupt) if the search has met damage.
    pub fn run(&self) -> Result<Hits> {
        let _hold = self.index.hold();
        let (hits, Traffic { requests, bytes }) = Traffic::of(|| self.find_hits());
        let (requests, bytes_fetched) = (self.fetched.requests + requests, self.fetched.bytes + bytes);
        hits.map(|hits| Hits { stats: Stats { requests, bytes_fetched, ..hits.stats }, ..hits })
    }

    fn predicate(&self) -> Result<&'a Predicate> {
        static EVERY_ROW: Predicate = Predicate::All(Vec::new());
        self.filter.map_or(Ok(&EVERY_ROW), |filter| filter.predicate_for(&self.index.schema))
    }

    fn find_hits(&self) -> Result<Hits> {
        let (predicate, k) = (self.predicate()?, self.k.min(self.index.len() as usize));
        if self.within.is_some_and(f32::is_nan) {
            return Err(Error::invalid("within must be a distance, not NaN"));
        }
        self.check_text()?;
        let (group_by, (question, start)) = (self.group_column()?, self.start()?);
        let mut page = Page::new(self, predicate, k, start);
        let (found, end) = match group_by {
            _ if self.query.is_some() && self.text.is_some() => (text::fused(&mut page, group_by)?, start),
            Some(column) => {
                let leaders = groups::nearest(&mut page, column)?;
                (groups::with_members(&mut page, column, &leaders)?, self.past(start, &leaders))
            }
            None => {
                let rows = page.nearest_rows()?;
                let end = self.past(start, &rows);
                (rows, end)
            }
        };
        Ok(Hits { hits: self.hits(&found)?, stats: page.stats.unwrap_or_default(), question, end })
    }

    /// The cursor after a page that ends with these rows.
    fn past(&self, start: Cursor, rows: &[Found]) -> Cursor {
        rows.last().map_or(start, |last| start.past(rows.len(), last, self.index))
    }

    fn hits(&self, found: &[Found]) -> Result<Vec<Hit>> {
        self.index.fetch_rows(found.iter().map(|found| (found.segment, found.row)), self.select)?;
        let mut hits = Vec::with_capacity(found.len());
        let schema = &self.index.schema;
        let has_text_ids = schema.id_column().is_some_and(|at| schema.columns()[at].kind == ColumnType::Text);
        for own @ &Found { distance, segment, row, .. } in found {
            let id = if has_text_ids { self.index.segments()[segment].id(row)? } else { own.numeric_id() };
            hits.push(Hit { id, distance, score: None, segment: segment as u32, row });
        }
        if self.text.is_some() {
            for (hit, distance) in hits.iter_mut().zip(self.distances(found)?) {
                (hit.score, hit.distance) = (Some(-hit.distance), distance);
            }
        }
        Ok(hits)
    }

    /// A plain search for the `depth` nearest rows that pass `predicate`. Without a query, that is by the text.
    fn nearest(&self, predicate: &Predicate, depth: usize, plan: Plan) -> Result<(Vec<Found>, Stats)> {
        if let Some(answer) = &self.answer {
            return Ok(answer.clone());
        }
        let depth = depth.min(self.index.len() as usize);
        let Some(query) = &self.query else {
            let text = self.text.unwrap_or_default();
            return bm25::best(self.index.segments(), &self.index.schema, text, predicate, depth);
        };
        let request = self.request(query, predicate, depth, plan)?;
        let (rows, stats) = search::nearest(self.index.segments(), request)?;
        let is_beyond = |&within: &f32| rows.last().is_some_and(|last| last.distance > within);
        let Some(within) = self.within.filter(is_beyond).filter(|_| request.plan != Plan::Exact) else {
            return Ok((rows, stats));
        };
        // The hits will be fewer than were asked for. Only a scan that leaves out no cluster can tell that no more are left.
        let effort = Effort { misses: Effort::LEAST_MISSES, ..request.effort };
        let (rows, own) =
            search::nearest(self.index.segments(), Request { within, effort, plan: Plan::Scan, ..request })?;
        Ok((rows, Stats { hops: stats.hops, distances: stats.distances + own.distances, ..own }))
    }

    fn request<'r>(
        &'r self,
        query: &'r [f32],
        predicate: &'r Predicate,
        depth: usize,
        plan: Plan,
    ) -> Result<Request<'r>> {
        // An `ef` is the effort for `k` rows. Further rows add to it.
        let further = depth.saturating_sub(self.k.saturating_add(self.without.iter().len()));
        Ok(Request {
            vector: query,
            squared_length: vector::check("query", query, &self.index.schema).map_err(Error::invalid)?,
            predicate,
            // A page may add conditions of its own, whose matches are not the filter's.
            memo: self
                .filter
                .filter(|filter| std::ptr::eq(&**filter.predicate(), predicate))
                .map(|filter| &*filter.memo),
            effort: Effort::new(depth, self.ef.map(|ef| ef.saturating_add(further)), self.recall)?,
            plan: self.plan_in_place_of(plan),
            select: self.select,
            scan: self.scan,
            within: f32::INFINITY,
        })
    }

    fn plan_in_place_of(&self, plan: Plan) -> Plan {
        if self.recall == Some(1.0) { Plan::Exact } else { plan }
    }

    /// The column to group by. Grouping by the ids changes nothing, so it counts as none.
    fn group_column(&self) -> Result<Option<usize>> {
        if self.group_size.is_some_and(|size| size == 0 || self.group_by.is_none()) {
            return Err(Error::invalid("group_size must be at least 1, and goes with group_by"));
        }
        let (Some(name), schema) = (self.group_by, self.index.schema()) else { return Ok(None) };
        let column =
            resolve_column(name, schema).map_err(|cause| Error::invalid(format!("group_by: {cause}")))?;
        if schema.columns().get(column).is_some_and(|column| column.kind.is_list()) {
            return Err(Error::invalid(format!(
                "group_by: column {name:?} holds lists, not one value for each row"
            )));
        }
        Ok((column != schema.stored_id()).then_some(column))
    }

    /// What the search asks, and where its page starts.
    fn start(&self) -> Result<(Question, Cursor)> {
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(self.query.as_deref().unwrap_or_default().as_bytes());
        if let Some(text) = self.text {
            // Every commit changes the scores, after which a row might come twice.
            hasher.update(&self.index.generation().unwrap_or(0).to_le_bytes());
            hasher.update(text.as_bytes());
        }
        if let Some(column) = self.group_column()? {
            hasher.update(&(column as u32).to_le_bytes());
        }
        let predicate = self.filter.map(|filter| Arc::clone(filter.predicate()));
        let question = Question { checksum: hasher.finalize(), predicate };
        match self.after.map_or(Ok(Cursor::START), |text| Cursor::decode(text, &question, self.index)) {
            Err(error) if self.text.is_some() && self.index.generation().is_some() => Err(Error::invalid(
                format!("{error}; one of a search by text lasts only until the next commit"),
            )),
            start => Ok((question, start?)),
        }
    }

    /// The cursor of a page of `count` hits that was put together from searches of single segments.
    #[cfg(feature = "internals")]
    pub(crate) fn cursor_past(&self, count: usize, last: Option<Found>) -> Result<String> {
        let (question, start) = self.start()?;
        if last.is_some_and(|last| last.segment >= self.index.segments().len()) {
            return Err(Error::invalid("the hit is from another index"));
        }
        Ok(last.map_or(start, |last| start.past(count, &last, self.index)).encode(&question))
    }
}

impl fmt::Debug for Search<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { text, filter, k, ef, recall, plan, within, after, group_by, group_size, .. } = self;
        f.debug_struct("Search")
            .field("text", text)
            .field("filter", filter)
            .field("k", k)
            .field("ef", ef)
            .field("recall", recall)
            .field("plan", plan)
            .field("within", within)
            .field("after", after)
            .field("group_by", group_by)
            .field("group_size", group_size)
            .finish_non_exhaustive()
    }
}
