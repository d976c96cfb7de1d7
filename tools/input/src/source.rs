//! Pairs vectors with their attributes, and streams the rows into a builder.

use std::path::{Path, PathBuf};

use arrow_array::{ArrayRef, RecordBatch, RecordBatchIterator};
use khi::internals::collection::grown;
use khi::internals::match_name;
use khi::{ColumnType, Schema, Value};

use crate::columns::{Reading, Selection, TypedRows, choose_vectors};
use crate::error::{Located, count, list, quote, refuse};
use crate::formats::arrow::stream::Stream;
use crate::formats::matrix::{Matrix, check_dimensions};
use crate::input::{Opened, Report};
use crate::options::Role;
use crate::table::{Cursor, Place, Route, Table, Vectors};
use crate::{Error, Fit, Input, Options, Result};

/// An opened input: its schema, and its rows, which can be read once.
pub struct Source {
    schema: Schema,
    untyped: Vec<String>,
    rows: Option<u64>,
    report: Report,
    /// The vectors' file, unless they are in the table.
    matrix_path: Option<PathBuf>,
    vector_name: Option<String>,
    /// The number of ids that were given beside the rows.
    given_ids: Option<u64>,
    route: Option<Route>,
    readers: Option<Readers>,
    next_row: u64,
}

struct Readers {
    /// None if the vectors are in the table.
    matrix: Option<Matrix>,
    table: Option<TypedRows>,
    /// The name of an export's column of positions, which is read after the schema's columns.
    positions: Option<String>,
    /// As in [`Source::untyped`].
    untyped: Vec<String>,
}

impl Source {
    /// Opens a matrix or a table with a vector column, and the table whose rows pair with its vectors.
    ///
    /// A CSV or JSON file is read through here, since its types come from whole columns.
    pub fn open(mut input: Input, attributes: Option<Input>, options: &Options) -> Result<Self> {
        let (mut report, ids, mut options) = (Report::default(), input.ids.take(), options.clone());
        if ids.is_some() {
            options.id = Some(name_of_given_ids(&options)?);
        }
        let (options, given_ids) = (&options, ids.as_ref().map(|ids| ids.len() as u64));
        let (matrix, mut table) = open_inputs(input, attributes, options, &mut report)?;
        if let Some(ids) = ids {
            let rows = matrix.as_ref().and_then(|matrix| matrix.rows);
            table = Some(with_ids(table, ids, rows, options)?);
        }
        let matrix_path = matrix.as_ref().and_then(|matrix| matrix.path.clone());
        let table_path = table.as_ref().and_then(|table| table.route.path.clone());
        let untyped = options.leeway().map(|leeway| leeway.untyped.clone()).unwrap_or_default();
        let mut readers = Readers { matrix, table: None, positions: None, untyped };
        let mut notices = Vec::new();
        let schema = match (table, &readers.matrix) {
            (table, matrix)
                if options.existing.is_some() && is_empty_batch(matrix.as_ref(), table.as_ref()) =>
            {
                let schema = schema_of_empty_batch(matrix.as_ref(), options);
                readers.matrix = Some(Matrix::new(schema.dimensions(), Some(0), std::iter::empty()));
                Ok(schema)
            }
            (_, Some(Matrix { dimensions: 0, rows: Some(0), .. })) => {
                refuse!("there are no rows, and no shape to tell the vectors' dimensions")
            }
            (Some(table), _) => readers.select(table, options, &mut notices),
            (None, matrix) => {
                let stored = options.existing.iter().flat_map(Schema::columns);
                notices.extend(missing_notice(stored.map(|column| &*column.name).collect()));
                bare_schema(matrix.as_ref().map_or(0, |matrix| matrix.dimensions), options)
            }
        };
        let schema =
            schema.map_err(|error| error.in_file(table_path.as_deref().or(matrix_path.as_deref())))?;
        let schema = reconcile(schema, options)
            .map_err(|error| error.in_file(matrix_path.as_deref().or(table_path.as_deref())))?;
        report
            .notices
            .extend(notices.iter().map(|notice| Located(table_path.as_deref(), notice).to_string()));

        let route = readers.table.as_ref().map(|table| table.cursor.route().clone());
        let rows = readers
            .matrix
            .as_ref()
            .and_then(|matrix| matrix.rows)
            .or(route.as_ref().and_then(|route| route.rows));
        let vector_name = match (&readers.matrix, &readers.table) {
            (Some(matrix), _) => matrix.name.clone(),
            (None, table) => table.as_ref().and_then(|table| table.cursor.vector_name()),
        };
        Ok(Self {
            schema,
            untyped: std::mem::take(&mut readers.untyped),
            rows,
            report,
            matrix_path,
            vector_name,
            given_ids,
            route,
            readers: Some(readers),
            next_row: 0,
        })
    }

