//! The state of a best-first walk along a graph, shared by the build and the search.

mod beam;
mod visited;

pub(crate) use beam::{Beam, nearer};
pub(crate) use visited::Visited;
