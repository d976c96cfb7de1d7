//! Types a filter against a schema, and pushes its negations down into the sets of values.
//!
//! A predicate holds the rows for which a condition is true. Under a negation it holds those for which the
//! condition is false, and the rows for which it is unknown are in neither.

use std::cmp::Ordering;
use std::ops::Range;

use super::fault::{Checked, Fault, quoted};
use super::junction::Junction;
use super::literal::{Misfit, key_range, key_span, text_span};
use super::names;
use super::predicate::{Intervals, Predicate, Test, Values};
use super::syntax::{Comparison, Condition, Join, Literal, Node, Placed};
use crate::{ColumnType, Schema};

pub(super) fn bind(node: &Node<'_>, schema: &Schema) -> Checked<Predicate> {
    let mut root = Junction::new(Join::All);
    Binder { schema, latest: None }.gather(node, false, &mut root)?;
    Ok(root.finish())
}

struct Binder<'a> {
    schema: &'a Schema,
    /// Ranges and long chains name one column again and again.
    latest: Option<Target<'a>>,
}

/// The column that a condition is about.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub schema: &'a Schema,
    pub name: &'a str,
    pub column: usize,
    pub kind: ColumnType,
}

impl<'a> Binder<'a> {
    fn gather(&mut self, node: &'a Node<'a>, negated: bool, into: &mut Junction) -> Checked<()> {
        match node {
            Node::Not(inner) => self.gather(inner, !negated, into)?,
            Node::Join(join, parts) if join.negated_if(negated) == into.join() => {
                parts.iter().try_for_each(|part| self.gather(part, negated, into))?;
            }
            Node::Join(join, parts) => {
                let mut inner = Junction::new(join.negated_if(negated));
                parts.iter().try_for_each(|part| self.gather(part, negated, &mut inner))?;
                into.add(inner.finish());
            }
            Node::Condition(name, condition) => {
                into.add(self.target(&name.item, name.at)?.bind(condition, name.at, negated)?);
            }
            Node::Distance(distance) => {
                let [latitude, longitude] =
                    distance.columns.each_ref().map(|name| self.target(&name.item, name.at));
                into.add(latitude?.distance(longitude?, distance, negated)?);
            }
            Node::Constant(truth) => into.add(Predicate::constant(*truth == Some(!negated))),
        }
        Ok(())
    }

    fn target(&mut self, name: &'a str, at: usize) -> Checked<Target<'a>> {
        if let Some(latest) = self.latest.filter(|latest| latest.name == name) {
            return Ok(latest);
        }
        let column = names::resolve(name, self.schema).map_err(|message| Fault::new(at, message))?;
        let kind = self.schema.columns().get(column).map_or(ColumnType::Int, |column| column.kind);
        Ok(*self.latest.insert(Target { schema: self.schema, name, column, kind }))
    }
}

impl Target<'_> {
    pub fn bind(self, condition: &Condition<'_>, at: usize, negated: bool) -> Checked<Predicate> {
        let values = match condition {
            Condition::Contains(join, items) => return self.contains(*join, items, at, negated),
            Condition::Matches(text) => return self.matches(text, at, negated),
            Condition::Like { pattern, escape, ignores_case } => {
                return self.like(pattern, *escape, *ignores_case, at, negated);
            }
            Condition::Compare(..) | Condition::In(_) | Condition::IsSet if self.kind.is_list() => {
                return Err(self.wrong_kind(at, "test it with `contains` or `is null`"));
            }
            Condition::Compare(_, literal) if is_null(literal) => return Ok(Predicate::constant(false)),
            Condition::Compare(comparison, literal) => self.compared(*comparison, literal)?,
            // Nothing is in an empty list, not even a null.
            Condition::In(list) if list.is_empty() => return Ok(Predicate::constant(negated)),
            Condition::In(list) => {
                let values = self.listed(list)?;
                if negated && list.iter().any(is_null) {
                    return Ok(Predicate::constant(false));
                }
                values
            }
            Condition::IsNull => self.listed(&[])?,
            Condition::IsSet if self.kind == ColumnType::Bool => {
                self.compared(Comparison::Eq, &Placed { at, item: Literal::Bool(true) })?
            }
            Condition::IsSet => {
                let (name, kind) = (quoted(self.name), self.kind);
                return Err(Fault::new(
                    at,
                    format!("column {name} is {kind}, not bool: compare it with a value"),
                ));
            }
        };
        let nulls = matches!(condition, Condition::IsNull) && !negated;
        let values = if negated { values.complement() } else { values };
        Ok(Predicate::Test(Test { column: self.column, nulls, values }))
    }

