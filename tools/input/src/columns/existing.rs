//! Fits a table's columns to those that an index has, and works out how a collection's have to change.

use khi::{Column, ColumnType, Schema, Value};

use super::reading::Reading;
use super::selection::Selector;
use crate::cell::{Purpose, Shape};
use crate::error::{count, list, quote, refuse};
use crate::{Fit, Result};

impl Selector<'_> {
    /// Selects every stored column in its order, and then the new ones.
    pub(super) fn select_existing(&mut self, schema: &Schema) -> Result<()> {
        let (table, options) = (self.table, self.options);
        for (place, stored) in schema.columns().iter().enumerate() {
            let is_id = Some(place) == schema.id_column();
            let is_untyped = options.leeway().is_some_and(|leeway| leeway.untyped.contains(&stored.name));
            // A key that was always null may turn out to hold objects. Their fields become the columns.
            let has_opened = |at: usize| is_untyped && table.columns[at].shape == Shape::Object;
            let at = table.position(&stored.name).filter(|&at| !self.is_vector(at) && !has_opened(at));
            self.refuse_lost_field(&stored.name)?;
            let reading = match at {
                Some(at) => self.stored_reading(at, stored, is_id)?,
                None => self.missing_reading(stored, is_id)?,
            };
            if is_untyped && at.is_none_or(|at| self.is_untyped(at)) {
                self.selection.untyped.push(stored.name.clone());
            }
            self.selection.columns.push((at, Reading { name: stored.name.clone(), ..reading }));
        }
        self.selection.id = schema.id_column().map(|at| schema.columns()[at].name.clone());
        match options.fit {
            Fit::Exact if options.columns.is_none() => self.refuse_new_columns(),
            Fit::Exact | Fit::Partial => Ok(()),
            Fit::Loose(_) => self.select_additions(),
        }
    }

    fn missing_reading(&mut self, stored: &Column, is_id: bool) -> Result<Reading> {
        if self.table.has_fixed_columns() {
            if is_id || matches!(self.options.fit, Fit::Exact) {
                refuse!("the index has a column {}, but this table does not", quote(&stored.name));
            }
            self.selection.missing.push(stored.name.clone());
        }
        Ok(Reading::new(&stored.name, stored.kind, self.options))
    }

    /// Reads a column as its stored type if that can hold it, and else as the type that the collection can change to.
    fn stored_reading(&mut self, at: usize, stored: &Column, is_id: bool) -> Result<Reading> {
        let leeway = self.options.leeway().filter(|_| !is_id);
        let is_empty = leeway.is_some_and(|leeway| leeway.empty.contains(&stored.name));
        let is_untyped = leeway.is_some_and(|leeway| leeway.untyped.contains(&stored.name));
        let may_widen = leeway.is_some() && stored.kind == ColumnType::Int;
        let reading = match self.chosen_type(at).filter(|&chosen| chosen != stored.kind) {
            Some(chosen) if is_empty || (may_widen && chosen == ColumnType::Float64) => {
                self.reading(at, Some(chosen), false)?
            }
            Some(_) => refuse!(
                "column {} is stored as {}, and cannot be given another type",
                quote(&stored.name),
                stored.kind
            ),
            None if self.chosen_type(at).is_some() => self.reading(at, Some(stored.kind), is_id)?,

            None if is_untyped && !self.has_no_values(at) => self.reading(at, None, false)?,
            None if may_widen && self.has_fractions(at) => {
                self.reading(at, Some(ColumnType::Float64), false)?
            }
            None => match self.reading(at, Some(stored.kind), is_id) {
                Err(_) if is_empty => self.reading(at, None, false)?,
                outcome => outcome?,
            },
        };
        if reading.kind != stored.kind {
            self.note(
                &self.table.columns[at],
                &format!("its type changes from {} to {}", stored.kind, reading.kind),
            );
        }
        Ok(reading)
    }

    /// Whether a column has a number that is no integer. Whole floats, as pandas makes of integers with nulls, are not.
    fn has_fractions(&self, at: usize) -> bool {
        let column = &self.table.columns[at];
        let may_have = match (&column.evidence, &column.shape) {
            (Some(evidence), Shape::Open) => !evidence.is_whole(),
            (_, shape) => matches!(shape, Shape::Scalar(ColumnType::Float32 | ColumnType::Float64)),
        };
        let Some(floats) = may_have.then(|| self.quiet_reading(at, ColumnType::Float64)).flatten() else {
            return false;
        };
        let mut cursor = self.table.preview(&[at], Purpose::Value);
        // A fault is left for the real reading to report.
        while cursor.advance().unwrap_or(false) {
            let value = cursor.cell(0).and_then(|cell| floats.convert(cell, self.options));
            if matches!(value, Ok(Value::Float64(number)) if number.fract() != 0.0) {
                return true;
            }
        }
        false
    }

    fn is_used(&self, at: usize) -> bool {
        self.selection.columns.iter().any(|(used, _)| *used == Some(at))
            || self.is_vector(at)
            || self.positions() == Some(at)
    }

    fn refuse_new_columns(&mut self) -> Result<()> {
        let mut extra = Vec::new();
        for (at, column) in self.table.columns.iter().enumerate() {
            if !self.is_used(at) && !self.leaves_out(at, column) {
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

    fn select_additions(&mut self) -> Result<()> {
        let (table, stored) = (self.table, self.selection.columns.len());
        // The names may include stored columns that this table lacks.
        let kept =
            self.options.columns.as_ref().map(|names| names.iter().filter_map(|name| table.position(name)));
        let kept: Option<Vec<usize>> = kept.map(Iterator::collect);
        let objects: Vec<_> =
            self.selection.columns.iter().filter_map(|(_, field)| table.object_of(&field.name)).collect();
        for at in 0..table.columns.len() {
            // An object that is always null is no new column, if the collection has its fields.
            let is_known_object = self.has_no_values(at) && objects.contains(&at);
            if !self.is_used(at) && !is_known_object {
                self.consider(at, kept.as_deref(), kept.iter().flatten().any(|&named| named == at), false)?;
            }
        }
        let names: Vec<_> =
            self.selection.columns[stored..].iter().map(|(_, reading)| &*reading.name).collect();
        if !names.is_empty() {
            let (number, names) = (count(names.len(), "new column"), list(names));
            self.selection
                .notices
                .push(format!("the collection gains {number}, null in its older rows: {names}"));
        }
        self.refuse_too_many()
    }

    /// A stored column that is a field of an object past a limit would get nulls in place of its values.
    fn refuse_lost_field(&self, stored: &str) -> Result<()> {
        let holds_it = |object: &&crate::table::Column| {
            object.is_past_limit
                && stored.strip_prefix(&object.name).is_some_and(|rest| rest.starts_with('.'))
        };
        match self.table.columns.iter().find(holds_it).filter(|_| self.table.position(stored).is_none()) {
            Some(object) => refuse!(
                "the index has a column {}, but {} holds {}",
                quote(stored),
                quote(&object.name),
                object.shape
            ),
            None => Ok(()),
        }
    }
}
