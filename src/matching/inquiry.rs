//! What one search learns about its filter in one segment: no more than it asks for, and from the memo where that knows.

use std::cell::OnceCell;
use std::sync::{Arc, OnceLock};

use super::memo::Notes;
use super::{Breadth, Matches, Memo, PlaceCheck, Zones};
use crate::filter::Predicate;
use crate::format::{Segment, ZONE_ROWS};
use crate::read::has_failed;

pub(crate) struct Inquiry<'a> {
    segment: &'a Segment,
    predicate: &'a Predicate,
    notes: Option<Arc<Notes>>,
    zones: OnceCell<Zones<'a>>,
}

/// How a scan tells the places in cluster order that pass.
pub(crate) enum Places<'a> {
    All,
    /// A bit for each.
    Known(&'a [u64]),
    Untested(Box<PlaceCheck<'a>>),
}

impl<'a> Inquiry<'a> {
    pub fn new(segment: &'a Segment, predicate: &'a Predicate, memo: Option<&Memo>) -> Self {
        Self { segment, predicate, notes: memo.map(|memo| memo.notes(segment)), zones: OnceCell::new() }
    }

    pub fn zones(&self) -> &Zones<'a> {
        self.zones.get_or_init(|| Zones::new(&self.segment.file, self.predicate, &self.segment.deleted))
    }

    /// As if every row of the possible zones matched.
    pub fn most(&self) -> Breadth {
        self.noted(|notes| &notes.most, || self.zones().breadth_at_most())
    }

    pub fn sampled(&self) -> Breadth {
        self.noted(
            |notes| &notes.sampled,
            || Breadth { matches: self.zones().estimate_matches(), ..self.most() },
        )
    }

    /// Not `get_or_init`: a process that forks in the middle of that would leave its child waiting for good.
    fn noted(&self, note: impl Fn(&Notes) -> &OnceLock<Breadth>, find: impl Fn() -> Breadth) -> Breadth {
        let Some(note) = self.notes.as_deref().map(note) else { return find() };
        note.get().copied().unwrap_or_else(|| {
            let found = find();
            if !has_failed() {
                _ = note.set(found);
            }
            found
        })
    }

    /// Every match, in `scratch` unless they were kept.
    pub fn matches<'m>(&'m self, scratch: &'m mut Matches) -> &'m Matches {
        if let Some(kept) = self.notes.as_ref().and_then(|notes| notes.matches.get()) {
            return kept;
        }
        let count = scratch.fill(self.zones());
        let is_worth_keeping = |notes: &&Notes| notes.is_reused() || self.most().is_dear(count);
        match self.notes.as_deref().filter(is_worth_keeping) {
            Some(notes) if !has_failed() && notes.reserve(scratch.most_bytes()) => {
                _ = notes.matches.set(scratch.clone());
                notes.matches.get().unwrap_or(scratch)
            }
            _ => scratch,
        }
    }

    /// None unless the predicate can be tested in cluster order.
    pub fn places(&self) -> Option<Places<'_>> {
        if self.predicate.passes_every_row() {
            return Some(Places::All);
        }
        if let Some(kept) = self.notes.as_ref().and_then(|notes| notes.places.get()) {
            return Some(Places::Known(kept));
        }
        let (check, rows) = (PlaceCheck::new(&self.segment.file, self.predicate)?, self.segment.file.rows());
        let Some(notes) = self.notes.as_deref().filter(|notes| notes.is_reused() && notes.reserve(rows / 8))
        else {
            return Some(Places::Untested(Box::new(check)));
        };
        let mut words = vec![0; rows.div_ceil(ZONE_ROWS)];
        check.test(std::iter::once(0..rows), &mut words);
        if !has_failed() {
            _ = notes.places.set(words);
        }
        notes.places.get().map(|kept| Places::Known(kept))
    }
}
