//! A table of new values for rows that a collection has, streamed into an update.

use khi::internals::collection::grown;
use khi::{ColumnType, Id, Schema, Update, Value};

use crate::cell::Shape;
use crate::columns::{Reading, Selection, TypedRows, is_vector_name};
use crate::error::{Located, quote, refuse};
use crate::input::{Opened, Report};
use crate::options::Role;
use crate::table::{Place, Route, Table};
use crate::{Error, Input, Options, Result};

/// An opened table of changes, which can be read once.
pub struct Changes {
    schema: Schema,
    untyped: Vec<String>,
    notices: Vec<String>,
    route: Route,
    rows: TypedRows,
    /// For each column that is read after the ids.
    targets: Vec<Target>,
}

struct Target {
    /// In the collection.
    name: String,
    /// In the table. None for a field that it lacks, of an object that it has. That object is read in its stead, since a
    /// null there stands for all fields.
    given_name: Option<String>,
}

impl Changes {
    /// The options must [fit the collection](Options::fit_collection). Where its ids are positions, `options.id`
    /// names the table's column of them, which is `id` by default.
    pub fn open(input: Input, options: &Options) -> Result<Self> {
        let (options, mut report) =
            (Options { role: Role::Attributes, ..options.clone() }, Report::default());
        let table = match input.open(&options, &mut report)? {
            Opened::Table(table) => *table,
            Opened::Matrix(matrix) => {
                let cause = "an update needs a table with named columns, and this is a matrix";
                return Err(Error::invalid(cause).in_file(matrix.path.as_deref()));
            }
        };
        let path = table.route.path.clone();
        Self::of_table(table, &options, report.notices).map_err(|error| error.in_file(path.as_deref()))
    }

    fn of_table(table: Table, options: &Options, mut notices: Vec<String>) -> Result<Self> {
        let Some(existing) = &options.existing else { refuse!("there is no collection to update") };
        let (id, vectors) = (id_place(&table, existing, options)?, vector_places(&table, existing));
        let mut said = Vec::new();
        let skipped_vectors = vectors.iter().map(|&at| quote(&table.columns[at].name));
        said.extend(
            skipped_vectors.map(|name| format!("column {name}: left out, since an update changes no vector")),
        );

        let mut skipped = vectors;
        skipped.extend(existing.id_column().is_none().then_some(id));
        skipped.sort_unstable();
        let mut selection = Selection::of(&table, skipped, options)?;
        let schema =
            grown(existing, &selection.schema(existing.dimensions()).with_metric(existing.metric()))?;
        said.append(&mut selection.notices);
        notices.extend(said.iter().map(|notice| Located(table.route.path.as_deref(), notice).to_string()));

        let is_wanted = |at: usize| {
            let names =
                options.columns.as_ref().map(|names| names.iter().filter_map(|name| table.position(name)));
            names.is_none_or(|mut named| {
                named.any(|named| named == at || table.objects_around(at).any(|object| object == named))
            })
        };
        let (mut ids, mut columns, mut targets) = (None, Vec::new(), Vec::new());
        for (at, reading) in selection.columns {
            let (name, object) =
                (reading.name.clone(), table.object_of(&reading.name).filter(|&at| is_wanted(at)));
            match (at, object) {
                (Some(at), _) if at == id => ids = Some((Some(at), reading)),
                (Some(at), _) if is_wanted(at) => {
                    targets.push(Target { name, given_name: Some(table.columns[at].name.clone()) });
                    columns.push((Some(at), reading));
                }
                (None, Some(object)) => {
                    let column = &table.columns[object];
                    let is_readable = column.evidence.is_some() || column.shape == Shape::Open;
                    targets.push(Target { name, given_name: None });
                    columns.push((
                        is_readable.then_some(object),
                        Reading::new(&column.name, ColumnType::Text, options),
                    ));
                }
                _ => {}
            }
        }
        if columns.is_empty() && table.route.rows != Some(0) {
            refuse!(
                "the table has no column to change, beside its ids in {}",
                quote(&table.columns[id].name)
            );
        }
        let route = table.route.clone();
        let positions = || (Some(id), Reading::new(&table.columns[id].name, ColumnType::Int, options));
        columns.insert(0, ids.unwrap_or_else(positions));
        Ok(Self {
            schema,
            untyped: selection.untyped,
            notices,
            route,
            rows: TypedRows::new(table, None, columns),
            targets,
        })
    }

