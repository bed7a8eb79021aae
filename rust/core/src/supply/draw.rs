//! Random draws of weather, of `levels` and `chain` models, and of weighted choices, one at a time.

use super::{Quantiles, Shape};
use crate::network::{Weather, Wind};
use crate::normal;
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Exp1, Gamma, StandardNormal};
pub(crate) use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Events between two looks at the control.
pub(crate) const POLL: u64 = 1024;

/// Picks an index in proportion to its weight.
pub(crate) fn weighted(weights: impl IntoIterator<Item = f64>) -> WeightedIndex<f64> {
    WeightedIndex::new(weights).expect("weights are checked, and not all zero")
}

/// A `levels` or `chain` model.
pub(crate) struct ModelWalk<'a> {
    kw: &'a [f64],
    start: WeightedIndex<f64>,
    /// Empty if it is drawn anew at each step.
    rows: Vec<WeightedIndex<f64>>,
}

impl<'a> ModelWalk<'a> {
    pub fn of(shape: &'a Shape) -> Option<Self> {
        let (kw, occupancy) = shape.occupancy()?;
        let rows = shape.transition().iter().map(|row| weighted(row.iter().copied())).collect();
        Some(Self { kw, start: weighted(occupancy), rows })
    }

    /// `state` is `None` before an event's first step.
    pub fn next_kw(&self, state: &mut Option<usize>, random: &mut Random) -> f64 {
        let choice = state.and_then(|state| self.rows.get(state)).unwrap_or(&self.start);
        self.kw[*state.insert(choice.sample(random))]
    }
}

/// The normal scores of lasting sun and wind; `None` before an event's first step.
pub(crate) type Scores = Option<[f64; 2]>;

pub(crate) struct Sky<'a> {
    pub weather: &'a Weather,
    /// A Beta variable is a ratio of two Gamma variables, which the ziggurat draws fast.
    sun: Option<[Gamma<f64>; 2]>,
    wind_classes: Option<WeightedIndex<f64>>,
    /// Of sun and wind, if they last: the correlation from step to step, and the distribution.
    lasting: [Option<(f64, Quantiles)>; 2],
}

impl<'a> Sky<'a> {
    pub fn new(weather: &'a Weather, step_h: f64) -> Self {
        let gamma = |shape: f64| Gamma::new(shape, 1.0).expect("the weather is checked");
        let hours = weather.wind.as_ref().and_then(|wind| wind.hours.clone());
        let lasting = super::Outdoors::BOTH.map(|kind| {
            let persistence = kind.persistence(weather);
            (persistence > 0.0).then(|| (persistence.powf(step_h), kind.quantiles(weather)))
        });
        Self {
            weather,
            sun: weather.solar.as_ref().and_then(|solar| Some(solar.shapes()?.map(gamma))),
            wind_classes: hours.map(weighted),
            lasting,
        }
    }

    /// Once at the start of every step.
    #[inline]
    pub fn advance(&self, scores: &mut Scores, random: &mut Random) {
        *scores = Some([0, 1].map(|kind| {
            let Some((kept, _)) = self.lasting[kind] else { return 0.0 };
            let fresh: f64 = StandardNormal.sample(random);
            scores.map_or(fresh, |before| kept * before[kind] + (1.0 - kept * kept).sqrt() * fresh)
        }));
    }

    #[inline]
    fn lasting_value(&self, kind: usize, scores: Scores) -> Option<f64> {
        Some(self.lasting[kind].as_ref()?.1.at(normal::above(-scores?[kind])))
    }

    /// A share of the highest irradiance.
    #[inline]
    pub fn sun(&self, scores: Scores, random: &mut Random) -> f64 {
        let Some([bright, dull]) = &self.sun else { return 0.0 };
        self.lasting_value(0, scores).unwrap_or_else(|| {
            loop {
                // With very small shapes both can round to zero.
                let (bright, dull) = (bright.sample(random), dull.sample(random));
                if bright + dull > 0.0 {
                    return bright / (bright + dull);
                }
            }
        })
    }

    #[inline]
    pub fn wind_m_s(&self, scores: Scores, random: &mut Random) -> f64 {
        self.lasting_value(1, scores).unwrap_or_else(|| match (&self.weather.wind, &self.wind_classes) {
            (Some(Wind { shape: Some(shape), scale_m_s: Some(scale), .. }), _) => {
                let exponential: f64 = Exp1.sample(random);
                scale * if *shape == 2.0 { exponential.sqrt() } else { exponential.powf(1.0 / shape) }
            }
            (Some(Wind { edges_m_s: Some(edges), .. }), Some(classes)) => {
                let class = classes.sample(random);
                edges[class] + random.random::<f64>() * (edges[class + 1] - edges[class])
            }
            _ => 0.0,
        })
    }
}
