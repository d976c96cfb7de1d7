//! The dimensions, the metric and the columns of an index.

use std::ffi::c_char;
use std::mem::MaybeUninit;

use khi::{Metric, Schema};

use crate::arguments::{answer, nth, required, string};
use crate::error::{Failure, Result, khi_status};
use crate::index::khi_index;
use crate::value::{khi_text, khi_type, khi_value};

/// How distances are measured. Smaller is always nearer.
#[repr(C)]
pub enum khi_metric {
    /// The squared Euclidean distance.
    KHI_METRIC_L2 = 0,
    /// One minus the cosine of the angle.
    KHI_METRIC_COSINE = 1,
    /// The negated inner product.
    KHI_METRIC_DOT = 2,
}

fn schema(index: Option<&khi_index>) -> Result<&Schema> {
    Ok(required("index", index)?.0.schema())
}

/// The number of components of each vector.
#[unsafe(no_mangle)]
pub extern "C" fn khi_schema_dimensions(
    index: Option<&khi_index>,
    out: Option<&mut MaybeUninit<usize>>,
) -> khi_status {
    answer(out, || Ok(schema(index)?.dimensions()))
}

/// The metric.
#[unsafe(no_mangle)]
pub extern "C" fn khi_schema_metric(
    index: Option<&khi_index>,
    out: Option<&mut MaybeUninit<khi_metric>>,
) -> khi_status {
    answer(out, || match schema(index)?.metric() {
        Metric::L2 => Ok(khi_metric::KHI_METRIC_L2),
        Metric::Cosine => Ok(khi_metric::KHI_METRIC_COSINE),
        Metric::Dot => Ok(khi_metric::KHI_METRIC_DOT),
        other => Err(Failure::unsupported(other)),
    })
}

/// The number of columns, the id column among them. They are numbered from 0.
#[unsafe(no_mangle)]
pub extern "C" fn khi_schema_column_count(
    index: Option<&khi_index>,
    out: Option<&mut MaybeUninit<usize>>,
) -> khi_status {
    answer(out, || Ok(schema(index)?.columns().len()))
}

/// A column's name, which lasts as long as `index`.
#[unsafe(no_mangle)]
pub extern "C" fn khi_schema_column_name(
    index: Option<&khi_index>,
    column: usize,
    out: Option<&mut MaybeUninit<khi_text>>,
) -> khi_status {
    answer(out, || Ok(nth("column", schema(index)?.columns(), column)?.name.as_str().into()))
}

/// A column's type. A column of any type may hold nulls.
#[unsafe(no_mangle)]
pub extern "C" fn khi_schema_column_type(
    index: Option<&khi_index>,
    column: usize,
    out: Option<&mut MaybeUninit<khi_type>>,
) -> khi_status {
    answer(out, || nth("column", schema(index)?.columns(), column)?.kind.try_into())
}

/// The number of the column with exactly this name, or KHI_ERROR_INPUT.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_schema_find_column(
    index: Option<&khi_index>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<usize>>,
) -> khi_status {
    answer(out, || {
        // SAFETY: the header asks for a C string.
        let name = unsafe { string("name", name) }?;
        schema(index)?.position(name).ok_or_else(|| Failure::input(format!("there is no column {name:?}")))
    })
}

/// The number of the column that holds the ids, or SIZE_MAX if they are the rows' positions in the input.
#[unsafe(no_mangle)]
pub extern "C" fn khi_schema_id_column(
    index: Option<&khi_index>,
    out: Option<&mut MaybeUninit<usize>>,
) -> khi_status {
    answer(out, || Ok(schema(index)?.id_column().unwrap_or(usize::MAX)))
}

/// The value of a key of the metadata, of the type KHI_TEXT or KHI_NULL. It lasts as long as `index`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn khi_schema_metadata(
    index: Option<&khi_index>,
    key: *const c_char,
    out: Option<&mut MaybeUninit<khi_value>>,
) -> khi_status {
    answer(out, || {
        // SAFETY: the header asks for a C string.
        let key = unsafe { string("key", key) }?;
        schema(index)?
            .metadata()
            .get(key)
            .map_or(khi::Value::Null, |value| khi::Value::Text(value))
            .try_into()
    })
}
