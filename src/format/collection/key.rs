//! A value in the form that is compared, as a manifest stores it.

use std::io;

use byteorder::{LE, ReadBytesExt};

use super::frame::{put_bytes, take_bytes};
use crate::format::Key;

/// Null is the greatest, as it is in the tree.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum OwnedKey {
    Number(i64),
    Text(Vec<u8>),
    Null,
}

impl OwnedKey {
    pub fn new(key: Option<Key>) -> Self {
        match key {
            Some(Key::Number(number)) => Self::Number(number),
            Some(Key::Text(text)) => Self::Text(text.to_vec()),
            None => Self::Null,
        }
    }

    pub fn view(&self) -> Option<Key<'_>> {
        match self {
            Self::Number(number) => Some(Key::Number(*number)),
            Self::Text(text) => Some(Key::Text(text)),
            Self::Null => None,
        }
    }

    pub fn encode(&self, output: &mut Vec<u8>) {
        match self {
            Self::Null => output.push(0),
            Self::Number(number) => output.extend([1].into_iter().chain(number.to_le_bytes())),
            Self::Text(text) => {
                output.push(2);
                put_bytes(text, output);
            }
        }
    }

    pub fn decode(input: &mut &[u8]) -> io::Result<Self> {
        match input.read_u8()? {
            0 => Ok(Self::Null),
            1 => Ok(Self::Number(input.read_i64::<LE>()?)),
            2 => Ok(Self::Text(take_bytes(input)?.to_vec())),
            _ => Err(io::Error::other("a key has an unknown tag")),
        }
    }
}
