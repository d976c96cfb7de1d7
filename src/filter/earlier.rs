//! A collection's predicate in terms of a segment that was written before the columns changed, or that has column files.

use std::borrow::Cow;

use super::junction::Junction;
use super::predicate::{Contains, Intervals, Like, Near, Predicate, Test, Values};
use super::syntax::Join;
use crate::format::Segment;
use crate::schema::{Origin, key_float};

impl Predicate {
    /// What the rows of a segment's file must satisfy.
    pub fn for_segment(&self, segment: &Segment) -> Cow<'_, Self> {
        if self.tests_any(&|column| segment.origin(column) != Origin::Same(column)) {
            let mut root = Junction::new(Join::All);
            root.add(self.translated(&|column| segment.origin(column)));
            Cow::Owned(root.finish())
        } else {
            Cow::Borrowed(self)
        }
    }

    /// Whether it tests a stored column for which `is_meant` holds.
    pub fn tests_any(&self, is_meant: &impl Fn(usize) -> bool) -> bool {
        match self {
            Self::All(parts) | Self::Any(parts) => parts.iter().any(|part| part.tests_any(is_meant)),
            Self::Test(Test { column, .. })
            | Self::Contains(Contains { column, .. })
            | Self::Like(Like { column, .. }) => is_meant(*column),
            Self::Near(near) => near.columns.into_iter().any(is_meant),
        }
    }

    fn translated(&self, origin: &impl Fn(usize) -> Origin) -> Self {
        let join = |join: Join, parts: &[Self]| {
            let mut junction = Junction::new(join);
            parts.iter().for_each(|part| junction.add(part.translated(origin)));
            junction.finish()
        };
        match self {
            Self::All(parts) => join(Join::All, parts),
            Self::Any(parts) => join(Join::Any, parts),
            Self::Test(test) => match (origin(test.column), &test.values) {
                (Origin::Nulls, _) => Self::constant(test.nulls),
                (Origin::Integers(column), Values::Keys(floats)) => {
                    Self::Test(Test { column, nulls: test.nulls, values: Values::Keys(integers_in(floats)) })
                }
                (Origin::Same(column) | Origin::Integers(column), _) => {
                    Self::Test(Test { column, ..test.clone() })
                }
            },
            Self::Near(test) => match test.columns.map(origin).map(Origin::place) {
                [Some(latitude), Some(longitude)] => {
                    Self::Near(Near { columns: [latitude, longitude], ..test.clone() })
                }
                _ => Self::constant(false),
            },
            Self::Contains(test) => match origin(test.column) {
                Origin::Same(column) => Self::Contains(Contains { column, ..test.clone() }),
                _ => Self::constant(test.negated),
            },
            Self::Like(test) => match origin(test.column) {
                Origin::Same(column) => Self::Like(Like { column, ..test.clone() }),
                _ => Self::constant(false),
            },
        }
    }
}

/// The integers that lie in a set of floats.
fn integers_in(floats: &Intervals<i64>) -> Intervals<i64> {
    let mut integers = Intervals { starts_inside: floats.starts_inside, edges: Vec::new() };
    // The key above that of infinity is no number, and no value reaches it.
    for edge in floats.edges.iter().map(|&key| key_float(key)).filter(|edge| !edge.is_nan()) {
        match i64::try_from(edge.ceil() as i128) {
            // An interval between two integers holds none.
            Ok(edge) if integers.edges.last() == Some(&edge) => _ = integers.edges.pop(),
            Ok(edge) => integers.edges.push(edge),
            Err(_) => integers.starts_inside ^= edge < 0.0,
        }
    }
    integers
}
