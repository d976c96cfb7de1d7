//! Streams the rows of an input into a builder: each vector with the values of its columns.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use khi::internals::collection::grown;
use khi::internals::match_name;
use khi::internals::rebuild::{CopyCodes, lossless_store};
use khi::{BuildOptions, ColumnType, Index, Schema, Store, Value};

use crate::columns::{Converter, Reading, Selection, Vectors, ids, values};
use crate::error::{Located, Place, count, list, quote, refuse};
use crate::options::Role;
use crate::pairing::{pair, unequal};
use crate::spelling::vector::check_dimensions;
use crate::table::{Cursor, Table};
use crate::{Error, Fit, Input, Options, Result};

/// An opened input: its schema, and its rows, which can be read once.
pub struct Source {
    schema: Schema,
    untyped: Vec<String>,
    notices: Vec<String>,
    files: Vec<PathBuf>,
    /// The input with the vectors.
    input: Arc<Table>,
    /// The table with the columns, which is the same unless there are attributes.
    table: Arc<Table>,
    vector_name: Option<String>,
    /// The number of ids that were given beside the rows.
    given_ids: Option<u64>,
    /// None if there are no rows to read.
    readers: Option<Readers>,
    next_row: u64,
}

struct Readers {
    vectors: Vectors,
    /// Its columns are those of the vectors, and then, without `attributes`, those of the converters.
    cursor: Cursor,
    attributes: Option<Cursor>,
    converters: Vec<Converter>,
    /// The name of an export's column of positions, which is read after the schema's columns.
    positions: Option<String>,
}

impl Source {
    /// Opens a matrix or a table with a vector column, and the table whose rows pair with its vectors.
    ///
    /// A CSV or JSON file is read through here, since its types come from whole columns.
    pub fn open(mut input: Input, mut attributes: Option<Input>, options: &Options) -> Result<Self> {
        let (mut options, given_ids) = (options.clone(), input.ids.as_ref().map(|ids| ids.rows));
        if given_ids.is_some() {
            options.id = Some(name_of_given_ids(&options)?);
        }
        attributes.iter_mut().for_each(|table| table.ids = input.ids.take());
        let input = Arc::new(
            input.open(&attributes.as_ref().map_or(options.clone(), |_| options.for_half(Role::Vectors)))?,
        );
        input.rows.map_or(Ok(()), |rows| check_id_count(given_ids, rows))?;
        let (mut notices, mut table) = (input.notices.clone(), input.clone());
        if let Some(attributes) = attributes {
            let mut own = attributes.open(&options.for_half(Role::Attributes))?;
            pair(&input, &mut own).map_err(|error| error.in_file(own.path.as_deref()))?;
            notices.append(&mut own.notices);
            table = own.into();
        }
        let files = input
            .parts
            .iter()
            .chain(&table.parts[..if Arc::ptr_eq(&input, &table) { 0 } else { table.parts.len() }]);
        let files = files.filter_map(|part| part.path.clone()).collect();
        let untyped = options.leeway().map(|leeway| leeway.untyped.clone()).unwrap_or_default();
        let (schema, vector_name, readers) = (Schema::new(0), None, None);
        let mut source = Self {
            schema,
            untyped,
            notices,
            files,
            input,
            table,
            vector_name,
            given_ids,
            readers,
            next_row: 0,
        };
        source.schema = source.start().map_err(|error| error.in_file(source.input.path.as_deref()))?;
        Ok(source)
    }

