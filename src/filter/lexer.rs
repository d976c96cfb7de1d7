//! Cuts filter text into tokens.

use std::borrow::Cow;

use super::fault::{Checked, Fault, quoted};
use super::syntax::{Comparison, Placed};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A name without quotes.
    Word(&'a str),
    /// What stands between double quotes.
    Name(Quoted<'a>),
    /// What stands between single quotes.
    Text(Quoted<'a>),
    Number(&'a str),
    Compare(Comparison),
    Keyword(Keyword),
    Open,
    Close,
    Comma,
    End,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Keyword {
    And,
    Or,
    Not,
    Between,
    In,
    Is,
    Null,
    True,
    False,
}

const KEYWORDS: [(&str, Keyword); 9] = [
    ("and", Keyword::And),
    ("or", Keyword::Or),
    ("not", Keyword::Not),
    ("between", Keyword::Between),
    ("in", Keyword::In),
    ("is", Keyword::Is),
    ("null", Keyword::Null),
    ("true", Keyword::True),
    ("false", Keyword::False),
];

/// Quoted text with its quotes, in which a doubled quote stands for one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Quoted<'a>(&'a str);

impl<'a> Quoted<'a> {
    pub fn unquote(self) -> Cow<'a, str> {
        let (quote, inner) = (&self.0[..1], &self.0[1..self.0.len() - 1]);
        if inner.contains(quote) { inner.replace(&quote.repeat(2), quote).into() } else { inner.into() }
    }
}

pub(super) struct Lexer<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    pub fn next_token(&mut self) -> Checked<Placed<Token<'a>>> {
        let rest = self.text[self.at..].trim_start();
        let at = self.text.len() - rest.len();
        let (item, length) = first_token(rest).map_err(|message| Fault::new(at, message))?;
        self.at = at + length;
        Ok(Placed { at, item })
    }

    /// The text of the latest token, which starts at byte `start`.
    pub fn text_from(&self, start: usize) -> &'a str {
        &self.text[start..self.at]
    }
}

/// The token that `rest` starts with, and its length.
fn first_token(rest: &str) -> Result<(Token<'_>, usize), String> {
    Ok(match rest.as_bytes() {
        [] => (Token::End, 0),
        [b'(', ..] => (Token::Open, 1),
        [b')', ..] => (Token::Close, 1),
        [b',', ..] => (Token::Comma, 1),
        [b'=', b'=', ..] => (Token::Compare(Comparison::Eq), 2),
        [b'!', b'=', ..] | [b'<', b'>', ..] => (Token::Compare(Comparison::Ne), 2),
        [b'<', b'=', ..] => (Token::Compare(Comparison::Le), 2),
        [b'>', b'=', ..] => (Token::Compare(Comparison::Ge), 2),
        [b'=', ..] => (Token::Compare(Comparison::Eq), 1),
        [b'<', ..] => (Token::Compare(Comparison::Lt), 1),
        [b'>', ..] => (Token::Compare(Comparison::Gt), 1),
        [b'\'', ..] => in_quotes(rest, '\'').map(|text| (Token::Text(text), text.0.len()))?,
        [b'"', ..] => in_quotes(rest, '"').map(|name| (Token::Name(name), name.0.len()))?,
        [b'0'..=b'9' | b'.' | b'+' | b'-', ..] => number(rest).map(|n| (Token::Number(n), n.len()))?,
        _ => match leading_word(rest) {
            "" => return Err(stray_character(rest)),
            word => (classify(word), word.len()),
        },
    })
}

fn in_quotes(rest: &str, quote: char) -> Result<Quoted<'_>, String> {
    let mut end = 0;
    while rest[end..].starts_with(quote) {
        end += 2 + rest[end + 1..].find(quote).ok_or("this quote is never closed")?;
    }
    Ok(Quoted(&rest[..end]))
}

fn number(rest: &str) -> Result<&str, String> {
    let bytes = rest.as_bytes();
    let skip_digits = |from: usize| from + bytes[from..].iter().take_while(|b| b.is_ascii_digit()).count();
    let skip_sign = |from: usize| from + usize::from(matches!(bytes.get(from), Some(b'+' | b'-')));

    let start = skip_sign(0);
    let mut end = skip_digits(start);
    if bytes.get(end) == Some(&b'.') {
        end = skip_digits(end + 1);
    }
    let has_digits = bytes[start..end].iter().any(u8::is_ascii_digit);
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = skip_sign(end + 1);
        if skip_digits(exponent) > exponent {
            end = skip_digits(exponent);
        }
    }
    let tail = leading_word(&rest[end..]);
    match &bytes[end..] {
        _ if end == start && is_infinity(tail) => Ok(&rest[..end + tail.len()]),
        [b'-' | b'/' | b':', b'0'..=b'9', ..] => {
            Err("a date or time goes in single quotes, like '2024-03-01'".into())
        }
        _ if has_digits && tail.is_empty() => Ok(&rest[..end]),
        _ => Err(format!(
            "{} is not a number; text goes in single quotes, and an unusual column name in double quotes",
            quoted(&rest[..end + tail.len()])
        )),
    }
}

/// Words take the letters and marks of every script, but nothing from Unicode's blocks of symbols.
fn leading_word(rest: &str) -> &str {
    let in_word = |c: char| match c {
        '_' | '.' => true,
        '\0'..='\u{bf}' | '\u{2000}'..='\u{3004}' | '\u{feff}' => c.is_alphanumeric(),
        _ => true,
    };
    &rest[..rest.find(|c| !in_word(c)).unwrap_or(rest.len())]
}

fn classify(word: &str) -> Token<'_> {
    match KEYWORDS.iter().find(|(spelling, _)| spelling.eq_ignore_ascii_case(word)) {
        Some(&(_, keyword)) => Token::Keyword(keyword),
        None if is_infinity(word) => Token::Number(word),
        None => Token::Word(word),
    }
}

fn is_infinity(word: &str) -> bool {
    word.eq_ignore_ascii_case("inf") || word.eq_ignore_ascii_case("infinity")
}

fn stray_character(rest: &str) -> String {
    let stray = rest.chars().next().unwrap_or_default();
    let advice = match stray {
        '&' => "; write `and`",
        '|' => "; write `or`",
        '!' | '~' => "; write `not`",
        '[' | '{' => "; a list goes in round brackets",
        '`' => "; a column name goes in double quotes",
        '‘' | '’' | '“' | '”' => "; use straight quotes",
        '≤' | '≥' | '≠' => "; write `<=`, `>=` or `!=`",
        _ => "",
    };
    format!("unexpected character {stray:?}{advice}")
}
