//! An on-disk index for nearest-neighbour search under range filters on several attributes.
//!
//! A [`Builder`] streams rows into one checksummed file, within a memory budget. An [`Index`] maps that file and
//! searches it in place.
//!
//! ```
//! use khi::{BuildOptions, Builder, ColumnType, Index, Schema};
//!
//! # fn main() -> khi::Result<()> {
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("papers.khi");
//! let schema = Schema::new(2)
//!     .with_column("doi", ColumnType::Text)
//!     .with_column("year", ColumnType::Int)
//!     .with_id("doi");
//! let mut builder = Builder::create(&path, schema, BuildOptions::default())?;
//! builder.push(&[0.0, 1.0], &["10.1/a".into(), 2018.into()])?;
//! builder.push(&[0.5, 1.0], &["10.1/b".into(), 2021.into()])?;
//! builder.push(&[3.0, 0.0], &["10.1/c".into(), 2024.into()])?;
//! builder.finish()?;
//!
//! let index = Index::open(&path)?;
//! let filter = index.filter("year >= 2020")?;
//! let hits = index.search(&[0.0, 1.0]).filter(&filter).k(1).run()?;
//! assert_eq!((hits[0].id.as_text(), hits[0].distance), (Some("10.1/b"), 0.25));
//! assert_eq!(index.row(&hits[0])?.get("year")?, 2021.into());
//! # Ok(())
//! # }
//! ```

mod beam;
mod bits;
mod build;
mod candidate;
mod collection;
mod disk;
mod error;
mod filter;
mod format;
mod index;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod kernel;
pub mod limits;
mod mapping;
mod memory;
mod open;
mod random;
mod row;
mod schema;
mod search;
mod segment;
mod value;
mod vector;
mod verify;

pub use build::{BuildOptions, Builder, Phase, Progress};
pub use collection::{Batch, Collection, Commit};
pub use error::{Error, ErrorKind, Result};
pub use filter::{Col, Expr, Filter, col};
pub use index::Index;
pub use kernel::kernel_name;
pub use open::OpenOptions;
pub use row::Row;
pub use schema::{Column, ColumnType, Metric, Schema};
pub use search::{Hit, Hits, Plan, Search, Stats};
pub use value::{Id, TimeUnit, Value};
