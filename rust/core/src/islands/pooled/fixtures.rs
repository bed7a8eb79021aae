//! Random chains, and their product written out, for tests.

use super::factor::{Factor, Power};
use crate::network::stationary::stationary;
use rand::RngExt;
pub(super) use rand_xoshiro::Xoshiro256PlusPlus as Random;

pub(super) fn factor_of(matrix: &[Vec<f64>]) -> Factor {
    Factor::of_matrix("", vec![Power::default(); matrix.len()], stationary(matrix).unwrap(), matrix)
}

/// Sparse and uneven, with a ring that joins all states.
pub(super) fn random_factors(sizes: &[usize], random: &mut Random) -> Vec<Factor> {
    let factor = |&size: &usize| {
        let mut weight = |is_ring: bool| {
            if is_ring || random.random_bool(0.5) { 1e-3 + random.random::<f64>().powi(4) } else { 0.0 }
        };
        let row = |from: usize| (0..size).map(|to| weight(to == (from + 1) % size)).collect();
        factor_of(&(0..size).map(row).collect::<Vec<_>>())
    };
    sizes.iter().map(factor).collect()
}

pub(super) fn dense_product(factors: &[Factor]) -> Vec<Vec<f64>> {
    let pairs = |a: &[f64], b: &[f64]| a.iter().flat_map(|a| b.iter().map(move |b| a * b)).collect();
    factors.iter().map(Factor::matrix).fold(vec![vec![1.0]], |outer, inner| {
        outer.iter().flat_map(|a| inner.iter().map(|b| pairs(a, b))).collect()
    })
}

pub(super) fn largest_gap(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    assert!(found.iter().all(|value| value.is_finite()));
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}
