//! Decides whether the lines without values in an attribute table are rows, from the number of vectors.

use crate::cell::Row;
use crate::error::{count, refuse};
use crate::{BlankLines, Options, Result};

/// Which lines without values count as rows of nulls.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Keep {
    None,
    /// Those with cells, such as `,,`.
    Empty,
    All,
}

impl Keep {
    pub fn counts(self, row: Row) -> bool {
        row == Row::Filled || self == Self::All || (self == Self::Empty && row == Row::Empty)
    }
}

/// The count of one kind of line without values.
#[derive(Clone, Copy, Default)]
struct Lines {
    /// Those above the last filled row.
    inner: u64,
    all: u64,
    /// The number of the first such line.
    first: Option<u64>,
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    filled: u64,
    empty: Lines,
    blank: Lines,
}

pub(super) struct Pairing {
    pub keep: Keep,
    pub rows: u64,
    pub notice: Option<String>,
}

impl Tally {
    pub fn filled(&self) -> u64 {
        self.filled
    }

    pub fn with_filled(self, rows: u64) -> Self {
        Self { filled: self.filled.saturating_add(rows), ..self }
    }

    pub fn add(&mut self, row: Row, line: u64) {
        let lines = match row {
            Row::Empty => &mut self.empty,
            Row::Blank => &mut self.blank,
            Row::Filled => {
                self.filled += 1;
                (self.empty.inner, self.blank.inner) = (self.empty.all, self.blank.all);
                return;
            }
        };
        lines.all += 1;
        lines.first.get_or_insert(line);
    }

    /// The table's number of rows under `keep`: `Ok` if that can equal the number of vectors, else `Err`.
    /// Lines below the last filled row count only as far as vectors are left for them.
    fn fit(&self, keep: Keep, vectors: Option<u64>) -> Result<u64, u64> {
        let kinds = [(Row::Empty, self.empty), (Row::Blank, self.blank)];
        let kept = kinds.iter().filter(|(row, _)| keep.counts(*row));
        let (least, most) =
            kept.fold((self.filled, self.filled), |sum, (_, lines)| (sum.0 + lines.inner, sum.1 + lines.all));
        match vectors {
            Some(vectors) if (least..=most).contains(&vectors) => Ok(vectors),
            Some(_) => Err(least),
            None => Ok(most),
        }
    }

    pub fn pair(&self, vectors: Option<u64>, is_one_column: bool, options: &Options) -> Result<Pairing> {
        let quietly = |keep| {
            let rows = self.fit(keep, vectors).unwrap_or_else(|rows| rows);
            Ok(Pairing { keep, rows, notice: None })
        };
        let first = self.blank.first.into_iter().chain(self.empty.first).min();
        let first = match (options.blank_lines, first) {
            (Some(BlankLines::Null), _) => return quietly(Keep::All),
            (None, Some(first)) => first,
            _ => return quietly(Keep::None),
        };
        let inner = self.empty.inner + self.blank.inner;
        let [skip, null] = ["skip", "null"].map(|meaning| options.flag("blank-lines", meaning));
        let lines = format!("lines without values, the first of them line {first},");
        if vectors.is_none() && inner > 0 {
            refuse!("{lines} may or may not have vectors; say which with {skip} or {null}");
        }
        for keep in [Keep::None, Keep::Empty, Keep::All] {
            let Ok(rows) = self.fit(keep, vectors) else { continue };
            // Only in a CSV file of one column is a blank line the way to write a row of nulls.
            if keep == Keep::All && !is_one_column {
                refuse!(
                    "{lines} would have to be rows for the table to pair with the vectors; {null} reads them so"
                );
            }
            let fate = if keep == Keep::None { "were skipped" } else { "were read as rows of nulls" };
            let notice =
                format!("{lines} {fate}, which leaves one row for each of the {}", count(rows, "vector"));
            return Ok(Pairing { keep, rows, notice: (inner > 0 || keep != Keep::None).then_some(notice) });
        }
        quietly(Keep::None)
    }
}
