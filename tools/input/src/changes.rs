//! A table of new values for rows that a collection has, streamed into an update.

use std::sync::Arc;

use khi::internals::collection::grown;
use khi::{ColumnType, Filter, Id, Schema, Update, Value};

use crate::cells::Cell;
use crate::columns::{Converter, Reading, Selection, values};
use crate::error::{Located, Place, quote, refuse};
use crate::options::Role;
use crate::spelling::vector::is_vector_name;
use crate::table::{Cursor, Table};
use crate::{Column, Error, Input, Options, Result, to_array};

/// What the ids are called in a row that has none, where they are positions.
const STAND_IN: &str = "(position)";

/// An opened table of changes, which can be read once.
pub struct Changes {
    schema: Schema,
    untyped: Vec<String>,
    notices: Vec<String>,
    /// Its columns are those of the converters, and then the objects around them.
    cursor: Cursor,
    /// For the ids, and for each target.
    converters: Vec<Converter>,
    targets: Vec<Target>,
}

/// A column of the collection that may change.
struct Target {
    name: String,
    /// The cursor's columns for the objects that it is a field of. A null there stands for all fields.
    objects: std::ops::Range<usize>,
}

impl Changes {
    /// The options must [fit the collection](Options::fit_collection). Where its ids are positions, `options.id`
    /// names the table's column of them, which is `id` by default.
    pub fn open(input: Input, options: &Options) -> Result<Self> {
        let table = Arc::new(input.open(&Options { role: Role::Attributes, ..options.clone() })?);
        Self::of_table(&table).map_err(|error| error.in_file(table.path.as_deref()))
    }

    /// As [`open`](Self::open) for one row without an id, whose values are for all the rows that pass a filter.
    pub fn open_for_filter(input: Input, options: &Options) -> Result<Self> {
        let Some(existing) = &options.existing else { refuse!("there is no collection to update") };
        if options.id.is_some() {
            refuse!("a filter picks the rows, so {} has no use", options.flag_name("id"));
        }
        // A stand-in for the id makes it a table like any other.
        let stored = existing.id_column().map(|at| &existing.columns()[at]);
        let (name, kind) = stored.map_or((STAND_IN, ColumnType::Int), |column| (&column.name, column.kind));
        let id = to_array(kind, &[if kind == ColumnType::Text { "0".into() } else { 0.into() }])?;
        Self::open(
            input.with_ids(Column::typed(name, id)),
            &Options { id: Some(name.into()), ..options.clone() },
        )
    }

    fn of_table(table: &Arc<Table>) -> Result<Self> {
        let (options, mut notices) = (&table.options, table.notices.clone());
        let Some(existing) = &options.existing else { refuse!("there is no collection to update") };
        if table.is_matrix() {
            refuse!("an update needs a table with named columns, and this is a matrix");
        }
        let (id, mut skipped) = (id_place(table, existing)?, vector_places(table, existing));
        for &at in &skipped {
            let notice = format!(
                "column {}: left out, since an update changes no vector",
                quote(&table.columns[at].name)
            );
            notices.push(Located(table.path.as_deref(), &notice).to_string());
        }
        skipped.extend(existing.id_column().is_none().then_some(id));
        // The labels of a frame of changes are not those that the rows came with.
        skipped.extend(
            table
                .own_columns()
                .filter(|&(at, column)| at != id && column.is_unnamed_index(at))
                .map(|(at, _)| at),
        );
        let mut selection = Selection::of(table, skipped)?;
        let schema =
            grown(existing, &selection.schema(existing.dimensions()).with_metric(existing.metric()))?;
        notices.append(&mut selection.notices);

        let named = options
            .columns
            .as_ref()
            .map(|names| Vec::from_iter(names.iter().filter_map(|name| table.position(name))));
        let ids = selection
            .columns
            .iter()
            .position(|(at, _)| *at == Some(id))
            .map(|at| selection.columns.remove(at));
        let mut columns =
            vec![ids.unwrap_or_else(|| {
                (Some(id), Reading::new(&table.columns[id].name, ColumnType::Int, options))
            })];
        let (mut objects, mut targets) = (Vec::new(), Vec::new());
        for (at, reading) in selection.columns {
            let around = Vec::from_iter(table.objects_on(&reading.name));
            if at.iter().chain(&around).any(|at| named.as_ref().is_none_or(|named| named.contains(at))) {
                targets.push(Target {
                    name: reading.name.clone(),
                    objects: objects.len()..objects.len() + around.len(),
                });
                objects.extend(around.into_iter().map(Some));
                columns.push((at, reading));
            }
        }
        if targets.is_empty() && table.rows != Some(0) {
            refuse!(
                "the table has no column to change, beside its ids in {}",
                quote(&table.columns[id].name)
            );
        }
        let cursor = Cursor::new(table, columns.iter().map(|(at, _)| *at).chain(objects).collect());
        let converters = columns.into_iter().map(|(_, reading)| reading.into()).collect();
        Ok(Self { schema, untyped: selection.untyped, notices, cursor, converters, targets })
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

    /// Pushes every row. One keeps its value in a column that it does not mention, as a JSON object need not.
    ///
    /// A table that was [opened for a filter](Self::open_for_filter) needs that here.
    pub fn read_into(&mut self, update: &mut Update, filter: Option<&Filter>) -> Result<()> {
        let (cursor, first_object) = (&mut self.cursor, self.converters.len());
        while cursor.advance()? {
            let values = values(&mut self.converters, cursor, 0)?;
            let id = match values[0] {
                Value::Int(number) => Id::Int(number),
                Value::Text(text) => Id::Text(text.to_owned()),
                _ => return Err(Error::invalid("the id is null").at(cursor.place())),
            };
            let is_null = |object| matches!(cursor.cell(first_object + object), Ok(Cell::Typed(Value::Null)));
            let is_given = |(at, target): &(usize, &Target)| {
                !matches!(cursor.cell(*at), Ok(Cell::Absent)) || target.objects.clone().any(is_null)
            };
            let given = (1..)
                .zip(&self.targets)
                .filter(is_given)
                .map(|(at, target)| (target.name.as_str(), values[at]));
            let given = Vec::from_iter(given);
            let pushed = match filter {
                Some(filter) => update.push_where(filter, &given),
                None => update.push(id, &given),
            };
            pushed.map_err(|error| locate(error, |_| cursor.place()))?;
        }
        Ok(())
    }

    /// As [`Source::explain`](crate::Source::explain).
    pub fn explain(&self, error: khi::Error) -> Error {
        locate(error, |row| Cursor::locate(&self.cursor.table, row))
    }
}

/// The place of the table's column of ids.
fn id_place(table: &Table, existing: &Schema) -> Result<usize> {
    let options = &table.options;
    let stored = existing.id_column().map(|at| existing.columns()[at].name.as_str());
    let exported = table.recipe().and_then(|recipe| recipe.positions.as_deref());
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
    let is_exported = |name: &String| table.recipe().is_some_and(|recipe| recipe.vector == *name);
    let lists = table.own_columns().filter(|(_, column)| column.shape.holds_number_lists());
    let vectors = lists.filter(|(at, column)| {
        !is_stored(*at) && (is_vector_name(&column.name) || is_exported(&column.name))
    });
    vectors.map(|(at, _)| at).collect()
}

/// Puts an error that names a row at the `place` of that row.
fn locate(error: khi::Error, place: impl FnOnce(u64) -> Place) -> Error {
    error.row().map(place).into_iter().fold(error.into(), Error::at)
}
