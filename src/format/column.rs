//! One stored column: its values, and the buckets and bounds that filters read instead of them.
//!
//! Fences are sorted values from a sample. A value equal to fence `i` is in bucket `2i + 1`, and one just
//! below it in bucket `2i`. So buckets order as values do, and frequent values get one to themselves.

use std::cmp::Ordering;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{Buckets, Packed, Packing};
use crate::read::Array;
use crate::schema::{Origin, float_key};
use crate::{ColumnType, Id, List, Value, limits};

/// Rows that share bounds, and one word of a bitmap.
pub(crate) const ZONE_ROWS: usize = 64;
/// Zones have bounds of their own in turn, 64 at a time.
pub(crate) const REGION_ROWS: usize = 64 * ZONE_ROWS;
pub(crate) const NULL_BUCKET: u16 = u16::MAX;
/// The most that leave [`NULL_BUCKET`] free.
pub(crate) const MAX_FENCES: usize = 32_767;
/// The most bytes of a text in a dictionary. It bounds the text that a small file can make a pass over its rows read.
pub(crate) const LONGEST_ENTRY: usize = 1 << 16;

/// How a column's values are stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ColumnShape {
    pub packing: Packing,
    /// The size of its dictionary, in which rows with the same text can share an entry; or 0 if it has none.
    pub entries: usize,
}

impl ColumnShape {
    /// Version 1 has no other.
    pub const PLAIN: Self = Self { packing: Packing::PLAIN, entries: 0 };
}

/// The lowest and highest buckets of 64 zones, or of 64 regions.
#[derive(Clone, Copy, Debug, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct ZoneGroup {
    pub lows: Buckets,
    pub highs: Buckets,
}

impl ZoneGroup {
    /// Bounds that hold no row.
    pub const EMPTY: Self = Self { lows: [u16::MAX; 64], highs: [0; 64] };

    pub fn widen(&mut self, place: usize, bucket: u16) {
        self.lows[place] = self.lows[place].min(bucket);
        self.highs[place] = self.highs[place].max(bucket);
    }
}

/// A value as it is stored. A float of either size is the bits of a 64-bit one, and a list is the text of its
/// packed form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Datum<'a> {
    Null,
    Number(i64),
    Text(&'a [u8]),
}

/// A value as it is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Key<'a> {
    Number(i64),
    Text(&'a [u8]),
}

impl<'a> From<&'a Id> for Key<'a> {
    fn from(id: &'a Id) -> Self {
        match id {
            Id::Int(number) => Self::Number(*number),
            Id::Text(text) => Self::Text(text.as_bytes()),
        }
    }
}

impl<'a> Datum<'a> {
    /// The datum for `value` in a column of type `kind`, if that loses nothing. A list has to be packed instead.
    pub fn from_value(value: Value<'a>, kind: ColumnType) -> Option<Self> {
        let float = |value: f64| match kind {
            ColumnType::Float32 | ColumnType::Float64 if value.is_nan() => Some(Self::Null),
            ColumnType::Float32 if f64::from(value as f32) != value => None,
            ColumnType::Float32 | ColumnType::Float64 => Some(Self::Number(value.to_bits().cast_signed())),
            _ => None,
        };
        match (value, kind) {
            (Value::Null, _) => Some(Self::Null),
            (Value::Int(number), ColumnType::Int) => Some(Self::Number(number)),
            (Value::Int(number), _) if number as f64 as i128 == number.into() => float(number as f64),
            (Value::Float32(number), _) => float(number.into()),
            (Value::Float64(number), _) => float(number),
            (Value::Bool(flag), ColumnType::Bool) => Some(Self::Number(flag.into())),
            (Value::Date(days), ColumnType::Date) => Some(Self::Number(days.into())),
            (Value::Timestamp(count, given), ColumnType::Timestamp(stored)) => {
                let (scaled, divisor) =
                    (i128::from(count) * i128::from(stored.per_second()), i128::from(given.per_second()));
                (scaled % divisor == 0).then(|| i64::try_from(scaled / divisor).ok())?.map(Self::Number)
            }
            (Value::Text(text), ColumnType::Text) => Some(Self::Text(text.as_bytes())),
            _ => None,
        }
    }

