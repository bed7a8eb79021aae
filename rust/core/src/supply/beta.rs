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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_equals_scipy_betainc() {
        for (alpha, beta, x, expected) in [
            (0.001, 0.001, 0.3, 0.4995769621397),
            (0.001, 10000.0, 1e-05, 0.9981779691349),
            (10000.0, 0.001, 0.9999, 0.0002196083386),
            (0.5, 0.5, 0.999, 0.9798649583666),
            (2.3, 4.1, 0.2, 0.2059469349829),
            (2.3, 4.1, 0.8, 0.9919825293690),
            (30.0, 10000.0, 0.003, 0.5307110903102),
            (10000.0, 10000.0, 0.499, 0.3886499521425),
            (10000.0, 10000.0, 0.503, 0.8019272188595),
            (10000.0, 7.0, 0.999, 0.1296375080788),
        ] {
            assert!((beta_distribution(alpha, beta)(x) - expected).abs() < 1e-10, "{alpha}, {beta}, {x}");
        }
    }

    #[test]
    fn it_rises_from_0_to_1_and_is_a_power_where_a_shape_is_1() {
        let shapes = || (-6..=8).map(|half_decades| 10f64.powf(0.5 * f64::from(half_decades)));
        let points = || (0..=100).map(|percent| f64::from(percent) / 100.0);
        for alpha in shapes() {
            for x in points() {
                assert!((beta_distribution(alpha, 1.0)(x) - x.powf(alpha)).abs() < 1e-10);
                assert!((beta_distribution(1.0, alpha)(x) - 1.0 + (1.0 - x).powf(alpha)).abs() < 1e-10);
            }
            for beta in shapes() {
                let values: Vec<f64> = points().map(beta_distribution(alpha, beta)).collect();
                assert!(values[0] == 0.0 && values[100] == 1.0 && values.is_sorted(), "{alpha}, {beta}");
            }
        }
    }
}
