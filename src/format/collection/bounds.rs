//! The least and greatest value of a segment's column, which tell without its file what it cannot hold.

use std::io;

use super::OwnedKey;
use super::frame::{require, take_flag};
use crate::format::Key;
use crate::schema::{Origin, float_key};
use crate::{ColumnType, Schema};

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
    /// Those of no rows at all.
    pub const NONE: Self = Self { has_nulls: false, low: OwnedKey::Null, high: OwnedKey::Null };

    #[inline]
    pub fn widen(&mut self, key: Option<Key>) {
        let Some(key) = key else { return self.has_nulls = true };
        if self.low.view().is_none_or(|low| key < low) {
            self.low = OwnedKey::new(Some(key));
        }
        if self.high.view().is_none_or(|high| key > high) {
            self.high = OwnedKey::new(Some(key));
        }
    }

    /// As a manifest stores them.
    pub fn shortened(mut self) -> Self {
        if let (OwnedKey::Text(low), OwnedKey::Text(high)) = (&mut self.low, &mut self.high) {
            low.truncate(TEXT_BYTES);
            if high.len() > TEXT_BYTES {
                // No byte of UTF-8 is this high. Of a list's bounds only the nulls are used.
                high.splice(TEXT_BYTES.., [0xff]);
            }
        }
        self
    }

    /// The bounds of each stored column of `schema`, given those of the columns that `origin` leads to.
    pub fn carry_over(bounds: &[Self], schema: &Schema, origin: impl Fn(usize) -> Origin) -> Vec<Self> {
        let widened = |key: &OwnedKey| match *key {
            OwnedKey::Number(number) => OwnedKey::Number(float_key(number as f64)),
            _ => OwnedKey::Null,
        };
        let carried = |column| match origin(column) {
            Origin::Same(own) => bounds[own].clone(),
            Origin::Integers(own) => {
                Self { low: widened(&bounds[own].low), high: widened(&bounds[own].high), ..bounds[own] }
            }
            Origin::Nulls => Self { has_nulls: true, low: OwnedKey::Null, high: OwnedKey::Null },
        };
        (0..schema.stored_types().len()).map(carried).collect()
    }

    pub fn is_all_null(&self) -> bool {
        self.low == OwnedKey::Null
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
            (OwnedKey::Number(_), OwnedKey::Number(_)) => !kind.is_bytes(),
            (OwnedKey::Text(_), OwnedKey::Text(_)) => kind.is_bytes(),
            _ => false,
        };
        require(fits && low <= high, "a segment's bounds do not fit their column")?;
        Ok(Self { has_nulls, low, high })
    }
}
