//! The index of a list column: its distinct items in order, each with its posting, the rows that hold it.

use zerocopy::little_endian::{U32, U64};

use super::column::{binary_search, piece};
use super::{Fences, Key, ZONE_ROWS};
use crate::read::Array;
use crate::util::cast;
use crate::{ColumnType, Value};

/// A view of one list column's index.
#[derive(Clone, Copy)]
pub(crate) struct Postings<'a> {
    /// The type of the items.
    pub kind: ColumnType,
    /// They are laid out as the fences of a column are.
    pub items: Fences<'a>,
    /// For each item, the offset in `bytes` at which its posting ends.
    pub ends: Array<'a, i64>,
    pub bytes: Array<'a, u8>,
    pub rows: usize,
}

/// The rows that hold one item. Its size tells its form, since a list is always the smaller.
#[derive(Clone, Copy)]
pub(crate) enum Posting<'a> {
    /// Ascending.
    List(&'a [U32]),
    /// A bit for each row of the file.
    Bitmap(&'a [U64]),
}

impl<'a> Postings<'a> {
    /// The size of a posting that is a bitmap.
    pub fn bitmap_bytes(rows: usize) -> usize {
        size_of::<u64>() * rows.div_ceil(ZONE_ROWS)
    }

    /// The number of the item with this key, if any row holds it.
    pub fn find(&self, key: Key) -> Option<usize> {
        let count = self.items.words.len().min(self.ends.len());
        binary_search(count, |at| self.items.key(self.kind, at).cmp(&Some(key))).ok()
    }

    /// The posting of item number `at`, unless its offsets are damaged.
    pub fn posting(&self, at: usize) -> Option<Posting<'a>> {
        let (bytes, bitmap_bytes) = (piece(self.ends, self.bytes, at)?, Self::bitmap_bytes(self.rows));
        if bytes.len() == bitmap_bytes {
            return Some(Posting::Bitmap(cast(bytes.read())));
        }
        (bytes.len() < bitmap_bytes && bytes.len().is_multiple_of(4))
            .then(|| Posting::List(cast(bytes.read())))
    }
}

impl Posting<'_> {
    #[inline]
    pub fn contains(self, row: u32) -> bool {
        match self {
            Self::List(rows) => rows.binary_search_by_key(&row, |row| row.get()).is_ok(),
            Self::Bitmap(words) => {
                words.get(row as usize / ZONE_ROWS).is_some_and(|word| word.get() >> (row % 64) & 1 == 1)
            }
        }
    }
}

impl<'a> Key<'a> {
    /// The key of a list's item. A null has none.
    pub fn of_item(item: Value<'a>) -> Option<Self> {
        match item {
            Value::Int(number) => Some(Self::Number(number)),
            Value::Text(text) => Some(Self::Text(text.as_bytes())),
            _ => None,
        }
    }
}
