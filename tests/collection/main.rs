//! Collections, through the public API.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod concurrency;
mod displaced;
mod golden;
#[cfg(feature = "internals")]
mod jobs;
mod model;
mod searching;
mod support;
mod writing;
