//! Going through the rows that pass a filter, in the order in which they went in.

use std::sync::Arc;

use super::{Index, Row};
use crate::format::{IndexFile, ZONE_ROWS};
use crate::matching::{Matches, Zones};
use crate::os::mapping::ReadAhead;
use crate::util::bits::is_set;
use crate::{Filter, Result};

/// How far a listing has come. It borrows nothing, so that a binding can keep it between calls.
pub struct Listing {
    filter: Filter,
    /// The segments that have been started. The listing is in the last of them.
    started: usize,
    /// The next place in that segment's input order.
    place: usize,
    /// A bit for each row of that segment, set if it matches.
    bitmap: Vec<u64>,
    ahead: Option<ReadAhead<Arc<IndexFile>>>,
    /// How many of the matches are still to come.
    left: u64,
}

impl Listing {
    /// Starts before the first row of `index`.
    ///
    /// # Errors
    ///
    /// [`InvalidFilter`](crate::ErrorKind::InvalidFilter) if the filter was made for another schema.
    pub fn new(index: &Index, filter: &Filter) -> Result<Self> {
        filter.predicate_for(&index.schema)?;
        Ok(Self { filter: filter.clone(), started: 0, place: 0, bitmap: Vec::new(), ahead: None, left: 0 })
    }

    /// The next row. `index` must be the one that the listing was started for.
    pub fn next<'a>(&mut self, index: &'a Index) -> Option<Result<Row<'a>>> {
        while self.left == 0 {
            let segment = index.segments().get(self.started)?;
            let predicate = self.filter.predicate().for_segment(segment);
            let zones = Zones::new(&segment.file, &predicate, &segment.deleted);
            let mut matches = Matches::default();
            self.left = matches.fill(&zones);
            self.bitmap = vec![0; segment.file.rows().div_ceil(ZONE_ROWS)];
            matches.write_bitmap(&mut self.bitmap);
            self.ahead = segment.read_ahead_for(self.left);
            (self.started, self.place) = (self.started + 1, 0);
        }
        let segment = &index.segments()[self.started - 1];
        let rest = &segment.file.input_order()[self.place..];
        let Some(skipped) = rest.iter().position(|&row| is_set(&self.bitmap, row as usize)) else {
            self.left = 0;
            return Some(Err(segment.damaged("the order of the rows")));
        };
        (self.place, self.left) = (self.place + skipped + 1, self.left - 1);
        Some(Ok(index.row_at(self.started - 1, rest[skipped])))
    }
}
