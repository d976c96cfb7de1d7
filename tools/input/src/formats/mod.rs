//! The file formats, one module each. A table's reader yields [cells](crate::cell), and a matrix's yields vectors.

pub(crate) mod arrow;
mod compression;
pub(crate) mod csv;
pub(crate) mod file;
pub(crate) mod folder;
mod foreign;
pub(crate) mod headings;
pub(crate) mod json;
pub(crate) mod matrix;
pub(crate) mod meta;
pub(crate) mod record;
pub(crate) mod text;
pub(crate) mod words;
