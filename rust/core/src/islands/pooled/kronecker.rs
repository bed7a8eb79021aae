//! One step of a product of independent chains, factor by factor. The product matrix is never formed.

use super::factor::Factor;
use pulp::Simd;

/// Two-state factors that are applied in registers, on a tile of `1 << FUSED` states.
const FUSED: usize = 3;

/// What the caller does to each state once it has been stepped, while it is still in a register.
pub(super) trait Finish<S: Simd> {
    fn finish(&mut self, index: usize, value: S::f64s) -> S::f64s;
}

impl<S: Simd> Finish<S> for () {
    #[inline(always)]
    fn finish(&mut self, _: usize, value: S::f64s) -> S::f64s {
        value
    }
}

pub(super) struct Operator<'a> {
    /// With their strides. The last one's pass also does the `flips`.
    passes: Vec<(&'a Factor, usize)>,
    /// Of the innermost two-state factors, innermost first: the chances to go forth and back.
    flips: Vec<(f64, f64)>,
}

impl<'a> Operator<'a> {
    /// The last factor's index runs fastest.
    pub fn new(factors: &'a [Factor]) -> Self {
        let (mut passes, mut flips, mut stride) = (Vec::new(), Vec::new(), 1);
        let moving: Vec<&Factor> = factors.iter().filter(|factor| factor.len() > 1).collect();
        for (position, &factor) in moving.iter().enumerate().rev() {
            if factor.len() == 2 && passes.is_empty() && flips.len() < FUSED && position > 0 {
                let matrix = factor.matrix();
                flips.push((matrix[0][1], matrix[1][0]));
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

    /// Replaces `state` by `state * (P1 x P2 x ...)`, in each lane.
    #[inline(always)]
    pub fn step<S: Simd>(
        &self,
        simd: S,
        state: &mut [S::f64s],
        scratch: &mut [S::f64s],
        last: &mut impl Finish<S>,
    ) {
        let Some((&(innermost, stride), outer)) = self.passes.split_last() else {
            state[0] = last.finish(0, state[0]);
            return;
        };
        for &(factor, stride) in outer {
            let mut pass = Pass { simd, factor, stride, state, scratch };
            let done = pass.tiles::<8, 0>(0, &[], &mut ());
            let done = pass.tiles::<2, 0>(done, &[], &mut ());
            pass.tiles::<1, 0>(done, &[], &mut ());
        }
        let mut pass = Pass { simd, factor: innermost, stride, state, scratch };
        match self.flips.len() {
            0 => pass.tiles::<1, 0>(0, &self.flips, last),
            1 => pass.tiles::<2, 1>(0, &self.flips, last),
            2 => pass.tiles::<4, 2>(0, &self.flips, last),
            _ => pass.tiles::<8, 3>(0, &self.flips, last),
        };
    }
}

struct Pass<'a, S: Simd> {
    simd: S,
    factor: &'a Factor,
    stride: usize,
    state: &'a mut [S::f64s],
    scratch: &'a mut [S::f64s],
}

impl<S: Simd> Pass<'_, S> {
    /// Applies the factor, in place, to as many tiles of `WIDTH` inner indices as fit from `start` on. Returns
    /// the first inner index that is left.
    #[inline(always)]
    fn tiles<const WIDTH: usize, const FLIPS: usize>(
        &mut self,
        start: usize,
        flips: &[(f64, f64)],
        last: &mut impl Finish<S>,
    ) -> usize {
        let (simd, stride, inflows) = (self.simd, self.stride, &self.factor.inflows);
        let end = start + (stride - start) / WIDTH * WIDTH;
        let sources = &mut self.scratch.as_chunks_mut::<WIDTH>().0[..inflows.len()];
        let mut chances = [(simd.splat_f64s(0.0), simd.splat_f64s(0.0)); FLIPS];
        for (splat, flip) in chances.iter_mut().zip(flips) {
            *splat = (simd.splat_f64s(flip.0), simd.splat_f64s(-flip.1));
        }
        for block in (0..self.state.len()).step_by(stride * inflows.len()) {
            for offset in (block + start..block + end).step_by(WIDTH) {
                for (from, source) in sources.iter_mut().enumerate() {
                    source.copy_from_slice(&self.state[offset + from * stride..][..WIDTH]);
                }
                for (to, inflow) in inflows.iter().enumerate() {
                    let mut sums = [simd.splat_f64s(0.0); WIDTH];
                    for &(from, probability) in inflow {
                        let (source, probability) = (&sources[from as usize], simd.splat_f64s(probability));
                        for inner in 0..WIDTH {
                            sums[inner] = simd.mul_add_e_f64s(source[inner], probability, sums[inner]);
                        }
                    }
                    for (bit, &(forth, back)) in chances.iter().enumerate() {
                        for pair in 0..WIDTH / 2 {
                            let first = (pair >> bit << (bit + 1)) | (pair & ((1 << bit) - 1));
                            let second = first | 1 << bit;
                            let net =
                                simd.mul_add_e_f64s(sums[first], forth, simd.mul_f64s(sums[second], back));
                            (sums[first], sums[second]) =
                                (simd.sub_f64s(sums[first], net), simd.add_f64s(sums[second], net));
                        }
                    }
                    let index = offset + to * stride;
                    let targets = &mut self.state[index..][..WIDTH];
                    for inner in 0..WIDTH {
                        targets[inner] = last.finish(index + inner, sums[inner]);
                    }
                }
            }
        }
        end
    }
}

/// Combines one value of each factor for every state of the product.
pub(super) fn over_states<T: Copy>(
    factors: &[Factor],
    values: impl Fn(&Factor) -> &[T],
    unit: T,
    combine: impl Fn(T, T) -> T,
) -> Vec<T> {
    let extend = |all: Vec<T>, factor| {
        let combine = &combine;
        all.iter().flat_map(|&outer| values(factor).iter().map(move |&inner| combine(outer, inner))).collect()
    };
    factors.iter().fold(vec![unit], extend)
}
