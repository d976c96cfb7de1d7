//! Tables of any format. A table is surveyed once for its columns, and then read through a [`Cursor`].

mod blanks;
mod cursor;
pub(crate) mod evidence;
mod part;
mod survey;

use std::path::{Path, PathBuf};

use arrow_array::ArrayRef;

pub(crate) use cursor::{Cursor, Place, Request, Route, VectorForm, Vectors};
pub(crate) use survey::{Column, Hidden};

use crate::cell::{Purpose, Shape};
use crate::error::{Located, list, quote, refuse};
use crate::formats::arrow;
use crate::formats::arrow::stream::Stream;
use crate::formats::csv::Layout;
use crate::formats::file::DataFile;
use crate::recipe::Recipe;
use crate::{Options, Result};
use blanks::Tally;
use part::Part;
use survey::Survey;

pub(crate) struct Table {
    pub columns: Vec<Column>,
    /// How the index was built that this table is an export of.
    pub recipe: Option<Recipe>,
    /// The column that the format itself makes the id.
    pub own_id: Option<usize>,
    pub route: Route,
    tally: Option<Tally>,
    stream: Option<Stream>,
}

impl Table {
    pub fn from_files(
        path: &Path,
        files: Vec<DataFile>,
        options: &Options,
        notices: &mut Vec<String>,
    ) -> Result<Self> {
        let mut survey = Survey::new();
        let mut parts = Vec::new();
        for file in files {
            let (file_path, keys, mut said) = (file.path.clone(), file.keys.clone(), Vec::new());
            survey.file_name =
                (file_path != path).then(|| file_path.strip_prefix(path).unwrap_or(&file_path).to_owned());
            let part = Part::survey(file, &mut survey, options, &mut said)
                .and_then(|part| part.with_keys(keys, &mut survey, options));
            parts.push(part.map_err(|error| error.in_file(&*file_path))?);
            notices.extend(said.iter().map(|notice| Located(Some(&file_path), notice).to_string()));
        }
        Ok(Self::new(Some(path.to_owned()), parts, survey, options))
    }

    pub fn from_stream(stream: Stream, options: &Options) -> Result<Self> {
        let mut survey = Survey::new();
        let part = Part::of_stream(&stream, &mut survey)?;
        Ok(Self { stream: Some(stream), ..Self::new(None, vec![part], survey, options) })
    }

    fn new(path: Option<PathBuf>, parts: Vec<Part>, mut survey: Survey, options: &Options) -> Self {
        // JSON leaves out the keys of nulls, so a column that a file lacks there is nothing unusual.
        survey.finish(parts.iter().filter(|part| part.has_fixed_columns()).count());
        let Survey { columns, tally, recipe, own_id, .. } = survey;
        let route = Route::new(path, parts, tally.as_ref().map(Tally::filled), options);
        Self { columns, recipe, own_id, route, tally, stream: None }
    }

    /// Whether the format lists its columns. JSON does not, so a column that it lacks is just null.
    pub fn has_fixed_columns(&self) -> bool {
        self.route.parts.iter().all(Part::has_fixed_columns)
    }

    /// The column of this name, or the only one that differs from it just by case.
    pub fn position(&self, name: &str) -> Option<usize> {
        let found = khi::internals::match_name(name, self.visible().map(|(_, column)| &*column.name));
        self.visible().nth(found.place()?).map(|(at, _)| at)
    }

    /// The columns that a name can find, with their places.
    pub fn visible(&self) -> impl Iterator<Item = (usize, &Column)> + Clone {
        self.columns.iter().enumerate().filter(|(_, column)| column.hidden.is_none())
    }

    /// The table's own columns, without the fields of their objects.
    pub fn own_columns(&self) -> impl Iterator<Item = (usize, &Column)> {
        self.visible().filter(|(_, column)| column.parent.is_none())
    }

    /// The places of the objects around a column, from the inside out.
    pub fn objects_around(&self, at: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.columns[at].parent, |&object| self.columns[object].parent)
    }

    /// The innermost column whose name is the start of this path.
    pub fn object_of(&self, path: &str) -> Option<usize> {
        path.rmatch_indices('.').find_map(|(end, _)| self.position(&path[..end]))
    }

    /// The column that the user named with `option`.
    pub fn find(&self, name: &str, option: &str) -> Result<usize> {
        let Some(at) = self.position(name) else {
            let (option, names) = (self.route.options.flag_name(option), self.names());
            refuse!("{option} names {}, but there is no such column; there are {names}", quote(name));
        };
        Ok(at)
    }

    /// The names of the columns, for a message.
    pub fn names(&self) -> String {
        if self.columns.is_empty() {
            "none".to_owned()
        } else {
            list(self.visible().map(|(_, column)| &*column.name))
        }
    }

    /// Whether the table is a single JSON object, which may hold whole columns instead of one row.
    pub fn is_one_object(&self) -> bool {
        self.tally.as_ref().is_some_and(|tally| tally.filled() == 1)
            && self.route.parts.iter().all(Part::is_json)
    }

    /// Adds a column whose values the caller holds, one for each row.
    pub fn add_column(&mut self, name: &str, values: ArrayRef) -> Result<()> {
        let shape = arrow::cells::shape(values.data_type());
        self.route.added = Some((self.columns.len(), arrow::cells::prepare(&values, Purpose::Value)?));
        self.columns.push(Column::new(name.to_owned(), shape));
        Ok(())
    }

    pub fn csv_layouts(&self) -> impl Iterator<Item = &Layout> {
        self.route.parts.iter().filter_map(Part::csv_layout)
    }

    /// Decides which lines without values are rows, so that the table pairs with so many vectors.
    pub fn pair_with(&mut self, vectors: Option<u64>) -> Result<Option<String>> {
        let Some(tally) = &self.tally else { return Ok(None) };
        if self.csv_layouts().any(|layout| layout.bare) {
            let (names, flag) =
                (self.route.options.flag_name("names"), self.route.options.flag("header-line", "1"));
            refuse!(
                "the table has numbers where the header belongs; name its columns with {names}, or confirm them with {flag}"
            );
        }
        let is_one_column = self.columns.len() == 1 && self.has_fixed_columns();
        let pairing = tally.pair(vectors, is_one_column, &self.route.options)?;
        (self.route.keep, self.route.rows) = (pairing.keep, Some(pairing.rows));
        Ok(pairing.notice)
    }

    /// The dimensions of the vectors, if the types of their columns tell them.
    pub fn stated_dimensions(&self, vectors: &Vectors) -> Option<usize> {
        match (vectors.form, &self.columns[vectors.columns[0].0].shape) {
            (VectorForm::Components(_), _) => Some(vectors.columns.len()),
            (VectorForm::Whole, Shape::Numbers(length)) => *length,
            (VectorForm::Whole, _) => None,
        }
    }

    /// Starts reading the vectors, if the table has them, and `columns`.
    pub fn read(self, vectors: Option<Vectors>, columns: Vec<Request>) -> Cursor {
        Cursor::new(self.route, self.stream, vectors, columns)
    }

    /// A cursor that looks ahead at some columns, before the table is read. Of a stream it sees the first batch.
    pub fn preview(&self, places: &[usize], purpose: Purpose) -> Cursor {
        let columns = places.iter().map(|&place| Request { place: Some(place), purpose });
        Cursor::new(self.route.clone(), self.stream.as_ref().map(Stream::preview), None, columns.collect())
    }
}
