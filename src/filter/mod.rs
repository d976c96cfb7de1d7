//! From filter text or the typed builder, to a predicate, to the rows that match.

mod predicate;
