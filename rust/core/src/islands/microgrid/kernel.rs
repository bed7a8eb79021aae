//! The vector loops of one step. Each slice holds one vector of lanes for each battery level.

use super::shifts::{Scale, Shifts, TILE};
use pulp::Simd;
use std::ops::Range;

/// Overwrites `target`, which is padded by a tile, with `source` moved by `shifts`.
#[inline(always)]
pub(super) fn convolve<S: Simd>(
    simd: S,
    source: &[S::f32s],
    shifts: &Shifts,
    levels: usize,
    target: &mut [S::f32s],
) {
    let (count, top) = (source.len() as i32, levels as i32 - 1);
    let (first, end) = (shifts.first, shifts.end);
    if shifts.count() == 1 {
        shift(simd, source, shifts, &mut target[..levels]);
    } else {
        for (tile, base) in target[1..].chunks_exact_mut(TILE).zip((1..top).step_by(TILE)) {
            tile.copy_from_slice(&tile_sums(simd, source, 0..count, shifts, base));
        }
    }
    // The top gets all that would pass it.
    let filling = (top - end).clamp(0, count);
    let full = weighted_sum(simd, &source[filling as usize..], filling, |level| {
        let index = (top - level - first).max(0) as usize;
        shifts.at_least(index) + shifts.carried[index]
    });
    (target[0], target[top as usize]) = (emptying(simd, source, 0..count, shifts), full);
}

/// What the `levels` of `source` give to the tile of levels from `base` on.
#[inline(always)]
fn tile_sums<S: Simd>(
    simd: S,
    source: &[S::f32s],
    levels: Range<i32>,
    shifts: &Shifts,
    base: i32,
) -> [S::f32s; TILE] {
    let mut sums = [simd.splat_f32s(0.0); TILE];
    let (from, to) =
        ((base - shifts.end).max(levels.start), (base + TILE as i32 - shifts.first).min(levels.end));
    if from < to {
        let lowest = (TILE as i32 + base - (to - 1) - shifts.first) as usize;
        let windows = shifts.taps[lowest..lowest + (to - from) as usize + TILE - 1].windows(TILE);
        for (&probability, weights) in source[from as usize..to as usize].iter().rev().zip(windows) {
            for offset in 0..TILE {
                sums[offset] =
                    simd.mul_add_e_f32s(probability, simd.splat_f32s(weights[offset]), sums[offset]);
            }
        }
    }
    sums
}

/// What the `levels` of `source` give to level 0, which gets nothing from the cell below it.
#[inline(always)]
fn emptying<S: Simd>(simd: S, source: &[S::f32s], levels: Range<i32>, shifts: &Shifts) -> S::f32s {
    let mut sum = simd.splat_f32s(0.0);
    for level in (1 - shifts.end).max(levels.start)..(1 - shifts.first).min(levels.end) {
        sum = simd.mul_add_e_f32s(
            source[level as usize],
            simd.splat_f32s(shifts.lower[(-level - shifts.first) as usize]),
            sum,
        );
    }
    sum
}

/// A single cell, as on a night without wind, moves every level alike.
#[inline(always)]
fn shift<S: Simd>(simd: S, source: &[S::f32s], shifts: &Shifts, target: &mut [S::f32s]) {
    let (zero, stays, rises) =
        (simd.splat_f32s(0.0), simd.splat_f32s(shifts.lower[0]), simd.splat_f32s(shifts.carried[1]));
    let source = &source[((-shifts.first).max(0) as usize).min(source.len())..];
    let (skipped, target) = target.split_at_mut(shifts.first.max(0) as usize);
    let (landed, rest) = target.split_at_mut(source.len().min(target.len()));
    let mut risen = zero;
    for (landed, &probability) in landed.iter_mut().zip(source) {
        (*landed, risen) =
            (simd.mul_add_e_f32s(probability, stays, risen), simd.mul_f32s(probability, rises));
    }
    for untouched in rest.iter_mut().chain(skipped) {
        *untouched = zero;
    }
    if let Some(next) = rest.first_mut() {
        *next = risen;
    }
}

