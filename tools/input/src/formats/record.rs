//! What the text formats share: a row's cells in one buffer, and columns that only reading reveals.

use std::ops::Range;

use super::headings::Heading;
use crate::cell::{Cell, Rows, Style};

/// The name of the one column of a file that holds bare vectors.
pub(super) const BARE_COLUMN: &str = "vector";

/// Rows whose columns and types are known only once all are read.
pub(crate) trait TextRows: Rows {
    /// A column's heading, if so many columns have been seen so far.
    fn heading(&self, column: usize) -> Option<Heading>;

    /// What the user should know about the rows so far.
    fn notices(&self) -> Vec<String>;
}

/// The cells of one row, in one buffer.
#[derive(Default)]
pub(super) struct Record {
    pub text: String,
    /// Each cell's place in `text`. None for a null.
    pub cells: Vec<Option<(Range<usize>, Style)>>,
    /// The line on which it starts.
    pub line: u64,
}

impl Record {
    pub fn start(&mut self, line: u64) {
        self.text.clear();
        self.cells.clear();
        self.line = line;
    }

    pub fn cell(&self, at: usize) -> Cell<'_> {
        match self.cells.get(at) {
            Some(Some((range, style))) => Cell::Written(&self.text[range.clone()], *style),
            _ => Cell::NULL,
        }
    }

    /// Every cell's text, without the spaces around it.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.as_ref().map_or("", |(range, _)| self.text[range.clone()].trim()))
    }
}
