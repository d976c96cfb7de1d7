//! The files of a collection beside its segments. `format-spec/collection.md` says the same in prose.

mod bounds;
pub(crate) mod deletions;
pub(crate) mod frame;
mod key;
mod manifest;
pub(crate) mod names;

pub(crate) use bounds::Bounds;
pub(crate) use key::OwnedKey;
pub(crate) use manifest::{COUNTER_END, ColumnEntry, Deletions, Entry, Manifest};
