//! Chooses which of a table's columns an index stores, and as which types.

use std::sync::Arc;

use khi::{ColumnType, Language, Schema, TimeUnit};

use super::convert::Reading;
use super::infer::Habits;
use super::{ids, series};
use crate::cells::Shape;
use crate::error::{Located, quote, refuse};
use crate::table::Table;
use crate::{Error, Options, Result};

/// The columns to store, and what the user should know about the choice.
#[derive(Default)]
pub(crate) struct Selection {
    /// Each with its place in the table. One that has none is all null.
    pub columns: Vec<(Option<usize>, Reading)>,
    pub id: Option<String>,
    pub split_on: Option<Vec<String>>,
    words: Vec<String>,
    language: Option<Language>,
    /// An export's column of positions, which is not stored but must still count from 0.
    pub positions: Option<usize>,
    /// The columns that have had no value or item so far, and whose type is a stand-in.
    pub untyped: Vec<String>,
    /// The stored columns that the table's format would list, and does not.
    pub missing: Vec<String>,
    pub notices: Vec<String>,
}

pub(super) struct Selector<'a> {
    pub table: &'a Arc<Table>,
    pub options: &'a Options,
    habits: Habits<'a>,
    /// The places of the columns that have another use, in ascending order.
    skipped: Vec<usize>,
    /// The types that the user chose, by place.
    chosen: Vec<(usize, ColumnType)>,
    pub selection: Selection,
}

impl Selection {
    /// `skipped` are the places of the columns that have another use, such as the vectors.
    pub fn of(table: &Arc<Table>, mut skipped: Vec<usize>) -> Result<Self> {
        let (options, habits) = (&table.options, Habits::of(table));
        let chosen = options.types.iter().map(|(name, kind)| Ok((table.find(name, "type")?, *kind)));
        let chosen = chosen.collect::<Result<_>>()?;
        skipped.sort_unstable();
        let mut selector = Selector { table, options, habits, skipped, chosen, selection: Self::default() };
        match &options.existing {
            Some(schema) => selector.select_existing(schema)?,
            None => selector.select_new()?,
        }
        let (columns, limit) = (selector.selection.columns.len(), khi::limits::COLUMNS);
        if columns > limit {
            refuse!(
                "{columns} columns are over the limit of {limit}; keep fewer with {}",
                options.flag_name("columns")
            );
        }
        Ok(selector.selection)
    }

    pub fn schema(&self, dimensions: usize) -> Schema {
        let add =
            |schema: Schema, (_, reading): &(_, Reading)| schema.with_column(&reading.name, reading.kind);
        let schema = self.columns.iter().fold(Schema::new(dimensions), add);
        let schema = self.id.iter().fold(schema, |schema, id| schema.with_id(id));
        let schema = self.language.into_iter().fold(schema.with_words(&self.words), Schema::with_language);
        self.split_on.iter().fold(schema, |schema, names| schema.with_split_on(names))
    }
}

