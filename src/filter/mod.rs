//! The filter language: from text or the typed builder to a predicate. `matching` finds the rows that pass one.

mod bind;
mod contains;
mod distance;
mod earlier;
mod expr;
mod fault;
mod globe;
pub(crate) mod instant;
mod junction;
mod lexer;
mod like;
mod literal;
mod matches;
mod names;
mod parser;
mod pattern;
mod predicate;
mod syntax;
mod tautology;
#[cfg(test)]
mod tests;
#[cfg(feature = "internals")]
mod unions;

pub use expr::{Col, Expr, col, near};
pub use names::resolve as resolve_column;
pub(crate) use pattern::Pattern;
pub(crate) use predicate::{Contains, Intervals, Item, Like, Near, Predicate, Test, Values};
#[cfg(feature = "internals")]
pub use unions::Union;

use crate::{Error, ErrorKind, Result, Schema, limits};

/// A filter as its user wrote it.
#[derive(Clone, Copy)]
pub enum Written<'a> {
    /// Blank text passes every row.
    Text(&'a str),
    /// From the typed builder.
    Expr(&'a Expr),
}

impl Written<'_> {
    pub(crate) fn bind(self, schema: &Schema) -> Result<Predicate> {
        self.bind_with(|node| bind::bind(node, schema))
    }

    /// As [`bind`](Self::bind), where each name stands for the columns that `union_of` gives.
    #[cfg(feature = "internals")]
    pub(crate) fn bind_unions(
        self,
        schema: &Schema,
        union_of: &mut dyn FnMut(&str) -> Union,
    ) -> Result<Predicate> {
        self.bind_with(|node| bind::bind(&unions::expand(node, union_of), schema))
    }

    /// Whether it is the one filter that asks for all rows.
    pub(crate) fn is_plain_true(self) -> bool {
        matches!(self, Self::Text(text) if text.trim().eq_ignore_ascii_case("true"))
    }

    fn bind_with(self, bind: impl FnOnce(&syntax::Node) -> fault::Checked<Predicate>) -> Result<Predicate> {
        match self {
            Self::Text(text) if text.len() > limits::FILTER_BYTES => {
                let limit = limits::FILTER_BYTES;
                Err(invalid(format!("a filter of {} bytes is over the limit of {limit}", text.len())))
            }
            Self::Text(text) => parser::parse(text)
                .and_then(|node| bind(&node))
                .map_err(|fault| invalid(fault.point_into(text))),
            Self::Expr(expr) => expr.node().and_then(bind).map_err(|fault| invalid(fault.message)),
        }
    }
}

fn invalid(message: String) -> Error {
    Error::new(ErrorKind::InvalidFilter, message)
}
