//! How the columns of a collection change: what a batch may bring, and how an earlier segment is then read.
//!
//! Columns are only ever appended, so a column keeps its place. A type changes only where no value does.

use std::collections::BTreeSet;

use super::{ColumnType, Error, Result, Schema};

/// Where a segment keeps one of its collection's stored columns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Origin {
    /// In this stored column, with the same type.
    Same(usize),
    /// In this stored column, as integers that the collection reads as floats.
    Integers(usize),
    /// Nowhere: every value is null.
    Nulls,
}

impl Origin {
    /// The stored column, if there is one.
    pub(crate) fn place(self) -> Option<usize> {
        if let Self::Same(place) | Self::Integers(place) = self { Some(place) } else { None }
    }

    /// That of a column which is `now` of one type, and was `then` of another when it was stored at `place`.
    #[inline]
    pub(crate) fn of(place: usize, then: ColumnType, now: ColumnType) -> Self {
        match (then, now) {
            _ if then == now => Self::Same(place),
            (ColumnType::Int, ColumnType::Float64) => Self::Integers(place),
            _ => Self::Nulls,
        }
    }
}

impl Schema {
    /// Where a segment with the schema `earlier` keeps the stored column at this place.
    #[inline]
    pub(crate) fn origin(&self, column: usize, earlier: &Self) -> Origin {
        match (self.columns.get(column), earlier.columns.get(column)) {
            (None, _) => Origin::Same(earlier.columns.len()),
            (Some(now), Some(then)) => Origin::of(column, then.kind, now.kind),
            _ => Origin::Nulls,
        }
    }

    /// Whether this schema is `earlier` but for more columns and metadata, and for the types of those that hold no ids.
    pub(crate) fn follows(&self, earlier: &Self) -> bool {
        let id_type = |schema: &Self| schema.id_column().map(|at| schema.columns[at].kind);
        (self.dimensions, self.metric, &self.id) == (earlier.dimensions, earlier.metric, &earlier.id)
            && id_type(self) == id_type(earlier)
            && self.has_same_words(earlier)
            && self.columns.len() >= earlier.columns.len()
            && self.columns.iter().zip(&earlier.columns).all(|(now, then)| now.name == then.name)
    }

    /// Whether this schema is `earlier` but for more columns.
    pub(crate) fn extends(&self, earlier: &Self) -> bool {
        self.follows(earlier) && self.columns.starts_with(&earlier.columns)
    }

    /// The schema that a collection with this one has after a batch. `is_empty` says whether a column holds only nulls.
    ///
    /// The caller has to check that floats can hold the integers of a column that it widens.
    pub(crate) fn grown(&self, batch: &Self, is_empty: impl Fn(usize) -> bool) -> Result<Self> {
        let mut grown = self.clone().with_split_on(self.split_names()).with_metadata(&batch.metadata);
        self.require_same_frame(batch)?;
        self.require_same_words(batch)?;
        for column in &batch.columns {
            let Some(at) = self.position(&column.name) else {
                grown.columns.push(column.clone());
                continue;
            };
            let (stored, given, is_id) = (self.columns[at].kind, column.kind, self.id_column() == Some(at));
            grown.columns[at].kind = match (stored, given) {
                _ if stored == given => stored,
                _ if !is_id && is_empty(at) => given,
                (ColumnType::Int, ColumnType::Float32 | ColumnType::Float64) if !is_id => ColumnType::Float64,
                (ColumnType::Float64, ColumnType::Int | ColumnType::Float32) => stored,
                (ColumnType::Float32, ColumnType::Int) => stored,
                _ => {
                    let name = &column.name;
                    return Err(mismatch(&format!("{name:?} as {stored}"), &format!("{name:?} as {given}")));
                }
            };
        }
        // A column of nulls that turns out to hold lists has no order to split on.
        let mut split = self.split_names();
        split.retain(|name| grown.position(name).is_some_and(|at| !grown.columns[at].kind.is_list()));
        if batch.split_on.is_some() && batch.split_names() != split {
            let describe = |names| format!("the split columns {names:?}");
            return Err(mismatch(&describe(split), &describe(batch.split_names())));
        }
        let grown = grown.with_split_on(split);
        grown.validate().map(|()| grown)
    }

    /// Refuses a batch that differs from the collection in what no batch can change.
    fn require_same_frame(&self, batch: &Self) -> Result<()> {
        let traits = |schema: &Self| {
            [
                format!("{} dimensions", schema.dimensions),
                format!("the metric {}", schema.metric),
                schema.id.as_ref().map_or("no id column".into(), |name| format!("its ids in {name:?}")),
            ]
        };
        let shared_keys = batch.metadata.iter().filter_map(|(key, given)| {
            let describe = |value| format!("the metadata {key:?} = {value:?}");
            Some((describe(self.metadata.get(key)?), describe(given)))
        });
        let mut pairs = traits(self).into_iter().zip(traits(batch)).chain(shared_keys);
        pairs
            .find(|(stored, given)| stored != given)
            .map_or(Ok(()), |(stored, given)| Err(mismatch(&stored, &given)))
    }

    /// A batch that names no words, or no language, takes those of the collection.
    fn require_same_words(&self, batch: &Self) -> Result<()> {
        let [stored, given] = [self, batch].map(|schema| BTreeSet::from_iter(&schema.words));
        if !given.is_empty() && given != stored {
            let stored =
                if stored.is_empty() { "no words".into() } else { format!("the words of {stored:?}") };
            return Err(mismatch(&stored, &format!("the words of {given:?}")));
        }
        match batch.language.filter(|&given| Some(given) != self.language) {
            Some(given) => {
                let stored = self.language.map_or("no language".into(), |own| format!("the language {own}"));
                Err(mismatch(&stored, &format!("the language {given}")))
            }
            None => Ok(()),
        }
    }

    fn split_names(&self) -> Vec<String> {
        self.split_columns().into_iter().map(|at| self.columns[at].name.clone()).collect()
    }
}

fn mismatch(stored: &str, given: &str) -> Error {
    Error::invalid(format!("the collection has {stored}, but the batch has {given}"))
}
