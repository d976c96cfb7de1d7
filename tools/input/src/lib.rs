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

mod arrow;
mod error;
mod export;
mod file;
mod folder;
mod input;
mod iso;
mod matrix;
mod options;
mod panics;
mod queries;
mod selection;
mod source;
mod table;
mod text;

pub use error::{Error, Result};
pub use export::{export_batches, export_parquet, to_array};
pub use input::Input;
pub use iso::{format_date, format_timestamp};
pub use options::{BlankLines, DateOrder, DecimalMark, Delimiter, Options, parse_size, parse_type};
pub use panics::catch_panic;
pub use queries::Queries;
pub use source::Source;
pub use text::check_encoding;
