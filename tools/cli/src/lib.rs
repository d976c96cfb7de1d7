//! khi's commands as functions, so that the binaries and the Python package can both offer them.

mod exit;
pub mod inspect;
mod interrupt;
mod json;
pub mod khi;
mod location;
mod lookup;
mod progress;
mod table;
mod text;
