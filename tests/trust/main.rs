//! What khi promises about files that it did not write itself.

#![allow(clippy::unwrap_used, reason = "a test fails by panicking")]

mod damage;
mod exercise;
mod forge;
mod golden;
mod hostile;
mod meter;
mod open;
#[cfg(unix)]
mod overwritten;
mod specimen;
mod verify;
