//! From a table of cells to the rows of an index: its vectors, its ids, its other columns and their values.

mod convert;
mod existing;
pub(crate) mod ids;
mod infer;
mod selection;
mod series;
mod vectors;

pub(crate) use self::convert::{Converter, Reading, values};
pub(crate) use self::selection::Selection;
pub(crate) use self::vectors::Vectors;
