//! The distribution function of a Beta variable: the regularized incomplete beta function.

use libm::lgamma;

/// Shapes of 10,000 take about 100.
const MOST_TERMS: u32 = 1000;

/// `P(X <= x)` as a function of `x`, for `X ~ Beta(alpha, beta)`.
pub(super) fn beta_distribution(alpha: f64, beta: f64) -> impl Fn(f64) -> f64 {
    let ln_scale = lgamma(alpha + beta) - lgamma(alpha) - lgamma(beta);
    move |x| {
        let front = (ln_scale + alpha * x.ln() + beta * (-x).ln_1p()).exp();
        // The fraction converges fast below the mean; above it, that of `1 - X` does.
        if x < (alpha + 1.0) / (alpha + beta + 2.0) {
            front / (alpha * fraction(alpha, beta, x))
        } else {
            1.0 - front / (beta * fraction(beta, alpha, 1.0 - x))
        }
    }
}

/// The function's continued fraction `1 + d1 / (1 + d2 / (1 + ...))`, by Lentz's method.
fn fraction(a: f64, b: f64, x: f64) -> f64 {
    let nonzero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    // The ratios of successive numerators and of successive denominators.
    let (mut value, mut numerators, mut denominators) = (1.0, 1.0, f64::INFINITY);
    for m in (0..MOST_TERMS).map(f64::from) {
        let odd = -(a + m) * (a + b + m) * x / ((a + 2.0 * m) * (a + 2.0 * m + 1.0));
        let even = (m + 1.0) * (b - m - 1.0) * x / ((a + 2.0 * m + 1.0) * (a + 2.0 * m + 2.0));
        let before = value;
        for term in [odd, even] {
            (numerators, denominators) =
                (nonzero(1.0 + term / numerators), nonzero(1.0 + term / denominators));
            value *= numerators / denominators;
        }
        if (value - before).abs() <= 1e-15 * value.abs() {
            break;
        }
    }
    value
}
