//! Numbers as people write them: with either decimal mark, and with separators between thousands.

use std::borrow::Cow;

use crate::DecimalMark;

/// No float needs more characters, even written out in full, and longer text is dismissed at once.
const MAX_BYTES: usize = 1_100;
/// With a plus sign and this many digits, it is a telephone number.
const TELEPHONE_DIGITS: usize = 8;
/// Every decimal number of this many digits comes back unchanged from a 64-bit float.
const SAFE_DIGITS: usize = 15;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Number {
    pub value: f64,
    /// The exact value, if it is whole, fits and has no exponent. `12.0` has one.
    pub integer: Option<i64>,
    /// Written with a fraction or an exponent.
    pub is_float: bool,
    /// Written as an integer whose last digits `value` has lost.
    pub is_rounded: bool,
    /// Written with separators between thousands.
    pub is_grouped: bool,
    /// Written like a code, such as `007` or a telephone number, whose zeros or sign a number would lose.
    pub is_code: bool,
    /// Written with an exponent, but with neither a mark before it nor a sign in it.
    pub has_bare_exponent: bool,
    /// The digits behind the mark, unless there is an exponent.
    pub decimals: usize,
}

pub(crate) fn parse(text: &str, mark: DecimalMark) -> Option<Number> {
    let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
    let sign = if unsigned.len() < text.len() && !text.starts_with('+') { -1 } else { 1 };
    if unsigned.eq_ignore_ascii_case("inf") || unsigned.eq_ignore_ascii_case("infinity") {
        return Some(Number { value: f64::INFINITY * f64::from(sign), is_float: true, ..Number::default() });
    }
    let mark = if mark == DecimalMark::Comma { ',' } else { '.' };
    if text.len() > MAX_BYTES || !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let (mantissa, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
    let digits = if is_digits(whole) { Cow::from(whole) } else { ungroup(whole, mark)?.into() };
    if !is_digits(fraction) {
        return None;
    }
    let (is_grouped, is_float) = (digits.len() < whole.len(), whole.len() < unsigned.len());
    let magnitude: f64 = match is_grouped || (is_float && mark == ',') {
        true => format!("{digits}.{fraction}{exponent}").parse().ok()?,
        false => unsigned.parse().ok()?,
    };
    let is_whole = exponent.is_empty() && fraction.bytes().all(|digit| digit == b'0');
    let exact = is_whole.then(|| digits.parse::<i128>().ok()).flatten();
    magnitude.is_finite().then(|| Number {
        value: magnitude * f64::from(sign),
        integer: exact.and_then(|exact| (exact * i128::from(sign)).try_into().ok()),
        is_float,
        is_rounded: !is_float && exact != Some(magnitude as i128) && !survives(&digits, magnitude),
        is_grouped,
        has_bare_exponent: whole.len() == mantissa.len() && exponent.get(1..).is_some_and(is_digits),
        decimals: if exponent.is_empty() { fraction.len() } else { 0 },
        is_code: (digits.len() > 1 && digits.starts_with('0'))
            || (text.starts_with('+') && !is_float && digits.len() >= TELEPHONE_DIGITS),
    })
}

/// Whether `float`, the nearest to a number with these digits, prints as the same digits.
pub(crate) fn survives(digits: &str, float: f64) -> bool {
    let digits = digits.trim_matches('0');
    digits.len() <= SAFE_DIGITS
        || format!("{:e}", float.abs()).replace('.', "").split('e').next() == Some(digits)
}

/// Whether `text` is a number but for a currency sign, a percent sign or an accountant's minus.
pub(crate) fn is_decorated(text: &str) -> bool {
    let plain = text.trim_matches(|c: char| c.is_whitespace() || "$€£¥₹%()-".contains(c));
    plain.len() < text.len()
        && [DecimalMark::Point, DecimalMark::Comma].iter().any(|&mark| parse(plain, mark).is_some())
}

/// Whether a number is written as a year, a month and a serial number: `0704.0001` or `2301.10000`.
pub(crate) fn is_arxiv_id(number: &str) -> bool {
    matches!(number.as_bytes(), [_, _, b'0', b'1'..=b'9', b'.', ..] | [_, _, b'1', b'0'..=b'2', b'.', ..])
        && matches!(number.len(), 9 | 10)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits of `1,234,567`, or of India's `12,34,567`, if every group has its proper size.
fn ungroup(whole: &str, mark: char) -> Option<String> {
    let separator = whole.chars().find(|c| !c.is_ascii_digit())?;
    if separator == mark
        || !",. '\u{2019}\u{a0}\u{2009}\u{202f}".contains(separator)
        || whole.starts_with('0')
    {
        return None;
    }
    let groups: Vec<&str> = whole.split(separator).collect();
    let [first, middle @ .., last] = &groups[..] else { return None };
    let in_groups_of =
        |size| (1..=size).contains(&first.len()) && middle.iter().all(|group| group.len() == size);
    let is_regular = last.len() == 3 && (in_groups_of(3) || (separator == ',' && in_groups_of(2)));
    Some(groups.concat()).filter(|digits| is_regular && is_digits(digits))
}
