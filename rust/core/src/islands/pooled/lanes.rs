//! Vectors in single or double precision, so that one kernel serves both.

use pulp::Simd;
use pulp::bytemuck::Pod;

/// The widest vector's lanes.
pub(super) const MOST_LANES: usize = 16;

pub(super) trait Lanes: Copy {
    type Number: Pod + Default + Into<f64>;
    type Vector: Pod;
    const COUNT: usize = size_of::<Self::Vector>() / size_of::<Self::Number>();

    fn number(value: f64) -> Self::Number;
    fn splat(self, value: f64) -> Self::Vector;
    fn mul_add(self, a: Self::Vector, b: Self::Vector, sum: Self::Vector) -> Self::Vector;
}

macro_rules! lanes {
    ($name:ident, $number:ty, $vector:ident, $splat:ident, $mul_add:ident) => {
        #[derive(Clone, Copy)]
        pub(super) struct $name<S>(pub S);

        impl<S: Simd> Lanes for $name<S> {
            type Number = $number;
            type Vector = S::$vector;

            #[inline(always)]
            fn number(value: f64) -> $number {
                value as $number
            }

            #[inline(always)]
            fn splat(self, value: f64) -> S::$vector {
                self.0.$splat(value as $number)
            }

            #[inline(always)]
            fn mul_add(self, a: S::$vector, b: S::$vector, sum: S::$vector) -> S::$vector {
                self.0.$mul_add(a, b, sum)
            }
        }
    };
}

lanes!(Single, f32, f32s, splat_f32s, mul_add_e_f32s);
lanes!(Double, f64, f64s, splat_f64s, mul_add_e_f64s);