    /// The value of a datum in a column of type `kind`, unless no value gives this datum.
    pub fn to_value(self, kind: ColumnType) -> Option<Value<'a>> {
        let number = match self {
            Self::Null => return Some(Value::Null),
            Self::Text(bytes) if kind.is_list() => return List::unpack(bytes, kind).map(Value::List),
            Self::Text(bytes) => return str::from_utf8(bytes).ok().map(Value::Text),
            Self::Number(number) => number,
        };
        let value = match kind {
            ColumnType::Int => Value::Int(number),
            ColumnType::Text | ColumnType::TextList | ColumnType::IntList => return None,
            ColumnType::Float32 => Value::Float32(f64::from_bits(number.cast_unsigned()) as f32),
            ColumnType::Float64 => Value::Float64(f64::from_bits(number.cast_unsigned())),
            ColumnType::Bool => Value::Bool(number != 0),
            ColumnType::Date => Value::Date(number as i32),
            ColumnType::Timestamp(unit) => Value::Timestamp(number, unit),
        };
        (Self::from_value(value, kind) == Some(self)).then_some(value)
    }

    /// As its collection reads it, where a column of integers may have become one of floats since.
    #[inline]
    pub fn read_as(self, origin: Origin) -> Self {
        match (self, origin) {
            (Self::Number(number), Origin::Integers(_)) => {
                Self::Number((number as f64).to_bits().cast_signed())
            }
            _ => self,
        }
    }

    /// Nulls have no key.
    #[inline]
    pub fn key(self, kind: ColumnType) -> Option<Key<'a>> {
        match (self, kind) {
            (Self::Null, _) => None,
            (Self::Number(bits), ColumnType::Float32 | ColumnType::Float64) => {
                Some(Key::Number(float_key(f64::from_bits(bits.cast_unsigned()))))
            }
            (Self::Number(number), _) => Some(Key::Number(number)),
            (Self::Text(bytes), _) => Some(Key::Text(bytes)),
        }
    }
}

/// A column's fences: keys, or for text the offsets at which each one ends.
#[derive(Clone, Copy)]
pub(crate) struct Fences<'a> {
    pub words: Array<'a, i64>,
    pub text: Array<'a, u8>,
}

impl<'a> Fences<'a> {
    /// Fence number `at` of a column of type `kind`, unless its text offsets are damaged.
    pub fn key(self, kind: ColumnType, at: usize) -> Option<Key<'a>> {
        match kind {
            _ if kind.is_bytes() => piece(self.words, self.text, at).map(|text| Key::Text(text.read())),
            _ => Some(Key::Number(*self.words.at(at))),
        }
    }

    pub fn bucket(self, key: Option<Key>) -> u16 {
        let (below, is_fence) = match key {
            None => return NULL_BUCKET,
            Some(Key::Number(key)) => {
                self.words.announce_to_server();
                let below = count_below(self.words, key);
                (below, self.words.get(below) == Some(&key))
            }
            Some(Key::Text(key)) => {
                let fence = |at| piece(self.words, self.text, at).unwrap_or_default().read();
                let found = binary_search(self.words.len(), |at| fence(at).cmp(key));
                (found.unwrap_or_else(|below| below), found.is_ok())
            }
        };
        (2 * below + usize::from(is_fence)) as u16
    }

    /// The highest bucket that a value can have.
    pub fn last_bucket(self) -> u16 {
        2 * self.words.len() as u16
    }
}

/// A view of one column's sections.
#[derive(Clone, Copy)]
pub(crate) struct Column<'a> {
    pub kind: ColumnType,
    pub fences: Fences<'a>,
    pub regions: Array<'a, ZoneGroup>,
    pub zones: Array<'a, ZoneGroup>,
    pub buckets: Array<'a, Buckets>,
    /// For each row: its number, the offset at which its text ends, or its entry in the dictionary.
    pub values: Packed<'a>,
    /// The offset at which each entry's text ends.
    pub dictionary: Option<Packed<'a>>,
    pub text: Array<'a, u8>,
}

impl<'a> Column<'a> {
    #[inline]
    pub fn bucket(&self, row: u32) -> u16 {
        *self.buckets.cast().at(row as usize)
    }

