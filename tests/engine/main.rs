//! Building and searching through the public API, against brute force.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod bad_input;
mod broad_filters;
mod contract;
mod data;
mod files;
#[path = "../trust/forge.rs"]
mod forge;
mod lists;
mod pages;
#[cfg(feature = "internals")]
mod scans;
mod shapes;
mod stores;
mod words;
