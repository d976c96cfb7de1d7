//! Where a file is damaged, and how.

use std::fmt;

use crate::Error;

/// One place at which a file breaks a rule of the format.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    /// The name of the section, such as `values[2]`. Padding counts towards the section that follows it.
    pub section: String,
    /// From the start of the file: of the item at fault, or of the section or block if only a checksum is wrong.
    pub offset: u64,
    /// The rule that is broken.
    pub problem: String,
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "section {} is damaged at offset {}: {}", self.section, self.offset, self.problem)
    }
}

impl From<Damage> for Error {
    fn from(damage: Damage) -> Self {
        Self::corrupt(damage.to_string())
    }
}
