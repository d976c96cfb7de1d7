//! The rules of a list column's index: its items are sorted, and its postings say just what the lists do.

use super::{Checked, Pass};
use crate::Value;
use crate::format::{Key, Kind, Posting, Postings};
use crate::util::bits::lowest;

impl Pass<'_> {
    /// The column's values have been checked.
    pub(super) fn postings(&self, number: usize) -> Checked {
        let Some(postings) = self.file.postings(number) else { return Ok(()) };
        let (mut posted, mut last) = (0, None);
        for at in 0..postings.items.words.len() {
            let broken =
                |problem| self.broken::<i64>(Kind::Items.of(number), at, format!("item {at} {problem}"));
            let key =
                postings.items.key(postings.kind, at).ok_or_else(|| broken("has no place in its text"))?;
            if last.replace(key) >= Some(key) {
                return Err(broken("is not above the one before it"));
            }
            posted += self.count_rows(number, &postings, at)?;
        }
        self.text_is_used_up(
            Kind::ItemText.of(number),
            postings.items.words.last().copied(),
            postings.items.text,
        )?;
        self.text_is_used_up(Kind::Postings.of(number), postings.ends.last().copied(), postings.bytes)?;
        // Every item of every row is posted. So if the counts agree, nothing else is.
        if self.count_items(number, &postings)? != posted {
            return Err(self.broken::<u8>(
                Kind::Postings.of(number),
                0,
                "a posting has a row that lacks its item",
            ));
        }
        Ok(())
    }

    /// The rows in the posting of item `at`.
    fn count_rows(&self, number: usize, postings: &Postings, at: usize) -> Checked<u64> {
        let Some(posting) = postings.posting(at) else {
            let problem = format!("the posting of item {at} has no place, or the size of no posting");
            return Err(self.broken::<i64>(Kind::PostingEnds.of(number), at, problem));
        };
        let rows = self.file.rows();
        let (count, is_valid, bytes) = match posting {
            Posting::List(list) => {
                let is_inside = list.last().is_some_and(|last| (last.get() as usize) < rows);
                (list.len() as u64, is_inside && list.is_sorted_by(|a, b| a < b), size_of_val(list))
            }
            Posting::Bitmap(words) => {
                let count = words.iter().map(|word| u64::from(word.get().count_ones())).sum();
                let fits = |last: &zerocopy::U64<_>| last.get() <= lowest(rows - 64 * (words.len() - 1));
                (count, count > 0 && words.last().is_some_and(fits), size_of_val(words))
            }
        };
        self.sweep.advance(2 * size_of::<i64>() + bytes);
        if !is_valid {
            let problem =
                format!("the posting of item {at} is empty, out of order, or goes past the last row");
            return Err(self.broken::<u8>(
                Kind::Postings.of(number),
                (*postings.ends.at(at) as usize).saturating_sub(bytes),
                problem,
            ));
        }
        Ok(count)
    }

    /// The distinct items of each row, summed. Each must have the row in its posting.
    fn count_items(&self, number: usize, postings: &Postings) -> Checked<u64> {
        let (column, mut keys, mut count) = (self.file.column(number), Vec::new(), 0);
        for row in 0..self.file.rows() as u32 {
            let value = column.datum(row).and_then(|datum| datum.to_value(column.kind));
            let Some(Value::List(list)) = value else { continue };
            keys.clear();
            keys.extend(list.iter().filter_map(Key::of_item));
            keys.sort_unstable();
            keys.dedup();
            for &key in &keys {
                let posting = postings.find(key).and_then(|at| postings.posting(at));
                if !posting.is_some_and(|posting| posting.contains(row)) {
                    let problem = format!("stored row {row} is missing from the posting of one of its items");
                    return Err(self.broken::<u8>(Kind::Postings.of(number), 0, problem));
                }
            }
            // Each look-up touches a few lines, of the items and of a posting.
            self.sweep.advance(256 * (1 + keys.len()));
            count += keys.len() as u64;
        }
        Ok(count)
    }
}
