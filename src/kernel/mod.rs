//! Distances and CPU dispatch: the only code with intrinsics.
//!
//! Every path gives the same bits, so neither a file nor an answer depends on the CPU.
#![allow(unsafe_code)]

#[macro_use]
mod loops;
#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(any(target_arch = "x86_64", test))]
mod avx512;
mod cluster_set;
mod exact;
#[cfg(target_arch = "aarch64")]
mod neon;
#[cfg(target_arch = "aarch64")]
mod neon_dot;
mod portable;
mod probe;
mod projector;
mod rotation;
mod sign_table;
mod sketch_table;
mod stored;
#[cfg(test)]
mod tests;
#[cfg(target_feature = "simd128")]
mod wasm;

use std::ops::{BitAnd, BitOr};
use std::sync::OnceLock;

pub(crate) use cluster_set::ClusterSet;
pub(crate) use exact::ExactQuery;
pub(crate) use probe::{Estimate, Probe};
pub(crate) use projector::Projector;
pub(crate) use sign_table::{Block, SignTable};
pub(crate) use sketch_table::SketchTable;

use crate::format::sketch::{Chunk, Sketches};
use crate::format::{Buckets, Codes, Line, Quantizer, Signs};
use crate::read::Array;
use crate::util::candidate::Candidate;

/// The rows and the queries of one step of a matrix product. Its sums fit the registers of AVX2.
pub(crate) const PANEL_ROWS: usize = 6;
pub(crate) const PANEL_QUERIES: usize = 16;

/// 0, 1, 2 and so on, to measure all of a file's centres or axes.
pub(crate) const FIRST_NUMBERS: [u32; 256] = {
    let (mut numbers, mut at) = ([0; 256], 0);
    while at < numbers.len() {
        (numbers[at], at) = (at as u32, at + 1);
    }
    numbers
};

/// An inclusive range of buckets. It is empty if `low > high`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Span {
    pub low: u16,
    pub high: u16,
}

/// Which of 64 rows or zones may pass a test, and which of those surely pass as a whole.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Verdict {
    pub maybe: u64,
    pub sure: u64,
}

impl Verdict {
    pub const ALL: Self = Self { maybe: u64::MAX, sure: u64::MAX };
}

impl BitAnd for Verdict {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self { maybe: self.maybe & other.maybe, sure: self.sure & other.sure }
    }
}

impl BitOr for Verdict {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self { maybe: self.maybe | other.maybe, sure: self.sure | other.sure }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Path {
    #[cfg(target_arch = "x86_64")]
    Avx512,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "aarch64")]
    NeonDot,
    #[cfg(target_arch = "aarch64")]
    Neon,
    #[cfg(target_feature = "simd128")]
    Wasm,
    Portable,
    #[cfg(test)]
    EmulatedAvx512,
}

/// A set of kernels that this CPU can run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel(Path);

/// The vector instructions in use: `"avx512"`, `"avx2"`, `"neon-dot"`, `"neon"` or `"portable"`.
///
/// khi takes the best that the CPU has. Set the environment variable `KHI_KERNEL` to one of these names
/// to force a lower one; any other value is ignored. All of them give the same files and answers.
pub fn kernel_name() -> &'static str {
    Kernel::get().name()
}

