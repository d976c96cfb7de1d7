//! The filter language: from text or the typed builder to a predicate. `matching` finds the rows that pass one.

mod bind;
mod contains;
mod earlier;
mod expr;
mod fault;
pub(crate) mod instant;
mod junction;
mod lexer;
mod like;
mod literal;
mod names;
mod parser;
mod pattern;
mod predicate;
mod syntax;
#[cfg(test)]
mod tests;

pub use expr::{Col, Expr, col};
pub use names::resolve as resolve_column;
pub(crate) use pattern::Pattern;
pub(crate) use predicate::{Contains, Intervals, Item, Like, Predicate, Test, Values};

use crate::{Error, ErrorKind, Result, Schema, limits};

/// Blank text passes every row.
pub(crate) fn from_text(text: &str, schema: &Schema) -> Result<Predicate> {
    if text.len() > limits::FILTER_BYTES {
        let limit = limits::FILTER_BYTES;
        return Err(invalid(format!("a filter of {} bytes is over the limit of {limit}", text.len())));
    }
    parser::parse(text)
        .and_then(|node| bind::bind(&node, schema))
        .map_err(|fault| invalid(fault.point_into(text)))
}

pub(crate) fn from_expr(expr: &Expr, schema: &Schema) -> Result<Predicate> {
    expr.node().and_then(|node| bind::bind(node, schema)).map_err(|fault| invalid(fault.message))
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidFilter, message)
}
