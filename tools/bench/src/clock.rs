//! Timing one piece of work.

use std::time::Instant;

use anyhow::Result;

/// The result of `work`, and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
    let start = Instant::now();
    Ok((work()?, start.elapsed().as_secs_f64()))
}
