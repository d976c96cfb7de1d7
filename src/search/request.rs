//! What is asked of each segment.

use super::{Effort, Plan};
use crate::filter::Predicate;

#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub vector: &'a [f32],
    pub squared_length: f64,
    pub predicate: &'a Predicate,
    pub effort: Effort,
    pub plan: Plan,
    /// The distance of the k-th nearest row of the segments before. No farther row is of use.
    pub ceiling: f32,
}