    /// Chooses the vectors and the columns, and returns the schema that they make.
    fn start(&mut self) -> Result<Schema> {
        let (input, table) = (&self.input, &self.table);
        let (options, is_one) = (&table.options, Arc::ptr_eq(input, table));
        let stored = options.existing.as_ref();
        let metric =
            options.metric.or(input.recipe().map(|recipe| recipe.metric)).or(stored.map(Schema::metric));
        // A program's empty list has no columns or types, so they need not fit the index.
        let is_empty_batch = input.rows == Some(0) && table.rows == Some(0) && self.files.is_empty();
        if let Some(stored) = stored.filter(|_| is_empty_batch) {
            let stated = Vectors::choose(input)
                .and_then(|vectors| vectors.dimensions(&mut Cursor::new(input, Vec::new())));
            let dimensions =
                stated.ok().flatten().filter(|&stated| stated > 0).unwrap_or(stored.dimensions());
            return reconcile(Schema::new(dimensions).with_metric(metric.unwrap_or_default()), options);
        }
        let vectors = Vectors::choose(input)?;
        let selection = Selection::of(table, if is_one { vectors.places.clone() } else { Vec::new() });
        let mut selection = selection.map_err(|error| error.in_file(table.path.as_deref()))?;
        let positions = selection
            .positions
            .map(|at| (Some(at), Reading::new(&table.columns[at].name, ColumnType::Int, options)));
        let (places, converters): (Vec<_>, Vec<_>) = selection
            .columns
            .iter()
            .cloned()
            .chain(positions)
            .map(|(place, reading)| (place, Converter::from(reading)))
            .unzip();
        let own_places =
            vectors.places.iter().copied().map(Some).chain(places.iter().copied().filter(|_| is_one));
        let (mut cursor, attributes) =
            (Cursor::new(input, own_places.collect()), (!is_one).then(|| Cursor::new(table, places)));
        let dimensions =
            vectors.dimensions(&mut cursor)?.filter(|&stated| stated > 0 || input.rows != Some(0));
        let Some(dimensions) = dimensions.or(stored.map(Schema::dimensions)) else {
            refuse!("there are no rows, and no shape to tell the vectors' dimensions")
        };
        let inherited = input.recipe().into_iter().flat_map(|recipe| &recipe.metadata);
        let schema = selection.schema(dimensions).with_metric(metric.unwrap_or_default());
        let schema = reconcile(schema.with_metadata(inherited), options)?;

        self.notices.append(&mut selection.notices);
        if !selection.missing.is_empty() {
            let (number, names) = (
                count(selection.missing.len(), "column"),
                list(selection.missing.iter().map(String::as_str)),
            );
            let notice = format!("the rows lack {number} of the collection, and get null there: {names}");
            self.notices.push(Located(table.path.as_deref(), &notice).to_string());
        }
        let positions = selection.positions.map(|at| table.columns[at].name.clone());
        (self.untyped, self.vector_name) = (selection.untyped, vectors.name.clone());
        self.readers = Some(Readers { vectors, cursor, attributes, converters, positions });
        Ok(schema)
    }

    /// The schema that the rows fit.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// Where the input is an index and the output is new, chooses a store that keeps its vectors as they are, unless the
    /// user named one. `build` has its `expected_rows`.
    pub fn inherit(&self, build: &mut BuildOptions) {
        let Some(original) = self.original() else { return };
        build.store = self.table.options.store.unwrap_or(match lossless_store(original) {
            Store::Codes if !self.is_just(original, build) => Store::F32,
            store => store,
        });
    }

    /// Spares the codes of such an index a second rounding. `target` has these options, and no row yet.
    pub fn hand_codes_to(&self, target: &mut impl CopyCodes, build: &BuildOptions) {
        let Some(original) = self.original().filter(|original| self.is_just(original, build)) else { return };
        if build.store == Store::Codes && lossless_store(original) == Store::Codes {
            target.copy_codes(original);
        }
    }

    fn original(&self) -> Option<&Index> {
        self.input.recipe()?.index.as_ref().filter(|_| self.table.options.existing.is_none())
    }

    /// Whether the build gets just the original's vectors, under its metric.
    fn is_just(&self, original: &Index, build: &BuildOptions) -> bool {
        self.input.recipe().map(|recipe| recipe.vector.as_str()) == self.vector_name()
            && build.expected_rows == Some(original.len())
            && self.schema.metric() == original.schema().metric()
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
        self.input.rows.or(self.table.rows)
    }

    /// The column or array that holds the vectors, or what stands for their columns. None for a plain matrix.
    pub fn vector_name(&self) -> Option<&str> {
        self.vector_name.as_deref()
    }

