//! Tests that drive the real binaries, and the comparison of filters with SQLite.

mod bad_input;
mod collection;
#[cfg(unix)]
mod docs;
mod harness;
mod inputs;
mod inspect;
mod output;
mod pages;
#[cfg(target_os = "linux")]
mod progress;
mod sample;
#[cfg(unix)]
mod signals;
mod sqlite;
mod typing;
mod words;
