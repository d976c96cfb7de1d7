//! The typing rules: where a literal falls among the values that a column can hold.
//!
//! A literal's span runs from the least value that is not below it to the least that is above it. The span
//! is empty where the column cannot hold the literal, which makes a bound round inward.

use std::ops::Range;

use super::instant::Instant;
use super::syntax::Literal;
use crate::ColumnType;
use crate::schema::float_key;

/// Stands for every magnitude that no 64-bit integer reaches.
const BEYOND: i128 = 1 << 64;

/// Why a literal does not fit a column.
pub(super) enum Misfit {
    Type,
    Spelling(String),
}

/// The least and the greatest key that a column can hold.
pub(super) fn key_range(kind: ColumnType) -> (i64, i64) {
    match kind {
        ColumnType::Bool => (0, 1),
        ColumnType::Date => (i32::MIN.into(), i32::MAX.into()),
        ColumnType::Float32 | ColumnType::Float64 => (float_key(f64::NEG_INFINITY), float_key(f64::INFINITY)),
        _ => (i64::MIN, i64::MAX),
    }
}

pub(super) fn text_span(literal: &Literal<'_>) -> Result<Range<Vec<u8>>, Misfit> {
    let Literal::Text(text) = literal else { return Err(Misfit::Type) };
    Ok(text.as_bytes().to_vec()..[text.as_bytes(), &[0]].concat())
}

/// The span may lie outside the column's [`key_range`].
pub(super) fn key_span(literal: &Literal<'_>, kind: ColumnType) -> Result<Range<i128>, Misfit> {
    let float = |value: f64| (float_key(value).into(), true);
    let (floor, exact) = match (kind, literal) {
        (ColumnType::Int, &Literal::Int(number)) => (number.into(), true),
        (ColumnType::Int, &Literal::Float(number)) => {
            ((number.floor() as i128).clamp(-BEYOND, BEYOND), number.fract() == 0.0)
        }
        (ColumnType::Int, Literal::Decimal(number)) => decimal_floor(number),
        (ColumnType::Float32, &Literal::Int(number)) => float((number as f32).into()),
        (ColumnType::Float32, &Literal::Float(number)) => float((number as f32).into()),
        (ColumnType::Float32, Literal::Decimal(number)) => {
            float(number.parse::<f32>().map_err(|_| Misfit::Type)?.into())
        }
        (ColumnType::Float64, &Literal::Int(number)) => float(number as f64),
        (ColumnType::Float64, &Literal::Float(number)) => float(number),
        (ColumnType::Float64, Literal::Decimal(number)) => float(number.parse().map_err(|_| Misfit::Type)?),
        (ColumnType::Bool, &Literal::Bool(truth)) => (truth.into(), true),
        (ColumnType::Bool, &Literal::Int(bit @ (0 | 1))) => (bit.into(), true),
        (ColumnType::Date, _) => instant(literal)?.floor(Instant::DAY),
        (ColumnType::Timestamp(unit), _) => instant(literal)?.floor(Instant::tick(unit)),
        _ => return Err(Misfit::Type),
    };
    Ok(floor + i128::from(!exact)..floor + 1)
}

fn instant(literal: &Literal<'_>) -> Result<Instant, Misfit> {
    match literal {
        Literal::Instant(instant) => Ok(*instant),
        Literal::Text(text) => Instant::parse(text).map_err(Misfit::Spelling),
        _ => Err(Misfit::Type),
    }
}

/// Rounds a number from the lexer down without the help of a float, and says whether it was whole.
fn decimal_floor(number: &str) -> (i128, bool) {
    let (magnitude, exact) = truncate(number.trim_start_matches(['+', '-']));
    (if number.starts_with('-') { -magnitude - i128::from(!exact) } else { magnitude }, exact)
}

fn truncate(unsigned: &str) -> (i128, bool) {
    if unsigned.starts_with(['i', 'I']) {
        return (BEYOND, true);
    }
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent = exponent.parse().unwrap_or(if exponent.starts_with('-') { i32::MIN } else { i32::MAX });

    let mut places_before_point = whole.len() as i64 + i64::from(exponent);
    let (mut magnitude, mut exact) = (0, true);
    for digit in whole.bytes().chain(fraction.bytes()) {
        if places_before_point > 0 {
            magnitude = BEYOND.min(magnitude * 10 + i128::from(digit - b'0'));
            places_before_point -= 1;
        } else {
            exact &= digit == b'0';
        }
    }
    let scale = 10_i128.saturating_pow(places_before_point.clamp(0, u32::MAX.into()) as u32);
    (BEYOND.min(magnitude.saturating_mul(scale)), exact)
}