macro_rules! dispatch {
    ($($(#[$doc:meta])* fn $name:ident($($argument:ident: $type:ty),*) $(-> $result:ty)?;)*) => {$(
        $(#[$doc])*
        #[inline]
        pub fn $name(self, $($argument: $type),*) $(-> $result)? {
            match self.0 {
                // SAFETY: only `supported` makes a `Kernel`, and it has seen this path's features.
                #[cfg(target_arch = "x86_64")]
                Path::Avx512 => unsafe { avx512::native::$name($($argument),*) },
                // SAFETY: as above.
                #[cfg(target_arch = "x86_64")]
                Path::Avx2 => unsafe { avx2::$name($($argument),*) },
                // SAFETY: as above.
                #[cfg(target_arch = "aarch64")]
                Path::NeonDot => unsafe { neon_dot::$name($($argument),*) },
                // SAFETY: as above.
                #[cfg(target_arch = "aarch64")]
                Path::Neon => unsafe { neon::$name($($argument),*) },
                #[cfg(target_feature = "simd128")]
                Path::Wasm => wasm::$name($($argument),*),
                Path::Portable => portable::$name($($argument),*),
                #[cfg(test)]
                Path::EmulatedAvx512 => avx512::emulated::$name($($argument),*),
            }
        }
    )*};
}

impl Kernel {
    pub fn get() -> Self {
        static CHOSEN: OnceLock<Kernel> = OnceLock::new();
        *CHOSEN.get_or_init(|| {
            let (supported, forced) = (Self::supported(), std::env::var("KHI_KERNEL").unwrap_or_default());
            *supported
                .iter()
                .find(|kernel| kernel.name().eq_ignore_ascii_case(&forced))
                .unwrap_or(&supported[0])
        })
    }

    /// Fastest first.
    fn supported() -> Vec<Self> {
        let paths = [
            #[cfg(target_arch = "x86_64")]
            avx512::native::is_supported().then_some(Path::Avx512),
            #[cfg(target_arch = "x86_64")]
            avx2::is_supported().then_some(Path::Avx2),
            #[cfg(target_arch = "aarch64")]
            neon_dot::is_supported().then_some(Path::NeonDot),
            #[cfg(target_arch = "aarch64")]
            neon::is_supported().then_some(Path::Neon),
            #[cfg(target_feature = "simd128")]
            Some(Path::Wasm),
            Some(Path::Portable),
            #[cfg(test)]
            Some(Path::EmulatedAvx512),
        ];
        paths.into_iter().flatten().map(Self).collect()
    }

    fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Path::Avx512 => "avx512",
            #[cfg(target_arch = "x86_64")]
            Path::Avx2 => "avx2",
            #[cfg(target_arch = "aarch64")]
            Path::NeonDot => "neon-dot",
            #[cfg(target_arch = "aarch64")]
            Path::Neon => "neon",
            #[cfg(target_feature = "simd128")]
            Path::Wasm => "wasm",
            Path::Portable => "portable",
            #[cfg(test)]
            Path::EmulatedAvx512 => "emulated avx512",
        }
    }

    dispatch! {
        /// Replaces `out` with the estimated distance from `probe` to each of `rows`, and meanwhile starts
        /// loading the codes of `upcoming`.
        fn estimate(probe: &Probe, codes: Codes, rows: &[u32], upcoming: &[u32], out: &mut Vec<Estimate>);
        /// Makes `probe` stand for a stored row.
        fn probe_code(probe: &mut Probe, code: &[Line]);
        /// Makes `probe` stand for a rotated vector.
        fn probe_vector(probe: &mut Probe, rotated: &[f32]);
        /// Makes `table` stand for a rotated vector.
        fn tabulate(table: &mut SignTable, rotated: &[f32], slack: f32, offset: f32);
        /// Makes `offset` a rotated vector's offset from what a code stands for, and returns its squared length.
        fn offset_from(centre: &[Line], rotated: &[f32], offset: &mut Vec<f32>) -> f32;
        /// Appends the rows of `blocks` whose bound from the sign bits is at most `limit`.
        fn scan_signs(table: &SignTable, signs: Signs, blocks: &[Block], limit: f32, out: &mut Vec<Candidate>);
        /// Makes `table` stand for a rotated vector, but for its clusters.
        fn tabulate_sketches(table: &mut SketchTable, rotated: &[f32]);
        /// Appends those of `rows` whose bound from their sketch is at most `limit`.
        fn scan_sketches(table: &SketchTable, sketches: Sketches, rows: &[u32], limit: f32, out: &mut Vec<Candidate>);

        /// In the `words` of these `zones`, clears the rows whose bucket is not in `maybe`. Returns the zones that
        /// are left with a row whose bucket is not in `sure`.
        fn narrow(buckets: Array<Buckets>, zones: u64, maybe: Span, sure: Span, words: &mut [u64; 64]) -> u64;
        /// Appends the rows of `zones` that have their bit in `words`, and their cluster in `set`.
        fn select(set: &ClusterSet, clusters: Array<Line>, zones: &[u32], words: &[u64], out: &mut Vec<u32>);
        /// Tests 64 zones by their bounds, or 64 rows if both bounds are their buckets.
        fn classify(lows: &Buckets, highs: &Buckets, maybe: Span, sure: Span) -> Verdict;
        /// The number of set bits.
        fn count_ones(words: &[u64]) -> u64;
        /// The distance that a search reports.
        fn exact(query: &ExactQuery, vector: &[f32]) -> f32;
        /// A vector's squared length, in 64 bits.
        fn squared_length(vector: &[f32]) -> f64;
        /// The inner product of each row with each query of a panel, which is by component and then by query.
        fn products(rows: [&[f32]; PANEL_ROWS], panel: &[[f32; PANEL_QUERIES]]) -> [[f32; PANEL_QUERIES]; PANEL_ROWS];
        /// Replaces `out` with the vector as codes see it: centred, scaled, padded and rotated.
        fn rotate(quantizer: &Quantizer, vector: &[f32], factor: f64, out: &mut Vec<f32>);
        /// Replaces `out` with the vector that a code stands for; under cosine, with its direction.
        fn rotate_back(quantizer: &Quantizer, code: &[Line], out: &mut Vec<f32>);
        /// Replaces `out` with the values of 16-bit floats.
        fn widen(halves: &[u8], out: &mut Vec<f32>);
    }
}

