//! A filter after typing: sets of values per column, joined by `and` and `or`, with no negation left.

/// What a row must satisfy. `All` of nothing is true, and `Any` of nothing is false.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Predicate {
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
    Test(Test),
}

/// The values of one stored column that pass.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Test {
    pub column: usize,
    pub nulls: bool,
    pub values: Values,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Values {
    /// Integers, days and time units as they are, booleans as 0 and 1, floats by `float_key` of their
    /// 64-bit value.
    Keys(Intervals<i64>),
    Text(Intervals<Vec<u8>>),
}

/// A union of half-open intervals, as the values at which membership flips.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Intervals<T> {
    /// Whether the values below the first edge are inside.
    pub starts_inside: bool,
    /// Strictly ascending. An edge belongs to the interval above it.
    pub edges: Vec<T>,
}

impl<T> Intervals<T> {
    pub fn contains<Q: Ord + ?Sized>(&self, value: &Q) -> bool
    where
        T: std::borrow::Borrow<Q>,
    {
        self.starts_inside ^ (self.edges.partition_point(|edge| edge.borrow() <= value) % 2 == 1)
    }
}
