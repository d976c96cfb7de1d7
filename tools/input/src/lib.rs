//! The file readers and writers that khi's command line and Python package share.
//!
//! A [`Source`] turns a matrix, a table or one of each into a [`khi::Schema`] and a stream of rows:
//!
//! ```
//! use khi_input::{Input, Options, Source};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("items.csv");
//! std::fs::write(&path, "price;embedding\n1,5;[0.1, 0.2]\n2;[0.3, 0.4]\n")?;
//!
//! let mut source = Source::open(Input::path(path), None, &Options::default())?;
//! assert_eq!(source.schema().columns()[0].kind, khi::ColumnType::Float64);
//! let rows = source.read_into(|vector, values| {
//!     println!("{vector:?} {values:?}"); // or `builder.push(vector, values)`
//!     Ok(())
//! })?;
//! assert_eq!(rows, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Rows pass through these modules in order, and each imports only from those before it:
//!
//! 1. `formats` has a reader for each kind of file. Each gives Arrow batches, whose cells `cells` reads.
//! 2. `table` joins the files of one input into a table, and surveys its columns.
//! 3. `columns` chooses the vectors, the ids and the other columns, and converts each cell to a value.
//! 4. `source` gives the rows to the builder.
//!
//! Which rows there are, which column is the vector and which is the id: each is certain, or it is an error that names
//! the cause and an option that settles it. No notice reports a guess that could change a value.

mod cells;
mod changes;
mod columns;
mod element;
mod error;
mod export;
mod formats;
mod input;
mod iso;
mod options;
mod overwrite;
mod pairing;
mod panics;
mod queries;
mod recipe;
mod source;
mod spelling;
mod table;

pub use changes::Changes;
pub use columns::ids::position_notice;
pub use error::{Error, Fault, Result};
pub use export::{export_batches, export_parquet, export_parquet_where, text_bytes, to_array};
pub use formats::memory::Column;
pub use formats::text::{Text, check_encoding};
pub use input::Input;
pub use iso::{format_date, format_timestamp};
pub use options::{
    BlankLines, DateOrder, DecimalMark, Delimiter, Dialect, Fit, Options, Packed, parse_size, parse_type,
    wait_duration,
};
pub use overwrite::refuse_overwriting;
pub use panics::catch_panic;
pub use queries::Queries;
pub use source::Source;
