//! What a pooled island is worth to its loads over one stage.

use super::figures::Adequacy;
use crate::network::Telecontrol;
use crate::supply::steps_in;
use std::sync::Arc;

/// The expected least served share so far, by the island's age. The last one holds from then on.
#[derive(Debug)]
struct ByAge {
    step_h: f64,
    /// Each with the hours served before its step.
    shares: Vec<(f64, f64)>,
}

/// The chance that the island fails to form is in all of these.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cover {
    poar: f64,
    poad: f64,
    by_age: Option<Arc<ByAge>>,
}

impl Cover {
    /// The same for stages of any length.
    pub fn constant(adequacy: Adequacy, success: f64) -> Self {
        Self { poar: success * adequacy.poar, poad: success * adequacy.poad, by_age: None }
    }

    /// From PoAR for horizons of one step and up.
    pub fn by_age(poar: &[f64], step_h: f64, success: f64) -> Self {
        let mut served_h = 0.0;
        let with_hours = |poar: &f64| {
            let (share, before_h) = (success * poar, served_h);
            served_h += share * step_h;
            (share, before_h)
        };
        let shares = poar.iter().map(with_hours).collect();
        Self { by_age: Some(Arc::new(ByAge { step_h, shares })), ..Self::default() }
    }

    /// The share of any stage that its loads are dark, if that is constant.
    pub fn dark_share(&self) -> f64 {
        1.0 - self.poad
    }

    /// Over a stage of this length: the chance of carrying a load through, and the hours that it is dark.
    #[inline]
    pub fn over(&self, length_h: f64) -> (f64, f64) {
        let Some(by_age) = &self.by_age else { return (self.poar, self.dark_share() * length_h) };
        let age = steps_in(length_h, by_age.step_h).min(by_age.shares.len()) - 1;
        let (share, before_h) = by_age.shares[age];
        (share, (length_h - before_h - share * (length_h - age as f64 * by_age.step_h)).max(0.0))
    }

    /// The length and the number of the steps that it changes in.
    pub fn steps(&self) -> Option<(f64, usize)> {
        self.by_age.as_ref().map(|by_age| (by_age.step_h, by_age.shares.len()))
    }
}

/// A cover for each of a part's islands, or none to ignore them all. Failed telecontrol can lengthen a horizon.
#[derive(Default)]
pub(crate) struct Covers([Vec<Cover>; 2]);

impl Covers {
    pub fn new<'a>(islands: impl Iterator<Item = &'a [Cover; 2]> + Clone) -> Self {
        Self([0, 1].map(|state| islands.clone().map(|covers| covers[state].clone()).collect()))
    }

    pub fn under(&self, telecontrol: Telecontrol) -> &[Cover] {
        &self.0[telecontrol as usize]
    }
}