/// Adds to `target` the outcomes that fail in the state `before` and succeed in this one.
#[inline(always)]
pub(super) fn fall_through<S: Simd>(
    simd: S,
    source: &[S::f32s],
    before: &Shifts,
    shifts: &Shifts,
    scale: &Scale,
    target: &mut [S::f32s],
) {
    let levels = (1 - shifts.end).max(0)..before.safe_from(scale).min(source.len()) as i32;
    if shifts.is_certain {
        let (stays, rises) = (simd.splat_f32s(shifts.lower[0]), simd.splat_f32s(shifts.carried[1]));
        for level in levels {
            for (rise, weight) in [(0, stays), (1, rises)] {
                let sum = &mut target[(level + shifts.first + rise).min(scale.top) as usize];
                *sum = simd.mul_add_e_f32s(source[level as usize], weight, *sum);
            }
        }
        return;
    }
    // Every level can add a little to the top, which its own large probability would round away.
    let top = target.len() - 1;
    let full = std::mem::replace(&mut target[top], simd.splat_f32s(0.0));
    let (band, regular) = shifts.band_after(before, levels.clone(), scale);
    if !regular.is_empty() {
        fall_into_band(simd, source, regular.clone(), before, shifts, scale, &mut target[..band + 2]);
    }
    fall_one_by_one(simd, source, levels.start..regular.start, before, shifts, scale, target);
    fall_one_by_one(simd, source, regular.end..levels.end, before, shifts, scale, target);
    target[top] = simd.add_f32s(target[top], full);
}

/// For `levels` that all land in the same `band` of lowest levels: a convolution, but for its upper edge.
#[inline(always)]
fn fall_into_band<S: Simd>(
    simd: S,
    source: &[S::f32s],
    levels: Range<i32>,
    before: &Shifts,
    shifts: &Shifts,
    scale: &Scale,
    band: &mut [S::f32s],
) {
    let edge = band.len() - 2;
    band[0] = simd.add_f32s(band[0], emptying(simd, source, levels.clone(), shifts));
    for (tile, base) in band[1..edge].chunks_mut(TILE).zip((1..).step_by(TILE)) {
        for (sum, added) in tile.iter_mut().zip(tile_sums(simd, source, levels.clone(), shifts, base)) {
            *sum = simd.add_f32s(*sum, added);
        }
    }
    let (mut at_edge, mut above, mut highest) = (band[edge], band[edge + 1], levels.end - 1);
    for tile in source[levels.start as usize..levels.end as usize].rchunks(TILE) {
        let (lower, upper) = shifts.band_edge(before, edge as i32, highest, scale);
        for ((&probability, lower), upper) in tile.iter().rev().zip(lower).zip(upper) {
            at_edge = simd.mul_add_e_f32s(probability, simd.splat_f32s(lower), at_edge);
            above = simd.mul_add_e_f32s(probability, simd.splat_f32s(upper), above);
        }
        highest -= TILE as i32;
    }
    (band[edge], band[edge + 1]) = (at_edge, above);
}

#[inline(always)]
fn fall_one_by_one<S: Simd>(
    simd: S,
    source: &[S::f32s],
    levels: Range<i32>,
    before: &Shifts,
    shifts: &Shifts,
    scale: &Scale,
    target: &mut [S::f32s],
) {
    let (mut cursor, top) = (shifts.count() - 1, target.len() - 1);
    for level in levels {
        let Some((first, last, (lower, upper))) = shifts.taking_over(before, level, &mut cursor, scale)
        else {
            continue;
        };
        let probability = source[level as usize];
        let add = |sum: &mut S::f32s, weight: f32| {
            *sum = simd.mul_add_e_f32s(probability, simd.splat_f32s(weight), *sum)
        };
        let landing = |index: usize| ((level + shifts.first + index as i32) as usize).min(top);
        if first < last {
            let whole = &mut target[landing(first)..landing(last)];
            add(&mut whole[0], shifts.lower[first]);
            for (sum, &tap) in whole[1..].iter_mut().zip(&shifts.taps[TILE + first + 1..]) {
                add(sum, tap);
            }
        }
        add(&mut target[landing(last)], lower + if first < last { shifts.carried[last] } else { 0.0 });
        add(&mut target[landing(last + 1)], upper);
    }
}

/// The probability that this state is not enough.
#[inline(always)]
pub(super) fn falling_short<S: Simd>(simd: S, source: &[S::f32s], shifts: &Shifts, scale: &Scale) -> S::f32s {
    let at_risk = &source[..shifts.safe_from(scale).min(source.len())];
    weighted_sum(simd, at_risk, 0, |level| shifts.short[shifts.first_served(level)])
}

/// Of the levels from `first` on. In runs, since one long sum would round away thousands of small terms.
#[inline(always)]
fn weighted_sum<S: Simd>(simd: S, source: &[S::f32s], first: i32, weight: impl Fn(i32) -> f32) -> S::f32s {
    const RUN: usize = 128;
    let (mut total, mut level) = (simd.splat_f32s(0.0), first);
    for run in source.chunks(RUN) {
        let mut sums = [simd.splat_f32s(0.0); 2];
        for &probability in run {
            sums = [sums[1], simd.mul_add_e_f32s(probability, simd.splat_f32s(weight(level)), sums[0])];
            level += 1;
        }
        total = simd.add_f32s(total, simd.add_f32s(sums[0], sums[1]));
    }
    total
}
