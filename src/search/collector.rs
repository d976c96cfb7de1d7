//! The best rows of all segments, in an order that no merge changes.

use std::cmp::Ordering;

use crate::format::Segment;
use crate::util::candidate::Candidate;
use crate::{Id, Result};

/// A row that a search found.
#[derive(Clone, Copy)]
pub(crate) struct Found {
    pub distance: f32,
    /// It orders the rows at one distance.
    pub tie: u64,
    /// The place of its segment.
    pub segment: usize,
    pub row: u32,
}

impl Found {
    /// Its id, if that is a number.
    pub fn numeric_id(&self) -> Id {
        Id::Int(self.tie.cast_signed() ^ i64::MIN)
    }

    pub fn order(&self, other: &Self) -> Ordering {
        self.distance.total_cmp(&other.distance).then(self.tie.cmp(&other.tie))
    }
}

/// What orders rows at the same distance. It follows from the id, and is short enough for a cursor: a number itself, and
/// of a text its first bytes and its checksum.
pub(crate) fn tie_of(id: &Id) -> u64 {
    match id {
        Id::Int(number) => (number ^ i64::MIN).cast_unsigned(),
        Id::Text(text) => {
            let start =
                text.bytes().chain([0; 4]).take(4).fold(0, |start, byte| start << 8 | u64::from(byte));
            start << 32 | u64::from(crc32fast::hash(text.as_bytes()))
        }
    }
}

/// Keeps the `k` rows with the least distances, and all that tie with the last.
pub(crate) struct Collector {
    k: usize,
    /// Each with the place of its segment.
    rows: Vec<(Candidate, usize)>,
    limit: f32,
    /// How many rows were left when the limit was last worked out.
    kept: usize,
}

impl Collector {
    /// No row beyond `within` is of use.
    pub fn new(k: usize, within: f32) -> Self {
        Self { k, rows: Vec::new(), limit: within, kept: 0 }
    }

    #[inline]
    pub fn offer(&mut self, segment: usize, row: u32, distance: f32) {
        if distance <= self.limit {
            self.rows.push((Candidate::new(distance, row), segment));
            if self.rows.len() / 4 >= self.k.max(self.kept) {
                self.limit();
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        other.rows.into_iter().for_each(|(own, segment)| self.offer(segment, own.row(), own.distance()));
    }

    /// The distance beyond which no row is of use any more.
    pub fn limit(&mut self) -> f32 {
        if let Some(last) = self.k.checked_sub(1).filter(|&last| last.max(self.kept) < self.rows.len()) {
            self.limit = self.rows.select_nth_unstable(last).1.0.distance();
            self.rows.retain(|(row, _)| row.distance() <= self.limit);
            self.kept = self.rows.len();
        }
        self.limit
    }

    /// The `k` best, in order.
    pub fn finish(mut self, segments: &[Segment]) -> Result<Vec<Found>> {
        self.limit();
        let mut found = Vec::with_capacity(self.rows.len());
        for (place, Segment { file, .. }) in segments.iter().enumerate() {
            let own = self.rows.iter().filter(|&&(_, segment)| segment == place);
            let read = || {
                let ids = file.ids();
                file.bytes().announce(own.clone().map(|(own, _)| ids.part(own.row())));
                own.into_iter().try_for_each(|&(own, segment)| {
                    let (distance, row) = (own.distance(), own.row());
                    found.push(Found { distance, tie: tie_of(&ids.id(row)?), segment, row });
                    Some(())
                })
            };
            file.read(read)?.ok_or_else(|| segments[place].damaged("an id"))?;
        }
        found.sort_unstable_by(Found::order);
        found.truncate(self.k);
        Ok(found)
    }
}
