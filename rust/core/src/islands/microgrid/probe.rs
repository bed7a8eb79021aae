//! For the benchmarks: the convolution kernel's rate, and the rate that this core can reach at all.

use super::Storage;
use super::kernel::convolve;
use super::shifts::{Scale, Shifts, TILE};
use crate::simd::{self, Aligned};
use crate::supply::Spread;
use pulp::{Simd, WithSimd};
use std::hint::black_box;
use std::time::Instant;

/// Single-precision multiply-adds a second: the kernel's useful ones on a sunny step, and the peak.
pub fn kernel_rates(levels: usize) -> (f64, f64) {
    simd::dispatch(Probe(levels.clamp(2, crate::limits::BATTERY_LEVELS)))
}

struct Probe(usize);

impl WithSimd for Probe {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        const CHAINS: usize = 12;
        const ROUNDS: usize = 2_000_000;
        let (levels, lanes) = (self.0, S::F32_LANES);
        // Sizes as in Lauzon's case: 950 kWh, 650 kW of sun, and 250 kW that it has to cover.
        let (usable_kwh, limit_kw) = (950.0, 1000.0);
        let storage = Storage {
            usable_kwh,
            initial_kwh: (0.0, 0.0),
            initial_by_step: None,
            charge_kw: limit_kw,
            discharge_kw: limit_kw,
            stored_h: 1.0,
            drawn_h: 1.0,
        };
        let scale = Scale::new(&storage, levels);
        let mut shifts = Shifts::new(&scale);
        shifts.fill(250.0, f64::INFINITY, &Spread::of_pieces(&[(0.0, 650.0, 1.0)], 1.0), &scale);
        let useful: i32 = (shifts.first..=shifts.end).map(|shift| (levels as i32 - shift.abs()).max(0)).sum();
        let (mut source, mut target) =
            (Aligned::<f32>::zeroed(lanes * levels), Aligned::<f32>::zeroed(lanes * (levels + TILE)));
        source.slice().fill(0.01);
        let (source, target) = (S::as_simd_f32s(source.slice()).0, S::as_mut_simd_f32s(target.slice()).0);
        let (repeats, start) = (CHAINS * ROUNDS / useful as usize, Instant::now());
        for _ in 0..repeats {
            convolve(simd, black_box(source), &shifts, levels, black_box(target));
        }
        let kernel = (repeats * useful as usize * lanes) as f64 / start.elapsed().as_secs_f64();

        let (mut sums, factor, start) =
            (black_box([source[0]; CHAINS]), black_box(source[0]), Instant::now());
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f32s(*sum, factor, factor);
            }
        }
        black_box(sums);
        (kernel, (CHAINS * ROUNDS * lanes) as f64 / start.elapsed().as_secs_f64())
    }
}
