//! Cursors: where a page of hits ended, as text that an application can hand to its users and take back.
//!
//! Hits are ordered by their distances and ids, which no commit changes. A cursor names the last hit of a page in those
//! terms, and the next page holds just the rows that come later.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use crate::filter::Predicate;
use crate::search::Found;
use crate::{Error, Index, Result};

/// A cursor's text is its fields and a checksum, each as this many hexadecimal digits.
const DIGITS: usize = 8;
const FIELDS: usize = 7;
/// It goes into the checksum, so that a cursor whose fields mean something else is refused.
const LAYOUT: u8 = 2;

/// What a search asks. A cursor serves only the question that it was made for.
#[derive(Clone, Debug)]
pub(super) struct Question {
    /// Covers all but the filter.
    pub checksum: u32,
    /// It can be large, so it is summed only for those who use a cursor.
    pub predicate: Option<Arc<Predicate>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cursor {
    /// The hits of all pages so far. It tells how deep the next page lies.
    pub hits: u32,
    distance: f32,
    tie: u64,
    /// The number and the checksum of the last hit's segment, which recognise a copy of the index too.
    segment: (u32, u32),
    /// The index's [`origin`](Index::origin), which recognises a collection once the segment is merged away.
    origin: u32,
}

impl Cursor {
    /// Before every row.
    pub const START: Self = Self::from_fields([0, f32::NEG_INFINITY.to_bits(), 0, 0, 0, 0, 0]);

    /// Moves past `count` more hits, of which this is the last.
    pub fn past(self, count: usize, last: &Found, index: &Index) -> Self {
        let hits = self.hits.saturating_add(u32::try_from(count).unwrap_or(u32::MAX));
        let Found { distance, tie, segment, .. } = *last;
        Self { hits, distance, tie, segment: identity(index, segment), origin: index.origin }
    }

    /// Whether a row comes after the cursor.
    pub fn precedes(self, found: &Found) -> bool {
        self == Self::START
            || found.order(&Found { distance: self.distance, tie: self.tie, ..*found }).is_gt()
    }

    pub fn encode(self, question: &Question) -> String {
        let Self { hits, distance, tie, segment: (number, checksum), origin } = self;
        let fields = [hits, distance.to_bits(), (tie >> 32) as u32, tie as u32, number, checksum, origin];
        let mut hasher = crc32fast::Hasher::new_with_initial(question.checksum);
        hasher.update(&[LAYOUT]);
        fields.iter().for_each(|field| hasher.update(&field.to_le_bytes()));
        if let Some(predicate) = question.predicate.as_ref().filter(|found| !found.passes_every_row()) {
            predicate.hash(&mut hasher);
        }
        let sum = hasher.finish() as u32;
        fields.iter().chain([&sum]).map(|field| format!("{field:0DIGITS$x}")).collect()
    }

    /// Reads the text of a cursor that this question got from this index.
    pub fn decode(text: &str, question: &Question, index: &Index) -> Result<Self> {
        if text.len() != DIGITS * (FIELDS + 1) || !text.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Err(Error::invalid("the cursor is not one that a search gave"));
        }
        let field = |at: usize| u32::from_str_radix(&text[DIGITS * at..][..DIGITS], 16).unwrap_or_default();
        let cursor = Self::from_fields(std::array::from_fn(field));
        if cursor.encode(question) != text {
            return Err(Error::invalid(
                "the cursor is from a search with another query, filter or grouping, or it has been changed",
            ));
        }
        if cursor != Self::START && !cursor.is_from(index) {
            return Err(Error::invalid("the cursor is from another index"));
        }
        Ok(cursor)
    }

    const fn from_fields([hits, distance, high, low, number, checksum, origin]: [u32; FIELDS]) -> Self {
        let tie = (high as u64) << 32 | low as u64;
        Self { hits, distance: f32::from_bits(distance), tie, segment: (number, checksum), origin }
    }

    fn is_from(self, index: &Index) -> bool {
        let mut segments = (0..index.segments().len()).map(|place| identity(index, place));
        match segments.find(|&(number, _)| number == self.segment.0) {
            Some(segment) => segment == self.segment,
            None => index.origin == self.origin,
        }
    }
}

/// The number and the checksum of the segment at this place. A file on its own has the number 0.
fn identity(index: &Index, place: usize) -> (u32, u32) {
    let entry = index.snapshot().map(|snapshot| &snapshot.manifest.entries[place]);
    entry.map_or((0, index.origin), |entry| (entry.number as u32, entry.checksum))
}
