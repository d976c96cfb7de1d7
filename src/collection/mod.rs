//! A folder of immutable segments that takes additions and deletions: reading one generation of it, and writing the
//! next.

mod ids;
mod lease;
mod merge;
mod part;
mod reader;
pub(crate) mod snapshot;
mod tiers;
mod transaction;
mod verify;
mod workspace;

pub use lease::Lease;
pub(crate) use snapshot::Snapshot;
pub(crate) use transaction::{Committed, Transaction};
