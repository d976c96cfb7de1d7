//! Chooses which of a table's columns an index stores, and as which types.

use khi::{ColumnType, Schema, TimeUnit};

use super::infer::{Habits, Inference};
use super::reading::Reading;
use super::{components, ids};
use crate::cell::Shape;
use crate::error::{count, list, quote, refuse};
use crate::table::{Column, Table};
use crate::{Error, Options, Result};

/// The columns to store, and what the user should know about the choice.
#[derive(Default)]
pub(crate) struct Selection {
    /// Each with its place in the table. One that has none is all null.
    pub columns: Vec<(Option<usize>, Reading)>,
    pub id: Option<String>,
    pub split_on: Option<Vec<String>>,
    /// An export's column of positions, which is not stored but must still count from 0.
    pub positions: Option<usize>,
    pub notices: Vec<String>,
}

struct Selector<'a> {
    table: &'a Table,
    options: &'a Options,
    habits: Habits,
    /// The places of the columns that hold the vectors, in ascending order.
    vectors: Vec<usize>,
    /// The types that the user chose, by place.
    chosen: Vec<(usize, ColumnType)>,
    selection: Selection,
}

impl Selection {
    pub fn of(table: &Table, vectors: Vec<usize>, options: &Options) -> Result<Self> {
        let chosen = options.types.iter().map(|(name, kind)| Ok((table.find(name, "type")?, *kind)));
        let chosen = chosen.collect::<Result<_>>()?;
        let mut selector = Selector {
            table,
            options,
            habits: Habits::of(table),
            vectors,
            chosen,
            selection: Self::default(),
        };
        match &options.existing {
            Some(schema) => selector.select_existing(schema)?,
            None => selector.select_new()?,
        }
        let mut selection = selector.selection;
        let schema = options.existing.clone().unwrap_or_else(|| selection.schema(1));
        selection.notices.extend(ids::build_notice(&schema, options));
        Ok(selection)
    }

    pub fn schema(&self, dimensions: usize) -> Schema {
        let add =
            |schema: Schema, (_, reading): &(_, Reading)| schema.with_column(&reading.name, reading.kind);
        let mut schema = self.columns.iter().fold(Schema::new(dimensions), add);
        if let Some(id) = &self.id {
            schema = schema.with_id(id);
        }
        if let Some(split_on) = &self.split_on {
            schema = schema.with_split_on(split_on);
        }
        schema
    }
}

