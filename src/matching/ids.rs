//! A test of the ids, answered from their stored order. Ids are scattered over the tree, so no bounds help with them.

use crate::filter::{Intervals, Test, Values};
use crate::format::{IndexFile, Key};
use crate::read::Array;

/// The order serves a test that picks or leaves out at most this many rows for each end of a range in it, beyond
/// a thousandth of the file. Sorting more rows would take longer than testing their buckets.
const ROWS_PER_EDGE: usize = 8;

/// The few rows that a test singles out.
pub(super) struct Singled {
    /// Ascending. In a damaged file they may be any numbers.
    pub rows: Vec<u32>,
    /// They are the rows that fail.
    pub negated: bool,
}

/// Nothing, unless the test is of the ids and singles out few rows.
pub(super) fn single_out(test: &Test, file: &IndexFile) -> Option<Singled> {
    if test.column != file.metadata.schema.stored_id() {
        return None;
    }
    let (starts_inside, ranks) = match &test.values {
        Values::Keys(set) => (set.starts_inside, ranks(set, file, |&key| Key::Number(key))),
        Values::Text(set) => (set.starts_inside, ranks(set, file, |text| Key::Text(text))),
    };
    let (order, edges) = (file.id_order(), ranks.len());
    let cuts: Vec<usize> = [0].into_iter().chain(ranks).chain([order.len()]).collect();
    // The stretches between the cuts are inside and outside by turns.
    let stretches =
        |first| cuts.windows(2).skip(first).step_by(2).filter_map(|ends| order.try_part(ends[0]..ends[1]));
    let is_few = |&first: &usize| {
        stretches(first).map(Array::len).sum::<usize>() <= ROWS_PER_EDGE * edges + order.len() / 1024
    };
    let first = [1, 0].into_iter().find(is_few)?;
    let mut rows: Vec<u32> = stretches(first).flat_map(Array::read).copied().collect();
    rows.sort_unstable();
    Some(Singled { rows, negated: starts_inside == (first == 1) })
}

/// For each edge, the number of ids below it. The binary searches go in step, so that their cache misses overlap.
fn ranks<T>(set: &Intervals<T>, file: &IndexFile, key: impl Fn(&T) -> Key) -> Vec<usize> {
    let (ids, order) = (file.ids(), file.id_order());
    let (mut ranks, mut rows) = (vec![0; set.edges.len()], Vec::new());
    for step in (0..order.len().checked_ilog2().map_or(0, |top| top + 1)).rev().map(|power| 1 << power) {
        rows.clear();
        rows.extend(
            ranks
                .iter()
                .map(|rank| order.get(rank + step - 1).copied().filter(|&row| (row as usize) < order.len())),
        );
        rows.iter().flatten().for_each(|&row| crate::kernel::prefetch(ids.part(row)));
        file.bytes().announce(rows.iter().flatten().map(|&row| ids.part(row)));
        for ((rank, edge), row) in ranks.iter_mut().zip(&set.edges).zip(&rows) {
            let id = row.and_then(|row| ids.present_datum(row)?.key(ids.kind));
            *rank += step * usize::from(id.is_some_and(|id| id < key(edge)));
        }
    }
    ranks
}
