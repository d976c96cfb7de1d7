//! The precisions in which vectors can be stored.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// The precision of an index's vectors. Distances, and the vectors of rows, come from what is stored.
///
/// ```
/// let mut options = khi::BuildOptions::default();
/// options.store = "f16".parse()?;
/// assert_eq!(options.store, khi::Store::F16);
/// # Ok::<(), khi::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Store {
    /// 32-bit floats.
    #[default]
    F32,
    /// 16-bit floats, which keep about three digits. A row is refused if a component is beyond ±65,504, or if its
    /// vector is so small that nothing of it would be left.
    F16,
    /// Only the codes of one byte a component that every index has. A vector comes back with an error of about
    /// 1.5% of its distance from the mean of the rows.
    Codes,
}

impl fmt::Display for Store {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::F32 => "f32",
            Self::F16 => "f16",
            Self::Codes => "codes",
        })
    }
}

impl FromStr for Store {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        [Self::F32, Self::F16, Self::Codes]
            .into_iter()
            .find(|store| store.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::invalid(format!("unknown store {name:?}: use f32, f16 or codes")))
    }
}
