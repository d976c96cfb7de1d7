//! Finds where a table has its vectors. Where several columns could hold them, it asks.

use std::sync::Arc;

use khi::ColumnType;

use super::ids::is_id_name;
use super::infer::Habits;
use super::series::{self, Series};
use crate::cells::{Cell, Shape};
use crate::error::{count, list, quote, refuse};
use crate::formats::part::Kind;
use crate::options::Role;
use crate::spelling::packed;
use crate::spelling::vector::{self, check_dimensions, is_vector_name};
use crate::table::{Column, Cursor, Table};
use crate::{DecimalMark, Error, Result};

/// How many rows are searched for a column's first value.
const PREVIEW_ROWS: usize = 64;
/// Fewer numbered columns than this, such as `address1` and `address2`, are no rival of a list.
const FEWEST_RIVAL_COMPONENTS: usize = 3;

/// Where a table has its vectors.
pub(crate) struct Vectors {
    /// The name of their column or array, or what stands for their columns. None for a plain matrix.
    pub name: Option<String>,
    pub places: Vec<usize>,
    /// If each cell is one component, the decimal mark.
    mark: Option<DecimalMark>,
}

/// Columns that could hold the vectors.
struct Candidate {
    /// What the user would say to choose them.
    name: String,
    places: Vec<usize>,
    form: Form,
}

#[derive(Clone, Copy, PartialEq)]
enum Form {
    /// Lists with fractions or of a fixed length, which have no other use in an index.
    Floats,
    /// Lists that could as well be stored.
    Integers,
    Series,
    /// Bytes, or something else with the name of vectors. They are never read as vectors unasked.
    Opaque,
}

impl Vectors {
    pub fn choose(table: &Arc<Table>) -> Result<Self> {
        let (options, starred) = (&table.options, table.starred());
        let inherited = table.recipe().and_then(|recipe| table.position(&recipe.vector));
        let (name, places) = match (&table.parts[0].kind, &options.vector, inherited) {
            (Kind::Matrix(None), Some(name), _) => {
                refuse!("{} names {}, but a matrix has no columns", options.flag_name("vector"), quote(name))
            }
            (Kind::Matrix(name), ..) => return Ok(Self { name: name.clone(), places: vec![0], mark: None }),
            (_, Some(name), _) if table.position(name).is_none() && name.contains(['*', '?', '[']) => {
                (name.clone(), series::matching(table, &free_columns(table), name)?)
            }
            (_, Some(name), _) => return Self::whole(table, table.find(name, "vector")?),
            (.., Some(at)) => return Self::whole(table, at),
            _ if !starred.is_empty() => (span(table, &starred), starred.clone()),
            _ => match only_candidate(table)? {
                Candidate { form: Form::Series, places, .. } => (span(table, &places), places),
                Candidate { places, .. } => return Self::whole(table, places[0]),
            },
        };
        if let [only] = places[..]
            && !series::holds_numbers(&table.columns[only])
        {
            return Self::whole(table, only);
        }
        let (habits, mut evidence) =
            (Habits::of(table), places.iter().filter_map(|&at| table.columns[at].evidence.as_ref()));
        // A comma in a component is no separator of thousands, unless the table shows that it is.
        let has_commas =
            evidence.any(|found| found.any_comma && habits.mark(found) != Some(DecimalMark::Point));
        let mark =
            options.decimal.unwrap_or(if has_commas { DecimalMark::Comma } else { DecimalMark::Point });
        // The dimensions of an index show up an id or a label among the components of a query or a later batch.
        let is_bare = options.names.is_none() && starred.len() > 2 && options.vector.is_none();
        if is_bare && options.role != Role::Queries && options.existing.is_none() {
            series::check_ends(table, &places, mark)?;
        }
        Ok(Self { name: Some(name), places, mark: Some(mark) })
    }

    fn whole(table: &Arc<Table>, at: usize) -> Result<Self> {
        let (options, name) = (&table.options, &table.columns[at].name);
        // The dimensions of an index show up a wrong type in a query or a later batch.
        let is_open = options.packed.is_none() && options.existing.is_none() && options.role != Role::Queries;
        let is_packed = |cell: Cell<'_>| matches!(cell, Cell::Bytes(bytes) if !packed::is_text(bytes));
        if is_open && is_bytes(&table.columns[at]) && first_values(table, &[at], is_packed) == [Some(true)] {
            let flag = options.flag("packed", "f32");
            refuse!("the bytes of column {} do not tell their type; name it, as in {flag}", quote(name));
        }
        Ok(Self { name: Some(name.clone()), places: vec![at], mark: None })
    }

