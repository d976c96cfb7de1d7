//! For khi's own tools, fuzzers and Python package. Not covered by the compatibility promise.

pub mod collection;
pub mod inspect;

pub use crate::filter::instant::Moment;
pub use crate::os::{Replacement, retry_while_locked};
pub use crate::schema::{NameMatch, match_name};
pub use crate::search::check_effort;
