//! The readers and the export, through the public API.

#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic too")]

mod archives;
mod arrow;
mod certainty;
mod components;
mod csv;
mod damage;
mod export;
mod formats;
mod index;
mod json;
mod nested;
mod postgres;
mod source;
mod support;
mod words;
mod writers;
