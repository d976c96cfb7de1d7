//! Sums over vectors in 64 bits, in an order that gives the same bits on every CPU.

/// Independent sums, enough to hide the latency of an addition. Fixed, so that every path rounds alike.
const LANES: usize = 16;

#[inline(always)]
pub(crate) fn squared_length(vector: &[f32]) -> f64 {
    sum(vector, vector, |a, b| a * b)
}

#[inline(always)]
pub(crate) fn sum<T: Copy + Into<f64>>(left: &[T], right: &[f32], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((left, left_rest), (right, right_rest)) = (left.as_chunks::<LANES>(), right.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (left, right) in left.iter().zip(right) {
        for lane in 0..LANES {
            sums[lane] += term(left[lane].into(), right[lane].into());
        }
    }
    let quarters: [f64; 4] =
        std::array::from_fn(|at| (sums[at] + sums[at + 4]) + (sums[at + 8] + sums[at + 12]));
    let rest = left_rest.iter().zip(right_rest).map(|(&a, &b)| term(a.into(), b.into()));
    rest.fold(quarters.iter().sum(), |total, term| total + term)
}