    /// The dimensions: those that the types tell, or else those of the first row, before which the cursor stays.
    pub fn dimensions(&self, cursor: &mut Cursor) -> Result<Option<usize>> {
        match (self.mark, &cursor.table.columns[self.places[0]].shape) {
            (Some(_), _) => return Ok(Some(self.places.len())),
            (_, &Shape::Numbers(Some(length))) => return Ok(Some(length)),
            _ => {}
        }
        if !cursor.advance()? {
            return Ok(None);
        }
        let dimensions = self.read(cursor, None, &mut Vec::new())?.len();
        cursor.step_back();
        Ok(Some(dimensions))
    }

    /// The vector of the current row of a cursor whose first columns are the `places`.
    pub fn read<'a>(
        &self,
        cursor: &'a Cursor,
        dimensions: Option<usize>,
        buffer: &'a mut Vec<f32>,
    ) -> Result<&'a [f32]> {
        let blame =
            |column: usize, cause| cursor.blame(&cursor.table.columns[self.places[column]].name, cause);
        buffer.clear();
        if let Some(mark) = self.mark {
            for column in 0..self.places.len() {
                buffer.push(
                    cursor
                        .cell(column)
                        .and_then(|cell| cell.component(mark))
                        .map_err(|cause| blame(column, cause))?,
                );
            }
            return Ok(buffer);
        }
        let checked = |vector: &'a [f32]| match dimensions {
            Some(first) if first != vector.len() => {
                refuse!("the vector has {}, but the first has {first}", count(vector.len(), "dimension"))
            }
            _ => check_dimensions(vector.len() as u64).map(|_| vector),
        };
        let vector = cursor.cell(0).and_then(|cell| cell.vector(cursor.table.options.packed, buffer));
        vector.and_then(checked).map_err(|cause| blame(0, cause))
    }
}

fn span(table: &Table, places: &[usize]) -> String {
    format!("{} to {}", table.columns[places[0]].name, table.columns[places[places.len() - 1]].name)
}

/// The columns that have no other use: not pandas' index, not the id, and none that the user or the index stores.
fn free_columns(table: &Table) -> Vec<usize> {
    let options = &table.options;
    let named = options
        .id
        .iter()
        .chain([&options.columns, &options.split_on, &options.words].into_iter().flatten().flatten());
    let lists = options.types.iter().filter(|(_, kind)| kind.item().is_some()).map(|(name, _)| name);
    let stored = options.existing.iter().flat_map(|schema| schema.columns()).map(|column| &column.name);
    let taken = Vec::from_iter(named.chain(lists).chain(stored).filter_map(|name| table.position(name)));
    let is_unnamed =
        |at, column: &Column| column.is_unnamed_index(at) || column.renamed_from.as_deref() == Some("");
    let is_free = |&(at, column): &(usize, &Column)| {
        !taken.contains(&at) && !is_unnamed(at, column) && !is_id_name(&column.name)
    };
    table.visible().filter(is_free).map(|(at, _)| at).collect()
}

/// The one candidate that is left once those that cannot be meant are set aside.
fn only_candidate(table: &Arc<Table>) -> Result<Candidate> {
    let (options, free) = (&table.options, free_columns(table));
    let mut found = candidates(table, &free);
    let is_named = |candidate: &Candidate| is_vector_name(&candidate.name);
    if found.len() > 1 {
        set_aside_short(table, &mut found);
    }
    // A name settles it, except between two of the table's own lists of floats: an `embedding_2d` is not the embedding.
    let is_own_floats =
        |other: &&Candidate| other.form == Form::Floats && table.columns[other.places[0]].parent.is_none();
    let is_clear = |candidate: &Candidate| is_named(candidate) && candidate.form != Form::Opaque;
    if found.iter().any(is_clear) && found.iter().filter(is_own_floats).count() < 2 {
        found.retain(|candidate| {
            is_clear(candidate) || (is_named(candidate) && is_bytes(&table.columns[candidate.places[0]]))
        });
    }
    let is_certain = |only: &Candidate| match only.form {
        Form::Series => {
            only.name == "[0-9]*" || only.places.len() == free.len() || options.role != Role::Rows
        }
        Form::Integers if table.is_one_object() => {
            table.columns.iter().all(|column| column.shape != Shape::nested())
        }
        form => form != Form::Opaque,
    };
    let flag = options.flag_name("vector");
    let names = list(found.iter().map(|candidate| &*candidate.name));
    let mut error = Error::invalid(match &found[..] {
        [only] if is_certain(only) => return Ok(found.remove(0)),
        [] if table.rows == Some(0) => refuse!("the table has no rows, so it holds no vectors"),
        [] if !free.is_empty() && free.iter().all(|&at| series::holds_numbers(&table.columns[at])) => {
            format!(
                "no column holds lists of numbers; {} makes each column a component",
                options.flag("vector", "*")
            )
        }
        [] => format!("no column holds lists of numbers (there are {}); name one with {flag}", table.names()),
        [only] => format!(
            "no column surely holds the vectors; if they are in {names}, say {}",
            options.flag("vector", &only.name)
        ),
        _ => format!("several columns could hold the vectors ({names}); name one with {flag}"),
    });
    if table.is_one_object()
        && table.columns.iter().any(|column| matches!(column.shape, Shape::Other(_) | Shape::Object))
    {
        error = error.advising("if the file's one object holds whole columns, write one object for each row");
    } else if options.role == Role::Rows && found.len() < 2 {
        error = error.advising(format_args!(
            "or give a matrix, and this table with {}",
            options.flag_name("attributes")
        ));
    }
    Err(error)
}

