//! Building and searching through the public API, against brute force.

mod bad_input;
mod broad_filters;
mod contract;
mod data;
mod files;
