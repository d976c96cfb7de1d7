//! The languages in which words can be stemmed.

use std::fmt;
use std::str::FromStr;

use super::{Error, Result};

/// A language whose Snowball stemmer reduces words to their stems. Greek is missing, since its stemmer panics on some
/// words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Language {
    Arabic,
    Danish,
    Dutch,
    English,
    Finnish,
    French,
    German,
    Hungarian,
    Italian,
    Norwegian,
    Portuguese,
    Romanian,
    Russian,
    Spanish,
    Swedish,
    Tamil,
    Turkish,
}

impl Language {
    /// Every language. Files store one by its place here, so a new one goes at the end.
    pub const ALL: &[Self] = {
        use Language::*;
        &[
            Arabic, Danish, Dutch, English, Finnish, French, German, Hungarian, Italian, Norwegian,
            Portuguese, Romanian, Russian, Spanish, Swedish, Tamil, Turkish,
        ]
    };
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_ascii_lowercase())
    }
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|language| language.to_string().eq_ignore_ascii_case(name)).ok_or_else(
            || {
                let known = Vec::from_iter(Self::ALL.iter().map(Self::to_string)).join(", ");
                Error::invalid(format!("unknown language {name:?}: use one of {known}"))
            },
        )
    }
}