fn candidates(table: &Arc<Table>, free: &[usize]) -> Vec<Candidate> {
    let is_typed_text = |at: &usize| table.columns[*at].shape == Shape::Scalar(ColumnType::Text);
    let texts = Vec::from_iter(free.iter().copied().filter(is_typed_text));
    let is_list = first_values(table, &texts, |cell| vector::is_list(&cell.spelled()) && length(cell) > 1);
    let mut found = Vec::new();
    for &at in free {
        let (column, evidence) = (&table.columns[at], table.columns[at].evidence.as_ref());
        // A column of mostly lists counts, so that the error names the row that holds none.
        let has_lists = evidence.is_some_and(|found| 2 * found.number_lists >= found.values.max(1));
        let form = match column.shape {
            Shape::List(Some(ColumnType::IntList)) => Form::Integers,
            Shape::List(Some(_)) if has_lists => Form::Integers,
            Shape::List(_) | Shape::Object => continue,
            Shape::Numbers(_) => Form::Floats,
            _ if has_lists || texts.binary_search(&at).is_ok_and(|text| is_list[text] == Some(true)) => {
                Form::Floats
            }
            _ if column.has_no_values() || series::holds_numbers(column) => continue,
            _ if is_bytes(column) || is_vector_name(&column.name) => Form::Opaque,
            _ => continue,
        };
        found.push(Candidate { name: column.name.clone(), places: vec![at], form });
    }
    let fewest =
        if found.iter().any(|other| other.form != Form::Opaque) { FEWEST_RIVAL_COMPONENTS } else { 0 };
    let series = Series::among(table, free).into_iter().filter(|series| series.places.len() >= fewest);
    found.extend(series.map(|series| Candidate {
        name: series.pattern(),
        places: series.places,
        form: Form::Series,
    }));
    found
}

/// Sets aside what is too short to be meant: for the index's dimensions, or else beside a list of floats.
fn set_aside_short(table: &Arc<Table>, found: &mut Vec<Candidate>) {
    let lengths = found.iter().map(|candidate| {
        match (&candidate.places[..], &table.columns[candidate.places[0]].shape) {
            (_, &Shape::Numbers(Some(length))) => length,
            ([only], _) => first_values(table, &[*only], length)[0].unwrap_or(0),
            (places, _) => places.len(),
        }
    });
    let lengths: Vec<usize> = lengths.collect();
    let floats = found.iter().zip(&lengths).filter(|(candidate, _)| candidate.form == Form::Floats);
    let shortest_floats = floats.map(|(_, &length)| length).min().unwrap_or(0);
    let stored = table
        .options
        .existing
        .as_ref()
        .map(khi::Schema::dimensions)
        .filter(|stored| lengths.contains(stored));
    let mut lengths = lengths.into_iter();
    found.retain(|candidate| match (lengths.next().unwrap_or(0), stored) {
        (length, Some(dimensions)) => length == dimensions,
        (length, None) => {
            candidate.form == Form::Floats || is_vector_name(&candidate.name) || length >= shortest_floats
        }
    });
}

fn is_bytes(column: &Column) -> bool {
    column.shape == Shape::bytes()
}

/// The dimensions of the cell as a vector. 0 if it is none.
fn length(cell: Cell<'_>) -> usize {
    cell.vector(None, &mut Vec::new()).map_or(0, <[f32]>::len)
}

/// What `look` makes of the first value near the table's start, in each of some columns.
fn first_values<T>(table: &Arc<Table>, places: &[usize], look: impl Fn(Cell<'_>) -> T) -> Vec<Option<T>> {
    let (mut cursor, mut seen) =
        (Cursor::preview(table, places), Vec::from_iter(places.iter().map(|_| None)));
    for _ in 0..PREVIEW_ROWS {
        if seen.iter().all(Option::is_some) || !cursor.look_ahead() {
            break;
        }
        for (column, first) in seen.iter_mut().enumerate().filter(|(_, first)| first.is_none()) {
            *first = cursor.cell(column).ok().filter(|cell| !cell.is_null()).map(&look);
        }
    }
    seen
}
