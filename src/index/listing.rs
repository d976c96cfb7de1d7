//! Going through the rows that pass a filter, in the order in which they went in.

use super::{Index, Row};
use crate::format::ZONE_ROWS;
use crate::matching::{Matches, Zones};
use crate::os::mapping::ReadAhead;
use crate::util::bits::is_set;
use crate::{Filter, Result};

/// Rows of a remote index are fetched in batches, which double from the first size to the last.
const FIRST_BATCH: usize = 16;
const LARGEST_BATCH: usize = 4_096;

/// How far a listing has come. It borrows nothing, so that a binding can keep it between calls.
pub struct Listing {
    filter: Filter,
    /// The segments that have been started. The listing is in the last of them.
    started: usize,
    /// The next place in that segment's input order.
    place: usize,
    /// A bit for each row of that segment, set if it matches.
    bitmap: Vec<u64>,
    ahead: Option<ReadAhead>,
    /// How many of the matches are still to come.
    left: u64,
    /// Of a remote index: how many of them have been fetched, and how many to fetch next.
    fetched: usize,
    batch: usize,
}

impl Listing {
    /// Starts before the first row of `index`.
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](crate::ErrorKind::InvalidFilter) if the filter was made for another schema.
    pub fn new(index: &Index, filter: &Filter) -> Result<Self> {
        filter.predicate_for(&index.schema)?;
        let (started, place, bitmap, ahead, left, fetched) = Default::default();
        Ok(Self { filter: filter.clone(), started, place, bitmap, ahead, left, fetched, batch: FIRST_BATCH })
    }

    /// The next row. `index` must be the one that the listing was started for.
    pub fn next<'a>(&mut self, index: &'a Index) -> Option<Result<Row<'a>>> {
        // After an error there are no more.
        self.advance(index).inspect_err(|_| (self.started, self.left) = (usize::MAX, 0)).transpose()
    }

    fn advance<'a>(&mut self, index: &'a Index) -> Result<Option<Row<'a>>> {
        while self.left == 0 {
            let Some(segment) = index.segments().get(self.started) else { return Ok(None) };
            let (predicate, mut matches) = (self.filter.predicate().for_segment(segment), Matches::default());
            let file = &segment.file;
            self.left = file.read(|| matches.fill(&Zones::new(file, &predicate, &segment.deleted)))?;
            self.bitmap = vec![0; file.rows().div_ceil(ZONE_ROWS)];
            matches.write_bitmap(&mut self.bitmap);
            self.ahead = segment.read_ahead_for(self.left);
            (self.started, self.place) = (self.started + 1, 0);
        }
        let segment = &index.segments()[self.started - 1];
        let order = segment.file.input_order();
        if segment.is_remote() && self.fetched == 0 {
            let matches =
                || order.read()[self.place..].iter().filter(|&&row| is_set(&self.bitmap, row as usize));
            let rows: Vec<_> = segment.file.read(|| matches().take(self.batch).copied().collect())?;
            index.fetch_rows(rows.iter().map(|&row| (self.started - 1, row)), None)?;
            (self.fetched, self.batch) = (rows.len(), LARGEST_BATCH.min(2 * self.batch));
        }
        self.fetched = self.fetched.saturating_sub(1);
        let mut rest = order.part(self.place..order.len()).iter().copied().enumerate();
        let next = segment.file.read(|| rest.find(|&(_, row)| is_set(&self.bitmap, row as usize)))?;
        let (skipped, row) = next.ok_or_else(|| segment.damaged("the order of the rows"))?;
        (self.place, self.left) = (self.place + skipped + 1, self.left - 1);
        Row::new(segment, row).map(Some)
    }
}
