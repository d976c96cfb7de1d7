//! The words that programs write for a missing value.

use std::ops::BitOr;

/// In a column of numbers, dates or booleans each of these is null.
const WORDS: [&str; 24] = [
    "NULL", r"\N", "#N/A", "<NA>", "NA", "N/A", "n/a", "na", "null", "Null", "None", "none", "nil", "NaN",
    "nan", "NAN", "-nan", "NaT", "-", "#DIV/0!", "#VALUE!", "#NUM!", "#REF!", "#NAME?",
];
const LONGEST_WORD: usize = 7;

/// A set of the known words.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct NullWords(u32);

impl NullWords {
    pub const ALL: Self = Self(u32::MAX);
    /// The words that are null even in a column of text: `NULL`, `\N`, `#N/A` and `<NA>`.
    pub const NEVER_TEXT: Self = Self(0b1111);
    /// `NA`, which is also the code of Namibia and of North America.
    pub const NA: Self = Self(0b1_0000);

    /// The set of just this word, which is empty if the word is not one of them.
    pub fn of(word: &str) -> Self {
        let at = (word.len() <= LONGEST_WORD).then(|| WORDS.iter().position(|known| *known == word));
        Self(at.flatten().map_or(0, |at| 1 << at))
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn within(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn words(self) -> impl Iterator<Item = &'static str> {
        (0..).zip(WORDS).filter(move |(at, _)| self.0 >> at & 1 == 1).map(|(_, word)| word)
    }
}

impl BitOr for NullWords {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
