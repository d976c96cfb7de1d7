//! How people and programs write values as text.

pub(crate) mod date;
pub(crate) mod list;
pub(crate) mod nulls;
pub(crate) mod number;
pub(crate) mod packed;
pub(crate) mod vector;
