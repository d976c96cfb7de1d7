//! Decides whether the lines without values in an attribute table are rows, from the number of vectors.

use crate::error::refuse;
use crate::formats::part::{Content, Line};
use crate::{BlankLines, Options, Result};

/// The lines without values. Each count is of the empty lines, and of those together with the blank ones.
#[derive(Clone, Default)]
pub(super) struct Tally {
    all: [u64; 2],
    /// Those above the last row with values.
    inner: [u64; 2],
    first_line: Option<u64>,
}

impl Tally {
    pub fn add(&mut self, line: Line) {
        if line.content == Content::Filled {
            self.inner = self.all;
        } else {
            self.all = [self.all[0] + u64::from(line.content == Content::Empty), self.all[1] + 1];
            self.first_line.get_or_insert(line.number);
        }
    }

    /// The emptiest kind of line that is a row, and the number of rows that this makes of a table with so many `filled`.
    pub fn pair(
        &self,
        filled: u64,
        vectors: Option<u64>,
        is_one_column: bool,
        options: &Options,
    ) -> Result<(Content, u64)> {
        // Lines below the last row with values count only as far as vectors are left for them.
        let fitting = |kind: usize| {
            vectors.filter(|vectors| (filled + self.inner[kind]..=filled + self.all[kind]).contains(vectors))
        };
        let [skip, null] = ["skip", "null"].map(|meaning| options.flag("blank-lines", meaning));
        let lines =
            format!("lines without values, the first of them line {},", self.first_line.unwrap_or_default());
        Ok(match (options.blank_lines, fitting(0), fitting(1)) {
            (Some(BlankLines::Null), _, rows) => (
                Content::Blank,
                rows.unwrap_or(filled + if vectors.is_some() { self.inner[1] } else { self.all[1] }),
            ),
            (None, ..) if vectors.is_none() && self.inner[1] > 0 => {
                refuse!("{lines} may or may not have vectors; say which with {skip} or {null}")
            }
            _ if vectors == Some(filled) => (Content::Filled, filled),
            (None, Some(rows), _) => (Content::Empty, rows),
            // Only in a CSV file of one column is a blank line the way to write a row of nulls.
            (None, _, Some(rows)) if is_one_column => (Content::Blank, rows),
            (None, _, Some(_)) => {
                refuse!(
                    "{lines} would have to be rows for the table to pair with the vectors; {null} reads them so"
                )
            }
            _ => (Content::Filled, filled),
        })
    }
}
