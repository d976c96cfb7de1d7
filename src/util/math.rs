//! Logarithms and powers that give the same bits on every system, which the system's own do not. They are within a
//! few percent, and serve to choose efforts.

/// For any `x` above 0.
pub(crate) fn ln(x: f32) -> f32 {
    // The 64th root is near 1, where `ln r` is about `(r − 1/r) / 2`.
    let root = (0..6).fold(f64::from(x), |root, _| root.sqrt());
    (32.0 * (root - 1.0 / root)) as f32
}

/// For `x` above −1,000.
pub(crate) fn exp(x: f32) -> f32 {
    (0..10).fold(1.0 + f64::from(x) / 1024.0, |power, _| power * power) as f32
}

pub(crate) fn pow(base: f32, exponent: f32) -> f32 {
    exp(exponent * ln(base))
}

#[cfg(test)]
mod tests {
    #[test]
    fn they_are_near_the_real_ones() {
        for x in [1e-3_f32, 0.4, 1.001, 1.5, 10.0, 3e3] {
            assert!((super::ln(x) / x.ln() - 1.0).abs() < 0.01, "{x}");
            assert!((super::pow(x, 0.7) / x.powf(0.7) - 1.0).abs() < 0.03, "{x}");
        }
    }
}
