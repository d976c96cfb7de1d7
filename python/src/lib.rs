//! `khi._native`: the compiled half of the Python package. Searches are called here directly; writes go
//! through `khi/_write.py`, which puts the user's data into the few shapes that this crate takes.

mod collection;
mod column;
mod error;
mod filter;
mod frames;
mod hits;
mod index;
mod input;
mod open;
mod operators;
mod ray;
mod reader;
mod rows;
mod search;
mod settings;
mod snapshot;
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
        collection::{compact, delete_ids, delete_where, require_condition, update, update_with},
        error::row_error,
        filter::{Filter, UnionFilter},
        find_column,
        frames::RowStream,
        hits::Hits,
        index::Index,
        open::open,
        ray::{
            Job, assign_partitions, cursor_past, cut_partitions, manifest, matching_segments, open_segments,
            segment_rows,
        },
        reader::Reader,
        rows::{Rows, Vectors},
        run_inspect, run_khi,
        writer::Writer,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_COLUMNS: usize = khi::limits::COLUMNS;
    #[pymodule_export]
    const MAX_NAME_BYTES: usize = khi::limits::NAME_BYTES;
    #[pymodule_export]
    const MAX_LIST_ITEMS: usize = khi::limits::LIST_ITEMS;
    #[pymodule_export]
    const MAX_ITEM_BYTES: usize = khi::limits::ITEM_BYTES;
}
