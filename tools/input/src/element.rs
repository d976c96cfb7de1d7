//! The types of number that binary files hold vectors in.

use byteorder::ByteOrder;
use half::{bf16, f16};

/// The type of an array's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Element {
    /// The upper half of a 32-bit float.
    Bf16,
    F16,
    F32,
    F64,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
}

impl Element {
    /// The type with a name like `f32`, `BF16` or `uint8`.
    pub fn named(name: &str) -> Option<Self> {
        let short = name.to_ascii_lowercase().replace("float", "f").replace("uint", "u").replace("int", "i");
        Some(match short.as_str() {
            "bf16" => Self::Bf16,
            "f16" => Self::F16,
            "f32" => Self::F32,
            "f64" => Self::F64,
            "u8" | "bool" => Self::U8,
            "u16" => Self::U16,
            "u32" => Self::U32,
            "u64" => Self::U64,
            "i8" => Self::I8,
            "i16" => Self::I16,
            "i32" => Self::I32,
            "i64" => Self::I64,
            _ => return None,
        })
    }

    pub fn bytes(self) -> usize {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::Bf16 | Self::F16 | Self::U16 | Self::I16 => 2,
            Self::F32 | Self::U32 | Self::I32 => 4,
            Self::F64 | Self::U64 | Self::I64 => 8,
        }
    }

    /// Appends the numbers in `bytes`, rounded to 32 bits.
    pub fn decode<Order: ByteOrder>(self, bytes: &[u8], out: &mut Vec<f32>) {
        fn each<const N: usize>(bytes: &[u8], out: &mut Vec<f32>, read: impl Fn(&[u8; N]) -> f32) {
            out.extend(bytes.as_chunks().0.iter().map(read));
        }
        match self {
            Self::Bf16 => each::<2>(bytes, out, |b| bf16::from_bits(Order::read_u16(b)).to_f32()),
            Self::F16 => each::<2>(bytes, out, |b| f16::from_bits(Order::read_u16(b)).to_f32()),
            Self::F32 => {
                let start = out.len();
                out.resize(start + bytes.len() / 4, 0.0);
                Order::read_f32_into(bytes, &mut out[start..]);
            }
            Self::F64 => each::<8>(bytes, out, |b| Order::read_f64(b) as f32),
            Self::U8 => each::<1>(bytes, out, |b| b[0].into()),
            Self::U16 => each::<2>(bytes, out, |b| Order::read_u16(b).into()),
            Self::U32 => each::<4>(bytes, out, |b| Order::read_u32(b) as f32),
            Self::U64 => each::<8>(bytes, out, |b| Order::read_u64(b) as f32),
            Self::I8 => each::<1>(bytes, out, |b| b[0].cast_signed().into()),
            Self::I16 => each::<2>(bytes, out, |b| Order::read_i16(b).into()),
            Self::I32 => each::<4>(bytes, out, |b| Order::read_i32(b) as f32),
            Self::I64 => each::<8>(bytes, out, |b| Order::read_i64(b) as f32),
        }
    }
}
