//! What an interruption costs, by how long it lasts. Four sectors are priced at a time.

use crate::network::fields::rows::{Preset, Sector};
use smallvec::SmallVec;
use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

pub(crate) const LANES: usize = 4;

/// Billinton et al. (1989), as others quote it: 1987 Canadian dollars for a kW of peak demand.
const RBTS_DURATIONS_H: [f64; 5] = [1.0 / 60.0, 1.0 / 3.0, 1.0, 4.0, 8.0];
const RBTS_COSTS_PER_KW: [(Preset, [f64; 5]); 4] = [
    (Preset::Residential, [0.001, 0.093, 0.482, 4.914, 15.690]),
    (Preset::Commercial, [0.381, 2.969, 8.552, 31.317, 83.008]),
    (Preset::Industrial, [1.625, 3.868, 9.085, 25.163, 55.808]),
    (Preset::Government, [0.044, 0.369, 1.492, 6.558, 26.040]),
];
/// About that of the RBTS's Bus 2, whose average demand is 12.3 MW of a peak of 20.
const RBTS_LOAD_FACTOR: f64 = 0.6;

impl Sector {
    pub(crate) fn load_factor(&self) -> f64 {
        self.load_factor.unwrap_or(if self.preset.is_some() { RBTS_LOAD_FACTOR } else { 1.0 })
    }

    /// Each duration with its cost for a kW of average demand.
    pub(crate) fn points(&self) -> Vec<(f64, f64)> {
        let (durations_h, costs) = match RBTS_COSTS_PER_KW.iter().find(|own| Some(own.0) == self.preset) {
            Some((_, costs)) => (&RBTS_DURATIONS_H[..], &costs[..]),
            None => (&self.duration_h[..], &self.cost_per_kw[..]),
        };
        let factor = self.scale / self.load_factor();
        durations_h.iter().zip(costs).map(|(&duration_h, cost)| (duration_h, cost * factor)).collect()
    }
}

/// A sentence on the currency and the load factors of the presets among these, if there are any.
pub(crate) fn cost_basis<'a>(sectors: impl Iterator<Item = &'a Sector>) -> Option<String> {
    let (presets, own): (Vec<_>, Vec<_>) = sectors.partition(|sector| sector.preset.is_some());
    let range = |of: fn(&Sector) -> f64| {
        let [least, most] = [f64::min, f64::max].map(|pick| presets.iter().map(|own| of(own)).reduce(pick));
        Some(if least == most { least?.to_string() } else { format!("{} to {}", least?, most?) })
    };
    let (load_factor, scale) = (range(Sector::load_factor)?, range(|sector| sector.scale)?);
    let times = if scale == "1" { String::new() } else { format!(" times {scale}") };
    let subject = if own.is_empty() { "Costs are" } else { "Presets are" };
    Some(format!("{subject} the RBTS's, in 1987 Canadian dollars{times}, at load factor {load_factor}."))
}

/// A value for each of four curves.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline]
    pub fn zip(self, other: Self, combine: impl Fn(f64, f64) -> f64) -> Self {
        Self(std::array::from_fn(|lane| combine(self.0[lane], other.0[lane])))
    }

    #[inline]
    pub fn dot(self, other: Self) -> f64 {
        self.zip(other, f64::mul).0.iter().sum()
    }
}

/// Adds, subtracts and scales a type that has `zip`.
macro_rules! sums_by_zip {
    ($type:ty) => {
        impl Add for $type {
            type Output = Self;
            #[inline]
            fn add(self, other: Self) -> Self {
                self.zip(other, f64::add)
            }
        }

        impl Sub for $type {
            type Output = Self;
            #[inline]
            fn sub(self, other: Self) -> Self {
                self.zip(other, f64::sub)
            }
        }

        impl Mul<f64> for $type {
            type Output = Self;
            #[inline]
            fn mul(self, factor: f64) -> Self {
                self.zip(self, |value, _| value * factor)
            }
        }

        impl AddAssign for $type {
            #[inline]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl SubAssign for $type {
            #[inline]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }

        impl std::iter::Sum for $type {
            fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
                all.fold(Self::default(), Self::add)
            }
        }
    };
}
pub(crate) use sums_by_zip;

sums_by_zip!(Lanes);

/// A value for each sector, in the order of `Prices::groups`. Empty without sectors.
pub(crate) type BySector = SmallVec<[Lanes; 1]>;

/// The entry of one sector; 0 for `NONE`.
#[inline]
pub(crate) fn of_sector(values: &[Lanes], sector: u32) -> f64 {
    values.get(sector as usize / LANES).map_or(0.0, |lanes| lanes.0[sector as usize % LANES])
}

/// A curve's straight stretches: each starts at a duration, and has a value at zero and a slope.
type Stretches = Vec<(f64, f64, f64)>;

