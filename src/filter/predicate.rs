//! A filter after typing: sets of values per column, items, patterns and circles, joined by `and` and `or`.
//! Negations are pushed down into those.

use std::ops::Range;

use super::Pattern;
use super::globe::Circle;

/// What a row must satisfy. `All` of nothing is true, and `Any` of nothing is false.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) enum Predicate {
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
    Test(Test),
    Contains(Contains),
    Like(Like),
    Near(Near),
}

/// The rows whose list holds any of the items, or all of them. The items of a text are its words.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Contains {
    pub column: usize,
    /// There is at least one.
    pub items: Vec<Item>,
    pub needs_all: bool,
    /// Every other row passes instead, a null too.
    pub negated: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Item {
    Int(i64),
    Text(String),
}

/// The rows whose text fits a pattern, or if negated does not. A null passes neither way.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Like {
    pub column: usize,
    pub pattern: Pattern,
    pub negated: bool,
}

/// The rows whose place is in a circle, or if negated is not. Tests beside it leave out the rows without a place.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Near {
    /// Those of the latitudes and the longitudes.
    pub columns: [usize; 2],
    pub circle: Circle,
    pub negated: bool,
}

/// The values of one stored column that pass.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Test {
    pub column: usize,
    pub nulls: bool,
    pub values: Values,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) enum Values {
    /// Integers, days and time units as they are, booleans as 0 and 1, floats by `float_key` of their
    /// 64-bit value.
    Keys(Intervals<i64>),
    Text(Intervals<Vec<u8>>),
}

/// A union of half-open intervals, as the values at which membership flips.
#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct Intervals<T> {
    /// Whether the values below the first edge are inside.
    pub starts_inside: bool,
    /// Strictly ascending. An edge belongs to the interval above it.
    pub edges: Vec<T>,
}

impl Predicate {
    pub fn passes_every_row(&self) -> bool {
        matches!(self, Self::All(parts) if parts.is_empty())
    }

    pub fn constant(truth: bool) -> Self {
        if truth { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }
}

impl Test {
    /// The test of a text or list column that every value passes, and no null.
    pub fn is_present(column: usize) -> Self {
        Self {
            column,
            nulls: false,
            values: Values::Text(Intervals { starts_inside: true, edges: Vec::new() }),
        }
    }

    /// The answer, if it is the same for null and for every value.
    pub fn as_constant(&self) -> Option<bool> {
        let (starts_inside, edges) = match &self.values {
            Values::Keys(set) => (set.starts_inside, set.edges.len()),
            Values::Text(set) => (set.starts_inside, set.edges.len()),
        };
        (edges == 0 && starts_inside == self.nulls).then_some(self.nulls)
    }
}

impl Values {
    /// Exactly these keys.
    pub fn of_keys(keys: Vec<i64>) -> Self {
        let mut set = Intervals::from_ranges(keys.iter().map(|&key| key..key.saturating_add(1)).collect());
        // No range can end above the greatest key, so it gets an interval without an end.
        if keys.contains(&i64::MAX) {
            set = set.combine(Intervals { starts_inside: false, edges: vec![i64::MAX] }, |a, b| a || b);
        }
        Self::Keys(set)
    }

    /// Exactly these texts.
    pub fn of_texts(texts: Vec<&[u8]>) -> Self {
        Self::Text(Intervals::from_ranges(
            texts.iter().map(|&text| text.into()..[text, &[0]].concat()).collect(),
        ))
    }

    pub fn complement(mut self) -> Self {
        match &mut self {
            Self::Keys(set) => set.starts_inside ^= true,
            Self::Text(set) => set.starts_inside ^= true,
        }
        self
    }
}

impl<T: Ord> Intervals<T> {
    pub fn from_ranges(mut ranges: Vec<Range<T>>) -> Self {
        ranges.retain(|range| !range.is_empty());
        ranges.sort_unstable_by(|a, b| a.start.cmp(&b.start));
        let mut edges: Vec<T> = Vec::new();
        for Range { start, end } in ranges {
            match edges.last_mut() {
                Some(last) if end <= *last => {}
                Some(last) if start <= *last => *last = end,
                _ => edges.extend([start, end]),
            }
        }
        Self { starts_inside: false, edges }
    }

    /// The values for which `keep` holds, told whether they are in `self` and whether in `other`.
    pub fn combine(self, other: Self, keep: impl Fn(bool, bool) -> bool) -> Self {
        let (mut in_left, mut in_right) = (self.starts_inside, other.starts_inside);
        let starts_inside = keep(in_left, in_right);
        let mut edges = Vec::with_capacity(self.edges.len() + other.edges.len());
        let (mut left, mut right) = (self.edges.into_iter().peekable(), other.edges.into_iter().peekable());
        loop {
            let was_inside = keep(in_left, in_right);
            let from_left = left.next_if(|edge| right.peek().is_none_or(|other| edge <= other));
            let from_right = right.next_if(|edge| from_left.as_ref().is_none_or(|other| edge == other));
            in_left ^= from_left.is_some();
            in_right ^= from_right.is_some();
            match from_left.or(from_right) {
                Some(edge) if keep(in_left, in_right) != was_inside => edges.push(edge),
                Some(_) => {}
                None => return Self { starts_inside, edges },
            }
        }
    }
}

impl<T> Intervals<T> {
    pub fn contains<Q: Ord + ?Sized>(&self, value: &Q) -> bool
    where
        T: std::borrow::Borrow<Q>,
    {
        self.starts_inside ^ (self.edges.partition_point(|edge| edge.borrow() <= value) % 2 == 1)
    }
}
