//! A test of the ids, answered from their stored order. Ids are scattered over the tree, so no bounds help with them.

use crate::filter::{Test, Values};
use crate::format::{IndexFile, Key};
use crate::kernel::{prefetch, prefetch_item};
use crate::read::Array;

/// The order serves a test that picks or leaves out at most this many rows for each end of a range in it, beyond
/// a thousandth of the file. Sorting more rows would take longer than testing their buckets.
const ROWS_PER_EDGE: usize = 8;

/// The few rows that a test singles out.
pub(super) struct Singled {
    /// In a damaged file they may be any numbers.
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
        Values::Keys(set) => (set.starts_inside, ranks(set.edges.iter().map(|&key| Key::Number(key)), file)),
        Values::Text(set) => (set.starts_inside, ranks(set.edges.iter().map(|text| Key::Text(text)), file)),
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
    stretches(first).for_each(|rows| prefetch_item(rows, 0));
    let rows = stretches(first).flat_map(Array::read).copied().collect();
    Some(Singled { rows, negated: starts_inside == (first == 1) })
}

/// For each of the ascending edges, the number of ids below it.
fn ranks<'k>(edges: impl Iterator<Item = Key<'k>>, file: &IndexFile) -> Vec<usize> {
    let Some(first) = start_of_count(file) else { return search_ranks(&Vec::from_iter(edges), file) };
    let rank = |edge| match edge {
        Key::Number(number) if number > first => number.abs_diff(first).min(file.rows() as u64) as usize,
        _ => 0,
    };
    edges.map(rank).collect()
}

/// The least id, if the others count up from it without a gap. Most numbers do, and then need no search.
fn start_of_count(file: &IndexFile) -> Option<i64> {
    let (ids, steps) = (file.ids(), file.rows().checked_sub(1)?);
    let id_at = |rank: usize| ids.present_datum(*file.id_order().get(rank)?)?.key(ids.kind);
    match (id_at(0)?, id_at(steps)?) {
        (Key::Number(first), Key::Number(last)) if last.abs_diff(first) == steps as u64 => Some(first),
        _ => None,
    }
}

/// The middle edge is found first, then those between the found ones, and so on. Each search is thus a short one.
fn search_ranks(edges: &[Key], file: &IndexFile) -> Vec<usize> {
    let (ids, order) = (file.ids(), file.id_order());
    let key_of = |row| ids.present_datum(row)?.key(ids.kind);
    let mut ranks = vec![0; edges.len()];
    for gap in (0..edges.len().checked_ilog2().map_or(0, |top| top + 1)).rev().map(|power| 1 << power) {
        let search = |at: usize| {
            let low = at.checked_sub(gap).map_or(0, |before| ranks[before]);
            let high = ranks.get(at + gap).copied().unwrap_or(order.len()).max(low);
            let is_single = edges.get(at + gap).is_some_and(|&next| are_adjacent(edges[at], next));
            (at, if is_single { high.saturating_sub(1).max(low) } else { low }..high)
        };
        let mut searches: Vec<_> = (gap - 1..edges.len()).step_by(2 * gap).map(search).collect();
        // They go in step, so that their cache misses overlap.
        while searches.iter().any(|(_, range)| !range.is_empty()) {
            let open = searches.iter().filter(|(_, range)| !range.is_empty());
            let rows = open.map(|(_, range)| *order.at(range.start.midpoint(range.end)));
            let rows: Vec<_> = rows.filter(|&row| (row as usize) < order.len()).collect();
            rows.iter().for_each(|&row| prefetch(ids.part(row)));
            file.bytes().announce(rows.iter().map(|&row| ids.part(row)));
            if ids.kind.is_bytes() {
                rows.iter().filter_map(|&row| ids.text_part(row)).for_each(prefetch);
                file.bytes().announce(rows.iter().filter_map(|&row| ids.text_part(row)));
            }
            for (at, range) in searches.iter_mut().filter(|(_, range)| !range.is_empty()) {
                let middle = range.start.midpoint(range.end);
                let is_below =
                    order.get(middle).and_then(|&row| key_of(row)).is_some_and(|id| id < edges[*at]);
                *range = if is_below { middle + 1..range.end } else { range.start..middle };
            }
        }
        searches.into_iter().for_each(|(at, range)| ranks[at] = range.start);
    }
    ranks
}

/// Whether no key lies between the two, as between the edges of one listed id.
fn are_adjacent(low: Key, high: Key) -> bool {
    match (low, high) {
        (Key::Number(low), Key::Number(high)) => low.abs_diff(high) == 1,
        (Key::Text(low), Key::Text(high)) => high.strip_suffix(&[0]) == Some(low),
        _ => false,
    }
}
