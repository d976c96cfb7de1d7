//! What a whole column holds.

use std::fmt;

use khi::ColumnType;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Shape {
    /// Only nulls, or text whose type the evidence decides.
    #[default]
    Open,
    Scalar(ColumnType),
    /// Durations or times of day, as a whole number of this unit.
    Count(&'static str),
    /// Lists of numbers that are not all integers, or whose type fixes their length, which is then given.
    Numbers(Option<usize>),
    /// Lists that an index stores as this type. None if they have no items to tell it.
    List(Option<ColumnType>),
    /// Objects, whose fields are columns of their own.
    Object,
    /// Something that an index does not store.
    Other(String),
    /// The parts disagree, in the way that this says.
    Clash(String),
}

impl Shape {
    /// Nested values of a kind that an index does not store.
    pub fn nested() -> Self {
        Self::Other("nested values".to_owned())
    }

    pub fn bytes() -> Self {
        Self::Other("bytes".to_owned())
    }

    pub fn holds_number_lists(&self) -> bool {
        matches!(self, Self::Numbers(_) | Self::List(Some(ColumnType::IntList)))
    }

    /// The shape that holds the values of both.
    pub fn merge(&self, other: &Self) -> Option<Self> {
        use ColumnType::{Date, Float32, Float64, Int, IntList, Timestamp};
        Some(match (self, other) {
            (Self::Open, shape) | (shape, Self::Open) | (shape @ Self::Clash(_), _) => shape.clone(),
            _ if self == other => self.clone(),
            (Self::List(None), list @ Self::List(_)) | (list @ Self::List(_), Self::List(None)) => {
                list.clone()
            }
            (
                Self::Numbers(_) | Self::List(None | Some(IntList)),
                Self::Numbers(_) | Self::List(None | Some(IntList)),
            ) => Self::Numbers(None),
            (other @ Self::Other(_), Self::Other(_) | Self::List(_) | Self::Object)
            | (Self::List(_) | Self::Object, other @ Self::Other(_)) => other.clone(),
            (Self::List(_), Self::Object) | (Self::Object, Self::List(_)) => Self::nested(),
            (&Self::Scalar(a), &Self::Scalar(b)) => Self::Scalar(match (a, b) {
                (Int | Float32 | Float64, Int | Float32 | Float64) => Float64,
                (Timestamp(a), Timestamp(b)) => Timestamp(a.max(b)),
                (Date, Timestamp(unit)) | (Timestamp(unit), Date) => Timestamp(unit),
                _ => return None,
            }),
            _ => return None,
        })
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Open => f.write_str("nulls"),
            Self::Scalar(kind) => kind.fmt(f),
            Self::Count(unit) => f.write_str(unit),
            Self::Numbers(_) => f.write_str("lists of numbers"),
            Self::List(Some(kind)) => kind.fmt(f),
            Self::List(None) => f.write_str("empty lists"),
            Self::Object => f.write_str("objects"),
            Self::Other(what) | Self::Clash(what) => f.write_str(what),
        }
    }
}
