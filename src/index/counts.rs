//! Counting the rows that pass a filter, for each value of a column.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::Index;
use crate::filter::resolve_column;
use crate::format::{Column, Datum, IndexFile, Key, NULL_BUCKET, Posting, Postings, Segment, ZONE_ROWS};
use crate::matching::{Matches, Zones};
use crate::util::bits::is_set;
use crate::{ColumnType, Error, Filter, Result, Value};

/// Reading one row's list takes about as long as testing this many bytes of postings.
const POSTING_BYTES_PER_LIST: u64 = 256;

/// Each value with its rows, by its key.
type Counts<'a> = BTreeMap<Option<Key<'a>>, (Value<'a>, u64)>;

impl Index {
    /// For each value of a column, the number of rows that have it and pass the filter; the most frequent first. The
    /// nulls count as one value. Of a list column it counts the rows that hold each item.
    ///
    /// ```
    #[doc = with_papers!()]
    /// let years = index.count_by(&index.filter("year >= 2020")?, "year")?;
    /// assert_eq!(years, [(2021.into(), 1), (2024.into(), 1)]);
    /// # Ok::<(), khi::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if there is no such column, and those of [`count`](Self::count).
    pub fn count_by(&self, filter: &Filter, column: &str) -> Result<Vec<(Value<'_>, u64)>> {
        let predicate = filter.predicate_for(&self.schema)?;
        let column =
            resolve_column(column, &self.schema).map_err(|cause| Error::invalid(format!("by: {cause}")))?;
        let (kind, mut counts) = (self.schema.stored_types()[column], Counts::new());
        let _hold = self.hold();
        let mut add = |value, rows| {
            let kind = kind.item().unwrap_or(kind);
            let key = Datum::from_value(value, kind).and_then(|datum| datum.key(kind));
            if rows > 0 {
                counts.entry(key).or_insert((value, 0)).1 += rows;
            }
        };
        for segment in self.segments() {
            let (file, predicate, mut matches) =
                (&segment.file, predicate.for_segment(segment), Matches::default());
            let count = || {
                matches.fill(&Zones::new(file, &predicate, &segment.deleted));
                count_values(segment, (column, kind), &matches, &mut add)
            };
            file.read(count)?.ok_or_else(|| segment.damaged("a value"))?;
        }
        let mut counts: Vec<_> = counts.into_values().collect();
        for (value, _) in &counts {
            if let Value::Text(text) = value {
                self.lend(text);
            }
        }
        counts.sort_by_key(|&(_, rows)| Reverse(rows));
        Ok(counts)
    }
}

/// Calls `add` with values and numbers of rows. None if a value is damaged.
fn count_values<'a>(
    segment: &'a Segment,
    (column, kind): (usize, ColumnType),
    matches: &Matches,
    add: &mut impl FnMut(Value<'a>, u64),
) -> Option<()> {
    let file = &*segment.file;
    let origin = segment.origin(column);
    let Some(own) = origin.place() else {
        add(Value::Null, if kind.is_list() { 0 } else { matches.count() });
        return Some(());
    };
    let is_faster =
        |postings: &Postings| postings.bytes.len() as u64 <= matches.count() * POSTING_BYTES_PER_LIST;
    if let Some(postings) = file.postings(own).filter(is_faster) {
        return count_items(file, postings, matches, add);
    }
    let (column, mut items) = (file.column(own), Vec::new());
    for (row, rows) in representatives(file, &column, matches) {
        let datum = column.datum(row)?;
        match datum.read_as(origin).to_value(kind)? {
            Value::List(list) => {
                items.extend(list.iter().filter(|&item| item != Value::Null));
                items.sort_unstable_by_key(|&item| Key::of_item(item));
                items.dedup();
                items.drain(..).for_each(|item| add(item, rows));
            }
            Value::Null if kind.is_list() => {}
            value => add(value, rows),
        }
    }
    Some(())
}

/// The matches whose values have to be read, each with the number of matches that it stands for. All rows of an odd
/// bucket have the same value, so a frequent one is read once.
fn representatives(file: &IndexFile, column: &Column, matches: &Matches) -> Vec<(u32, u64)> {
    const _: () = assert!(NULL_BUCKET % 2 == 1);
    file.bytes().announce(matches.rows().map(|row| column.buckets.chunk(row as usize / ZONE_ROWS, 1)));
    let (mut of_buckets, mut rows) = (vec![(0, 0); column.fences.words.len() + 1], Vec::new());
    let nulls = of_buckets.len() - 1;
    matches.rows().for_each(|row| match usize::from(column.bucket(row)) {
        bucket if bucket % 2 == 0 => rows.push((row, 1)),
        bucket => {
            let shared = &mut of_buckets[nulls.min(bucket / 2)];
            *shared = (row, shared.1 + 1);
        }
    });
    rows.extend(of_buckets.into_iter().filter(|&(_, count)| count > 0));
    file.bytes().announce(rows.iter().map(|&(row, _)| column.part(row)));
    file.bytes().announce(rows.iter().filter_map(|&(row, _)| column.text_part(row)));
    rows
}

fn count_items<'a>(
    file: &IndexFile,
    postings: Postings<'a>,
    matches: &Matches,
    add: &mut impl FnMut(Value<'a>, u64),
) -> Option<()> {
    let mut bitmap = vec![0; file.rows().div_ceil(ZONE_ROWS)];
    matches.write_bitmap(&mut bitmap);
    file.bytes().announce([
        postings.items.words.cast(),
        postings.items.text,
        postings.ends.cast(),
        postings.bytes,
    ]);
    for at in 0..postings.ends.len() {
        let rows = match postings.posting(at)? {
            Posting::List(rows) => {
                rows.iter().filter(|row| is_set(&bitmap, row.get() as usize)).count() as u64
            }
            Posting::Bitmap(words) => words
                .iter()
                .zip(&bitmap)
                .map(|(held, passing)| u64::from((held.get() & passing).count_ones()))
                .sum(),
        };
        match postings.items.key(postings.kind, at)? {
            Key::Number(number) => add(Value::Int(number), rows),
            Key::Text(text) => add(Value::Text(str::from_utf8(text).ok()?), rows),
        }
    }
    Some(())
}
