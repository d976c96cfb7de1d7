//! The filter that users hold: a predicate, with the matches that it has worked out.

use std::sync::Arc;

use super::Memo;
use crate::filter::{Predicate, Written};
use crate::{Error, ErrorKind, Expr, Result, Schema};

/// A filter that is parsed and checked against the columns of an index, ready for any number of searches.
///
/// It fits every index with the same schema, also once a collection has gained columns, and is cheap to clone. It
/// remembers the rows that it has found, so keep it: later searches are faster, most of all with a list of ids or a category.
#[derive(Clone, Debug)]
pub struct Filter {
    schema: Arc<Schema>,
    predicate: Arc<Predicate>,
    pub(crate) memo: Arc<Memo>,
    is_plain_true: bool,
}

impl Filter {
    /// Blank text passes every row.
    pub(crate) fn parse(text: &str, schema: &Arc<Schema>) -> Result<Self> {
        Ok(Self::new(Written::Text(text), Written::Text(text).bind(schema)?, schema))
    }

    pub(crate) fn bind(expr: &Expr, schema: &Arc<Schema>) -> Result<Self> {
        Ok(Self::new(Written::Expr(expr), Written::Expr(expr).bind(schema)?, schema))
    }

    pub(crate) fn new(written: Written, predicate: Predicate, schema: &Arc<Schema>) -> Self {
        let (schema, is_plain_true) = (Arc::clone(schema), written.is_plain_true());
        Self { schema, predicate: Arc::new(predicate), memo: Arc::default(), is_plain_true }
    }

    /// Refuses to change rows by a filter that cannot spare any, which likely comes from a blank field or variable.
    pub(crate) fn require_condition(&self) -> Result<()> {
        if !self.is_plain_true && self.predicate.is_tautology(&self.schema) {
            let message = "the filter is empty, or passes every row whatever the data; only the filter `true` means \
                           all rows, as in --where true or where=\"true\"";
            return Err(Error::new(ErrorKind::InvalidFilter, message));
        }
        Ok(())
    }

    /// For a caller that has checked the schema with [`predicate_for`](Self::predicate_for).
    pub(crate) fn predicate(&self) -> &Arc<Predicate> {
        &self.predicate
    }

    pub(crate) fn predicate_for(&self, schema: &Arc<Schema>) -> Result<&Predicate> {
        // Ids that are positions come after the last column, so a new column takes their place.
        let tests_positions = || self.predicate.tests_any(&|column| column == self.schema.columns().len());
        let has_grown = || {
            schema.columns().len() > self.schema.columns().len()
                && schema.extends(&self.schema)
                && !tests_positions()
        };
        if Arc::ptr_eq(&self.schema, schema) || self.schema == *schema || has_grown() {
            Ok(&self.predicate)
        } else {
            Err(Error::new(ErrorKind::InvalidFilter, "the filter was made for an index with another schema"))
        }
    }
}
