//! Grouping: the nearest row of each of the nearest values of a column. The nulls are one group, as in SQL.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;

use super::page::{Page, Round};
use crate::filter::{Predicate, Test, Values};
use crate::format::{Datum, Key};
use crate::index::cursor::Cursor;
use crate::search::Found;
use crate::{ColumnType, Plan, Result};

/// The first round asks for this many rows for each group that is wanted. It takes under twice the time of one row
/// for each, and spares most searches a second round.
const FIRST_ROWS_PER_GROUP: usize = 4;
/// If groups are larger than this near the query, a filter that leaves out those found is faster than a deeper search.
const MOST_ROWS_PER_GROUP: usize = 64;

/// The nearest row of each of the page's groups, nearest first.
pub(super) fn nearest(page: &mut Page, column: usize) -> Result<Vec<Found>> {
    let mut groups = Groups { column, nearest: BTreeMap::new() };
    let (mut predicate, mut left_out) = (Cow::Borrowed(page.predicate), 0);
    let deepest = page.depth().saturating_mul(MOST_ROWS_PER_GROUP);
    let mut depth = page.depth().saturating_mul(FIRST_ROWS_PER_GROUP);
    loop {
        let Round { rows, is_last } = page.round(&predicate, depth, page.search.plan)?;
        groups.record(&rows, page)?;
        let chosen = groups.choose(page)?;
        // In a damaged file, the filter may fail to leave out the groups that were met.
        let is_stuck = left_out > 0 && groups.nearest.len() == left_out;
        if chosen.len() == page.k || is_last || is_stuck {
            return Ok(chosen);
        }
        // The groups to come are probably as large as those met. Half as much again makes a further round rare.
        let (met, missing) = (groups.nearest.len() - left_out, page.k - chosen.len());
        let depth_for = |count: usize| depth.saturating_mul(count).div_ceil(met.max(1)).saturating_mul(3) / 2;
        let deeper = depth_for(met + missing);
        if left_out == 0 && deeper <= deepest {
            depth = deeper;
        } else {
            depth = depth_for(missing).clamp(missing, deepest);
            predicate = Cow::Owned(groups.narrow(page, groups.nearest.keys().copied(), false));
            left_out = groups.nearest.len();
        }
    }
}

struct Groups<'a> {
    column: usize,
    /// The nearest row that has been found of each value.
    nearest: BTreeMap<Option<Key<'a>>, Found>,
}

impl<'a> Groups<'a> {
    fn record(&mut self, rows: &[Found], page: &Page<'a>) -> Result<()> {
        for found in rows {
            let segment = &page.search.index.segments()[found.segment];
            let (value, kind) =
                (segment.value(self.column, found.row)?, segment.schema.columns()[self.column].kind);
            let key = Datum::from_value(value, kind).and_then(|datum| datum.key(kind));
            let nearest = self.nearest.entry(key).or_insert(*found);
            *nearest = std::cmp::min_by(*nearest, *found, hit_order);
        }
        Ok(())
    }

    /// The rows of up to `k` groups that no page before has had.
    ///
    /// A round may have missed the very row with which a group was on an earlier page. So an exact search among the
    /// chosen groups has the last word.
    fn choose(&mut self, page: &mut Page<'a>) -> Result<Vec<Found>> {
        let mut chosen = self.nearest_new(page);
        let mut is_sure = page.after == Cursor::START;
        while !is_sure && !chosen.is_empty() {
            let among = self.narrow(page, chosen.iter().map(|&(key, _)| key), true);
            let rows = page.round(&among, chosen.len(), Plan::Exact)?.rows;
            self.record(&rows, page)?;
            let before = std::mem::replace(&mut chosen, self.nearest_new(page));
            is_sure = before.iter().all(|(key, _)| page.is_new(&self.nearest[key]));
        }
        Ok(chosen.into_iter().map(|(_, found)| found).collect())
    }

    fn nearest_new(&self, page: &Page) -> Vec<(Option<Key<'a>>, Found)> {
        let groups = self.nearest.iter().map(|(&key, &found)| (key, found));
        let mut new: Vec<_> = groups.filter(|(_, found)| page.is_new(found)).collect();
        new.sort_unstable_by(|(_, a), (_, b)| hit_order(a, b));
        new.truncate(page.k);
        new
    }

    /// The page's filter, narrowed to the rows that are inside these groups, or else to those outside them.
    fn narrow(&self, page: &Page, keys: impl Iterator<Item = Option<Key<'a>>>, inside: bool) -> Predicate {
        let (mut nulls, mut numbers, mut texts) = (false, Vec::new(), Vec::new());
        for key in keys {
            match key {
                None => nulls = true,
                Some(Key::Number(number)) => numbers.push(number),
                Some(Key::Text(text)) => texts.push(text),
            }
        }
        let values = match page.search.index.schema().columns()[self.column].kind {
            ColumnType::Text => Values::of_texts(texts),
            _ => Values::of_keys(numbers),
        };
        let values = if inside { values } else { values.complement() };
        let test = Predicate::Test(Test { column: self.column, nulls: nulls == inside, values });
        Predicate::All(vec![test, page.predicate.clone()])
    }
}

fn hit_order(a: &Found, b: &Found) -> Ordering {
    a.distance.total_cmp(&b.distance).then((a.segment, a.row).cmp(&(b.segment, b.row)))
}
