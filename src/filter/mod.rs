//! The filter language: from text or the typed builder to a predicate. `matching` finds the rows that pass one.

mod bind;
mod expr;
mod fault;
pub(crate) mod instant;
mod junction;
mod lexer;
mod literal;
mod names;
mod parser;
mod predicate;
mod syntax;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use expr::{Col, Expr, col};
pub(crate) use predicate::{Intervals, Predicate, Test, Values};

use crate::{Error, ErrorKind, Result, Schema, limits};

/// A filter that is parsed and checked against the columns of an index, ready for any number of searches.
///
/// It fits every index with the same schema, and is cheap to clone.
#[derive(Clone, Debug)]
pub struct Filter {
    schema: Arc<Schema>,
    predicate: Arc<Predicate>,
    /// It passes every row because it says nothing, unlike the filter `true`.
    #[cfg_attr(not(feature = "internals"), expect(dead_code))]
    is_blank: bool,
}

impl Filter {
    /// Blank text passes every row.
    pub(crate) fn parse(text: &str, schema: &Arc<Schema>) -> Result<Self> {
        if text.len() > limits::FILTER_BYTES {
            let limit = limits::FILTER_BYTES;
            return Err(invalid(format!("a filter of {} bytes is over the limit of {limit}", text.len())));
        }
        let predicate = parser::parse(text)
            .and_then(|node| bind::bind(&node, schema))
            .map_err(|fault| invalid(fault.point_into(text)))?;
        Ok(Self {
            schema: Arc::clone(schema),
            predicate: Arc::new(predicate),
            is_blank: text.trim().is_empty(),
        })
    }

    pub(crate) fn bind(expr: &Expr, schema: &Arc<Schema>) -> Result<Self> {
        let predicate =
            expr.node().and_then(|node| bind::bind(node, schema)).map_err(|fault| invalid(fault.message))?;
        Ok(Self { schema: Arc::clone(schema), predicate: Arc::new(predicate), is_blank: expr.is_blank() })
    }

    #[cfg(feature = "internals")]
    pub(crate) fn is_blank(&self) -> bool {
        self.is_blank
    }

    pub(crate) fn predicate_for(&self, schema: &Arc<Schema>) -> Result<&Predicate> {
        if Arc::ptr_eq(&self.schema, schema) || self.schema == *schema {
            Ok(&self.predicate)
        } else {
            Err(invalid("the filter was made for an index with another schema".into()))
        }
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidFilter, message)
}
