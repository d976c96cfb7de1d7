//! A folder of immutable segments that takes additions and deletions: writing its next generation.

mod column_rewrite;
mod columns;
mod ids;
mod lease;
mod merge;
pub(crate) mod overwrite;
mod part;
mod reader;
mod selection;
mod tiers;
mod transaction;
mod update;
mod vectors;
mod verify;
mod workspace;

#[cfg(feature = "internals")]
pub use columns::Leeway;
pub use lease::Lease;
pub(crate) use transaction::{Committed, Transaction};
pub(crate) use update::Updater;
#[cfg(feature = "internals")]
pub(crate) use vectors::common_store;
