//! Chooses which of a table's columns an index stores, and as which types.

use khi::{ColumnType, Schema, TimeUnit};

use super::infer::{Habits, Inference};
use super::reading::Reading;
use super::{components, ids};
use crate::cell::Shape;
use crate::error::{quote, refuse};
use crate::table::{Column, Hidden, Table};
use crate::{Error, Fit, Options, Result};

/// The columns to store, and what the user should know about the choice.
#[derive(Default)]
pub(crate) struct Selection {
    /// Each with its place in the table. One that has none is all null.
    pub columns: Vec<(Option<usize>, Reading)>,
    pub id: Option<String>,
    pub split_on: Option<Vec<String>>,
    /// An export's column of positions, which is not stored but must still count from 0.
    pub positions: Option<usize>,
    /// The columns that have had no value so far, and whose type is a stand-in.
    pub untyped: Vec<String>,
    /// The stored columns that the table's format would list, and does not.
    pub missing: Vec<String>,
    pub notices: Vec<String>,
}

pub(super) struct Selector<'a> {
    pub table: &'a Table,
    pub options: &'a Options,
    habits: Habits,
    /// The places of the columns that hold the vectors, in ascending order.
    vectors: Vec<usize>,
    /// The types that the user chose, by place.
    chosen: Vec<(usize, ColumnType)>,
    pub selection: Selection,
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
        for at in
            (0..table.columns.len()).filter(|at| self.vectors.binary_search(at).is_err()).collect::<Vec<_>>()
        {
            let is_named = kept.iter().chain(&split_on).flatten().chain(&id).any(|&named| named == at);
            if Some(at) == positions && !is_named && self.chosen_type(at).is_none() {
                self.selection.positions = positions.filter(|_| id.is_none() && kept.is_none());
            } else {
                self.consider(at, kept.as_deref(), is_named, Some(at) == id)?;
            }
        }
        self.refuse_too_many()?;
        let name = |at: usize| table.columns[at].name.clone();
        let is_stored =
            |name: &&String| self.selection.columns.iter().any(|(_, reading)| reading.name == **name);
        let exported = recipe.map(|recipe| recipe.split_on.iter().filter(is_stored).cloned().collect());
        self.selection.split_on = split_on.map(|places| places.into_iter().map(name).collect()).or(exported);
        self.selection.id = id.map(name);
        Ok(())
    }

    /// Selects a column that the index does not have yet, unless it is not to be stored. `kept` are the columns that
    /// the user asked for, and `is_named` says that some option names this one.
    pub fn consider(&mut self, at: usize, kept: Option<&[usize]>, is_named: bool, is_id: bool) -> Result<()> {
        let (table, column) = (self.table, &self.table.columns[at]);
        // The name of an object stands for its fields.
        let is_kept = kept.is_none_or(|kept| table.objects_around(at).any(|object| kept.contains(&object)));
        let is_optional =
            self.chosen_type(at).is_none() && (!is_named || (column.shape == Shape::Object && !is_id));
        if !(is_named || is_kept) || (is_optional && self.leaves_out(at, column)) {
            return Ok(());
        }
        let exported =
            table.recipe.as_ref().and_then(|recipe| recipe.exported_type(&column.name, &column.shape));
        match self.reading(at, self.chosen_type(at).or(exported), is_id) {
            Ok(reading) => {
                let is_untyped = self.is_untyped(at) && !is_id;
                self.selection.untyped.extend(is_untyped.then(|| reading.name.clone()));
                self.selection.columns.push((Some(at), reading));
            }
            // A field that nobody asked for does not stop a build.
            Err(doubt) if is_optional && column.parent.is_some() => {
                self.selection.notices.push(format!("{doubt}; until then it is left out"));
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    pub fn refuse_too_many(&self) -> Result<()> {
        let (columns, limit) = (self.selection.columns.len(), khi::limits::COLUMNS);
        if columns > limit {
            refuse!(
                "{columns} columns are over the limit of {limit}; keep fewer with {}",
                self.options.flag_name("columns")
            );
        }
        Ok(())
    }

    pub fn has_no_values(&self, at: usize) -> bool {
        let column = &self.table.columns[at];
        column.shape == Shape::Open && column.evidence.as_ref().is_none_or(|found| found.is_empty())
    }

    /// Whether neither the user nor a value has told the column's type.
    pub fn is_untyped(&self, at: usize) -> bool {
        self.has_no_values(at) && self.chosen_type(at).is_none()
    }

    /// How to read a column as this type, if it can be, without a word to the user.
    pub fn quiet_reading(&self, at: usize, kind: ColumnType) -> Option<Reading> {
        let (Column { name, evidence, .. }, Self { habits, options, .. }) = (&self.table.columns[at], self);
        let Some(evidence) = evidence else { return Some(Reading::new(name, kind, options)) };
        Inference { name, evidence, habits: *habits, is_id: false, options, notices: Vec::new() }
            .reading(Some(kind))
            .ok()
    }

    pub fn is_vector(&self, at: usize) -> bool {
        self.vectors.binary_search(&at).is_ok()
    }

    pub fn positions(&self) -> Option<usize> {
        self.table.position(self.table.recipe.as_ref()?.positions.as_ref()?)
    }

    pub fn chosen_type(&self, at: usize) -> Option<ColumnType> {
        self.chosen.iter().rfind(|(place, _)| *place == at).map(|(_, kind)| *kind)
    }

    pub fn note(&mut self, column: &Column, notice: &str) {
        self.selection.notices.push(format!("column {}: {notice}", quote(&column.name)));
    }

    /// Whether a column that nobody asked for stays out of the index.
    pub fn leaves_out(&mut self, at: usize, column: &Column) -> bool {
        let is_unnamed = column.renamed_from.as_deref() == Some("");
        let is_whole = column
            .evidence
            .as_ref()
            .map_or(column.shape == Shape::Scalar(ColumnType::Int), |found| found.is_whole());
        // An index that was built without such a column takes later batches whatever their row numbers.
        let is_row_numbers = || self.options.existing.is_some() || ids::counts_rows(self.table, at);
        let is_stored = |object| self.selection.columns.iter().any(|(stored, _)| *stored == Some(object));
        let is_asked_for = || self.options.columns.is_some() && self.options.leeway().is_some();
        let reason = match &column.shape {
            _ if column.hidden == Some(Hidden::PastLimit) || self.table.objects_around(at).any(is_stored) => {
                return true;
            }
            Shape::Object if self.table.columns[at..].iter().any(|field| field.parent == Some(at)) => {
                return true;
            }
            Shape::Object => "its objects have no fields".to_owned(),
            _ if column.hidden == Some(Hidden::Shadowed) => {
                "it is a field whose path is the name of another column".to_owned()
            }
            // A delimiter at the end of each line.
            _ if is_unnamed && column.evidence.as_ref().is_some_and(|found| found.is_empty()) => return true,
            Shape::Numbers(_) | Shape::Other(_) => format!("it holds {}", column.shape),
            shape
                if self.is_flat()
                    && !is_asked_for()
                    && (column.parent.is_some() || matches!(shape, Shape::List(_))) =>
            {
                match self.options.leeway() {
                    Some(_) => format!(
                        "earlier batches may have lost it; {} adds it",
                        self.options.flag_name("columns")
                    ),
                    None => "the index has no such column".to_owned(),
                }
            }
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

    pub fn reading(&mut self, at: usize, wanted: Option<ColumnType>, is_id: bool) -> Result<Reading> {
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
        let is_empty = self.has_no_values(at);
        if is_empty && wanted.is_none() && table.route.rows != Some(0) {
            let remedy = match options.leeway() {
                Some(_) => "a later batch can give it another type".to_owned(),
                None => format!("{} would make it a number", options.type_flag(&column.name, "float")),
            };
            self.note(column, &format!("it holds no values, and is stored as text; {remedy}"));
        }
        if wanted.is_none() {
            self.note_lists(column);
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

    /// Whether the index takes no further lists and fields by itself.
    fn is_flat(&self) -> bool {
        self.options.existing.is_some() && !matches!(&self.options.fit, Fit::Loose(_))
    }

    fn note_lists(&mut self, column: &Column) {
        let is_csv = column.evidence.as_ref().is_some_and(|found| !found.any_nested);
        let flag = |kind| self.options.type_flag(&column.name, kind);
        let notice = match column.shape {
            Shape::List(None) => format!(
                "its lists are empty, and are stored as list[text]; {} makes them lists of integers",
                flag("list[int]")
            ),
            Shape::List(_) if is_csv => {
                format!("its JSON arrays are read as lists; {} keeps them as text", flag("text"))
            }
            _ => return,
        };
        self.note(column, &notice);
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
            (Shape::List(own), None) => Ok(own.unwrap_or(ColumnType::TextList)),
            // Each item is checked as it is read.
            (Shape::List(_) | Shape::Numbers(_), Some(wanted))
                if wanted.item().is_some() && column.evidence.is_some() =>
            {
                Ok(wanted)
            }
            (Shape::List(own), Some(wanted))
                if wanted.item().is_some() && own.is_none_or(|own| own == wanted) =>
            {
                Ok(wanted)
            }
            (Shape::Numbers(_), Some(ColumnType::IntList)) => Ok(ColumnType::IntList),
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
