//! Random draws of weather and of weighted choices.

use crate::network::{Weather, Wind};
use rand::RngExt;
use rand::distr::weighted::WeightedIndex;
use rand_distr::{Distribution, Exp1, Gamma};
pub(super) use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Picks an index in proportion to its weight.
pub(super) fn weighted(weights: impl IntoIterator<Item = f64>) -> WeightedIndex<f64> {
    WeightedIndex::new(weights).expect("weights are checked, and not all zero")
}

pub(super) struct Sky<'a> {
    pub weather: &'a Weather,
    /// A Beta variable is a ratio of two Gamma variables, which the ziggurat draws fast.
    sun: Option<[Gamma<f64>; 2]>,
    wind_classes: Option<WeightedIndex<f64>>,
}

impl<'a> Sky<'a> {
    pub fn new(weather: &'a Weather) -> Self {
        let gamma = |shape: f64| Gamma::new(shape, 1.0).expect("the weather is checked");
        let hours = weather.wind.as_ref().and_then(|wind| wind.hours.clone());
        Self {
            weather,
            sun: weather.solar.map(|solar| [solar.alpha, solar.beta].map(gamma)),
            wind_classes: hours.map(weighted),
        }
    }

    /// A share of the highest irradiance.
    #[inline]
    pub fn sun(&self, random: &mut Random) -> f64 {
        let Some([bright, dull]) = &self.sun else { return 0.0 };
        loop {
            // With very small shapes both can round to zero.
            let (bright, dull) = (bright.sample(random), dull.sample(random));
            if bright + dull > 0.0 {
                return bright / (bright + dull);
            }
        }
    }

    #[inline]
    pub fn wind_m_s(&self, random: &mut Random) -> f64 {
        match (&self.weather.wind, &self.wind_classes) {
            (Some(Wind { shape: Some(shape), scale_m_s: Some(scale), .. }), _) => {
                let exponential: f64 = Exp1.sample(random);
                scale * if *shape == 2.0 { exponential.sqrt() } else { exponential.powf(1.0 / shape) }
            }
            (Some(Wind { edges_m_s: Some(edges), .. }), Some(classes)) => {
                let class = classes.sample(random);
                edges[class] + random.random::<f64>() * (edges[class + 1] - edges[class])
            }
            _ => 0.0,
        }
    }
}
