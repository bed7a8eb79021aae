//! Profiles: as given, in any unit and step, and as used, in kW or per unit at the network's step.

use crate::check::{Checker, checked};
use crate::limits;
use crate::network::fields::rows::{Profile, ProfileUnit, STEP};
use crate::network::fields::value::Id;

/// A profile per unit that goes above this is more likely in kW or W.
pub const HIGHEST_PER_UNIT: f64 = 1.5;

impl ProfileUnit {
    fn is_power(self) -> bool {
        !matches!(self, Self::PerUnit | Self::Percent | Self::WPerM2)
    }

    /// How many of it make a kW, or the whole rating.
    fn per_kw(self, step_h: f64) -> f64 {
        match self {
            Self::Kw | Self::PerUnit => 1.0,
            // Panels are rated at 1,000 W/m2.
            Self::W | Self::WPerM2 => 1e3,
            Self::Mw => 1e-3,
            Self::J => 3.6e6 * step_h,
            Self::Wh => 1e3 * step_h,
            Self::Kwh => step_h,
            Self::Mwh => 1e-3 * step_h,
            Self::Percent => 100.0,
        }
    }
}

impl Profile {
    /// Without a unit, loads read it in kW and generators per unit. Without a step, it has the network's.
    pub fn new(name: Id, values: Vec<f64>, unit: Option<ProfileUnit>, step_h: Option<f64>) -> Self {
        Self { name, values: Some(values.into()), unit, step_h, ..Self::default() }
    }

    /// Whether it has its values, and nothing that only a file can use.
    pub fn is_read(&self) -> bool {
        self.values.is_some()
            && self.file.is_none()
            && self.time_zone.as_ref().is_none_or(String::is_empty)
            && !self.utc
            && [self.tilt_deg, self.azimuth_deg, self.hub_height_m, self.measured_height_m, self.wind_shear]
                .iter()
                .all(Option::is_none)
    }

    pub(crate) fn is_in_kw(&self) -> bool {
        self.unit.is_some_and(ProfileUnit::is_power)
    }

    pub(crate) fn is_per_unit(&self) -> bool {
        self.unit.is_some() && !self.is_in_kw()
    }

    /// Whether fitting changes anything.
    pub(crate) fn needs_fitting(&self) -> bool {
        self.unit.is_some() || self.step_h.is_some()
    }

    /// Makes its `series`: in kW or per unit, at the step. One that cannot be fitted stays as it is, for `check` to refuse.
    pub(crate) fn fit_to(&mut self, step_h: f64) {
        let own_step_h = self.step_h.unwrap_or(step_h);
        self.series = self.values.clone().unwrap_or_default();
        if self.needs_fitting()
            && let Ok(values) = fitted(&self.series.values, self.unit, own_step_h, step_h)
        {
            self.series = values.into();
        }
    }

    pub(crate) fn check(&self, check: &mut Checker, step_h: f64) {
        let Some(count) = self.values.as_ref().filter(|_| self.is_read()).map(|given| given.values.len())
        else {
            return check.fail("values", "a study takes a profile's values, not a file");
        };
        check.count("values", count, limits::PROFILE_STEPS);
        if let Some(own_step_h) = self.step_h {
            let steps = check_steps(check, count, own_step_h, step_h);
            if steps.is_some_and(|steps| (steps - steps.round()).abs() > 1e-6) {
                let span_h = count as f64 * own_step_h;
                check.fail("step_h", format!("its {span_h} h are no whole number of steps of {step_h} h"));
            }
        }
    }
}

/// A step such as 0.0833 h stands for whole seconds.
fn step_s(step_h: f64) -> f64 {
    let seconds = step_h * 3600.0;
    if (seconds - seconds.round()).abs() <= 1e-3 * seconds { seconds.round() } else { seconds }
}

/// How many steps of `step_h` the values span, if that is within the limits.
fn check_steps(check: &mut Checker, count: usize, own_step_h: f64, step_h: f64) -> Option<f64> {
    let steps = count as f64 * step_s(own_step_h) / step_s(step_h);
    if !(1.0 - 1e-6..=limits::PROFILE_STEPS as f64).contains(&steps) {
        let most = limits::PROFILE_STEPS;
        check.fail("step_h", format!("makes {steps:.1} steps of {step_h} h; a profile has from 1 to {most}"));
        return None;
    }
    Some(steps)
}

/// The values in kW or per unit, as their mean over each whole step of `step_h`.
pub fn fitted(
    values: &[f64],
    unit: Option<ProfileUnit>,
    own_step_h: f64,
    step_h: f64,
) -> crate::Result<Vec<f64>> {
    let mut steps = None;
    checked(|check| check.within("step_h", [own_step_h], STEP))?;
    checked(|check| steps = check_steps(check, values.len(), own_step_h, step_h))?;
    let (own_s, new_s) = (step_s(own_step_h), step_s(step_h));
    let per_kw = unit.map_or(1.0, |unit| unit.per_kw(own_s / 3600.0));
    let mean = |step: usize| {
        if own_s == new_s {
            return values[step];
        }
        let (from_s, to_s) = (step as f64 * new_s, (step + 1) as f64 * new_s);
        let touched = (from_s / own_s) as usize..((to_s / own_s).ceil() as usize).min(values.len());
        let overlap_s =
            |index: usize| to_s.min((index + 1) as f64 * own_s) - from_s.max(index as f64 * own_s);
        touched.map(|index| values[index] * (overlap_s(index).max(0.0) / new_s)).sum()
    };
    Ok((0..steps.map_or(0, |steps| (steps + 1e-6) as usize)).map(|step| mean(step) / per_kw).collect())
}
