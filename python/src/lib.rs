//! `khi._native`: the compiled half of the Python package. Searches are called here directly; writes go
//! through `khi/_write.py`, which puts the user's data into the few shapes that this crate takes.

mod collection;
mod column;
mod error;
mod filter;
mod hits;
mod index;
mod input;
mod ray;
mod reader;
mod search;
mod settings;
mod value;
mod watch;
mod writer;

use std::ffi::OsString;

use pyo3::prelude::*;

/// Runs the `khi` command, and returns its exit status.
#[pyfunction]
fn run_khi(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| khi_cli::khi::run(arguments))
}

/// Runs the `khi-inspect` command, and returns its exit status.
#[pyfunction]
fn run_inspect(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| khi_cli::inspect::run(arguments))
}

/// The place among `names` of the column that a user calls `wanted`.
#[pyfunction]
fn find_column(wanted: &str, names: Vec<String>) -> Option<usize> {
    khi::internals::match_name(wanted, names.iter().map(String::as_str)).place()
}

/// The compiled half of khi.
#[pymodule(gil_used = true)]
mod _native {
    #[pymodule_export]
    use crate::{
        collection::{compact, delete_ids, delete_where},
        filter::Filter,
        find_column,
        hits::Hits,
        index::{Index, open},
        ray::{
            Job, assign_partitions, cut_partitions, manifest, matching_segments, open_segments, segment_rows,
        },
        reader::Reader,
        run_inspect, run_khi,
        search::time_searches,
        writer::Writer,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