/// Level before the first point, and along the last slope after the last.
fn stretches_through(points: &[(f64, f64)]) -> Stretches {
    let level = points.first().map(|first| (f64::NEG_INFINITY, first.1, 0.0));
    let between = points.windows(2).map(|two| {
        let slope = (two[1].1 - two[0].1) / (two[1].0 - two[0].0);
        (two[0].0, two[0].1 - slope * two[0].0, slope)
    });
    level.into_iter().chain(between).collect()
}

/// The durations at which any of the curves bends or jumps.
fn knots_h(curves: &[Stretches]) -> Vec<f64> {
    let mut knots_h: Vec<f64> =
        curves.iter().flat_map(|curve| curve.iter().skip(1)).map(|own| own.0).collect();
    knots_h.sort_unstable_by(f64::total_cmp);
    knots_h.dedup();
    knots_h
}

/// Four functions of an interruption's duration.
#[derive(Debug)]
pub(crate) struct PriceCurves {
    pub knots_h: Vec<f64>,
    /// Before each knot and after the last: the values at zero, and the slopes.
    lines: Vec<(Lanes, Lanes)>,
    pub counts_momentary: bool,
}

impl PriceCurves {
    fn new(curves: &[Stretches], counts_momentary: bool) -> Self {
        let knots_h = knots_h(curves);
        let line_from = |&from_h: &f64| {
            let (mut at_zero, mut slopes) = (Lanes::default(), Lanes::default());
            for (lane, curve) in curves.iter().enumerate() {
                let stretch = curve.iter().rfind(|own| own.0 <= from_h);
                (_, at_zero.0[lane], slopes.0[lane]) = stretch.copied().unwrap_or_default();
            }
            (at_zero, slopes)
        };
        let lines = [f64::NEG_INFINITY].iter().chain(&knots_h).map(line_from).collect();
        Self { knots_h, lines, counts_momentary }
    }

    /// Of `count` interruptions that together last `hours`.
    #[inline]
    pub fn price(&self, count: f64, hours: f64) -> Lanes {
        let passed = self.knots_h.iter().filter(|&&knot_h| knot_h * count < hours).count();
        let (at_zero, slopes) = self.lines[passed];
        at_zero * count + slopes * hours
    }

    /// Of one interruption that lasts `least_h` and some more. `beyond` gives, for a time, the chance that the more is
    /// longer and the expected hours by which it is.
    #[inline]
    pub fn expected_price(&self, least_h: f64, beyond: impl Fn(f64) -> (f64, f64)) -> Lanes {
        let passed = self.knots_h.iter().filter(|&&knot_h| knot_h < least_h).count();
        let mut sum = self.lines[passed].0 + self.lines[passed].1 * (least_h + beyond(0.0).1);
        for (&knot_h, lines) in self.knots_h.iter().zip(self.lines.windows(2)).skip(passed) {
            let (chance, hours) = beyond(knot_h - least_h);
            if chance == 0.0 {
                break;
            }
            sum += (lines[1].0 - lines[0].0) * chance + (lines[1].1 - lines[0].1) * (chance * knot_h + hours);
        }
        sum
    }
}

#[derive(Debug, Default)]
pub(crate) struct Prices {
    pub groups: Vec<PriceCurves>,
    /// Those of all groups.
    pub knots_h: Vec<f64>,
}

impl Prices {
    fn new(curves: &[Stretches], counts_momentary: bool) -> Self {
        let groups = curves.chunks(LANES).map(|four| PriceCurves::new(four, counts_momentary)).collect();
        Self { groups, knots_h: knots_h(curves) }
    }

    pub fn of<'a>(sectors: impl Iterator<Item = &'a Sector>) -> Self {
        Self::new(&sectors.map(|sector| stretches_through(&sector.points())).collect::<Vec<_>>(), true)
    }

    /// Each is 1 for a sustained interruption longer than one of these, so that its "cost" counts those.
    pub fn counting_beyond(durations_h: impl Iterator<Item = f64>) -> Self {
        let step = |duration_h| vec![(f64::NEG_INFINITY, 0.0, 0.0), (duration_h, 1.0, 0.0)];
        Self::new(&durations_h.map(step).collect::<Vec<_>>(), false)
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn zeros(&self) -> BySector {
        BySector::from_elem(Lanes::default(), self.groups.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_is_level_then_straight_between_its_points_then_goes_on() {
        let own = Sector {
            duration_h: vec![1.0, 2.0, 4.0],
            cost_per_kw: vec![3.0, 4.0, 10.0],
            ..Sector::default()
        };
        let rbts = Sector { preset: Some(Preset::Commercial), load_factor: Some(0.5), ..Sector::default() };
        let prices = Prices::of([&own, &rbts].into_iter());
        let each = [0.0, 1.5, 3.0, 6.0].map(|hours| prices.groups[0].price(2.0, 2.0 * hours).0[0]);
        assert_eq!(each, [6.0, 7.0, 14.0, 32.0]);
        assert!((prices.groups[0].price(1.0, 4.0).0[1] - 2.0 * 31.317).abs() < 1e-12);
    }
}