/// The rows that a loop asks for at once. More would stall the core, and then leave the memory idle. In WebAssembly even
/// one stalls it, so there as many as possible share the wait.
const PREFETCHED_ROWS: usize = if cfg!(target_family = "wasm") { 64 } else { 4 };

/// The room that `write_ones` needs past its last place.
const SPARE_PLACES: usize = 16;

/// Starts loading the cache line in which `item` starts.
#[inline(always)]
fn prefetch_line<T>(item: *const T) {
    // SAFETY: every x86-64 has SSE, and a prefetch never faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(item.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    // SAFETY: a prefetch never faults, and changes nothing that a program can see.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        let address = item.addr();
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nomem, nostack, preserves_flags));
    }
    // WebAssembly has no prefetch. But a core runs on past a load whose value nothing needs, so several overlap.
    // SAFETY: every address below the memory's size can be read, and the byte is not used.
    #[cfg(target_arch = "wasm32")]
    unsafe {
        let last = (std::arch::wasm32::memory_size::<0>() << 16).wrapping_sub(1);
        item.with_addr(item.addr().min(last)).cast::<std::mem::MaybeUninit<u8>>().read_volatile();
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64", target_arch = "wasm32")))]
    let _ = item;
}

/// Starts loading `items` into the cache.
#[inline(always)]
pub(crate) fn prefetch<'a, T: 'a>(items: impl Into<Array<'a, T>>) {
    let items = items.into().address();
    let (start, bytes) = (items.cast::<u8>(), items.len() * size_of::<T>());
    (0..bytes).step_by(size_of::<Line>()).for_each(|at| prefetch_line(start.wrapping_add(at)));
    // Larger items start on a cache line.
    if size_of::<T>() < size_of::<Line>() {
        prefetch_line(start.wrapping_add(bytes).wrapping_sub(1));
    }
}

/// Starts loading parts of one size, a line of each in turn. Their waits for the memory's pages thus overlap.
#[inline]
pub(crate) fn prefetch_together<'a>(parts: impl Iterator<Item = Array<'a, u8>> + Clone) {
    for at in (0..parts.clone().next().map_or(0, Array::len)).step_by(size_of::<Line>()) {
        parts.clone().for_each(|part| prefetch_item(part, at));
    }
}

/// Starts loading one item, which lies within a cache line.
#[inline(always)]
pub(crate) fn prefetch_item<T>(items: Array<T>, at: usize) {
    prefetch_line(items.address().cast::<T>().wrapping_add(at));
}

/// Starts loading these [chunks](Array::chunk) of `items`. A prefetch cannot fault, so their numbers need no check.
#[inline(always)]
fn prefetch_chunks<T>(items: Array<T>, len: usize, numbers: &[u32]) {
    let (start, bytes) = (items.address().cast::<u8>(), len * size_of::<T>());
    let prefetch_each = |offset: usize| {
        let start = start.wrapping_add(offset);
        numbers
            .iter()
            .for_each(|&number| prefetch_line(start.wrapping_add((number as usize).wrapping_mul(bytes))));
    };
    // A chunk starts on a cache line or in the middle of one, so this touches all of its lines.
    prefetch_each(0);
    (1..bytes.div_ceil(size_of::<Line>())).for_each(|line| prefetch_each(line * size_of::<Line>()));
}

#[inline(always)]
pub(crate) fn prefetch_codes(codes: Codes, rows: &[u32]) {
    prefetch_chunks(codes.lines, codes.per_row, rows);
}

#[inline(always)]
pub(crate) fn prefetch_sketches(sketches: Sketches, rows: &[u32]) {
    prefetch_chunks(sketches.chunks, sketches.per_row, rows);
}

/// Four of `rows`, from number `4 * at` on. The last row fills any places left.
#[inline(always)]
fn four_of(rows: &[u32], at: usize) -> [u32; 4] {
    let row = |place: usize| rows[(4 * at + place).min(rows.len() - 1)];
    rows.as_chunks().0.get(at).copied().unwrap_or_else(|| [row(0), row(1), row(2), row(3)])
}
