//! How fast one core reads from memory.

use std::hint::black_box;
use std::time::Instant;

/// Far more than any cache holds.
const BYTES: usize = 1 << 30;
const PASSES: usize = 5;

/// That of the fastest pass. One byte of each cache line is used, so the core's arithmetic sets no limit.
pub fn bytes_per_second() -> f64 {
    let bytes = vec![1_u8; BYTES];
    let pass = |_| {
        let start = Instant::now();
        black_box(black_box(&bytes).as_chunks::<64>().0.iter().fold(0, |all, line| all ^ line[0]));
        BYTES as f64 / start.elapsed().as_secs_f64()
    };
    (0..PASSES).map(pass).fold(0.0, f64::max)
}
