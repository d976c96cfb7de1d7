//! The filter that users hold: a predicate, with the matches that it has worked out.

use std::sync::Arc;

use super::Memo;
use crate::filter::{self, Predicate};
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
    /// It passes every row because it says nothing, unlike the filter `true`.
    #[cfg_attr(not(feature = "internals"), expect(dead_code))]
    is_blank: bool,
}

impl Filter {
    /// Blank text passes every row.
    pub(crate) fn parse(text: &str, schema: &Arc<Schema>) -> Result<Self> {
        Ok(Self::new(filter::from_text(text, schema)?, schema, text.trim().is_empty()))
    }

    pub(crate) fn bind(expr: &Expr, schema: &Arc<Schema>) -> Result<Self> {
        Ok(Self::new(filter::from_expr(expr, schema)?, schema, expr.is_blank()))
    }

    fn new(predicate: Predicate, schema: &Arc<Schema>, is_blank: bool) -> Self {
        Self { schema: Arc::clone(schema), predicate: Arc::new(predicate), memo: Arc::default(), is_blank }
    }

    #[cfg(feature = "internals")]
    pub(crate) fn is_blank(&self) -> bool {
        self.is_blank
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