    /// The schema that the collection has after the update.
    pub fn schema(&self) -> &Schema {
        &self.schema
    }

    /// As [`Source::untyped`](crate::Source::untyped).
    pub fn untyped(&self) -> &[String] {
        &self.untyped
    }

    /// As [`Source::notices`](crate::Source::notices).
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Pushes every row. One keeps its value in a column that it does not mention: JSON tells that by itself, and for
    /// other records `mentions` does, given the row's number and the column's name in the table.
    pub fn read_into(
        &mut self,
        update: &mut Update,
        mentions: impl Fn(u64, &str) -> Option<bool>,
    ) -> Result<()> {
        for row in 0.. {
            if !self.rows.advance()? {
                break;
            }
            let (values, cursor) = (self.rows.values()?, &self.rows.cursor);
            let id = match values[0] {
                Value::Int(number) => Id::Int(number),
                Value::Text(text) => Id::Text(text.to_owned()),
                _ => return Err(at_place(Error::invalid("the id is null"), &cursor.place())),
            };
            let given = (1..).zip(&self.targets).filter_map(|(at, Target { name, given_name })| {
                let is_given = mentions(row, given_name.as_ref().unwrap_or(name));
                let (is_there, value) = (!cursor.omits(at), values[at]);
                match given_name {
                    Some(_) => is_given.unwrap_or(is_there).then_some((name.as_str(), value)),
                    None => is_given
                        .unwrap_or(is_there && value == Value::Null)
                        .then_some((name.as_str(), Value::Null)),
                }
            });
            let given: Vec<_> = given.collect();
            update.push(id, &given).map_err(|error| locate(error, || Some(cursor.place())))?;
        }
        Ok(())
    }

    /// As [`Source::explain`](crate::Source::explain).
    pub fn explain(&self, error: khi::Error) -> Error {
        let row = error.row().unwrap_or_default();
        locate(error, || self.route.locate(row))
    }
}

/// The place of the table's column of ids.
fn id_place(table: &Table, existing: &Schema, options: &Options) -> Result<usize> {
    let stored = existing.id_column().map(|at| existing.columns()[at].name.as_str());
    let exported = table.recipe.as_ref().and_then(|recipe| recipe.positions.as_deref());
    let name = stored.or(options.id.as_deref()).or(exported).unwrap_or("id");
    let flag = options.flag_name("id");
    match (table.position(name), stored) {
        (Some(at), Some(_)) if options.id.as_ref().is_some_and(|named| table.position(named) != Some(at)) => {
            refuse!("{flag} names another column than {}, which holds the collection's ids", quote(name))
        }
        (Some(at), None)
            if existing.columns().iter().any(|column| table.position(&column.name) == Some(at)) =>
        {
            refuse!(
                "the collection's ids are positions, and {} is one of its columns; name the column of positions with {flag}",
                quote(name)
            )
        }
        (Some(at), _) => Ok(at),
        (None, _) => {
            refuse!("the table needs the rows' ids in a column {}; it has {}", quote(name), table.names())
        }
    }
}

/// The columns that hold vectors, as those of an export or of the table that was added do.
fn vector_places(table: &Table, existing: &Schema) -> Vec<usize> {
    let is_stored = |at| existing.columns().iter().any(|column| table.position(&column.name) == Some(at));
    let is_exported = |name: &String| table.recipe.as_ref().is_some_and(|recipe| recipe.vector == *name);
    let lists = table.own_columns().filter(|(_, column)| column.shape.holds_number_lists());
    let vectors = lists.filter(|(at, column)| {
        !is_stored(*at) && (is_vector_name(&column.name) || is_exported(&column.name))
    });
    vectors.map(|(at, _)| at).collect()
}

/// Puts the file and line in place of the number of a row.
fn locate(error: khi::Error, place: impl FnOnce() -> Option<Place>) -> Error {
    let Some((row, place)) = error.row().and_then(|row| Some((row, place()?))) else { return error.into() };
    let message = error.to_string();
    let cause = message.split_once(&format!("row {row}: ")).map_or(&*message, |(_, cause)| cause);
    at_place(Error::new(error.kind(), cause), &place)
}

fn at_place(error: Error, place: &Place) -> Error {
    error.at(place.position()).in_file(place.path.as_deref())
}
