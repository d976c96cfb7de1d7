//! Finding ids across segments: those that repeat, and those that a commit deletes or replaces.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::part::Part;
use super::reader::Reader;
use crate::format::Segment;
use crate::format::collection::OwnedKey;
use crate::{Error, ErrorKind, Result};

/// The ids of the live rows of some segments, ascending.
pub(super) struct SortedIds {
    readers: Vec<Reader>,
    /// The next id of each segment, with the segment's place and the id's rank in it.
    heads: BinaryHeap<Reverse<(OwnedKey, usize, usize)>>,
    /// The kind of error to give if two segments share an id.
    repeat: ErrorKind,
}

impl SortedIds {
    pub fn new(segments: &[Segment], memory: usize, repeat: ErrorKind) -> Result<Self> {
        let readers = segments.iter().map(|segment| Reader::new(segment, memory / segments.len()));
        let mut ids = Self { readers: readers.collect(), heads: BinaryHeap::new(), repeat };
        (0..segments.len()).try_for_each(|place| ids.queue(place, 0))?;
        Ok(ids)
    }

    fn queue(&mut self, place: usize, first_rank: usize) -> Result<()> {
        let next = self.readers[place].next_by_id(first_rank)?;
        self.heads.extend(next.map(|(rank, id)| Reverse((id, place, rank))));
        Ok(())
    }
}

impl Iterator for SortedIds {
    type Item = Result<OwnedKey>;

    fn next(&mut self) -> Option<Self::Item> {
        let Reverse((id, place, rank)) = self.heads.pop()?;
        if self.heads.peek().is_some_and(|Reverse((next, ..))| *next == id) {
            let shown = match id {
                OwnedKey::Number(number) => number.to_string(),
                OwnedKey::Text(text) => format!("{:?}", String::from_utf8_lossy(&text)),
                OwnedKey::Null => "null".into(),
            };
            return Some(Err(Error::new(self.repeat, format!("the id {shown} is in more than one segment"))));
        }
        Some(self.queue(place, rank + 1).map(|()| id))
    }
}

/// Deletes the rows that have these ids, and counts them. Ascending ids make the best use of the caches.
pub(super) fn delete(
    parts: &mut [Part],
    ids: impl Iterator<Item = Result<OwnedKey>>,
    memory: usize,
) -> Result<u64> {
    let mut readers = Reader::for_each(parts, memory);
    let mut count = 0;
    for id in ids {
        let id = id?;
        for (part, reader) in parts.iter_mut().zip(&mut readers) {
            if part.id_bounds().covers(&id) && reader.find(&id)?.is_some_and(|row| part.segment.delete(row)) {
                count += 1;
                break;
            }
        }
    }
    Ok(count)
}
