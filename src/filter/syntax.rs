//! A filter before typing, as the parser and the typed builder both produce it.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::instant::Instant;

#[derive(Clone, Debug)]
pub(super) enum Node<'a> {
    Join(Join, Vec<Node<'a>>),
    Not(Box<Node<'a>>),
    Condition(Placed<Cow<'a, str>>, Condition<'a>),
    Distance(Box<Distance<'a>>),
    /// `None` is SQL's unknown.
    Constant(Option<bool>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Join {
    All,
    Any,
}

/// A comparison of the metres between a row's place and a centre. Each pair is a latitude and a longitude.
#[derive(Clone, Debug)]
pub(super) struct Distance<'a> {
    pub columns: [Placed<Cow<'a, str>>; 2],
    pub centre: [Placed<Literal<'a>>; 2],
    pub limit: (Comparison, Placed<Literal<'a>>),
}

/// What is asked of one column.
#[derive(Clone, Debug)]
pub(super) enum Condition<'a> {
    Compare(Comparison, Placed<Literal<'a>>),
    In(Vec<Placed<Literal<'a>>>),
    /// Any of the items, or all of them.
    Contains(Join, Vec<Placed<Literal<'a>>>),
    Like {
        pattern: Placed<Literal<'a>>,
        escape: Option<char>,
        ignores_case: bool,
    },
    /// All the words of a text.
    Matches(Placed<Literal<'a>>),
    IsNull,
    /// The column's name alone.
    IsSet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Debug)]
pub(super) enum Literal<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    /// Any other number, as written: how it rounds depends on the column.
    Decimal(&'a str),
    Text(Cow<'a, str>),
    Instant(Instant),
    /// A list where the typed builder takes one value. It fits no column.
    List,
}

/// An item and the byte of the filter's text at which it starts.
#[derive(Clone, Debug)]
pub(super) struct Placed<T> {
    pub at: usize,
    pub item: T,
}

impl Node<'_> {
    pub fn negated_if(self, negated: bool) -> Self {
        if negated { Self::Not(Box::new(self)) } else { self }
    }
}

impl Join {
    /// De Morgan's laws, which hold in three-valued logic too.
    pub fn negated_if(self, negated: bool) -> Self {
        match (self, negated) {
            (Self::All, false) | (Self::Any, true) => Self::All,
            (Self::Any, false) | (Self::All, true) => Self::Any,
        }
    }
}

impl Comparison {
    /// The same comparison with its two sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Lt => Self::Gt,
            Self::Le => Self::Ge,
            Self::Gt => Self::Lt,
            Self::Ge => Self::Le,
            Self::Eq | Self::Ne => self,
        }
    }

    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }
}
