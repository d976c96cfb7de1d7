//! Building and searching through the public API, against brute force.

mod bad_input;
mod contract;
mod data;
mod files;
