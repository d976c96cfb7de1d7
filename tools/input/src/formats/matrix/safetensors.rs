//! safetensors files: the length of a JSON header, the header, and the tensors that it lists.
//!
//! The `safetensors` crate needs the whole file in memory, or mapped, which the budget does not allow.

use std::io::Read;

use byteorder::{LittleEndian, ReadBytesExt};
use serde_json::{Map, Value as Json};

use super::blocks::{Layout, Order};
use super::{Array, archive, rows_and_dimensions};
use crate::element::Element;
use crate::error::{quote, refuse};
use crate::formats::file::DataFile;
use crate::{Error, Options, Result};

const LENGTH_BYTES: u64 = 8;
/// Parsed JSON takes up to this many times the bytes of its text.
const PARSED_GROWTH: u64 = 100;

pub(super) fn open(file: &DataFile, options: &Options) -> Result<Array> {
    let mut content = file.open()?;
    let (size, length) = (content.metadata()?.len(), content.read_u64::<LittleEndian>()?);
    let start = length.saturating_add(LENGTH_BYTES);
    if start > size {
        refuse!("the header claims to be {length} bytes long, but the file has {size}: it is cut short");
    }
    options.afford(length.saturating_mul(PARSED_GROWTH), "the file's header")?;
    let mut header = vec![0; length as usize];
    content.read_exact(&mut header)?;
    let mut tensors: Map<String, Json> = serde_json::from_slice(&header).map_err(|_| damaged())?;
    tensors.remove("__metadata__");

    let ends = tensors.values().filter_map(|tensor| tensor["data_offsets"][1].as_u64());
    let promised = start.saturating_add(ends.max().unwrap_or(0));
    if promised != size {
        refuse!("the header promises {promised} bytes, but the file has {size}: it is damaged or cut short");
    }
    let axes = |tensor: &Json| tensor["shape"].as_array().map_or(0, Vec::len);
    let mut arrays: Vec<_> = tensors.iter().map(|(name, tensor)| (name.clone(), axes(tensor))).collect();
    let (chosen, notice) = archive::choose(&arrays, options)?;
    let name = arrays.swap_remove(chosen).0;
    let layout = layout(&tensors[&name], start)
        .map_err(|error| error.within(format_args!("tensor {}", quote(&name))))?;
    Ok(Array { file: file.clone(), layout, name: Some(name), notice })
}

/// `start` is where the header ends, and the tensor's offsets count from.
fn layout(tensor: &Json, start: u64) -> Result<Layout> {
    let numbers = |key: &str| tensor[key].as_array()?.iter().map(Json::as_u64).collect::<Option<Vec<_>>>();
    let (Some(kind), Some(shape), Some(&[first, end])) =
        (tensor["dtype"].as_str(), numbers("shape"), numbers("data_offsets").as_deref())
    else {
        return Err(damaged());
    };
    let Some(element) = Element::named(kind) else {
        refuse!("its type {} is not supported: convert it to F32, F16 or BF16", quote(kind));
    };
    let (rows, columns) = rows_and_dimensions(&shape)?;
    let layout = Layout {
        start: start.saturating_add(first),
        rows,
        columns,
        element,
        big_endian: false,
        order: Order::Rows,
    };
    layout.check_size(start + end).map(|()| layout).map_err(|_| damaged())
}

fn damaged() -> Error {
    Error::invalid("the safetensors header is damaged")
}
