//! Tables of any format. A table is surveyed once for its columns, and then read through a [`Cursor`].

mod blanks;
mod cursor;
pub(crate) mod evidence;
mod part;
mod survey;

use std::path::{Path, PathBuf};

use arrow_array::RecordBatchReader;

pub(crate) use cursor::{Cursor, Place, Request, Route};
pub(crate) use survey::Column;

use crate::cell::Shape;
use crate::error::{Located, list, quote, refuse};
use crate::formats::arrow::stream::Stream;
use crate::formats::csv::Layout;
use crate::formats::file::DataFile;
use crate::formats::folder;
use crate::recipe::Recipe;
use crate::{Options, Result};
use blanks::Tally;
use part::Part;
use survey::Survey;

pub(crate) struct Table {
    pub columns: Vec<Column>,
    /// How the index was built that this table is an export of.
    pub recipe: Option<Recipe>,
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
            let (file_path, mut said) = (file.path.clone(), Vec::new());
            survey.file_name =
                (file_path != path).then(|| file_path.strip_prefix(path).unwrap_or(&file_path).to_owned());
            let part = Part::survey(file, &mut survey, options, &mut said)
                .and_then(|part| part.with_keys(folder::keys(path, &file_path), &mut survey, options));
            parts.push(part.map_err(|error| error.in_file(&*file_path))?);
            notices.extend(said.iter().map(|notice| Located(Some(&file_path), notice).to_string()));
        }
        Ok(Self::new(Some(path.to_owned()), parts, survey, options))
    }

    pub fn from_batches(batches: Box<dyn RecordBatchReader + Send>, options: &Options) -> Result<Self> {
        let mut survey = Survey::new();
        let stream = Stream::open(batches)?;
        let part = Part::of_stream(&stream, &mut survey)?;
        Ok(Self { stream: Some(stream), ..Self::new(None, vec![part], survey, options) })
    }

    fn new(path: Option<PathBuf>, parts: Vec<Part>, survey: Survey, options: &Options) -> Self {
        let Survey { mut columns, tally, recipe, .. } = survey;
        // JSON leaves out the keys of nulls, so a column that a file lacks there is nothing unusual.
        let fixed = parts.iter().filter(|part| part.has_fixed_columns()).count();
        for column in &mut columns {
            column.finish(fixed);
        }
        let route = Route::new(path, parts, tally.as_ref().map(Tally::filled), options);
        Self { columns, recipe, route, tally, stream: None }
    }

    /// Whether the format lists its columns. JSON does not, so a column that it lacks is just null.
    pub fn has_fixed_columns(&self) -> bool {
        self.route.parts.iter().all(Part::has_fixed_columns)
    }

    /// The column of this name, or the only one that differs from it just by case.
    pub fn position(&self, name: &str) -> Option<usize> {
        khi::internals::match_name(name, self.columns.iter().map(|column| &*column.name)).place()
    }

    /// The column that the user named with `option`.
    pub fn find(&self, name: &str, option: &str) -> Result<usize> {
        let Some(at) = self.position(name) else {
            let (option, names) = (self.route.options.flag_name(option), self.names());
            refuse!("{option} names {}, but there is no such column; there are {names}", quote(name));
        };
        Ok(at)
    }

    fn names(&self) -> String {
        if self.columns.is_empty() {
            "none".to_owned()
        } else {
            list(self.columns.iter().map(|column| &*column.name))
        }
    }

    /// The column that the user or an export names as the vectors, or else the only list of numbers.
    pub fn vector_column(&self) -> Result<usize> {
        let options = &self.route.options;
        if let Some(name) = &options.vector {
            return self.find(name, "vector");
        }
        if let Some(at) = self.recipe.as_ref().and_then(|recipe| self.position(&recipe.vector)) {
            return Ok(at);
        }
        let lists = (0..self.columns.len()).filter(|&at| matches!(self.columns[at].shape, Shape::Numbers(_)));
        match lists.collect::<Vec<_>>()[..] {
            [only] => Ok(only),
            [] if self.route.rows == Some(0) => refuse!("the table has no rows, so it holds no vectors"),
            [] => {
                let mostly = self
                    .columns
                    .iter()
                    .position(|column| column.evidence.as_ref().is_some_and(|e| e.has_lists()));
                // A column of mostly lists is chosen too, so that the error names the row that holds none.
                let Some(at) = mostly else {
                    refuse!(
                        "no column holds lists of numbers (there are {}); name one that has them as text with {}, or give the vectors as a matrix and this table with {}",
                        self.names(),
                        options.flag_name("vector"),
                        options.flag_name("attributes")
                    );
                };
                Ok(at)
            }
            ref several => {
                let names = list(several.iter().map(|&at| &*self.columns[at].name));
                refuse!(
                    "several columns hold lists of numbers ({names}); name one with {}",
                    options.flag_name("vector")
                )
            }
        }
    }

    pub fn csv_layouts(&self) -> impl Iterator<Item = &Layout> {
        self.route.parts.iter().filter_map(Part::csv_layout)
    }

    /// Decides which lines without values are rows, so that the table pairs with so many vectors.
    pub fn pair_with(&mut self, vectors: Option<u64>) -> Result<Option<String>> {
        let Some(tally) = &self.tally else { return Ok(None) };
        if self.csv_layouts().any(|layout| layout.bare) {
            let flag = self.route.options.flag("header-line", "1");
            refuse!("the table has numbers where the header belongs; add one, or confirm them with {flag}");
        }
        let is_one_column = self.columns.len() == 1 && self.has_fixed_columns();
        let pairing = tally.pair(vectors, is_one_column, &self.route.options)?;
        (self.route.keep, self.route.rows) = (pairing.keep, Some(pairing.rows));
        Ok(pairing.notice)
    }

    /// Starts reading the vector column, if there is one, and `columns`.
    pub fn read(self, vector: Option<usize>, columns: Vec<Request>) -> Cursor {
        let vector = vector.map(|at| (at, self.columns[at].name.clone()));
        Cursor::new(self.route, self.stream, vector, columns)
    }
}
