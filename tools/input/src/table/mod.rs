//! The parts of one input as a table. It is surveyed once for its columns, and then read through a [`Cursor`].

mod blanks;
mod cursor;
pub(crate) mod evidence;
mod survey;

use std::path::PathBuf;

use self::blanks::Tally;
pub(crate) use self::cursor::Cursor;
pub(crate) use self::survey::Column;
use self::survey::Survey;
use crate::cells::Cells;
use crate::error::{Located, list, quote, refuse};
use crate::formats::memory;
use crate::formats::part::{Content, Kind, Part};
use crate::recipe::Recipe;
use crate::{Options, Result};

pub(crate) struct Table {
    /// What stands for all the files in messages.
    pub path: Option<PathBuf>,
    pub options: Options,
    pub parts: Vec<Part>,
    pub columns: Vec<Column>,
    /// None unless it is known without reading a stream.
    pub rows: Option<u64>,
    pub notices: Vec<String>,
    /// For each field of each part, the place of its column. A field that holds whole rows has none.
    places: Vec<Vec<Option<usize>>>,
    tally: Tally,
    /// The emptiest kind of line that counts as a row.
    emptiest_row: Content,
    /// The place and the cells of ids that were given beside the table.
    given_ids: Option<(usize, Cells)>,
}

impl Table {
    /// Reads every text file through, since its types come from whole columns.
    pub fn survey(
        path: Option<PathBuf>,
        mut parts: Vec<Part>,
        ids: Option<memory::Column>,
        options: &Options,
    ) -> Result<Self> {
        let (mut survey, mut places, mut notices) = (Survey::default(), Vec::new(), Vec::new());
        let is_one_of_several = parts.len() > 1;
        for part in &mut parts {
            let added = survey.add_part(part, is_one_of_several, options);
            places.push(added.map_err(|error| error.in_file(part.path.as_deref()))?);
            notices
                .extend(part.notices.iter().map(|notice| Located(part.path.as_deref(), notice).to_string()));
        }
        let given_ids = ids.map(|ids| survey.add_ids(&ids, options)).transpose()?;
        let (columns, tally) = survey.finish(parts.iter().filter(|part| part.kind != Kind::Records).count());
        let rows = parts.iter().try_fold(0u64, |rows, part| Some(rows.saturating_add(part.rows?)));
        let (options, emptiest_row) = (options.clone(), Content::Filled);
        Ok(Self { path, options, parts, columns, rows, notices, places, tally, emptiest_row, given_ids })
    }

    /// How the index was built that this table is, or is an export of.
    pub fn recipe(&self) -> Option<&Recipe> {
        self.parts.iter().find_map(|part| part.recipe.as_ref())
    }

    pub fn is_matrix(&self) -> bool {
        matches!(self.parts[0].kind, Kind::Matrix(_))
    }

    /// Whether the format lists its columns. JSON does not, so a column that it lacks is just null.
    pub fn has_fixed_columns(&self) -> bool {
        self.parts.iter().all(|part| part.kind != Kind::Records)
    }

    /// Whether the table is a single JSON object, which may hold whole columns instead of one row.
    pub fn is_one_object(&self) -> bool {
        self.rows == Some(1) && self.path.is_some() && !self.has_fixed_columns()
    }

    /// None unless the table is CSV, and then None in a file of one column.
    pub fn delimiter(&self) -> Option<Option<u8>> {
        self.parts
            .iter()
            .find_map(|part| if let Kind::Csv { delimiter, .. } = part.kind { Some(delimiter) } else { None })
    }

    /// The columns of CSV files that a `*` among the user's names stands for, or all if nothing names any.
    pub fn starred(&self) -> Vec<usize> {
        let of_parts = self.parts.iter().zip(&self.places).flat_map(|(part, places)| match &part.kind {
            Kind::Csv { components, .. } => &places[components.clone()],
            _ => &[],
        });
        Vec::from_iter(std::collections::BTreeSet::from_iter(of_parts.flatten().copied()))
    }

    /// The column of this name, or the only one that differs from it just by case.
    pub fn position(&self, name: &str) -> Option<usize> {
        let found = khi::internals::match_name(name, self.visible().map(|(_, column)| &*column.name));
        self.visible().nth(found.place()?).map(|(at, _)| at)
    }

    /// The column that the user named with `option`.
    pub fn find(&self, name: &str, option: &str) -> Result<usize> {
        let (flag, wanted) = (|option| self.options.flag_name(option), quote(name));
        match self.position(name) {
            Some(at) => Ok(at),
            None if self.is_matrix() => {
                refuse!("a matrix has no column {wanted}; give its table with {}", flag("attributes"))
            }
            None => refuse!(
                "{} names {wanted}, but there is no such column; there are {}",
                flag(option),
                self.names()
            ),
        }
    }

    /// The columns that a name can find, with their places.
    pub fn visible(&self) -> impl Iterator<Item = (usize, &Column)> + Clone {
        self.columns.iter().enumerate().filter(|(_, column)| !column.is_hidden)
    }

    /// The table's own columns, without the fields of their objects.
    pub fn own_columns(&self) -> impl Iterator<Item = (usize, &Column)> {
        self.visible().filter(|(_, column)| column.parent.is_none())
    }

    /// The places of the objects around a column, from the inside out.
    pub fn objects_around(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.columns[at].parent, |&object| self.columns[object].parent)
    }

    /// The columns whose names are the start of this path, from the longest.
    pub fn objects_on(&self, path: &str) -> impl Iterator<Item = usize> {
        path.rmatch_indices('.').filter_map(|(end, _)| self.position(&path[..end]))
    }

    /// The names of the columns, for a message.
    pub fn names(&self) -> String {
        if self.columns.is_empty() {
            "none".to_owned()
        } else {
            list(self.visible().map(|(_, column)| &*column.name))
        }
    }

    /// Decides which lines without values are rows, so that the table pairs with so many vectors.
    pub fn pair_with(&mut self, vectors: Option<u64>) -> Result<()> {
        let Some(filled) = self.rows else { return Ok(()) };
        let is_one_column = self.parts.iter().all(|part| part.fields.len() == 1) && self.has_fixed_columns();
        let (emptiest_row, rows) = self.tally.pair(filled, vectors, is_one_column, &self.options)?;
        (self.emptiest_row, self.rows) = (emptiest_row, Some(rows));
        Ok(())
    }
}
