//! Attribute values and ids, as C sees them.

use std::ffi::c_char;

use khi::{ColumnType, Id, TimeUnit, Value};

use self::khi_type::*;
use crate::arguments::{array, required, utf8};
use crate::error::{Failure, Result};

/// The type of a column or a value, and the field of a khi_value that has it.
#[repr(C)]
#[derive(Clone, Copy)]
pub enum khi_type {
    /// No value.
    KHI_NULL = 0,
    /// `integer`.
    KHI_INT = 1,
    /// `real`.
    KHI_FLOAT32 = 2,
    /// `real`.
    KHI_FLOAT64 = 3,
    /// `integer` is 0 or 1.
    KHI_BOOL = 4,
    /// `integer` counts days since 1970-01-01.
    KHI_DATE = 5,
    /// `integer` counts seconds since 1970-01-01T00:00:00Z.
    KHI_TIMESTAMP_S = 6,
    /// The same in milliseconds.
    KHI_TIMESTAMP_MS = 7,
    /// The same in microseconds.
    KHI_TIMESTAMP_US = 8,
    /// The same in nanoseconds.
    KHI_TIMESTAMP_NS = 9,
    /// `text`.
    KHI_TEXT = 10,
    /// `integer` counts the items, which khi_hit_list reads.
    KHI_TEXT_LIST = 11,
    /// The same, for integers.
    KHI_INT_LIST = 12,
}

/// UTF-8 that does not end in a zero byte, and may contain some.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct khi_text {
    pub data: *const c_char,
    /// In bytes.
    pub size: usize,
}

/// An attribute or an id. The fields that its type does not use are 0 or empty.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct khi_value {
    /// A khi_type.
    pub r#type: i32,
    pub integer: i64,
    pub real: f64,
    pub text: khi_text,
}

impl From<&str> for khi_text {
    fn from(text: &str) -> Self {
        // An empty `str` may point nowhere, which C's `memcpy` and `printf` do not allow.
        let data = if text.is_empty() { c"".as_ptr() } else { text.as_ptr().cast() };
        Self { data, size: text.len() }
    }
}

impl From<TimeUnit> for khi_type {
    fn from(unit: TimeUnit) -> Self {
        match unit {
            TimeUnit::Second => KHI_TIMESTAMP_S,
            TimeUnit::Millisecond => KHI_TIMESTAMP_MS,
            TimeUnit::Microsecond => KHI_TIMESTAMP_US,
            TimeUnit::Nanosecond => KHI_TIMESTAMP_NS,
        }
    }
}

impl TryFrom<ColumnType> for khi_type {
    type Error = Failure;

    fn try_from(kind: ColumnType) -> Result<Self> {
        Ok(match kind {
            ColumnType::Int => KHI_INT,
            ColumnType::Float32 => KHI_FLOAT32,
            ColumnType::Float64 => KHI_FLOAT64,
            ColumnType::Bool => KHI_BOOL,
            ColumnType::Date => KHI_DATE,
            ColumnType::Timestamp(unit) => unit.into(),
            ColumnType::Text => KHI_TEXT,
            ColumnType::TextList => KHI_TEXT_LIST,
            ColumnType::IntList => KHI_INT_LIST,
            other => return Err(Failure::unsupported(other)),
        })
    }
}

impl khi_value {
    fn blank(kind: khi_type) -> Self {
        Self { r#type: kind as i32, integer: 0, real: 0.0, text: "".into() }
    }

    /// Only its column knows the type of a list.
    pub fn in_column(value: Value, kind: ColumnType) -> Result<Self> {
        match value {
            Value::List(list) => Ok(Self { integer: list.len() as i64, ..Self::blank(kind.try_into()?) }),
            single => single.try_into(),
        }
    }
}

impl TryFrom<Value<'_>> for khi_value {
    type Error = Failure;

    fn try_from(value: Value) -> Result<Self> {
        Ok(match value {
            Value::Null => Self::blank(KHI_NULL),
            Value::Int(integer) => Self { integer, ..Self::blank(KHI_INT) },
            Value::Float32(real) => Self { real: real.into(), ..Self::blank(KHI_FLOAT32) },
            Value::Float64(real) => Self { real, ..Self::blank(KHI_FLOAT64) },
            Value::Bool(truth) => Self { integer: truth.into(), ..Self::blank(KHI_BOOL) },
            Value::Date(days) => Self { integer: days.into(), ..Self::blank(KHI_DATE) },
            Value::Timestamp(integer, unit) => Self { integer, ..Self::blank(unit.into()) },
            Value::Text(text) => Self { text: text.into(), ..Self::blank(KHI_TEXT) },
            other => return Err(Failure::unsupported(other)),
        })
    }
}

/// Reads the argument `id`. If it is text, that has as many bytes as it says.
pub unsafe fn id(id: Option<&khi_value>) -> Result<Id> {
    match required("id", id)? {
        id if id.r#type == KHI_INT as i32 => Ok(id.integer.into()),
        khi_value { r#type, text, .. } if *r#type == KHI_TEXT as i32 => {
            // SAFETY: the caller vouches for it.
            let bytes = unsafe { array("id->text.data", text.data.cast(), text.size) }?;
            Ok(utf8("id", bytes)?.into())
        }
        id => Err(Failure::input(format!("an id has the type KHI_INT or KHI_TEXT, not {}", id.r#type))),
    }
}