    /// What the user should be told about how the input is read. Control characters are escaped.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Every file or collection that is read.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// Makes `row` the next to be read, so that several processes can share the reading of one table.
    pub fn seek(&mut self, row: u64) -> Result<()> {
        match &mut self.readers {
            Some(Readers { cursor, attributes: None, .. })
                if self.input.path.is_some() && !self.input.is_matrix() =>
            {
                self.next_row = row;
                cursor.seek(row)
            }
            _ => Err(Error::invalid("only a table with a vector column can be read in parts")
                .in_file(self.input.path.as_deref())),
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
        let Some(mut readers) = self.readers.take() else { return Ok(0) };
        let (first, mut buffer, id) = (self.next_row, Vec::new(), self.schema.id_column());
        let Readers { vectors, cursor, attributes, converters, positions } = &mut readers;
        for row in first..first.saturating_add(most) {
            let more = || format!("more than {row}");
            match (cursor.advance()?, attributes.as_mut().map(Cursor::advance).transpose()?) {
                (true, Some(false)) => {
                    return Err(unequal(&self.input, more(), row).in_file(self.table.path.as_deref()));
                }
                (false, Some(true)) => {
                    return Err(unequal(&self.input, row, more()).in_file(self.table.path.as_deref()));
                }
                (false, _) => return check_id_count(self.given_ids, row).map(|()| row - first),
                _ if self.given_ids == Some(row) => {
                    refuse!("there are more rows than the {}", count(row, "given id"))
                }
                _ => {}
            }
            let vector = vectors.read(cursor, Some(self.schema.dimensions()), &mut buffer)?;
            let (table, first_column) =
                attributes.as_ref().map_or((&*cursor, vectors.places.len()), |table| (table, 0));
            let mut values = values(converters, table, first_column)?;
            if let Some(name) = positions {
                check_position(values.pop(), row, name, table)?;
            }
            if let Some(at) = id.filter(|&at| values[at] == Value::Null) {
                return Err(self.about_ids(
                    table.blame(&self.schema.columns()[at].name, Error::invalid("the id is null")),
                ));
            }
            sink(vector, &values).map_err(|error| self.locate(error.into(), |_| table.place()))?;
        }
        (self.readers, self.next_row) = (Some(readers), first + most);
        Ok(most)
    }

    /// Adds the file and line to an error with which the builder finishes. One that names a row is about a repeated id.
    pub fn explain(&self, error: khi::Error) -> Error {
        let is_about_ids = error.row().is_some() && error.kind() == khi::ErrorKind::InvalidInput;
        let error = self.locate(error.into(), |row| Cursor::locate(&self.table, row));
        if is_about_ids { self.about_ids(error) } else { error }
    }

    /// The error for a fault that another process found in a build's rows, at this source's `row`.
    pub fn blame(&self, row: u64, fault: crate::Fault) -> Error {
        let place = Place { row: Some(fault.0), ..Cursor::locate(&self.table, row) };
        Error::from(fault).at(place)
    }

    fn about_ids(&self, error: Error) -> Error {
        ids::advice(&self.table.options).into_iter().fold(error, Error::advising)
    }

    /// Puts an error of the builder at the `place` of its row in the table.
    fn locate(&self, error: Error, place: impl FnOnce(u64) -> Place) -> Error {
        let Some(row) = error.row().filter(|_| error.kind() == khi::ErrorKind::InvalidInput) else {
            return error;
        };
        let (place, vectors) =
            (place(row), self.input.path.as_deref().filter(|_| !Arc::ptr_eq(&self.input, &self.table)));
        let error = error.at(Place {
            row: Some(row),
            row_in_file: place.row_in_file.filter(|_| place.path.is_some()),
            ..place
        });
        match (error.path(), vectors) {
            (Some(_), Some(vectors)) => {
                error.advising(format_args!("the row's vector is in {}", vectors.display()))
            }
            _ => error.in_file(vectors),
        }
    }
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

fn check_id_count(ids: Option<u64>, rows: u64) -> Result<()> {
    match ids.filter(|&ids| ids != rows) {
        Some(ids) => refuse!(
            "the ids must be one for each row, but there are {} and {}",
            count(ids, "id"),
            count(rows, "row")
        ),
        None => Ok(()),
    }
}

/// The existing schema if there is one, with the columns that the input brings, provided that both agree.
fn reconcile(found: Schema, options: &Options) -> Result<Schema> {
    check_dimensions(found.dimensions() as u64)?;
    let found = found.with_metadata(&options.metadata);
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
    match (options.id.as_ref(), existing.id_column()) {
        (Some(id), None) if id.is_empty() => {}
        (Some(id), stored) if stored.is_none() || place(id) != stored => {
            refuse!(
                "the index does not take its ids from {}",
                if id.is_empty() { "positions".to_owned() } else { format!("column {}", quote(id)) }
            )
        }
        _ => {}
    }
    let splits = existing.split_columns().into_iter().map(Some);
    let named = options.split_on.as_ref().map(|names| names.iter().filter(|name| !name.is_empty()));
    if named.is_some_and(|names| !names.map(place).eq(splits)) {
        refuse!("the index splits on other columns than {} names", options.flag_name("split-on"));
    }
    let indexed = BTreeSet::from_iter(existing.word_columns().into_iter().map(Some));
    let named = options.words.as_ref().map(|names| names.iter().filter(|name| !name.is_empty()));
    if named.is_some_and(|names| BTreeSet::from_iter(names.map(place)) != indexed) {
        refuse!("the index has the words of other columns than {} names", options.flag_name("words"));
    }
    if options.language_or(existing.language())? != existing.language() {
        let stored = existing.language().map_or("no language".into(), |own| format!("the language {own}"));
        refuse!("the index has {stored}, which {} cannot change", options.flag_name("language"));
    }
    let is_same = found.columns().is_empty() || found.columns() == existing.columns();
    Ok(if is_same && found.metadata().is_empty() { existing.clone() } else { grown(existing, &found)? })
}

/// An export whose rows were since filtered or sorted would otherwise get other ids without a word.
fn check_position(found: Option<Value<'_>>, row: u64, name: &str, table: &Cursor) -> Result<()> {
    if [row, table.row_in_file()].iter().any(|&position| found == Some(Value::Int(position as i64))) {
        return Ok(());
    }
    let [keep, renumber] = [name, ""].map(|id| table.table.options.flag("id", id));
    let cause = format!(
        "the exported ids are no longer the rows' positions; {keep} keeps them, and {renumber} numbers the rows anew"
    );
    Err(table.blame(name, Error::invalid(cause)))
}
