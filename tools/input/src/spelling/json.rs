//! Takes JSON apart a level at a time, with each number still as it was written.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::{Error, Result};

/// Gives `visit` the key and the JSON of each member of an object, or of each item of an array, whose keys are empty.
pub(crate) fn for_each<'a>(
    json: &'a str,
    mut visit: impl FnMut(Cow<'a, str>, &'a str) -> Result<()>,
) -> Result<()> {
    let (mut parser, mut outcome) = (serde_json::Deserializer::from_str(json), Ok(()));
    let parsed = parser.deserialize_any(Members(|key, value| {
        outcome = unquote(key).and_then(|key| visit(key, value));
        outcome.is_ok()
    }));
    outcome?;
    Ok(parsed.and_then(|()| parser.end())?)
}

/// The text of a string that has passed the parser.
pub(crate) fn unquote(string: &str) -> Result<Cow<'_, str>> {
    Ok(if string.contains('\\') { serde_json::from_str(string)? } else { string[1..string.len() - 1].into() })
}

/// Visits for as long as its function returns true.
struct Members<F>(F);

impl<'a, F: FnMut(&'a str, &'a str) -> bool> Visitor<'a> for Members<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an array or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut items: A) -> Result<(), A::Error> {
        while items.next_element::<&RawValue>()?.is_some_and(|item| self.0(r#""""#, item.get())) {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut members: A) -> Result<(), A::Error> {
        while members
            .next_entry::<&RawValue, &RawValue>()?
            .is_some_and(|(key, value)| self.0(key.get(), value.get()))
        {}
        Ok(())
    }
}

impl From<serde_json::Error> for Error {
    fn from(fault: serde_json::Error) -> Self {
        // The parser counts lines from the start of one value, which would mislead.
        let position = format!(" at line {} column {}", fault.line(), fault.column());
        Self::invalid(format!("this is not valid JSON: {}", fault.to_string().trim_end_matches(&position)))
    }
}
