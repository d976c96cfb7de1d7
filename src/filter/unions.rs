//! Filters on names whose values have several types, and so lie in several columns, as those of a document store do.
//!
//! Each condition is rewritten into conditions on the columns. A value passes no comparison with a value of another
//! type, and so passes its negation. A name without any column is null in every row.

use std::borrow::Cow;

use super::bind::is_null;
use super::instant::Instant;
use super::literal::{key_span, text_span};
use super::syntax::{Comparison, Condition, Distance, Join, Literal, Node, Placed};
use crate::{Column, ColumnType, TimeUnit};

/// The columns that hold the values of one name.
#[derive(Default)]
pub struct Union {
    /// A row has a value in one of them, or items in several that hold lists. If an update has left it more, the
    /// first column counts.
    pub typed: Vec<Column>,
    /// A column of text lists. It has the items that fit no other list, [spelled out](spelling), and an empty list for
    /// any other value that fits no column.
    pub rest: Option<String>,
}

type Literals<'a> = [Placed<Literal<'a>>];

pub(super) fn expand<'a>(node: &Node<'a>, union_of: &mut dyn FnMut(&str) -> Union) -> Node<'a> {
    match node {
        Node::Join(join, parts) => {
            Node::Join(*join, parts.iter().map(|part| expand(part, union_of)).collect())
        }
        Node::Not(inner) => expand(inner, union_of).negated_if(true),
        Node::Condition(name, condition) => {
            Expansion { union: union_of(&name.item), at: name.at }.of(condition)
        }
        Node::Distance(distance) => in_any_columns(distance, union_of),
        Node::Constant(_) => node.clone(),
    }
}

/// A distance from whichever columns of numbers hold a row's degrees. It is unknown if none do.
fn in_any_columns<'a>(distance: &Distance<'a>, union_of: &mut dyn FnMut(&str) -> Union) -> Node<'a> {
    let [latitudes, longitudes] = distance.columns.each_ref().map(|name| {
        let columns = union_of(&name.item).typed.into_iter();
        let numbers = columns.filter(|column| matches!(column.kind, ColumnType::Int | ColumnType::Float64));
        numbers.map(|column| Placed { at: name.at, item: Cow::from(column.name) }).collect::<Vec<_>>()
    });
    let (mut passes, mut is_absent) = (Vec::new(), vec![Node::Constant(None)]);
    for columns in
        latitudes.iter().flat_map(|one| longitudes.iter().map(|other| [one.clone(), other.clone()]))
    {
        let lacks_one = Node::Join(
            Join::Any,
            columns.clone().map(|name| Node::Condition(name, Condition::IsNull)).into(),
        );
        let test = Node::Distance(Box::new(Distance { columns, ..distance.clone() }));
        passes.push(Node::Join(Join::All, vec![lacks_one.clone().negated_if(true), test]));
        is_absent.push(lacks_one);
    }
    passes.push(Node::Join(Join::All, is_absent));
    Node::Join(Join::Any, passes)
}

struct Expansion {
    union: Union,
    /// Where the name stands in the filter's text.
    at: usize,
}

