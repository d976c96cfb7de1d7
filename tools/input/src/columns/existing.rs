//! Fits a table's columns to those that an index has, and works out how a collection's have to change.

use khi::{Column, ColumnType, Schema, Value};

use super::convert::{Reading, values};
use super::selection::Selector;
use crate::cells::Shape;
use crate::error::{Located, count, list, quote, refuse};
use crate::table::Cursor;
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
            let at = table.position(&stored.name).filter(|&at| !self.is_skipped(at) && !has_opened(at));
            let reading = match at {
                Some(at) => {
                    let kind = self.later_type(at, stored, is_id, is_untyped)?;
                    if kind != stored.kind {
                        self.note(at, &format!("its type changes from {} to {kind}", stored.kind));
                    }
                    self.reading(at, kind, is_id)
                }
                None => self.missing_reading(stored, is_id)?,
            };
            if is_untyped && at.is_none_or(|at| self.is_untyped(at)) {
                self.selection.untyped.push(stored.name.clone());
            }
            self.selection.columns.push((at, Reading { name: stored.name.clone(), ..reading }));
        }
        self.selection.id = schema.id_column().map(|at| schema.columns()[at].name.clone());
        match options.fit {
            Fit::Exact if options.columns.is_some() => Ok(()),
            Fit::Partial => Ok(()),
            Fit::Exact | Fit::Loose(_) => self.select_additions(),
        }
    }

    fn missing_reading(&mut self, stored: &Column, is_id: bool) -> Result<Reading> {
        let (table, name) = (self.table, quote(&stored.name));
        // Its values may be there, in an object that is not taken apart.
        if let Some(object) =
            table.objects_on(&stored.name).map(|at| &table.columns[at]).find(|object| object.excess.is_some())
        {
            refuse!("the index has a column {name}, but {} holds {}", quote(&object.name), object.shape);
        }
        if table.has_fixed_columns() {
            match (is_id || matches!(self.options.fit, Fit::Exact), table.is_matrix()) {
                (true, true) => refuse!(
                    "a matrix has no column {name}; give its table with {}",
                    self.options.flag_name("attributes")
                ),
                (true, false) => refuse!("the index has a column {name}, but this table does not"),
                (false, _) => self.selection.missing.push(stored.name.clone()),
            }
        }
        Ok(Reading::new(&stored.name, stored.kind, self.options))
    }

    /// The stored type, unless the collection can change to one that the column needs. Each value is checked as it is read.
    fn later_type(
        &mut self,
        at: usize,
        stored: &Column,
        is_id: bool,
        is_untyped: bool,
    ) -> Result<ColumnType> {
        let (column, leeway) = (&self.table.columns[at], self.options.leeway().filter(|_| !is_id));
        let is_empty = is_untyped || leeway.is_some_and(|leeway| leeway.empty.contains(&stored.name));
        let may_widen = leeway.is_some() && stored.kind == ColumnType::Int;
        let any_is_text = stored.kind == ColumnType::Text
            && column.evidence.as_ref().is_some_and(|found| found.any_written);
        let is_unlike = |own| family(own) != family(stored.kind) && !any_is_text;
        Ok(match self.chosen_type(at) {
            Some(chosen)
                if chosen == stored.kind || is_empty || (may_widen && chosen == ColumnType::Float64) =>
            {
                chosen
            }
            Some(_) => refuse!(
                "column {} is stored as {}, and cannot be given another type",
                quote(&stored.name),
                stored.kind
            ),
            None if column.has_no_values()
                || (column.shape == Shape::List(None) && stored.kind.item().is_some()) =>
            {
                stored.kind
            }
            None if is_untyped
                || (is_empty && self.own_type(at, false).is_ok_and(|(own, _)| is_unlike(own))) =>
            {
                self.noted_type(at)?
            }
            None if may_widen && self.has_fractions(at) => ColumnType::Float64,
            None => stored.kind,
        })
    }

    /// Whether a column has a number that is no integer. Whole floats, as pandas makes of integers with nulls, are not.
    fn has_fractions(&self, at: usize) -> bool {
        if !matches!(self.own_type(at, false), Ok((ColumnType::Float32 | ColumnType::Float64, _))) {
            return false;
        }
        let (mut cursor, mut floats) =
            (Cursor::preview(self.table, &[at]), [self.reading(at, ColumnType::Float64, false).into()]);
        while cursor.look_ahead() {
            if matches!(values(&mut floats, &cursor, 0).as_deref(), Ok([Value::Float64(number)]) if number.fract() != 0.0)
            {
                return true;
            }
        }
        false
    }

    fn select_additions(&mut self) -> Result<()> {
        let (table, stored, positions) = (self.table, self.selection.columns.len(), self.positions());
        // The names may include stored columns that this table lacks.
        let kept = self
            .options
            .columns
            .as_ref()
            .map(|names| Vec::from_iter(names.iter().filter_map(|name| table.position(name))));
        let used = Vec::from_iter(self.selection.columns.iter().filter_map(|(at, _)| *at).chain(positions));
        let objects = Vec::from_iter(
            self.selection.columns.iter().flat_map(|(_, field)| table.objects_on(&field.name)),
        );
        for (at, column) in table.columns.iter().enumerate() {
            // An object that is always null is no new column, if the index has its fields.
            if !(used.contains(&at)
                || self.is_skipped(at)
                || (column.has_no_values() && objects.contains(&at)))
            {
                self.consider(at, kept.as_deref(), kept.iter().flatten().any(|&named| named == at))?;
            }
        }
        let new = &self.selection.columns[stored..];
        let (number, names) =
            (count(new.len(), "new column"), list(new.iter().map(|(_, reading)| &*reading.name)));
        match self.options.leeway() {
            _ if new.is_empty() => {}
            None => refuse!(
                "the table has {number} ({names}); name those to keep with {}",
                self.options.flag_name("columns")
            ),
            Some(_) => {
                let notice = format!("the collection gains {number}, null in its older rows: {names}");
                self.selection.notices.push(Located(table.path.as_deref(), &notice).to_string());
            }
        }
        Ok(())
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
