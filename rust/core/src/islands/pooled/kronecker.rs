//! One step of a product of independent chains, factor by factor. The product matrix is never formed.

use super::factor::Factor;
use super::lanes::{Double, Lanes, MOST_LANES};
use pulp::bytemuck::cast_slice;

/// Two-state factors that are applied in registers, on a tile of `1 << FUSED` states.
const FUSED: usize = 3;

/// Takes probability away from states once they have been stepped, while they are still in registers.
pub(super) struct Eraser<'a, L: Lanes> {
    /// For each state, its place in `changes`.
    pub places: &'a [u32],
    /// In each lane, from 0 for a state that keeps all to -1 for one that loses all.
    pub changes: &'a [L::Vector],
    /// What each lane has lost so far.
    pub erased: [f64; MOST_LANES],
}

impl<L: Lanes> Eraser<'_, L> {
    /// Gives what is left of a state's probability, and adds the change to `changed`.
    #[inline(always)]
    pub fn erase(&self, lanes: L, place: u32, probability: L::Vector, changed: &mut L::Vector) -> L::Vector {
        let change = self.changes[place as usize];
        *changed = lanes.mul_add(probability, change, *changed);
        lanes.mul_add(probability, change, probability)
    }

    #[inline(always)]
    fn book(&mut self, changed: &[L::Vector]) {
        for vector in cast_slice::<_, L::Number>(changed).chunks_exact(L::COUNT) {
            for (erased, &change) in self.erased.iter_mut().zip(vector) {
                *erased -= change.into();
            }
        }
    }
}

pub(super) struct Operator<'a> {
    /// With their strides. The last one's pass also does the `flips`.
    passes: Vec<(&'a Factor, usize)>,
    /// The matrices of the innermost two-state factors, innermost first.
    flips: Vec<Vec<Vec<f64>>>,
}

impl<'a> Operator<'a> {
    /// The last factor's index runs fastest.
    pub fn new(factors: &'a [Factor]) -> Self {
        let (mut passes, mut flips, mut stride) = (Vec::new(), Vec::new(), 1);
        let moving: Vec<&Factor> = factors.iter().filter(|factor| factor.len() > 1).collect();
        for (position, &factor) in moving.iter().enumerate().rev() {
            if factor.len() == 2 && passes.is_empty() && flips.len() < FUSED && position > 0 {
                flips.push(factor.matrix());
            } else {
                passes.insert(0, (factor, stride));
            }
            stride *= factor.len();
        }
        Self { passes, flips }
    }

    /// The vectors of scratch that `step` needs.
    pub fn scratch_len(&self) -> usize {
        self.passes.iter().map(|pass| pass.0.len() << FUSED).max().unwrap_or(0)
    }

    /// The most roundings that a probability meets in `steps` steps, up to its place in `Eraser::erased`. While
    /// states are erased wholly or not at all, nothing cancels, so each rounding is a relative error of the result.
    pub fn roundings(&self, steps: usize) -> usize {
        // A term's weight and product are rounded, and then each sum that it is part of.
        let in_pass = |pass: &(&Factor, usize)| 2 + pass.0.inflows.iter().map(Vec::len).fold(0, usize::max);
        let in_step = self.passes.iter().map(in_pass).sum::<usize>() + 4 * self.flips.len();
        1 + steps * in_step + self.passes.last().map_or(0, |pass| pass.0.len())
    }

    /// Replaces `state` by `state * (P1 x P2 x ...)` in each lane, less what is erased.
    #[inline(always)]
    pub fn step<L: Lanes>(
        &self,
        lanes: L,
        state: &mut [L::Vector],
        scratch: &mut [L::Vector],
        eraser: &mut Eraser<L>,
    ) {
        let Some((&(innermost, stride), outer)) = self.passes.split_last() else {
            let mut changed = lanes.splat(0.0);
            state[0] = eraser.erase(lanes, eraser.places[0], state[0], &mut changed);
            return eraser.book(&[changed]);
        };
        for &(factor, stride) in outer {
            let mut pass = Pass { lanes, factor, stride, state, scratch };
            let done = pass.tiles::<8, 0>(0, &[], None);
            let done = pass.tiles::<2, 0>(done, &[], None);
            pass.tiles::<1, 0>(done, &[], None);
        }
        let mut pass = Pass { lanes, factor: innermost, stride, state, scratch };
        match self.flips.len() {
            0 => pass.tiles::<1, 0>(0, &self.flips, Some(eraser)),
            1 => pass.tiles::<2, 1>(0, &self.flips, Some(eraser)),
            2 => pass.tiles::<4, 2>(0, &self.flips, Some(eraser)),
            _ => pass.tiles::<8, 3>(0, &self.flips, Some(eraser)),
        };
    }
}

struct Pass<'a, L: Lanes> {
    lanes: L,
    factor: &'a Factor,
    stride: usize,
    state: &'a mut [L::Vector],
    scratch: &'a mut [L::Vector],
}

