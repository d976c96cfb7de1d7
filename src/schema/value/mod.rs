//! Attribute values and row ids.

mod list;

use std::fmt;

pub use list::{List, ListBuffer};

/// The precision of a timestamp.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum TimeUnit {
    /// Whole seconds.
    Second,
    /// Thousandths of a second.
    Millisecond,
    /// Millionths of a second.
    Microsecond,
    /// Billionths of a second.
    Nanosecond,
}

impl TimeUnit {
    /// How many of this unit make a second.
    pub fn per_second(self) -> i64 {
        match self {
            Self::Second => 1,
            Self::Millisecond => 1_000,
            Self::Microsecond => 1_000_000,
            Self::Nanosecond => 1_000_000_000,
        }
    }
}

/// One attribute of one row.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// No value. A NaN is stored as this.
    Null,
    /// A 64-bit integer.
    Int(i64),
    /// A 32-bit float.
    Float32(f32),
    /// A 64-bit float.
    Float64(f64),
    /// True or false.
    Bool(bool),
    /// Days since 1970-01-01.
    Date(i32),
    /// Units since 1970-01-01T00:00:00Z.
    Timestamp(i64, TimeUnit),
    /// Text, compared by its bytes.
    Text(&'a str),
    /// Texts or integers. Make one from a slice of `&str`, `String`, `i64` or `Value`, with `into`.
    List(List<'a>),
}

macro_rules! value_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for Value<'a> {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
value_from!(i64 => Int, i32 => Int, u32 => Int, f32 => Float32, f64 => Float64, bool => Bool, &'a str => Text);

impl<'a> From<&'a String> for Value<'a> {
    fn from(text: &'a String) -> Self {
        Self::Text(text)
    }
}

impl<'a, T: Into<Value<'a>>> From<Option<T>> for Value<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl<'a> From<&'a Id> for Value<'a> {
    fn from(id: &'a Id) -> Self {
        match id {
            Id::Int(number) => Self::Int(*number),
            Id::Text(text) => Self::Text(text),
        }
    }
}

/// What names a row: the value of its id column, or else its position in the input, counted from 0.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Id {
    /// An integer id, or a position.
    Int(i64),
    /// A text id.
    Text(String),
}

impl Id {
    /// The id as an integer, unless it is text.
    pub fn as_int(&self) -> Option<i64> {
        match self {
            Self::Int(number) => Some(*number),
            Self::Text(_) => None,
        }
    }

    /// For a message: text is in quotes, with its control characters escaped.
    pub(crate) fn quoted(&self) -> String {
        self.as_text().map_or_else(|| self.to_string(), |text| format!("{text:?}"))
    }

    /// The id as text, unless it is an integer.
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Int(_) => None,
            Self::Text(text) => Some(text),
        }
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

macro_rules! id_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl From<$source> for Id {
            fn from(id: $source) -> Self {
                Self::$variant(id.into())
            }
        }
    )*};
}
id_from!(i64 => Int, i32 => Int, u32 => Int, &str => Text, String => Text);

impl From<&Id> for Id {
    fn from(id: &Id) -> Self {
        id.clone()
    }
}

/// An integer that orders as the float does, with −0.0 equal to 0.0. Filters compare these keys.
pub(crate) fn float_key(value: f64) -> i64 {
    let bits = value.to_bits() as i64;
    if bits < 0 { -(bits & i64::MAX) } else { bits }
}

/// The float that has this [key](float_key).
pub(crate) fn key_float(key: i64) -> f64 {
    f64::from_bits(key.unsigned_abs()).copysign(key as f64)
}
