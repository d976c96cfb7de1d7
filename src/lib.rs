//! An on-disk index for nearest-neighbour search under range filters on several attributes.

mod error;
mod filter;
pub mod limits;
mod schema;
mod value;

pub use error::{Error, ErrorKind, Result};
pub use filter::{Col, Expr, Filter, col};
pub use schema::{Column, ColumnType, Metric, Schema};
pub use value::{Id, TimeUnit, Value};
