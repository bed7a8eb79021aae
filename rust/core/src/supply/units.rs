//! A generator reduced to what the numerics need: a shape of output, a size, and how it fails.

use super::Discrete;
use crate::network::stationary::{normalized, stationary};
use crate::network::{
    Chain, Curve, Generator, GeneratorKind, Levels, Load, Panel, Series, Solar, Store, Weather,
};

/// Output per unit of size.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Shape {
    Firm,
    Profile(Series),
    /// With the datasheet of one panel, or proportional to irradiance.
    Sun(Option<Panel>),
    Wind(Curve),
    Levels(Levels),
    Chain(Chain),
}

impl Shape {
    /// The random model of a load, if it has one.
    pub fn of_load(load: &Load) -> Option<Self> {
        load.rare
            .levels
            .clone()
            .map(|levels| Self::Levels(*levels))
            .or_else(|| Some(Self::Chain(*load.rare.chain.clone()?)))
    }

    /// Whether units of this shape move together, so that their sizes add up.
    pub fn is_shared(&self) -> bool {
        !matches!(self, Self::Levels(_) | Self::Chain(_))
    }

    /// The levels of a `Levels` or `Chain` shape, and how likely each is in the long run.
    pub fn occupancy(&self) -> Option<(&[f64], Vec<f64>)> {
        match self {
            Self::Levels(levels) => Some((&levels.kw, normalized(&levels.probability))),
            Self::Chain(chain) => Some((&chain.kw, stationary(&chain.transition)?)),
            _ => None,
        }
    }

    /// Empty but for a `Chain`.
    pub fn transition(&self) -> &[Vec<f64>] {
        if let Self::Chain(chain) = self { &chain.transition } else { &[] }
    }

    pub fn distribution(&self, size: f64) -> Option<Discrete> {
        let (kw, probability) = self.occupancy()?;
        Some(Discrete::new(kw.iter().map(|kw| kw * size).zip(probability).collect()))
    }

    /// The highest output, near enough to weigh units against each other.
    pub fn peak_kw(&self) -> f64 {
        match self {
            Self::Firm | Self::Wind(_) | Self::Sun(None) => 1.0,
            Self::Profile(series) => series.max,
            Self::Sun(Some(panel)) => panel.v_mpp * panel.i_mpp / 1000.0,
            Self::Levels(Levels { kw, .. }) | Self::Chain(Chain { kw, .. }) => {
                kw.iter().copied().fold(0.0, f64::max)
            }
        }
    }

    /// Output at a share of the highest irradiance (Lauzon 2023, section 4.7).
    #[inline]
    pub fn in_sun(&self, share: f64, solar: &Solar) -> f64 {
        self.in_irradiance(share * solar.max_irradiance_w_m2 * 1e-3, solar)
    }

    /// `in_sun` or `in_wind`, whichever it follows.
    pub fn outdoors(&self, value: f64, weather: &Weather) -> f64 {
        self.in_wind(value) + weather.solar.as_ref().map_or(0.0, |solar| self.in_sun(value, solar))
    }

    /// As a profile, if it follows weather that is recorded.
    fn with_recorded_weather(self, store: &Store) -> Self {
        let Weather { solar, wind } = &store.rows.weather;
        let outputs: Option<Vec<f64>> = match &self {
            Self::Sun(_) => solar.as_ref().and_then(|solar| {
                let record = store.profile(&solar.profile)?;
                // A profile that has a unit is already per 1,000 W/m2.
                let scale = if record.unit.is_some() { 1.0 } else { 1e-3 };
                Some(
                    record
                        .series
                        .values
                        .iter()
                        .map(|value| self.in_irradiance(value * scale, solar))
                        .collect(),
                )
            }),
            Self::Wind(_) => wind.as_ref().and_then(|wind| {
                Some(
                    store
                        .series(&wind.profile)?
                        .values
                        .iter()
                        .map(|&speed_m_s| self.in_wind(speed_m_s))
                        .collect(),
                )
            }),
            _ => None,
        };
        outputs.map_or(self, |outputs| Self::Profile(outputs.into()))
    }

    #[inline]
    fn in_irradiance(&self, kw_m2: f64, solar: &Solar) -> f64 {
        // Products, not quotients, since the simulation calls this at every step. NOCT is rated at 0.8 kW/m2.
        match self {
            Self::Sun(None) => kw_m2,
            Self::Sun(Some(panel)) => {
                let warming_c = solar.ambient_c + kw_m2 * (panel.noct_c - panel.noct_ambient_c) * 1.25 - 25.0;
                let current = panel.i_mpp * kw_m2 * (1.0 + panel.i_sc_pct_per_c * warming_c * 0.01);
                let voltage = panel.v_mpp * (1.0 + panel.v_oc_pct_per_c * warming_c * 0.01);
                (current * voltage * 1e-3).max(0.0)
            }
            _ => 0.0,
        }
    }

    #[inline]
    pub fn in_wind(&self, speed_m_s: f64) -> f64 {
        let Self::Wind(curve) = self else { return 0.0 };
        let power = |speed: f64| [speed, speed * speed, speed * speed * speed][curve.shape as usize - 1];
        if speed_m_s <= curve.cut_in_m_s || speed_m_s > curve.cut_out_m_s {
            0.0
        } else if speed_m_s >= curve.rated_m_s {
            1.0
        } else {
            (power(speed_m_s) - power(curve.cut_in_m_s)) / (power(curve.rated_m_s) - power(curve.cut_in_m_s))
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outage {
    /// Out for a whole event with this probability.
    Held(f64),
    /// Fails and returns with these probabilities per step.
    Cycling { fail: f64, mend: f64 },
}

impl Outage {
    pub fn probability(self) -> f64 {
        match self {
            Self::Held(probability) => probability,
            Self::Cycling { fail, mend } => fail / (fail + mend),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Unit {
    pub shape: Shape,
    pub size: f64,
    pub outage: Outage,
}

impl Unit {
    pub fn of(store: &Store, row: &Generator) -> Self {
        let rated_kw = row.rated_kw.unwrap_or(0.0);
        let (shape, size) = if let Some(profile) = store.profile(&row.profile) {
            (Shape::Profile(profile.series.clone()), if profile.is_in_kw() { 1.0 } else { rated_kw })
        } else if let Some(levels) = &row.levels {
            (Shape::Levels((**levels).clone()), 1.0)
        } else if let Some(chain) = &row.chain {
            (Shape::Chain((**chain).clone()), 1.0)
        } else if let Some(panel) = row.panel {
            (Shape::Sun(Some(Panel { count: 1, ..panel })), panel.count as f64)
        } else if let Some(curve) = row.curve {
            (Shape::Wind(curve), rated_kw)
        } else {
            (if row.kind == GeneratorKind::Pv { Shape::Sun(None) } else { Shape::Firm }, rated_kw)
        };
        let step_h = store.rows.settings.step_h();
        let outage = match (row.mttf_h, row.mttr_h) {
            (Some(mttf_h), Some(mttr_h)) => Outage::Cycling { fail: step_h / mttf_h, mend: step_h / mttr_h },
            _ => Outage::Held(row.forced_outage_rate()),
        };
        Self { shape: shape.with_recorded_weather(store), size, outage }
    }

    /// Sorts units whatever the order of their rows, with identical ones side by side.
    pub fn order(&self) -> impl Ord + use<> {
        (std::cmp::Reverse(self.size.to_bits()), crate::fingerprint::of(self))
    }
}