    /// The schema that the rows fit.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// The columns that have had no value so far, and whose type is a stand-in.
    pub fn untyped(&self) -> &[String] {
        &self.untyped
    }

    /// Changes the `options` that this source was opened with, so that the next batch has to fit it.
    pub fn lead(&self, options: &mut Options) {
        options.existing = Some(self.schema.clone());
        if let Fit::Loose(leeway) = &mut options.fit {
            (leeway.empty, leeway.untyped) = (self.untyped.clone(), self.untyped.clone());
        }
    }

    /// The number of rows, unless only reading a stream can tell.
    pub fn rows(&self) -> Option<u64> {
        self.rows
    }

    /// The column or array that holds the vectors, or the pattern of their columns. None for a plain matrix.
    pub fn vector_name(&self) -> Option<&str> {
        self.vector_name.as_deref()
    }

    /// What the user should be told about how the input is read. Control characters are escaped.
    pub fn notices(&self) -> &[String] {
        &self.report.notices
    }

    /// Every file that is read.
    pub fn files(&self) -> &[PathBuf] {
        &self.report.files
    }

    /// Makes `row` the next to be read, so that several processes can share the reading of one table.
    pub fn seek(&mut self, row: u64) -> Result<()> {
        match &mut self.readers {
            Some(Readers { matrix: None, table: Some(table), .. }) if table.cursor.route().path.is_some() => {
                self.next_row = row;
                table.cursor.seek(row)
            }
            _ => Err(Error::invalid("only a table with a vector column can be read in parts")
                .in_file(self.matrix_path.as_deref())),
        }
    }