    fn compared(self, comparison: Comparison, literal: &Placed<Literal<'_>>) -> Checked<Values> {
        let refuse = |why| self.refuse(literal, why);
        Ok(match self.kind {
            ColumnType::Text => texts(sides(comparison, text_span(&literal.item).map_err(refuse)?)),
            kind => keys(sides(comparison, key_span(&literal.item, kind).map_err(refuse)?), kind),
        })
    }

    /// The values that equal a literal of the list.
    fn listed(self, list: &[Placed<Literal<'_>>]) -> Checked<Values> {
        Ok(match self.kind {
            kind if kind.is_bytes() => texts(self.union(list, text_span)?),
            kind => keys(self.union(list, |literal| key_span(literal, kind))?, kind),
        })
    }

    fn union<T: Ord>(
        self,
        list: &[Placed<Literal<'_>>],
        span: impl Fn(&Literal<'_>) -> Result<Range<T>, Misfit>,
    ) -> Checked<Intervals<T>> {
        let spans = list
            .iter()
            .filter(|literal| !is_null(literal))
            .map(|literal| span(&literal.item).map_err(|why| self.refuse(literal, why)));
        Ok(Intervals::from_ranges(spans.collect::<Checked<_>>()?))
    }

    /// The fault of a condition that the column's type does not have.
    pub fn wrong_kind(self, at: usize, advice: &str) -> Fault {
        Fault::new(at, format!("column {} is {}: {advice}", quoted(self.name), self.kind))
    }

    pub fn refuse(self, literal: &Placed<Literal<'_>>, why: Misfit) -> Fault {
        let name = quoted(self.name);
        let found = match &literal.item {
            Literal::Null => "null".into(),
            Literal::Bool(truth) => truth.to_string(),
            Literal::Int(_) | Literal::Float(_) | Literal::Decimal(_) => "a number".into(),
            Literal::Text(text) => format!("the text {}", quoted(text)),
            Literal::Instant(_) => "a date or time".into(),
            Literal::List => "a list".into(),
        };
        let wanted = match self.kind {
            ColumnType::Int | ColumnType::Float32 | ColumnType::Float64 | ColumnType::IntList => "a number",
            ColumnType::Bool => "true or false",
            ColumnType::Date | ColumnType::Timestamp(_) => "a date or time like '2024-03-01'",
            ColumnType::Text | ColumnType::TextList => "text in quotes",
        };
        let message = match why {
            Misfit::Type => format!("column {name} is {}: compare it with {wanted}, not {found}", self.kind),
            Misfit::Spelling(how) => format!("column {name} is {}, and {how}", self.kind),
        };
        Fault::new(literal.at, message)
    }
}

pub(super) fn is_null(literal: &Placed<Literal<'_>>) -> bool {
    matches!(literal.item, Literal::Null)
}

/// The values that compare so with a literal, given the span of those that equal it.
fn sides<T: Ord>(comparison: Comparison, span: Range<T>) -> Intervals<T> {
    let edges = match comparison {
        Comparison::Lt | Comparison::Ge => vec![span.start],
        Comparison::Le | Comparison::Gt => vec![span.end],
        Comparison::Eq | Comparison::Ne if span.is_empty() => Vec::new(),
        Comparison::Eq | Comparison::Ne => vec![span.start, span.end],
    };
    Intervals { starts_inside: comparison.holds(Ordering::Less), edges }
}

/// Leaves out the edges that no value of the type can lie on both sides of, so that constants show.
fn keys(set: Intervals<i128>, kind: ColumnType) -> Values {
    let (least, greatest) = key_range(kind);
    let below = set.edges.partition_point(|&edge| edge <= least.into());
    let edges = set.edges[below..].iter().take_while(|&&edge| edge <= greatest.into());
    Values::Keys(Intervals {
        starts_inside: set.starts_inside ^ (below % 2 == 1),
        edges: edges.map(|&edge| edge as i64).collect(),
    })
}

/// No text lies below the empty one.
pub(super) fn texts(mut set: Intervals<Vec<u8>>) -> Values {
    if set.edges.first().is_some_and(Vec::is_empty) {
        set.edges.remove(0);
        set.starts_inside ^= true;
    }
    Values::Text(set)
}
