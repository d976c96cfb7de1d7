//! Small tools that know nothing of khi.

mod atomic_bits;
pub(crate) mod bits;
pub(crate) mod candidate;
mod cast;
mod random;
mod sum;

pub(crate) use atomic_bits::AtomicBits;
pub(crate) use cast::{cast, cast_mut};
pub(crate) use random::Random;
pub(crate) use sum::{squared_length, sum};
