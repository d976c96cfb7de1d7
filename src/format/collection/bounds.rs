//! The least and greatest value of a segment's column, which tell without its file what it cannot hold.

use std::io;

use super::OwnedKey;
use super::frame::{require, take_flag};
use crate::{ColumnType, Result};

/// Longer texts are cut to this, which keeps the manifest small and the bounds nearly tight.
const TEXT_BYTES: usize = 64;

/// Covers the deleted rows too. Both ends are null if every value is.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub has_nulls: bool,
    pub low: OwnedKey,
    pub high: OwnedKey,
}

impl Bounds {
    pub fn of(keys: impl Iterator<Item = Result<OwnedKey>>) -> Result<Self> {
        let (mut has_nulls, mut low, mut high) = (false, OwnedKey::Null, None);
        for key in keys {
            match key? {
                OwnedKey::Null => has_nulls = true,
                key => {
                    if key < low {
                        low = key.clone();
                    }
                    high = high.max(Some(key));
                }
            }
        }
        let mut high = high.unwrap_or(OwnedKey::Null);
        if let (OwnedKey::Text(low), OwnedKey::Text(high)) = (&mut low, &mut high) {
            low.truncate(TEXT_BYTES);
            if high.len() > TEXT_BYTES {
                // No byte of UTF-8 is this high.
                high.splice(TEXT_BYTES.., [0xff]);
            }
        }
        Ok(Self { has_nulls, low, high })
    }

    pub fn covers(&self, key: &OwnedKey) -> bool {
        (&self.low..=&self.high).contains(&key)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn encode(&self, output: &mut Vec<u8>) {
        output.push(self.has_nulls.into());
        self.low.encode(output);
        self.high.encode(output);
    }

    pub fn decode(input: &mut &[u8], kind: ColumnType) -> io::Result<Self> {
        let (has_nulls, low, high) = (take_flag(input)?, OwnedKey::decode(input)?, OwnedKey::decode(input)?);
        let fits = match (&low, &high) {
            (OwnedKey::Null, OwnedKey::Null) => has_nulls,
            (OwnedKey::Number(_), OwnedKey::Number(_)) => kind != ColumnType::Text,
            (OwnedKey::Text(_), OwnedKey::Text(_)) => kind == ColumnType::Text,
            _ => false,
        };
        require(fits && low <= high, "a segment's bounds do not fit their column")?;
        Ok(Self { has_nulls, low, high })
    }
}
