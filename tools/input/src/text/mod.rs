//! Tables that are written as text: CSV and JSON, and the spellings of the values in them.

pub(crate) mod csv;
pub(crate) mod date;
mod decode;
pub(crate) mod evidence;
pub(crate) mod infer;
pub(crate) mod json;
mod layout;
pub(crate) mod nulls;
pub(crate) mod number;
mod split;
pub(crate) mod vector;

use std::ops::Range;

pub(crate) use decode::Text;
pub use decode::check_encoding;
pub(crate) use layout::Layout;

use crate::table::Cell;

/// The most columns that a table may have before some are chosen. It bounds what a survey holds.
pub(crate) const MAX_COLUMNS: usize = 16_384;
/// The name of the one column of a file that holds bare vectors.
const BARE_COLUMN: &str = "vector";

/// How a value was written, which limits what it can mean.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Style {
    /// A CSV cell without quotes.
    Bare,
    /// A CSV cell in quotes.
    Quoted,
    /// A string in JSON or in a typed table: text, whatever it looks like.
    String,
    /// A number, `true` or `false` in JSON.
    Literal,
    /// An array or an object in JSON.
    Nested,
}

/// The cells of one row, in one buffer.
#[derive(Default)]
struct Record {
    text: String,
    cells: Vec<Option<(Range<usize>, Style)>>,
    /// The line on which it starts.
    line: u64,
}

impl Record {
    fn start(&mut self, line: u64) {
        self.text.clear();
        self.cells.clear();
        self.line = line;
    }

    fn cell(&self, at: usize) -> Cell<'_> {
        match self.cells.get(at) {
            Some(Some((range, style))) => Cell::Written(&self.text[range.clone()], *style),
            _ => Cell::NULL,
        }
    }

    /// Every cell's text, without the spaces around it.
    fn words(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.as_ref().map_or("", |(range, _)| self.text[range.clone()].trim()))
    }
}