    /// Gives each row to `sink`, returns their number, and frees every buffer.
    pub fn read_into(&mut self, sink: impl FnMut(&[f32], &[Value<'_>]) -> khi::Result<()>) -> Result<u64> {
        self.read_at_most(u64::MAX, sink)
    }

    /// Gives the next rows to `sink`, and returns their number. If that is `most`, reading can go on.
    pub fn read_at_most(
        &mut self,
        most: u64,
        mut sink: impl FnMut(&[f32], &[Value<'_>]) -> khi::Result<()>,
    ) -> Result<u64> {
        let Some(Readers { mut matrix, mut table, positions, untyped }) = self.readers.take() else {
            refuse!("the rows were read already");
        };
        let (dimensions, mut own_vector, first) = (self.schema.dimensions(), Vec::new(), self.next_row);
        for row in first..first.saturating_add(most) {
            let given = matrix.as_mut().map(Matrix::next_row).transpose()?;
            let has_attributes = table.as_mut().map(TypedRows::advance).transpose()?;
            let vector = match (given, has_attributes, &table) {
                (Some(Some(vector)), None | Some(true), _) => vector,
                (None, Some(true), Some(table)) => {
                    table.cursor.vector(Some(dimensions), &mut own_vector)?;
                    &own_vector
                }
                (Some(Some(_)), Some(false), _) => {
                    return Err(self.unequal(&format!("more than {row}"), &row.to_string()));
                }
                (Some(None), Some(true), _) => {
                    return Err(self.unequal(&row.to_string(), &format!("more than {row}")));
                }
                _ => return check_id_count(self.given_ids, row).map(|()| row - first),
            };
            if self.given_ids == Some(row) {
                refuse!("there are more rows than the {}", count(row, "given id"));
            }
            let nulls = || vec![Value::Null; self.schema.columns().len()];
            let mut values = table.as_ref().map(TypedRows::values).transpose()?.unwrap_or_else(nulls);
            if let Some((name, table)) = positions.as_ref().zip(table.as_ref()) {
                check_position(values.pop(), row, name, &table.cursor)?;
            }
            sink(vector, &values)
                .map_err(|error| self.locate(error, || table.as_ref().map(|table| table.cursor.place())))?;
        }
        (self.readers, self.next_row) = (Some(Readers { matrix, table, positions, untyped }), first + most);
        Ok(most)
    }

    /// Adds the file and line to an error that names a row, such as the builder's about a repeated id.
    pub fn explain(&self, error: khi::Error) -> Error {
        let row = error.row().unwrap_or_default();
        self.locate(error, || self.route.as_ref()?.locate(row))
    }

    /// The error for a fault that another process found in this source's `row`, which is `row_of_all` of a build.
    pub fn blame(&self, row: u64, row_of_all: u64, cause: &str) -> Error {
        self.error_at(row_of_all, self.route.as_ref().and_then(|route| route.locate(row)), cause)
    }

    fn locate(&self, error: khi::Error, place: impl FnOnce() -> Option<Place>) -> Error {
        let Some(row) = error.row().filter(|_| error.kind() == khi::ErrorKind::InvalidInput) else {
            return error.into();
        };
        let message = error.to_string();
        let cause = message.split_once(&format!("row {row}: ")).map_or(&*message, |(_, cause)| cause);
        self.error_at(row, place(), cause)
    }

    fn error_at(&self, row: u64, place: Option<Place>, cause: &str) -> Error {
        let (position, path) = match (place.filter(|place| place.path.is_some()), self.matrix_path.as_deref())
        {
            (Some(place), Some(vectors)) => {
                let table = place.path.clone().unwrap_or_default();
                (format!("row {row} ({} of {})", place.position(), table.display()), Some(vectors.to_owned()))
            }
            (Some(place), None) if place.line.is_some() => {
                (format!("{} (row {row})", place.position()), place.path)
            }
            (Some(place), None) if place.row != row => {
                (format!("{} (row {row} of all)", place.position()), place.path)
            }
            (place, vectors) => {
                (format!("row {row}"), place.and_then(|place| place.path).or(vectors.map(Path::to_owned)))
            }
        };
        Error::invalid(cause).at(position).in_file(path.as_deref())
    }

    fn unequal(&self, vectors: &str, rows: &str) -> Error {
        unequal(vectors, self.matrix_path.as_deref(), rows)
            .in_file(self.route.as_ref().and_then(|route| route.path.as_deref()))
    }
}

impl Readers {
    /// Chooses the table's columns, starts reading it, and returns the schema that they make.
    fn select(&mut self, mut table: Table, options: &Options, notices: &mut Vec<String>) -> Result<Schema> {
        let vectors = self.matrix.is_none().then(|| choose_vectors(&table, notices)).transpose()?;
        if let Some(matrix) = &self.matrix {
            notices.extend(table.pair_with(matrix.rows)?);
            if let Some((vectors, rows)) =
                matrix.rows.zip(table.route.rows).filter(|(vectors, rows)| vectors != rows)
            {
                let hint = match table.csv_layouts().count() {
                    1 if vectors.checked_sub(rows) == Some(1) && options.names.is_none() => {
                        format!(
                            "; does the table lack a header? Then {} names its columns",
                            options.flag_name("names")
                        )
                    }
                    1 if rows.checked_sub(vectors) == Some(1) => {
                        "; is one a row of totals, of units or of names?".into()
                    }
                    _ if table.is_one_object() => {
                        "; if its one object holds whole columns, write one for each row".into()
                    }
                    _ => String::new(),
                };
                refuse!("{}{hint}", unequal(&vectors.to_string(), matrix.path.as_deref(), &rows.to_string()));
            }
        }
        let mut selection =
            Selection::of(&table, vectors.iter().flat_map(Vectors::places).collect(), options)?;
        notices.append(&mut selection.notices);
        notices.extend(missing_notice(selection.missing.iter().map(String::as_str).collect()));
        self.untyped = std::mem::take(&mut selection.untyped);
        let metric = options.metric.or(table.recipe.as_ref().map(|recipe| recipe.metric));
        let stated = vectors
            .as_ref()
            .and_then(|vectors| table.stated_dimensions(vectors))
            .or(options.existing.as_ref().map(Schema::dimensions));
        let mut columns = selection.columns.clone();
        if let Some(at) = selection.positions {
            let name = &table.columns[at].name;
            columns.push((Some(at), Reading::new(name, ColumnType::Int, options)));
            self.positions = Some(name.clone());
        }
        let cursor = &mut self.table.insert(TypedRows::new(table, vectors, columns)).cursor;
        let dimensions = match &self.matrix {
            Some(matrix) => Some(matrix.dimensions),
            None => cursor.peek_dimensions()?.or(stated),
        };
        let Some(dimensions) = dimensions else {
            refuse!("the table has no rows to tell the vectors' dimensions")
        };
        let metric = metric.or(options.existing.as_ref().map(Schema::metric)).unwrap_or_default();
        Ok(selection.schema(dimensions).with_metric(metric))
    }
}

fn missing_notice(names: Vec<&str>) -> Option<String> {
    let number = count(names.len(), "column");
    (!names.is_empty())
        .then(|| format!("the rows lack {number} of the collection, and get null there: {}", list(names)))
}

/// The vectors, unless they are a column of the table, and the table.
fn open_inputs(
    input: Input,
    attributes: Option<Input>,
    options: &Options,
    report: &mut Report,
) -> Result<(Option<Matrix>, Option<Table>)> {
    let input = match attributes {
        Some(_) => input.open(&options.for_half(Role::Vectors), report)?,
        None => input.open(options, report)?,
    };
    if let (Opened::Matrix(matrix @ Matrix { name: None, .. }), Some(name)) = (&input, &options.vector) {
        let cause =
            format!("{} names {}, but a matrix has no columns", options.flag_name("vector"), quote(name));
        return Err(Error::invalid(cause).in_file(matrix.path.as_deref()));
    }
    let attributes = attributes.map(|table| table.open(&options.for_half(Role::Attributes), report));
    Ok(match (input, attributes.transpose()?) {
        (Opened::Matrix(matrix), None) => (Some(matrix), None),
        (Opened::Table(table), None) => (None, Some(*table)),
        (vectors, Some(Opened::Table(table))) => (Some(vectors.into_matrix(report)?), Some(*table)),
        (_, Some(Opened::Matrix(matrix))) => {
            let cause = "attributes need a table with named columns, and this is a matrix";
            return Err(Error::invalid(cause).in_file(matrix.path.as_deref()));
        }
    })
}

/// The column for ids that come beside the rows: the one that the user names, or the index's own, or `id`.
fn name_of_given_ids(options: &Options) -> Result<String> {
    let stored = options.existing.as_ref().map(|schema| Some(&schema.columns()[schema.id_column()?].name));
    match (options.id.as_ref().filter(|name| !name.is_empty()), stored) {
        (_, Some(None)) => refuse!("the ids of the index are positions, so rows cannot bring their own"),
        (Some(name), _) | (None, Some(Some(name))) => Ok(name.clone()),
        (None, None) => Ok("id".to_owned()),
    }
}

/// The table with one more column, `options.id`, that holds the `ids` of so many `vectors`.
fn with_ids(table: Option<Table>, ids: ArrayRef, vectors: Option<u64>, options: &Options) -> Result<Table> {
    let name = options.id.as_deref().unwrap_or_default();
    vectors.map_or(Ok(()), |vectors| check_id_count(Some(ids.len() as u64), vectors))?;
    let Some(mut table) = table else {
        let batch = RecordBatch::try_from_iter([(name, ids)])?;
        let batches = RecordBatchIterator::new([Ok(batch.clone())], batch.schema());
        return Table::from_stream(Stream::open(Box::new(batches), false)?, options);
    };
    if table.position(name).is_some() {
        refuse!("the given ids would be the column {}, but the table has one of that name", quote(name));
    }
    table.add_column(name, ids).map(|()| table)
}

fn check_id_count(ids: Option<u64>, rows: u64) -> Result<()> {
    match ids {
        Some(ids) if ids != rows => refuse!(
            "the ids must be one for each row, but there are {} and {}",
            count(ids, "id"),
            count(rows, "row")
        ),
        _ => Ok(()),
    }
}

/// Whether a program gave no rows. An empty list has no columns or types, so they need not fit the index.
fn is_empty_batch(matrix: Option<&Matrix>, table: Option<&Table>) -> bool {
    matrix.is_none_or(|matrix| matrix.rows == Some(0) && matrix.path.is_none())
        && table.is_none_or(|table| table.route.rows == Some(0) && table.route.path.is_none())
}

/// What an empty batch and its options still state, to be compared with the existing schema.
fn schema_of_empty_batch(matrix: Option<&Matrix>, options: &Options) -> Schema {
    let existing = options.existing.as_ref();
    let stated = matrix.map(|matrix| matrix.dimensions).filter(|&dimensions| dimensions > 0);
    Schema::new(stated.or(existing.map(Schema::dimensions)).unwrap_or_default())
        .with_metric(options.metric.or(existing.map(Schema::metric)).unwrap_or_default())
}

/// The schema of vectors without attributes.
fn bare_schema(dimensions: usize, options: &Options) -> Result<Schema> {
    let lists = options.columns.iter().chain(&options.split_on).flatten().filter(|name| !name.is_empty());
    let is_needed = |schema: &Schema, at| matches!(options.fit, Fit::Exact) || schema.id_column() == Some(at);
    let stored = options.existing.iter().flat_map(|schema| {
        (0..)
            .zip(schema.columns())
            .filter(move |&(at, _)| is_needed(schema, at))
            .map(|(_, column)| &column.name)
    });
    if let Some(name) = options
        .id
        .iter()
        .filter(|name| !name.is_empty())
        .chain(lists)
        .chain(options.types.iter().map(|(name, _)| name))
        .chain(stored)
        .next()
    {
        refuse!(
            "a matrix has no column {}; give its table with {}",
            quote(name),
            options.flag_name("attributes")
        );
    }
    let metric = options.metric.or(options.existing.as_ref().map(Schema::metric));
    Ok(Schema::new(dimensions).with_metric(metric.unwrap_or_default()))
}

/// The existing schema if there is one, with the columns that the input brings, provided that the input and the options agree with it.
fn reconcile(found: Schema, options: &Options) -> Result<Schema> {
    check_dimensions(found.dimensions() as u64)?;
    let Some(existing) = &options.existing else { return Ok(found) };
    if found.dimensions() != existing.dimensions() {
        refuse!(
            "the vectors have {}, but the index has {}",
            count(found.dimensions(), "dimension"),
            existing.dimensions()
        );
    }
    if found.metric() != existing.metric() {
        refuse!("the metric is {}, but the index uses {}", found.metric(), existing.metric());
    }
    let place =
        |name: &String| match_name(name, existing.columns().iter().map(|column| &*column.name)).place();
    if let Some(id) =
        options.id.as_ref().filter(|id| place(id).is_none_or(|at| Some(at) != existing.id_column()))
    {
        refuse!("the index does not take its ids from column {}", quote(id));
    }
    let splits = existing.split_columns().into_iter().map(Some);
    let named = options.split_on.as_ref().map(|names| names.iter().filter(|name| !name.is_empty()));
    if named.is_some_and(|names| !names.map(place).eq(splits)) {
        refuse!("the index splits on other columns than {} names", options.flag_name("split-on"));
    }
    let is_same = found.columns().is_empty() || found.columns() == existing.columns();
    Ok(if is_same { existing.clone() } else { grown(existing, &found)? })
}

fn unequal(vectors: &str, matrix: Option<&Path>, rows: &str) -> Error {
    let holder = matrix.map_or_else(|| "the matrix".to_owned(), |path| path.display().to_string());
    Error::invalid(format!(
        "the table has {}, but {holder} has {}",
        count(rows, "row"),
        count(vectors, "vector")
    ))
}

/// An export whose rows were since filtered or sorted would otherwise get other ids without a word.
fn check_position(found: Option<Value<'_>>, row: u64, name: &str, table: &Cursor) -> Result<()> {
    if found == Some(Value::Int(row as i64)) {
        return Ok(());
    }
    let options = &table.route().options;
    let (keep, renumber) = (options.flag("id", name), options.flag_name("columns"));
    let cause = format!(
        "the exported ids are no longer the rows' positions; {keep} keeps them, and {renumber} numbers the rows anew"
    );
    Err(table.blame(name, Error::invalid(cause)))
}
