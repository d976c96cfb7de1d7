//! Ruling out a whole segment by the bounds in its collection's manifest.

use crate::filter::{Intervals, Predicate, Values};
use crate::format::collection::{Bounds, OwnedKey};

/// Whether a row within these bounds, one for each stored column, could pass.
pub(crate) fn may_match(predicate: &Predicate, columns: &[Bounds]) -> bool {
    let test = match predicate {
        Predicate::All(parts) => return parts.iter().all(|part| may_match(part, columns)),
        Predicate::Any(parts) => return parts.iter().any(|part| may_match(part, columns)),
        Predicate::Contains(contains) => return contains.negated || !columns[contains.column].is_all_null(),
        Predicate::Like(like) => return !columns[like.column].is_all_null(),
        // The tests of its box stand beside it.
        Predicate::Near(_) => return true,
        Predicate::Test(test) => test,
    };
    let Bounds { has_nulls, low, high } = &columns[test.column];
    (test.nulls && *has_nulls)
        || match (&test.values, low, high) {
            (Values::Keys(set), OwnedKey::Number(low), OwnedKey::Number(high)) => meets(set, low, high),
            (Values::Text(set), OwnedKey::Text(low), OwnedKey::Text(high)) => meets(set, low, high),
            _ => false,
        }
}

/// Whether the set holds a value from `low` to `high`: the first, or one at which membership flips.
fn meets<T: Ord>(set: &Intervals<T>, low: &T, high: &T) -> bool {
    let next_edge = set.edges.get(set.edges.partition_point(|edge| edge <= low));
    set.contains(low) || next_edge.is_some_and(|edge| edge <= high)
}