impl Selector<'_> {
    fn select_new(&mut self) -> Result<()> {
        let (table, options, recipe) = (self.table, self.options, self.table.recipe.as_ref());
        let find_all = |names: &Option<Vec<String>>, option| -> Result<Option<Vec<usize>>> {
            let names = names.as_ref().map(|names| names.iter().filter(|name| !name.is_empty()));
            names.map(|names| names.map(|name| table.find(name, option)).collect()).transpose()
        };
        let (kept, split_on) =
            (find_all(&options.columns, "columns")?, find_all(&options.split_on, "split-on")?);
        let id = match &options.id {
            Some(name) if name.is_empty() => None,
            Some(name) => Some(table.find(name, "id")?),
            None => recipe.and_then(|recipe| table.position(recipe.id.as_ref()?)).or(table.own_id),
        };
        let positions = self.positions();
        for (at, column) in table.columns.iter().enumerate() {
            let is_named = kept.iter().chain(&split_on).flatten().chain(&id).any(|&named| named == at);
            if self.is_vector(at) || (kept.is_some() && !is_named) {
                continue;
            }
            let is_optional = !is_named && self.chosen_type(at).is_none();
            if is_optional && Some(at) == positions {
                self.selection.positions = positions.filter(|_| id.is_none());
            } else if !(is_optional && self.leaves_out(at, column)) {
                let exported = recipe.and_then(|recipe| recipe.exported_type(&column.name, &column.shape));
                let reading = self.reading(at, self.chosen_type(at).or(exported), Some(at) == id)?;
                self.selection.columns.push((Some(at), reading));
            }
        }
        if self.selection.columns.len() > khi::limits::COLUMNS {
            let (columns, flag) = (self.selection.columns.len(), options.flag_name("columns"));
            refuse!(
                "{columns} columns are over the limit of {}; keep fewer with {flag}",
                khi::limits::COLUMNS
            );
        }
        let name = |at: usize| table.columns[at].name.clone();
        let is_stored =
            |name: &&String| self.selection.columns.iter().any(|(_, reading)| reading.name == **name);
        let exported = recipe.map(|recipe| recipe.split_on.iter().filter(is_stored).cloned().collect());
        self.selection.split_on = split_on.map(|places| places.into_iter().map(name).collect()).or(exported);
        self.selection.id = id.map(name);
        Ok(())
    }

    fn select_existing(&mut self, schema: &Schema) -> Result<()> {
        let table = self.table;
        for (place, stored) in schema.columns().iter().enumerate() {
            let at = table.position(&stored.name).filter(|&at| !self.is_vector(at));
            let reading = match at {
                Some(at) if self.chosen_type(at).is_some_and(|chosen| chosen != stored.kind) => {
                    refuse!(
                        "column {} is stored as {}, and cannot be given another type",
                        quote(&stored.name),
                        stored.kind
                    )
                }
                Some(at) => self.reading(at, Some(stored.kind), Some(place) == schema.id_column())?,
                None if table.has_fixed_columns() => {
                    refuse!("the index has a column {}, but this table does not", quote(&stored.name))
                }
                None => Reading::new(&stored.name, stored.kind, self.options),
            };
            self.selection.columns.push((at, reading));
        }
        if self.options.columns.is_some() {
            return Ok(());
        }
        let mut extra = Vec::new();
        for (at, column) in table.columns.iter().enumerate() {
            let is_used = self.selection.columns.iter().any(|(used, _)| *used == Some(at));
            if !is_used && !self.is_vector(at) && self.positions() != Some(at) && !self.leaves_out(at, column)
            {
                extra.push(&*column.name);
            }
        }
        if !extra.is_empty() {
            let (number, flag) = (count(extra.len(), "column"), self.options.flag_name("columns"));
            refuse!(
                "the table has {number} that the index does not ({}); name those to keep with {flag}",
                list(extra)
            );
        }
        Ok(())
    }

    fn is_vector(&self, at: usize) -> bool {
        self.vectors.binary_search(&at).is_ok()
    }

    fn positions(&self) -> Option<usize> {
        self.table.position(self.table.recipe.as_ref()?.positions.as_ref()?)
    }

    fn chosen_type(&self, at: usize) -> Option<ColumnType> {
        self.chosen.iter().rfind(|(place, _)| *place == at).map(|(_, kind)| *kind)
    }

    fn note(&mut self, column: &Column, notice: &str) {
        self.selection.notices.push(format!("column {}: {notice}", quote(&column.name)));
    }

    /// Whether a column that nobody asked for stays out of the index.
    fn leaves_out(&mut self, at: usize, column: &Column) -> bool {
        let is_unnamed = column.renamed_from.as_deref() == Some("");
        let is_whole = column
            .evidence
            .as_ref()
            .map_or(column.shape == Shape::Scalar(ColumnType::Int), |found| found.is_whole());
        // An index that was built without such a column takes later batches whatever their row numbers.
        let is_row_numbers = || self.options.existing.is_some() || ids::counts_rows(self.table, at);
        let reason = match &column.shape {
            // A delimiter at the end of each line.
            _ if is_unnamed && column.evidence.as_ref().is_some_and(|found| found.is_empty()) => return true,
            Shape::Numbers(_) | Shape::Other(_) => format!("it holds {}", column.shape),
            _ if column.is_unnamed_index(at) && is_whole && is_row_numbers() => {
                format!(
                    "it looks like the row numbers that pandas adds; {} keeps it",
                    self.options.type_flag(&column.name, "int")
                )
            }
            _ => return false,
        };
        self.note(column, &format!("left out, since {reason}"));
        true
    }

    fn reading(&mut self, at: usize, wanted: Option<ColumnType>, is_id: bool) -> Result<Reading> {
        let (table, options) = (self.table, self.options);
        let (column, is_chosen) = (&table.columns[at], self.chosen_type(at).is_some());
        let blame = |cause: Error| cause.at(format_args!("column {}", quote(&column.name)));
        match column.renamed_from.as_deref() {
            _ if column.is_unnamed_index(at) && !is_id && !is_chosen && options.existing.is_none() => {
                let flag = options.flag("id", &column.name);
                self.note(
                    column,
                    &format!("it has no name of its own, and is kept under this one; {flag} makes it the id"),
                );
            }
            Some("") => self.note(column, "it has no name in the file, and was given this one"),
            Some(taken) => self.note(
                column,
                &format!("it is a second {} in the file, and was given this name", quote(taken)),
            ),
            None => {}
        }
        if column.is_partial {
            self.note(column, "some of the files lack it, and their rows get null");
        }
        let reading = match (&column.evidence, &column.shape) {
            (Some(evidence), shape) if *shape == Shape::Open || wanted == Some(ColumnType::Text) => {
                let (name, habits) = (&column.name, self.habits);
                let mut inference = Inference { name, evidence, habits, is_id, options, notices: Vec::new() };
                let reading = inference.reading(wanted).map_err(blame)?;
                inference.notices.iter().for_each(|notice| self.note(column, notice));
                reading
            }
            _ => Reading::new(
                &column.name,
                self.stated_type(column, wanted, is_chosen).map_err(blame)?,
                options,
            ),
        };
        let is_empty =
            column.shape == Shape::Open && column.evidence.as_ref().is_none_or(|found| found.is_empty());
        if is_empty && wanted.is_none() && table.route.rows != Some(0) {
            let flag = options.type_flag(&column.name, "float");
            self.note(
                column,
                &format!("it holds no values, and is stored as text; {flag} would make it a number"),
            );
        }
        let is_microseconds = reading.kind == ColumnType::Timestamp(TimeUnit::Microsecond);
        if is_chosen && is_microseconds && components::holds_numbers(column) && !is_empty {
            // A plain "timestamp" names no unit.
            let flag = options.type_flag(&column.name, "timestamp[s]");
            self.note(
                column,
                &format!("a count since 1970 is read as microseconds; {flag} or [ms] names another unit"),
            );
        }
        if is_id && !matches!(reading.kind, ColumnType::Int | ColumnType::Text) {
            let [int, text] = ["int", "text"].map(|kind| options.type_flag(&column.name, kind));
            let advice = if is_chosen { String::new() } else { format!("; see {int} and {text}") };
            return Err(blame(Error::invalid(format!(
                "ids are integers or text, not {}{advice}",
                reading.kind
            ))));
        }
        Ok(Reading { is_chosen, ..reading })
    }

    /// The type of a column whose format states what it holds.
    fn stated_type(
        &mut self,
        column: &Column,
        wanted: Option<ColumnType>,
        is_chosen: bool,
    ) -> Result<ColumnType> {
        let shape = &column.shape;
        match (shape, wanted) {
            (_, Some(wanted)) if is_chosen => Ok(wanted),
            (Shape::Open, _) => Ok(wanted.unwrap_or(ColumnType::Text)),
            (&Shape::Scalar(own), None) => Ok(own),
            (&Shape::Scalar(own), Some(wanted)) if family(own) == family(wanted) => Ok(wanted),
            (Shape::Count(unit), None | Some(ColumnType::Int)) => {
                self.note(column, &format!("stored as a whole number of {unit}"));
                Ok(ColumnType::Int)
            }
            (Shape::Clash(_), _) => {
                refuse!("it holds {shape}; choose one type with {}", self.options.flag_name("type"))
            }
            (_, Some(wanted)) => refuse!("it holds {shape}, but the index stores it as {wanted}"),
            (_, None) => refuse!("it holds {shape}, which an index cannot store"),
        }
    }
}

/// Values move between the types of one family where nothing is lost.
fn family(kind: ColumnType) -> ColumnType {
    match kind {
        ColumnType::Float32 | ColumnType::Float64 => ColumnType::Int,
        ColumnType::Timestamp(_) => ColumnType::Date,
        other => other,
    }
}
