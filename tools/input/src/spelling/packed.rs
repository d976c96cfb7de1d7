//! A vector packed into bytes, as `numpy.ndarray.tobytes` writes it, and those bytes in base64 or hex.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_PAD_INDIFFERENT;
use byteorder::LittleEndian;

use super::vector;
use crate::element::Element;
use crate::error::{count, quote, refuse};
use crate::{Packed, Result};

/// Whether the bytes are a vector written as text, as in a Parquet file that does not mark its strings.
pub(crate) fn is_text(bytes: &[u8]) -> bool {
    let is_numbers =
        |text| vector::is_list(text) || vector::parse(text, &mut Vec::new()).is_ok_and(|n| n > 1);
    std::str::from_utf8(bytes).is_ok_and(|text| is_numbers(text) || text.parse::<f32>().is_ok())
}

/// Appends the components. Unless the user names their type, they are text or else 32-bit floats.
pub(crate) fn parse_bytes(bytes: &[u8], packed: Option<Packed>, out: &mut Vec<f32>) -> Result<()> {
    let element = match packed {
        Some(Packed(element)) => element,
        None if is_text(bytes) => return vector::parse(&String::from_utf8_lossy(bytes), out).map(drop),
        None => Element::F32,
    };
    let is_pickle = matches!(bytes, [0x80, 2..=5, .., b'.']) && bytes.windows(5).any(|word| word == b"numpy");
    if is_pickle || bytes.starts_with(b"\x93NUMPY") {
        refuse!("the bytes are a saved NumPy array, with its header: pack the numbers alone, with tobytes()");
    }
    let (length, each) = (bytes.len(), element.bytes());
    if !length.is_multiple_of(each) || !(1..=khi::limits::DIMENSIONS).contains(&(length / each)) {
        let most = khi::limits::DIMENSIONS;
        refuse!("the value has {}, which are not 1 to {most} numbers of {each} each", count(length, "byte"));
    }
    element.decode::<LittleEndian>(bytes, out);
    Ok(())
}

/// Appends the components from bytes in base64, or in hex after `\x` as PostgreSQL prints them.
pub(crate) fn parse_text(text: &str, packed: Packed, out: &mut Vec<f32>) -> Result<()> {
    let hex = |digits: &str| {
        let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
        (0..digits.len()).step_by(2).map(byte).collect()
    };
    let bytes: Option<Vec<u8>> = match text.strip_prefix("\\x") {
        Some(digits) => hex(digits),
        None => STANDARD_PAD_INDIFFERENT.decode(text).ok(),
    };
    match bytes {
        Some(bytes) => parse_bytes(&bytes, Some(packed), out),
        None => refuse!("{} is neither base64 nor hex after \\x", quote(text)),
    }
}
