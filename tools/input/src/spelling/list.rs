//! A list written in one cell: a JSON array, or `['a', 'b']` as Python and NumPy print one.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, Error as _, SeqAccess, Visitor};
use serde_json::value::RawValue;

/// One item, as it is written.
pub(crate) enum Item<'a> {
    Null,
    Text(Cow<'a, str>),
    /// A number, a boolean or something nested.
    Other(&'a str),
}

/// Gives `visit` each item of a JSON array for as long as it returns true. Says whether it saw a whole array.
pub(crate) fn visit_json<'a>(text: &'a str, visit: impl FnMut(Item<'a>) -> bool) -> bool {
    let mut parser = serde_json::Deserializer::from_str(text);
    text.starts_with('[') && parser.deserialize_seq(Items(visit)).is_ok() && parser.end().is_ok()
}

struct Items<F>(F);

impl<'a, F: FnMut(Item<'a>) -> bool> Visitor<'a> for Items<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
        while let Some(raw) = items.next_element::<&RawValue>()? {
            let item = match raw.get() {
                "null" => Item::Null,
                json if !json.starts_with('"') => Item::Other(json),
                json if !json.contains('\\') => Item::Text(json[1..json.len() - 1].into()),
                json => Item::Text(serde_json::from_str(json).map_err(A::Error::custom)?),
            };
            if !self.0(item) {
                return Err(A::Error::custom("stopped"));
            }
        }
        Ok(())
    }
}

/// The same for what Python prints, which pandas writes into a CSV file. NumPy leaves out the commas.
pub(crate) fn visit_printed<'a>(text: &'a str, mut visit: impl FnMut(Item<'a>) -> bool) -> bool {
    let Some(mut rest) = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else { return false };
    loop {
        rest = rest.trim_start();
        if rest.is_empty() {
            return true;
        }
        if !take_printed(&mut rest).is_some_and(&mut visit) {
            return false;
        }
        rest = rest.trim_start();
        rest = rest.strip_prefix(',').unwrap_or(rest);
    }
}

fn take_printed<'a>(rest: &mut &'a str) -> Option<Item<'a>> {
    let mut letters = rest.chars();
    let Some(quote) = letters.next().filter(|first| matches!(first, '\'' | '"')) else {
        let word;
        (word, *rest) =
            rest.split_at(rest.find(|c: char| c == ',' || c.is_whitespace()).unwrap_or(rest.len()));
        // Anything else may be NumPy's `...`, which stands for items that are lost.
        return if word == "None" {
            Some(Item::Null)
        } else {
            word.parse::<i64>().ok().map(|_| Item::Other(word))
        };
    };
    let mut text = String::new();
    loop {
        text.push(match letters.next()? {
            '\\' => unescape(&mut letters)?,
            letter if letter != quote => letter,
            _ => break,
        });
    }
    *rest = letters.as_str();
    Some(Item::Text(text.into()))
}

/// The character that Python's escape stands for, of which the backslash has been taken.
fn unescape(letters: &mut std::str::Chars<'_>) -> Option<char> {
    let digits = match letters.next()? {
        'n' => return Some('\n'),
        'r' => return Some('\r'),
        't' => return Some('\t'),
        same @ ('\\' | '\'' | '"') => return Some(same),
        'x' => 2,
        'u' => 4,
        'U' => 8,
        _ => return None,
    };
    char::from_u32((0..digits).try_fold(0, |code, _| Some(code << 4 | letters.next()?.to_digit(16)?))?)
}
