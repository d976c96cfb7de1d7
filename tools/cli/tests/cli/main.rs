//! Tests that drive the real binaries, and the comparison of filters with SQLite.

mod bad_input;
mod harness;
mod inspect;
mod output;
mod sample;
#[cfg(unix)]
mod signals;
mod sqlite;
mod typing;
