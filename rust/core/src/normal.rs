//! The standard normal distribution.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

/// `P(Z > z)`, accurate far into the upper tail.
#[inline]
pub(crate) fn above(z: f64) -> f64 {
    0.5 * libm::erfc(z * FRAC_1_SQRT_2)
}

/// The `z` with `P(Z < z)` at this probability; within ±8.
pub(crate) fn score(probability: f64) -> f64 {
    let tail = probability.min(1.0 - probability).max(1e-15);
    // Newton's method on the logarithm of the tail, which is concave, so it converges from above.
    let mut z = (-2.0 * (2.0 * tail).ln()).sqrt();
    for _ in 0..5 {
        let beyond = above(z);
        z += (beyond / tail).ln() * beyond * TAU.sqrt() * (0.5 * z * z).exp();
    }
    z.copysign(probability - 0.5)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scores_undo_the_distribution() {
        assert!((score(0.975) - 1.959963984540054).abs() < 1e-14);
        for z in (0..=78).map(|tenths| f64::from(tenths) / 10.0) {
            assert!((score(above(z)) + z).abs() < 1e-12, "{z}");
        }
    }
}
