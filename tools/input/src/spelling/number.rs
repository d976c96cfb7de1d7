//! Numbers as people write them: with either decimal mark, and with separators between thousands.

use std::borrow::Cow;

use crate::DecimalMark;

/// Longer text is dismissed at once, and so no number without an exponent is too large for a float.
const MAX_BYTES: usize = 308;
/// With a plus sign and this many digits, it is a telephone number.
const TELEPHONE_DIGITS: usize = 8;
/// Every decimal number of this many digits comes back unchanged from a 64-bit float.
const SAFE_DIGITS: usize = 15;

pub(crate) struct Number<'a> {
    /// As a program writes it: with a decimal point, and nothing between thousands.
    plain: Cow<'a, str>,
    /// Written with a fraction or an exponent.
    pub is_float: bool,
    /// Written like a code, such as `007` or a telephone number, whose zeros or sign a number would lose.
    pub is_code: bool,
}

impl<'a> Number<'a> {
    pub fn parse(text: &'a str, mark: DecimalMark) -> Option<Self> {
        let unsigned = text.strip_prefix(['-', '\u{2212}', '+']).unwrap_or(text);
        let sign = &text[..text.len() - unsigned.len()];
        if (unsigned.eq_ignore_ascii_case("inf") || unsigned.eq_ignore_ascii_case("infinity"))
            && sign.is_ascii()
        {
            return Some(Self { plain: text.into(), is_float: true, is_code: false });
        }
        let mark = if mark == DecimalMark::Comma { ',' } else { '.' };
        if text.len() > MAX_BYTES || !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
            return None;
        }
        let end_of_whole =
            unsigned.bytes().position(|byte| byte == mark as u8 || matches!(byte, b'e' | b'E'));
        let (whole, rest) = unsigned.split_at(end_of_whole.unwrap_or(unsigned.len()));
        let digits = if is_digits(whole) { Cow::from(whole) } else { ungroup(whole, mark)?.into() };
        let after_mark = rest.strip_prefix(mark).unwrap_or(rest);
        let (fraction, exponent) =
            after_mark.split_at(after_mark.bytes().take_while(u8::is_ascii_digit).count());
        let plain = match sign.is_ascii() && digits.len() == whole.len() && !rest.starts_with(',') {
            true => Cow::from(text),
            false => format!("{}{digits}{}", sign.replace('\u{2212}', "-"), rest.replace(',', ".")).into(),
        };
        // Parsing is slow, and only an exponent can still be malformed, or too large.
        let is_sound = exponent.is_empty() || plain.parse().is_ok_and(f64::is_finite);
        let is_telephone = sign == "+" && rest.is_empty() && digits.len() >= TELEPHONE_DIGITS;
        let is_code = is_telephone || (digits.len() > 1 && digits.starts_with('0'));
        (is_sound && digits.len() + fraction.len() > 0).then_some(Self {
            plain,
            is_float: !rest.is_empty(),
            is_code,
        })
    }

    pub fn float(&self) -> f64 {
        self.plain.parse().unwrap_or(f64::NAN)
    }

    /// The exact value, if it is whole, fits and has no exponent. `12.0` has one.
    pub fn integer(&self) -> Option<i64> {
        let (whole, fraction) = self.plain.split_once('.').unwrap_or((&self.plain, ""));
        fraction.bytes().all(|digit| digit == b'0').then(|| whole.parse().ok())?
    }

    /// Whether it is written as an integer whose last digits a float would lose.
    pub fn is_rounded(&self) -> bool {
        !self.is_float
            && self.plain.len() > SAFE_DIGITS
            && self.plain.parse() != Ok(self.float() as i128)
            && !survives(self.plain.trim_start_matches(['+', '-']), self.float())
    }
}

/// Whether `float`, the nearest to a number with these digits, prints as the same digits.
pub(crate) fn survives(digits: &str, float: f64) -> bool {
    let digits = digits.trim_matches('0');
    digits.len() <= SAFE_DIGITS
        || format!("{:e}", float.abs()).replace('.', "").split('e').next() == Some(digits)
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