impl Selector<'_> {
    fn select_new(&mut self) -> Result<()> {
        let (table, options) = (self.table, self.options);
        let find_all = |names: &Option<Vec<String>>, option| -> Result<Option<Vec<usize>>> {
            let names = names.as_ref().map(|names| names.iter().filter(|name| !name.is_empty()));
            names.map(|names| names.map(|name| table.find(name, option)).collect()).transpose()
        };
        let (kept, split_on) =
            (find_all(&options.columns, "columns")?, find_all(&options.split_on, "split-on")?);
        let words = find_all(&options.words, "words")?;
        for &at in words.iter().flatten() {
            // Error codes are text too, however much they look like numbers.
            let column = &table.columns[at];
            if column.has_no_values() || column.evidence.as_ref().is_some_and(|found| found.any_written) {
                self.chosen.insert(0, (at, ColumnType::Text));
            }
        }
        let (id, positions) = (ids::choose(table)?, self.positions());
        for at in 0..table.columns.len() {
            let is_named = kept.iter().chain(&split_on).chain(&words).flatten().any(|&named| named == at);
            if Some(at) == id {
                let reading = self
                    .id_reading(at)
                    .map_err(|error| ids::advice(options).into_iter().fold(error, Error::advising));
                self.selection.columns.push((id, reading?));
            } else if Some(at) == positions && !is_named && self.chosen_type(at).is_none() {
                self.selection.positions =
                    positions.filter(|_| id.is_none() && kept.is_none() && options.id.is_none());
            } else if !self.is_skipped(at) {
                self.consider(at, kept.as_deref(), is_named)?;
            }
        }
        let name = |at: usize| table.columns[at].name.clone();
        let is_stored =
            |name: &&String| self.selection.columns.iter().any(|(_, reading)| reading.name == **name);
        let named_or = |places: Option<Vec<usize>>, inherited: Option<&Vec<String>>| match places {
            Some(places) => Some(places.into_iter().map(name).collect::<Vec<_>>()),
            None => inherited.map(|names| names.iter().filter(is_stored).cloned().collect()),
        };
        let recipe = table.recipe();
        let split_on = named_or(split_on, recipe.map(|recipe| &recipe.split_on));
        let words = named_or(words, recipe.map(|recipe| &recipe.words)).unwrap_or_default();
        self.selection.language =
            options.language_or(recipe.filter(|_| !words.is_empty()).and_then(|recipe| recipe.language))?;
        (self.selection.split_on, self.selection.words) = (split_on, words);
        self.selection.id = id.map(name);
        Ok(())
    }

    fn id_reading(&self, at: usize) -> Result<Reading> {
        let (name, kind) = (
            &self.table.columns[at].name,
            self.chosen_type(at).map_or_else(|| self.own_type(at, true).map(|own| own.0), Ok)?,
        );
        if matches!(kind, ColumnType::Int | ColumnType::Text) {
            return Ok(self.reading(at, kind, true));
        }
        let [int, text] = ["int", "text"].map(|kind| self.options.type_flag(name, kind));
        let error = Error::invalid(format!("ids are integers or text, not {kind}")).in_column(name);
        Err(if self.chosen_type(at).is_some() {
            error
        } else {
            error.advising(format_args!("see {int} and {text}"))
        })
    }

    /// Selects a column that the index does not have yet, unless it is not to be stored. `kept` are the columns that
    /// the user asked for, and `is_named` says that some option names this one.
    pub fn consider(&mut self, at: usize, kept: Option<&[usize]>, is_named: bool) -> Result<()> {
        let (table, column) = (self.table, &self.table.columns[at]);
        // The name of an object stands for its fields.
        let is_kept = kept.is_none_or(|kept| table.objects_around(at).any(|object| kept.contains(&object)));
        let is_optional = self.chosen_type(at).is_none() && (!is_named || column.shape == Shape::Object);
        if !(is_named || is_kept) || (is_optional && self.leaves_out(at)) {
            return Ok(());
        }
        let kind = match self.chosen_type(at) {
            Some(kind) => kind,
            None => self.noted_type(at)?,
        };
        self.note_oddities(at, kind);
        self.selection.untyped.extend(self.is_untyped(at).then(|| column.name.clone()));
        self.selection.columns.push((Some(at), self.reading(at, kind, false)));
        Ok(())
    }

    /// Whether a column that nobody asked for stays out of the index.
    pub fn leaves_out(&mut self, at: usize) -> bool {
        let (table, column) = (self.table, &self.table.columns[at]);
        let is_stored = |object| self.selection.columns.iter().any(|(stored, _)| *stored == Some(object));
        let is_whole = || self.own_type(at, false).is_ok_and(|(kind, _)| kind == ColumnType::Int);
        let reason = match &column.shape {
            _ if table
                .objects_around(at)
                .any(|object| is_stored(object) || table.columns[object].excess.is_some()) =>
            {
                return true;
            }
            // A delimiter at the end of each line.
            _ if column.renamed_from.as_deref() == Some("") && column.has_no_values() => return true,
            // The row numbers of pandas. An index that was built without them takes later batches whatever theirs.
            _ if column.is_unnamed_index(at) && (table.rows == Some(0) || is_whole()) => {
                return self.options.existing.is_some() || ids::counts_rows(table, at);
            }
            Shape::Object if table.columns[at..].iter().any(|field| field.parent == Some(at)) => return true,
            Shape::Object => "its objects have no fields".to_owned(),
            _ if column.is_hidden => "it is a field whose path is the name of another column".to_owned(),
            Shape::Numbers(_) | Shape::Other(_) => format!("it holds {}", column.shape),
            _ => return false,
        };
        self.note(at, &format!("left out, since {reason}"));
        true
    }

    /// The type that holds the column's values, with the reason if it is text where that may be a surprise.
    pub fn own_type(&self, at: usize, is_id: bool) -> Result<(ColumnType, Option<String>)> {
        let column = &self.table.columns[at];
        let was_seconds = self.table.recipe().is_some_and(|recipe| recipe.seconds.contains(&column.name));
        let kind = match (&column.shape, &column.evidence) {
            (Shape::Open, Some(evidence)) => {
                return self
                    .habits
                    .kind(&column.name, evidence, is_id)
                    .map_err(|error| error.in_column(&column.name));
            }
            (Shape::Open, None) => Ok(ColumnType::Text),
            (Shape::Scalar(ColumnType::Timestamp(_)), _) if was_seconds => {
                Ok(ColumnType::Timestamp(TimeUnit::Second))
            }
            (&Shape::Scalar(kind), _) => Ok(kind),
            (Shape::List(kind), _) => Ok(kind.unwrap_or(ColumnType::TextList)),
            (Shape::Count(_), _) => Ok(ColumnType::Int),
            (shape @ Shape::Clash(_), _) => {
                Err(format!("it holds {shape}; choose one type with {}", self.options.flag_name("type")))
            }
            (shape, _) => Err(format!("it holds {shape}, which an index cannot store")),
        };
        Ok((kind.map_err(|cause| Error::invalid(cause).in_column(&column.name))?, None))
    }

    /// The same, with the reason as a notice.
    pub fn noted_type(&mut self, at: usize) -> Result<ColumnType> {
        let (kind, reason) = self.own_type(at, false)?;
        reason.into_iter().for_each(|reason| self.note(at, &format!("read as text, since {reason}")));
        Ok(kind)
    }

    pub fn reading(&self, at: usize, kind: ColumnType, is_id: bool) -> Reading {
        let column = &self.table.columns[at];
        let reading = Reading {
            is_chosen: self.chosen_type(at).is_some(),
            ..Reading::new(&column.name, kind, self.options)
        };
        let Some(evidence) = &column.evidence else { return reading };
        let is_mixed = self.own_type(at, is_id).is_ok_and(|(own, _)| own == kind);
        Reading { is_mixed, mark: self.habits.mark(evidence), order: self.habits.order(evidence), ..reading }
    }

    fn note_oddities(&mut self, at: usize, kind: ColumnType) {
        let (column, options) = (&self.table.columns[at], self.options);
        let flag = |kind| options.type_flag(&column.name, kind);
        let naming = match column.renamed_from.as_deref() {
            _ if column.is_unnamed_index(at) => Some(format!(
                "it has no name of its own; {} makes it the id",
                options.flag("id", &column.name)
            )),
            Some("") => Some("it has no name in the file, and was given this one".to_owned()),
            taken => taken
                .map(|taken| format!("it is a second {} in the file, and was given this name", quote(taken))),
        };
        let is_in_microseconds =
            kind == ColumnType::Timestamp(TimeUnit::Microsecond) && series::holds_numbers(column);
        let typing = match &column.shape {
            // A plain "timestamp" names no unit.
            _ if is_in_microseconds => Some(format!(
                "a count since 1970 is read as microseconds; {} or [ms] names another unit",
                flag("timestamp[s]")
            )),
            Shape::Count(unit) if kind == ColumnType::Int => {
                Some(format!("stored as a whole number of {unit}"))
            }
            _ if !self.is_untyped(at) || self.table.rows == Some(0) || options.leeway().is_some() => None,
            Shape::List(_) => {
                Some(format!("its lists are empty, and are stored as {kind}; see {}", flag("list[int]")))
            }
            _ => Some(format!("it holds no values, and is stored as {kind}; see {}", flag("float"))),
        };
        let gaps = column.is_partial.then(|| "some of the files lack it, and their rows get null".to_owned());
        [naming, typing, gaps].into_iter().flatten().for_each(|notice| self.note(at, &notice));
    }

    pub fn note(&mut self, at: usize, notice: &str) {
        let notice = format!("column {}: {notice}", quote(&self.table.columns[at].name));
        self.selection.notices.push(Located(self.table.path.as_deref(), &notice).to_string());
    }

    /// Whether neither the user, a value nor an item has told the column's type.
    pub fn is_untyped(&self, at: usize) -> bool {
        let column = &self.table.columns[at];
        (column.has_no_values() || column.shape == Shape::List(None)) && self.chosen_type(at).is_none()
    }

    pub fn is_skipped(&self, at: usize) -> bool {
        self.skipped.binary_search(&at).is_ok()
    }

    pub fn positions(&self) -> Option<usize> {
        self.table.position(self.table.recipe()?.positions.as_ref()?)
    }

    pub fn chosen_type(&self, at: usize) -> Option<ColumnType> {
        self.chosen.iter().rfind(|(place, _)| *place == at).map(|(_, kind)| *kind)
    }
}
