//! The value of a list column, and the packed form in which it is stored.
//!
//! A packed item is a header, as a LEB128 number, and then its bytes. The header is 0 for a null, `2n + 1` for
//! a text of `n` bytes, and `2n + 2` for an integer of `n` bytes.

use std::fmt;

use super::Value;
use crate::{ColumnType, limits};

/// No header of an item within the limits is longer.
const HEADER_BYTES: usize = 4;

/// The items of one row in a list column: texts or integers, and perhaps nulls.
///
/// ```
/// use khi::Value;
///
/// let Value::List(tags) = Value::from(&["rust", "search"]) else { unreachable!() };
/// assert_eq!(tags.len(), 2);
/// assert_eq!(tags.iter().last(), Some(Value::Text("search")));
/// ```
#[derive(Clone, Copy)]
pub struct List<'a>(Items<'a>);

#[derive(Clone, Copy)]
enum Items<'a> {
    Ints(&'a [i64]),
    Texts(&'a [&'a str]),
    Strings(&'a [String]),
    Values(&'a [Value<'a>]),
    Packed(&'a [u8]),
}

impl<'a> List<'a> {
    /// The items in their order, each a [`Value::Text`], a [`Value::Int`] or a [`Value::Null`].
    pub fn iter(&self) -> impl Iterator<Item = Value<'a>> + Clone + use<'a> {
        let mut rest = self.0;
        std::iter::from_fn(move || match &mut rest {
            Items::Ints(items) => items.split_off_first().map(|&number| number.into()),
            Items::Texts(items) => items.split_off_first().map(|&text| text.into()),
            Items::Strings(items) => items.split_off_first().map(Value::from),
            Items::Values(items) => items.split_off_first().copied(),
            Items::Packed(bytes) => take_item(bytes),
        })
    }

    /// The number of items. It takes a pass over them.
    pub fn len(&self) -> usize {
        self.iter().count()
    }

    /// Whether there is no item. An empty list is not null.
    pub fn is_empty(&self) -> bool {
        self.iter().next().is_none()
    }

    /// The list that these bytes are the packed form of, if it is one that a column of type `kind` may hold.
    pub(crate) fn unpack(bytes: &'a [u8], kind: ColumnType) -> Option<Self> {
        let (mut rest, mut count) = (bytes, 0);
        while !rest.is_empty() {
            check_item(take_item(&mut rest)?, count, kind).ok()?;
            count += 1;
        }
        (bytes.len() <= limits::LIST_BYTES).then_some(Self(Items::Packed(bytes)))
    }
}

/// A list that owns its items.
#[derive(Clone, Debug, Default)]
pub struct ListBuffer {
    packed: Vec<u8>,
    count: usize,
}

impl ListBuffer {
    /// A copy of a list that a column holds or has accepted.
    #[cfg(feature = "internals")]
    pub fn copy_of(list: List<'_>) -> Self {
        let mut copy = Self::default();
        list.iter().for_each(|item| copy.pack(item));
        copy
    }

    /// Removes every item.
    pub fn clear(&mut self) {
        self.packed.clear();
        self.count = 0;
    }

    /// Appends an item to a list for a column of type `kind`, or says why the column cannot hold it.
    pub fn push(&mut self, item: Value<'_>, kind: ColumnType) -> Result<(), String> {
        check_item(item, self.count, kind)?;
        self.pack(item);
        if self.packed.len() > limits::LIST_BYTES {
            return Err(format!("the list is over the limit of {} bytes", limits::LIST_BYTES));
        }
        Ok(())
    }

    /// Replaces the items with those of `list`. It fails as [`push`](Self::push) does.
    pub fn fill(&mut self, list: List<'_>, kind: ColumnType) -> Result<(), String> {
        self.clear();
        list.iter().try_for_each(|item| self.push(item, kind))
    }

    /// The items so far.
    #[cfg(feature = "internals")]
    pub fn list(&self) -> List<'_> {
        List(Items::Packed(&self.packed))
    }

    pub(crate) fn packed(&self) -> &[u8] {
        &self.packed
    }

    fn pack(&mut self, item: Value<'_>) {
        match item {
            Value::Text(text) => self.put(2 * text.len() + 1, text.as_bytes()),
            Value::Int(number) => {
                let bits_with_sign = 65 - (number ^ (number >> 63)).leading_zeros() as usize;
                let length = bits_with_sign.div_ceil(8);
                self.put(2 * length + 2, &number.to_le_bytes()[..length]);
            }
            _ => self.put(0, &[]),
        }
    }

    fn put(&mut self, mut header: usize, bytes: &[u8]) {
        while header >= 0x80 {
            self.packed.push(header as u8 | 0x80);
            header >>= 7;
        }
        self.packed.push(header as u8);
        self.packed.extend_from_slice(bytes);
        self.count += 1;
    }
}

/// Whether a list in a column of type `kind` may have `item` at the place `at`.
fn check_item(item: Value<'_>, at: usize, kind: ColumnType) -> Result<(), String> {
    match (item, kind) {
        _ if at == limits::LIST_ITEMS => Err(format!("the list is over the limit of {at} items")),
        (Value::Text(text), ColumnType::TextList) if text.len() > limits::ITEM_BYTES => Err(format!(
            "item {at} of the list has {} bytes, which is over the limit of {}",
            text.len(),
            limits::ITEM_BYTES
        )),
        (Value::Null, _) | (Value::Text(_), ColumnType::TextList) | (Value::Int(_), ColumnType::IntList) => {
            Ok(())
        }
        _ => Err(format!("item {at} of the list does not fit the type {kind}")),
    }
}

/// Takes an item off the front of a packed list. None at its end, and where it is damaged.
fn take_item<'a>(packed: &mut &'a [u8]) -> Option<Value<'a>> {
    let last = packed.iter().take(HEADER_BYTES).position(|byte| byte & 0x80 == 0)?;
    let header =
        packed.split_off(..=last)?.iter().rfold(0, |high, byte| high << 7 | usize::from(byte & 0x7f));
    let Some(header) = header.checked_sub(1) else { return Some(Value::Null) };
    let bytes = packed.split_off(..header / 2)?;
    if header % 2 == 0 {
        return str::from_utf8(bytes).ok().map(Value::Text);
    }
    let mut wide = [if *bytes.last()? < 0x80 { 0 } else { 0xff }; 8];
    wide.get_mut(..bytes.len())?.copy_from_slice(bytes);
    Some(Value::Int(i64::from_le_bytes(wide)))
}

impl PartialEq for List<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl fmt::Debug for List<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

macro_rules! list_from {
    ($($item:ty => $variant:ident),*) => {$(
        impl<'a> From<&'a [$item]> for Value<'a> {
            fn from(items: &'a [$item]) -> Self {
                Self::List(List(Items::$variant(items)))
            }
        }

        impl<'a, const N: usize> From<&'a [$item; N]> for Value<'a> {
            fn from(items: &'a [$item; N]) -> Self {
                items.as_slice().into()
            }
        }

        impl<'a> From<&'a Vec<$item>> for Value<'a> {
            fn from(items: &'a Vec<$item>) -> Self {
                items.as_slice().into()
            }
        }
    )*};
}
list_from!(i64 => Ints, &'a str => Texts, String => Strings, Value<'a> => Values);
