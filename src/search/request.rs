//! What is asked of each segment.

use super::{Effort, Plan, Way};
use crate::filter::Predicate;
use crate::matching::Memo;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub vector: &'a [f32],
    pub squared_length: f64,
    pub predicate: &'a Predicate,
    /// What is known of the predicate's matches.
    pub memo: Option<&'a Memo>,
    pub effort: Effort,
    pub plan: Plan,
    /// The way to scan, if it is not to be the fastest.
    pub way: Option<Way>,
    /// The distance of the k-th nearest row of the segments before. No farther row is of use.
    pub ceiling: f32,
}
