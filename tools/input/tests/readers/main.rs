//! The readers and the export, through the public API.

#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

mod arrow;
mod csv;
mod damage;
mod export;
mod formats;
mod json;
mod source;
mod support;
mod writers;
