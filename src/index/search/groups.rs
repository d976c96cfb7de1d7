//! Grouping: the nearest rows of each of the nearest values of a column. The nulls are one group, as in SQL.

use std::borrow::Cow;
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
            predicate = Cow::Owned(narrow(page, column, groups.nearest.keys().copied(), false));
            left_out = groups.nearest.len();
        }
    }
}

/// The nearest rows of each leader's group, up to the size of a group, one group after the other.
pub(super) fn with_members(page: &mut Page, column: usize, leaders: &[Found]) -> Result<Vec<Found>> {
    let mut groups: Vec<_> = leaders.iter().map(|&leader| vec![leader]).collect();
    fill(page, column, &mut groups, |found| found)?;
    // The search for the leaders may have missed a nearer row.
    groups.iter_mut().for_each(|group| group.sort_by(|a, b| a.distance.total_cmp(&b.distance)));
    groups.sort_by(|a, b| a[0].distance.total_cmp(&b[0].distance));
    Ok(groups.concat())
}

/// Parts rows into their groups, which keep the order of their first rows and up to the size of a group.
pub(super) fn gather(page: &Page, column: usize, rows: &[Found]) -> Result<Vec<Vec<Found>>> {
    let (mut places, mut groups) = (BTreeMap::new(), Vec::new());
    for found in rows {
        let place = *places.entry(key_of(page, column, found)?).or_insert(groups.len());
        groups.resize(places.len(), Vec::new());
        if groups[place].len() < page.search.group_size.unwrap_or(1) {
            groups[place].push(*found);
        }
    }
    Ok(groups)
}

/// Appends to each group its nearest other rows, as `rank` leaves them, until it has the size of a group.
///
/// One search serves all groups that are short. It asks for enough rows to fill at least one of them.
pub(super) fn fill(
    page: &mut Page,
    column: usize,
    groups: &mut [Vec<Found>],
    rank: impl Fn(Found) -> Found,
) -> Result<()> {
    let (size, mut short) = (page.search.group_size.unwrap_or(1), BTreeMap::new());
    for group in groups.iter_mut().filter(|group| group.len() < size) {
        short.insert(key_of(page, column, &group[0])?, group);
    }
    while !short.is_empty() {
        let (among, before) = (narrow(page, column, short.keys().copied(), true), short.len());
        let depth = before.saturating_mul(size).saturating_mul(FIRST_ROWS_PER_GROUP);
        let Round { rows, is_last } = page.round(&among, depth, page.search.plan)?;
        for found in rows {
            if let Some(group) = short.get_mut(&key_of(page, column, &found)?)
                && group.len() < size
                && !group.iter().any(|member| is_same_row(member, &found))
            {
                group.push(rank(found));
            }
        }
        short.retain(|_, group| group.len() < size);
        // Only in a damaged file does a round that is not the last fill no group.
        if is_last || short.len() == before {
            break;
        }
    }
    Ok(())
}

struct Groups<'a> {
    column: usize,
    /// The nearest row that has been found of each value.
    nearest: BTreeMap<Option<Key<'a>>, Found>,
}

impl<'a> Groups<'a> {
    fn record(&mut self, rows: &[Found], page: &Page<'a>) -> Result<()> {
        page.search
            .index
            .fetch_rows(rows.iter().map(|found| (found.segment, found.row)), Some(&[self.column]))?;
        for found in rows {
            let nearest = self.nearest.entry(key_of(page, self.column, found)?).or_insert(*found);
            *nearest = std::cmp::min_by(*nearest, *found, Found::order);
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
            let among = narrow(page, self.column, chosen.iter().map(|&(key, _)| key), true);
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
        new.sort_unstable_by(|(_, a), (_, b)| a.order(b));
        new.truncate(page.k);
        new
    }
}

/// The page's filter, narrowed to the rows that are inside these groups, or else to those outside them.
fn narrow<'a>(
    page: &Page,
    column: usize,
    keys: impl Iterator<Item = Option<Key<'a>>>,
    inside: bool,
) -> Predicate {
    let (mut nulls, mut numbers, mut texts) = (false, Vec::new(), Vec::new());
    for key in keys {
        match key {
            None => nulls = true,
            Some(Key::Number(number)) => numbers.push(number),
            Some(Key::Text(text)) => texts.push(text),
        }
    }
    let values = match page.search.index.schema().columns()[column].kind {
        ColumnType::Text => Values::of_texts(texts),
        _ => Values::of_keys(numbers),
    };
    let values = if inside { values } else { values.complement() };
    let test = Predicate::Test(Test { column, nulls: nulls == inside, values });
    Predicate::All(vec![test, page.predicate.clone()])
}

fn key_of<'a>(page: &Page<'a>, column: usize, found: &Found) -> Result<Option<Key<'a>>> {
    let segment = &page.search.index.segments()[found.segment];
    let (value, kind) = (segment.value(column, found.row)?, segment.schema.columns()[column].kind);
    Ok(Datum::from_value(value, kind).and_then(|datum| datum.key(kind)))
}

pub(super) fn is_same_row(a: &Found, b: &Found) -> bool {
    (a.segment, a.row) == (b.segment, b.row)
}