impl Expansion {
    fn of<'a>(&self, condition: &Condition<'a>) -> Node<'a> {
        let Union { typed, rest } = &self.union;
        let names = typed.iter().map(|column| &column.name).chain(rest);
        let is_absent = Node::Join(Join::All, names.map(|name| self.on(name, Condition::IsNull)).collect());
        let wants_list = matches!(condition, Condition::Contains(..));
        let has_shape =
            typed.iter().any(|column| column.kind.is_list() == wants_list) || (wants_list && rest.is_some());
        let passes = match condition {
            Condition::IsNull => return is_absent,
            // For the error, which says how such a column is tested.
            _ if !has_shape && !typed.is_empty() => return self.on(&typed[0].name, condition.clone()),
            Condition::In(list) if list.is_empty() => return Node::Constant(Some(false)),
            Condition::Compare(Comparison::Ne, literal) => {
                return self.of(&Condition::Compare(Comparison::Eq, literal.clone())).negated_if(true);
            }
            Condition::Contains(Join::All, items) => {
                let each =
                    items.iter().map(|item| self.of(&Condition::Contains(Join::Any, vec![item.clone()])));
                Node::Join(Join::All, each.chain([is_absent.clone().negated_if(true)]).collect())
            }
            _ => self.in_any_column(condition),
        };
        let is_unknown = if literals(condition).iter().any(is_null)
            && !matches!(condition, Condition::Contains(Join::All, _))
        {
            Node::Constant(None)
        } else {
            Node::Join(Join::All, vec![is_absent, Node::Constant(None)])
        };
        Node::Join(Join::Any, vec![passes, is_unknown])
    }

    /// True where a column passes the part of the condition that fits its type, and false elsewhere.
    fn in_any_column<'a>(&self, condition: &Condition<'a>) -> Node<'a> {
        let typed = self.union.typed.iter();
        let typed = typed.filter_map(|column| Some((&column.name, fitting(condition, column.kind)?)));
        let rest = self.union.rest.iter().filter_map(|name| {
            let Condition::Contains(join, items) = condition else { return None };
            let spelled = |item: &Placed<_>| {
                Some(Placed { at: item.at, item: Literal::Text(spelling(&item.item)?.into()) })
            };
            Some((name, Condition::Contains(*join, items.iter().filter_map(spelled).collect())))
        });
        let test = |(name, condition): (&String, Condition<'a>)| {
            let joins_first =
                |first: &Column| first.kind.is_list() && matches!(condition, Condition::Contains(..));
            let shadowing =
                self.union.typed.first().filter(|first| first.name != *name && !joins_first(first));
            let mut parts = vec![self.on(name, Condition::IsNull).negated_if(true), self.on(name, condition)];
            parts.extend(shadowing.map(|first| self.on(&first.name, Condition::IsNull)));
            Node::Join(Join::All, parts)
        };
        Node::Join(Join::Any, typed.chain(rest).map(test).collect())
    }

    fn on<'a>(&self, column: &str, condition: Condition<'a>) -> Node<'a> {
        Node::Condition(Placed { at: self.at, item: Cow::Owned(column.to_owned()) }, condition)
    }
}

fn literals<'c, 'a>(condition: &'c Condition<'a>) -> &'c Literals<'a> {
    match condition {
        Condition::Compare(_, literal)
        | Condition::Like { pattern: literal, .. }
        | Condition::Matches(literal) => std::slice::from_ref(literal),
        Condition::In(list) | Condition::Contains(_, list) => list,
        Condition::IsNull | Condition::IsSet => &[],
    }
}

/// What is left of a condition without the literals that a column of this type cannot be compared with.
fn fitting<'a>(condition: &Condition<'a>, kind: ColumnType) -> Option<Condition<'a>> {
    let fits = |literal: &&Placed<Literal>| match kind {
        ColumnType::Text | ColumnType::TextList => text_span(&literal.item).is_ok(),
        ColumnType::IntList => key_span(&literal.item, ColumnType::Int).is_ok(),
        _ => key_span(&literal.item, kind).is_ok(),
    };
    let kept = || literals(condition).iter().filter(fits).cloned().collect();
    match condition {
        Condition::Contains(join, _) => kind.is_list().then(|| Condition::Contains(*join, kept())),
        _ if kind.is_list() => None,
        Condition::In(_) => Some(Condition::In(kept())),
        Condition::Compare(_, literal) if fits(&literal) => Some(condition.clone()),
        Condition::Like { pattern, .. } | Condition::Matches(pattern)
            if kind == ColumnType::Text && fits(&pattern) =>
        {
            Some(condition.clone())
        }
        Condition::IsSet if kind == ColumnType::Bool => Some(Condition::IsSet),
        _ => None,
    }
}

/// An item as [`Union::rest`] holds it: `true` or `false`, `f` and the bits of a float, or `t` and the nanoseconds
/// since 1970.
fn spelling(literal: &Literal) -> Option<String> {
    let float = |number: f64| format!("f{}", number.to_bits());
    let time = |instant: Instant| format!("t{}", instant.floor(Instant::tick(TimeUnit::Nanosecond)).0);
    match literal {
        Literal::Bool(truth) => Some(truth.to_string()),
        Literal::Float(number) => Some(float(*number)),
        Literal::Decimal(number) => number.parse().ok().map(float),
        Literal::Instant(instant) => Some(time(*instant)),
        Literal::Text(text) => Instant::parse(text).ok().map(time),
        Literal::Null | Literal::Int(_) | Literal::List => None,
    }
}
