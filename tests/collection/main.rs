//! Collections, through the public API.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod columns;
mod concurrency;
// Only Unix lets a lock file be removed while it is held.
#[cfg(unix)]
mod displaced;
mod golden;
#[cfg(feature = "internals")]
mod jobs;
mod model;
mod searching;
mod stores;
mod support;
mod updates;
mod writing;
