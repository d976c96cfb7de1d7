//! An on-disk index for nearest-neighbour search under range filters on several attributes.

mod beam;
mod bits;
mod build;
mod candidate;
mod disk;
mod error;
mod filter;
mod format;
mod index;
mod kernel;
pub mod limits;
mod mapping;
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
pub use error::{Error, ErrorKind, Result};
pub use filter::{Col, Expr, Filter, col};
pub use index::Index;
pub use kernel::kernel_name;
pub use open::OpenOptions;
pub use row::Row;
pub use schema::{Column, ColumnType, Metric, Schema};
pub use search::{Hit, Hits, Plan, Search, Stats};
pub use value::{Id, TimeUnit, Value};
