//! Types a `like` against a text column. The characters that a pattern starts with become ranges.

use std::ops::Range;

use super::bind::{Target, texts};
use super::fault::{Checked, Fault};
use super::literal::Misfit;
use super::pattern::{Pattern, Rest, cases_of};
use super::predicate::{Intervals, Like, Predicate, Test};
use super::syntax::{Literal, Placed};
use crate::ColumnType;

/// Under `ilike` each letter of a prefix doubles its ranges. Past this many, the pattern tests the rest.
const MOST_RANGES: usize = 16;

impl Target<'_> {
    pub(super) fn like(
        self,
        literal: &Placed<Literal<'_>>,
        escape: Option<char>,
        ignores_case: bool,
        at: usize,
        negated: bool,
    ) -> Checked<Predicate> {
        let pattern = match &literal.item {
            _ if self.kind != ColumnType::Text => return Err(self.wrong_kind(at, "a pattern is for text")),
            Literal::Null => return Ok(Predicate::constant(false)),
            Literal::Text(text) => {
                Pattern::new(text, escape, ignores_case).map_err(|why| Fault::new(literal.at, why))?
            }
            _ => return Err(self.refuse(literal, Misfit::Type)),
        };
        let (prefix, rest) = pattern.prefix();
        let (spellings, is_whole) = if ignores_case { spellings(&prefix) } else { (vec![prefix], true) };
        let rest = if is_whole { rest } else { Rest::Pattern };
        let ranges = spellings.into_iter().map(|spelling| span(spelling, rest)).collect();
        let (column, values) = (self.column, texts(Intervals::from_ranges(ranges)));
        let values = if negated { values.complement() } else { values };
        let range = Predicate::Test(Test { column, nulls: false, values });
        if rest != Rest::Pattern {
            return Ok(range);
        }
        let parts = vec![range, Predicate::Like(Like { column, pattern, negated })];
        Ok(if negated { Predicate::Any(parts) } else { Predicate::All(parts) })
    }
}

/// The texts that equal `prefix` if nothing may follow it, and otherwise those that start with it.
fn span(prefix: String, rest: Rest) -> Range<Vec<u8>> {
    // No byte of UTF-8 is 0xff.
    let end = [prefix.as_bytes(), &[if rest == Rest::Nothing { 0 } else { 0xff }]].concat();
    prefix.into_bytes()..end
}

/// Every way to spell the start of a folded `prefix` in either case, and whether that start is all of it.
fn spellings(prefix: &str) -> (Vec<String>, bool) {
    let mut spellings = vec![String::new()];
    for folded in prefix.chars() {
        let cases = cases_of(folded);
        if spellings.len() * cases.len() > MOST_RANGES {
            return (spellings, false);
        }
        let longer = |start: &String| cases.iter().map(|case| format!("{start}{case}")).collect::<Vec<_>>();
        spellings = spellings.iter().flat_map(longer).collect();
    }
    (spellings, true)
}