impl<L: Lanes> Pass<'_, L> {
    /// Applies the factor, in place, to as many tiles of `WIDTH` inner indices as fit from `start` on. Returns
    /// the first inner index that is left.
    #[inline(always)]
    fn tiles<const WIDTH: usize, const FLIPS: usize>(
        &mut self,
        start: usize,
        flips: &[Vec<Vec<f64>>],
        mut eraser: Option<&mut Eraser<L>>,
    ) -> usize {
        let (lanes, stride, inflows) = (self.lanes, self.stride, &self.factor.inflows);
        let (end, zero) = (start + (stride - start) / WIDTH * WIDTH, lanes.splat(0.0));
        let sources = &mut self.scratch.as_chunks_mut::<WIDTH>().0[..inflows.len()];
        let mut matrices = [[zero; 4]; FLIPS];
        for (splats, flip) in matrices.iter_mut().zip(flips) {
            for entry in 0..4 {
                splats[entry] = lanes.splat(flip[entry / 2][entry % 2]);
            }
        }
        for block in (0..self.state.len()).step_by(stride * inflows.len()) {
            for offset in (block + start..block + end).step_by(WIDTH) {
                for (from, source) in sources.iter_mut().enumerate() {
                    source.copy_from_slice(&self.state[offset + from * stride..][..WIDTH]);
                }
                let mut changed = [zero; WIDTH];
                for (to, inflow) in inflows.iter().enumerate() {
                    let mut sums = [zero; WIDTH];
                    for &(from, probability) in inflow {
                        let (source, probability) = (&sources[from as usize], lanes.splat(probability));
                        for inner in 0..WIDTH {
                            sums[inner] = lanes.mul_add(source[inner], probability, sums[inner]);
                        }
                    }
                    for (bit, &[stays, forth, back, remains]) in matrices.iter().enumerate() {
                        for pair in 0..WIDTH / 2 {
                            // Two inner indices that differ in this bit alone.
                            let first = (pair >> bit << (bit + 1)) | (pair & ((1 << bit) - 1));
                            let second = first | 1 << bit;
                            (sums[first], sums[second]) = (
                                lanes.mul_add(sums[first], stays, lanes.mul_add(sums[second], back, zero)),
                                lanes.mul_add(sums[second], remains, lanes.mul_add(sums[first], forth, zero)),
                            );
                        }
                    }
                    let index = offset + to * stride;
                    if let Some(eraser) = &eraser {
                        let places = &eraser.places[index..][..WIDTH];
                        for inner in 0..WIDTH {
                            sums[inner] =
                                eraser.erase(lanes, places[inner], sums[inner], &mut changed[inner]);
                        }
                    }
                    self.state[index..][..WIDTH].copy_from_slice(&sums);
                }
                if let Some(eraser) = &mut eraser {
                    eraser.book(&changed);
                }
            }
        }
        end
    }
}

/// `Operator::step` on a single vector, with nothing erased.
pub(super) fn stepped(factors: &[Factor], mut state: Vec<f64>) -> Vec<f64> {
    let (operator, places) = (Operator::new(factors), &vec![0; state.len()]);
    let mut eraser = Eraser { places, changes: &[0.0], erased: [0.0; MOST_LANES] };
    let mut scratch = vec![0.0; operator.scratch_len()];
    operator.step(Double(pulp::Scalar::new()), &mut state, &mut scratch, &mut eraser);
    state
}

/// Combines one value of each factor for every state of the product.
pub(super) fn over_states<'a, T: Copy, Values: AsRef<[T]>>(
    factors: &'a [Factor],
    values: impl Fn(&'a Factor) -> Values,
    unit: T,
    combine: impl Fn(T, T) -> T,
) -> Vec<T> {
    let extend = |all: Vec<T>, factor: &'a Factor| {
        let (values, mut longer) = (values(factor), Vec::with_capacity(all.len() * factor.len()));
        all.iter()
            .for_each(|&outer| longer.extend(values.as_ref().iter().map(|&inner| combine(outer, inner))));
        longer
    };
    factors.iter().fold(vec![unit], extend)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::islands::pooled::fixtures::*;
    use rand::{RngExt, SeedableRng};

    #[test]
    fn a_step_equals_the_dense_product() {
        for seed in 0..200 {
            let random = &mut Random::seed_from_u64(seed);
            // Mostly two states, so that every width of tile and number of flips occurs.
            let sizes: Vec<usize> =
                (0..1 + seed % 5).map(|_| [1, 2, 2, 2, 2, 3, 5][random.random_range(0..7)]).collect();
            let factors = random_factors(&sizes, random);
            let matrix = dense_product(&factors);
            let state: Vec<f64> = matrix.iter().map(|_| random.random()).collect();
            let expected: Vec<f64> = (0..state.len())
                .map(|to| state.iter().zip(&matrix).map(|(p, row)| p * row[to]).sum())
                .collect();
            assert!(largest_gap(&stepped(&factors, state), &expected) < 1e-13, "{sizes:?}");
        }
    }
}
