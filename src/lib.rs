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

// Without files, what only writers and the verifier use is left over.
#![cfg_attr(not(feature = "fs"), allow(dead_code, unused_imports, unused_macros))]

mod bm25;
#[cfg(feature = "fs")]
mod build;
#[cfg(feature = "fs")]
mod collection;
mod filter;
mod format;
mod graph;
#[warn(clippy::missing_errors_doc)]
mod index;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
mod kernel;
mod matching;
#[cfg_attr(not(feature = "fs"), path = "os/absent.rs")]
mod os;
mod read;
#[cfg(feature = "remote")]
mod remote;
mod schema;
mod search;
mod snapshot;
mod util;
#[cfg(feature = "fs")]
mod verify;
mod words;

#[cfg(feature = "fs")]
pub use build::{BuildOptions, Phase, Progress};
pub use filter::{Col, Expr, col, near};
#[cfg(feature = "fs")]
pub use index::{Batch, Builder, Collection, Commit, Update};
pub use index::{Hit, Hits, Index, OpenOptions, Row, Search};
pub use kernel::kernel_name;
pub use matching::Filter;
pub use schema::{
    Column, ColumnType, Error, ErrorKind, Id, Language, List, Metric, Result, Schema, Store, TimeUnit, Value,
    limits,
};
pub use search::{Plan, Stats};