    /// A row's value, unless its text offsets are damaged.
    #[inline]
    pub fn datum(&self, row: u32) -> Option<Datum<'a>> {
        if self.bucket(row) == NULL_BUCKET { Some(Datum::Null) } else { self.present_datum(row) }
    }

    /// The value of a row that is known to have one, which spares reading its bucket.
    #[inline]
    pub fn present_datum(&self, row: u32) -> Option<Datum<'a>> {
        match self.kind.is_bytes() {
            true => self.text_part(row).map(|text| Datum::Text(text.read())),
            false => self.values.get(row as usize).map(Datum::Number),
        }
    }

    /// The bytes of a row's text or list. None for a number, and where the offsets are damaged.
    #[inline]
    pub fn text_part(&self, row: u32) -> Option<Array<'a, u8>> {
        match &self.dictionary {
            Some(ends) => {
                let entry = usize::try_from(self.values.get(row as usize)?).ok()?;
                ends.piece(self.text, entry).filter(|entry| entry.len() <= LONGEST_ENTRY)
            }
            None => self.kind.is_bytes().then(|| self.values.piece(self.text, row as usize))?,
        }
    }

    /// What reading a row's value touches first: a number, or where a text ends.
    #[inline]
    pub fn part(&self, row: u32) -> Array<'a, u8> {
        self.values.part(row as usize)
    }

    /// A row's bucket says if it is null, but lies on a page of its own. The bounds of its zone often tell too.
    pub fn has_nulls_near(&self, row: u32) -> bool {
        let zone = row as usize / ZONE_ROWS;
        self.zones.at(zone / 64).highs[zone % 64] == NULL_BUCKET
    }

    /// A row's value as an id, unless it is damaged.
    pub fn id(&self, row: u32) -> Option<Id> {
        // In a damaged file every id could span the whole text, and each hit would copy it.
        let is_overlong = |id: &Datum| matches!(id, Datum::Text(text) if text.len() > limits::ID_BYTES);
        match self.present_datum(row).filter(|id| !is_overlong(id))?.to_value(self.kind)? {
            Value::Int(number) => Some(Id::Int(number)),
            Value::Text(text) => Some(Id::Text(text.to_owned())),
            _ => None,
        }
    }

    /// The row with this key, given the rows sorted by key.
    pub fn find(&self, sorted_rows: Array<u32>, key: Key) -> Option<u32> {
        let key_of = |row: u32| self.present_datum(row)?.key(self.kind);
        // Numbers mostly count up without a gap, and then the first tells where each is.
        let counted = || {
            let (Key::Number(first), Key::Number(number)) = (key_of(*sorted_rows.get(0)?)?, key) else {
                return None;
            };
            let at = usize::try_from(number.checked_sub(first)?).ok()?;
            (key_of(*sorted_rows.get(at)?) == Some(key)).then_some(at)
        };
        counted()
            .or_else(|| {
                binary_search(sorted_rows.len(), |at| key_of(*sorted_rows.at(at)).cmp(&Some(key))).ok()
            })
            .map(|at| *sorted_rows.at(at))
    }
}

/// As `partition_point`, but it tries several places at once, so that their loads overlap.
fn count_below(mut sorted: Array<i64>, key: i64) -> usize {
    const PARTS: usize = 8;
    let mut before = 0;
    while sorted.len() >= PARTS {
        let step = sorted.len() / PARTS;
        let part = (1..PARTS).filter(|part| *sorted.at(part * step) < key).count();
        let end = if part + 1 < PARTS { (part + 1) * step } else { sorted.len() };
        (before, sorted) = (before + part * step, sorted.part(part * step..end));
    }
    before + sorted.read().iter().filter(|&&number| number < key).count()
}

/// Text number `at`, which starts where the one before it ends.
pub(super) fn piece<'a>(ends: Array<i64>, text: Array<'a, u8>, at: usize) -> Option<Array<'a, u8>> {
    let start = at.checked_sub(1).map_or(0, |before| *ends.at(before));
    text.try_part(usize::try_from(start).ok()?..usize::try_from(*ends.at(at)).ok()?)
}

/// As the method of slices, for items that are reached by their number.
pub(super) fn binary_search(count: usize, compare: impl Fn(usize) -> Ordering) -> Result<usize, usize> {
    let (mut low, mut high) = (0, count);
    while low < high {
        let middle = low.midpoint(high);
        match compare(middle) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Ok(middle),
            Ordering::Greater => high = middle,
        }
    }
    Err(low)
}
