//! Modelled sun and wind, as distributions of their own.

use super::Shape;
use super::beta::beta_distribution;
use crate::network::stationary::normalized;
use crate::network::{Solar, Weather, Wind};
use std::ops::Range;

/// Points at which a distribution is tabulated.
const POINTS: usize = 1024;
/// No turbine tells faster winds apart.
const FASTEST_M_S: f64 = 100.0;

impl Solar {
    /// Of its Beta distribution, unless it is recorded.
    pub(crate) fn shapes(&self) -> Option<[f64; 2]> {
        Some([self.alpha?, self.beta?])
    }

    pub(crate) fn daylight_h(&self) -> Range<f64> {
        self.sunrise_h.unwrap_or(0.0)..self.sunset_h.unwrap_or(0.0)
    }

    pub(crate) fn is_daylight(&self, hour_of_day: f64) -> bool {
        self.daylight_h().contains(&(hour_of_day + 1e-9))
    }

    /// Rising shares of the highest irradiance, each with the probability of a duller sky. They crowd towards both
    /// ends, where the density can be unbounded.
    pub(super) fn edges(&self, count: usize) -> impl Iterator<Item = (f64, f64)> {
        let [alpha, beta] = self.shapes().expect("units of recorded weather follow profiles");
        let duller_than = beta_distribution(alpha, beta);
        (0..=count).map(move |index| {
            let even = index as f64 / count as f64;
            let share = even * even * (3.0 - 2.0 * even);
            (share, duller_than(share.clamp(0.0, 1.0)))
        })
    }
}

/// The probability of a speed below the given one. A histogram is uniform within each class.
pub(super) fn speed_distribution(wind: &Wind) -> impl Fn(f64) -> f64 {
    let shares = wind.hours.as_deref().map(normalized).unwrap_or_default();
    move |speed_m_s| match wind {
        Wind { shape: Some(shape), scale_m_s: Some(scale), .. } => {
            -(-(speed_m_s / scale).powf(*shape)).exp_m1()
        }
        _ => {
            let classes = wind.edges_m_s.as_deref().unwrap_or_default().windows(2).zip(&shares);
            classes
                .map(|(edges, share)| {
                    share * ((speed_m_s - edges[0]) / (edges[1] - edges[0])).clamp(0.0, 1.0)
                })
                .sum()
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outdoors {
    Sun,
    Wind,
}

impl Outdoors {
    pub const BOTH: [Self; 2] = [Self::Sun, Self::Wind];

    /// What a unit follows, if that is modelled weather.
    pub fn of(shape: &Shape) -> Option<Self> {
        match shape {
            Shape::Sun(_) => Some(Self::Sun),
            Shape::Wind(_) => Some(Self::Wind),
            _ => None,
        }
    }

    pub fn persistence(self, weather: &Weather) -> f64 {
        match self {
            Self::Sun => weather.solar.as_ref().map_or(0.0, |solar| solar.persistence),
            Self::Wind => weather.wind.as_ref().map_or(0.0, |wind| wind.persistence),
        }
    }

    /// Of the share of the highest irradiance, or of the speed in m/s.
    pub fn quantiles(self, weather: &Weather) -> Quantiles {
        let of_wind = |wind: &Wind| {
            let even = |shape: f64, scale_m_s: f64| {
                let top_m_s = (scale_m_s * 25f64.powf(1.0 / shape)).min(FASTEST_M_S);
                (0..=POINTS).map(|index| top_m_s * index as f64 / POINTS as f64).collect()
            };
            let speeds_m_s = match wind {
                Wind { shape: Some(shape), scale_m_s: Some(scale), .. } => even(*shape, *scale),
                _ => wind.edges_m_s.clone().unwrap_or_default(),
            };
            let slower_than = speed_distribution(wind);
            speeds_m_s.into_iter().map(|speed_m_s| (speed_m_s, slower_than(speed_m_s))).collect()
        };
        Quantiles(match self {
            Self::Sun => weather.solar.iter().flat_map(|solar| solar.edges(POINTS)).collect(),
            Self::Wind => weather.wind.as_ref().map(of_wind).unwrap_or_default(),
        })
    }
}

/// Rising values, each with the probability of a lower one. It is uniform between them.
pub(crate) struct Quantiles(Vec<(f64, f64)>);

impl Quantiles {
    #[inline]
    pub fn at(&self, probability: f64) -> f64 {
        let points = &self.0;
        let index = points.partition_point(|point| point.1 <= probability).max(1);
        let (low, Some(high)) = (points[index - 1], points.get(index)) else { return points[index - 1].0 };
        low.0 + (high.0 - low.0) * (probability - low.1) / (high.1 - low.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_equal_their_closed_forms() {
        let solar = Solar { alpha: Some(0.5), beta: Some(1.0), ..Solar::default() };
        let wind = Wind { shape: Some(2.0), scale_m_s: Some(7.0), ..Wind::default() };
        let mut weather = Weather { solar: Some(solar), wind: Some(wind) };
        let [sun, weibull] = Outdoors::BOTH.map(|kind| kind.quantiles(&weather));
        for probability in (1..1000).map(|index| f64::from(index) / 1000.0) {
            assert!((sun.at(probability) - probability * probability).abs() < 1e-6);
            assert!((weibull.at(probability) - 7.0 * (-(-probability).ln_1p()).sqrt()).abs() < 1e-3);
        }
        let (edges_m_s, hours) = (Some(vec![1.0, 3.0, 5.0, 9.0]), Some(vec![1.0, 0.0, 1.0]));
        weather.wind = Some(Wind { edges_m_s, hours, ..Wind::default() });
        let classes = Outdoors::Wind.quantiles(&weather);
        assert_eq!([0.0, 0.25, 0.5, 0.75, 1.0].map(|share| classes.at(share)), [1.0, 2.0, 5.0, 7.0, 9.0]);
    }
}
