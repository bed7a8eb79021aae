//! Hands an island to its method.

use super::pool::Pool;
use super::{AdequacyMethod, HorizonCurve, markov, recorded, sampled, snapshot};
use crate::network::Method;
use crate::supply::{Outdoors, Unit};
use crate::{Control, Result};

impl AdequacyMethod<'_> {
    pub fn assess(&self, pool: &Pool, control: &Control) -> Result<HorizonCurve> {
        let lasts =
            |unit: &Unit| Outdoors::of(&unit.shape).is_some_and(|kind| kind.persistence(self.weather) > 0.0);
        match self.kind {
            Method::Markov if self.steps > 1 && pool.units.iter().any(lasts) => {
                let first = markov::assess(pool, &Self { steps: 1, ..*self }, control)?;
                sampled::assess(pool, self, Some(first), control)
            }
            Method::Markov => markov::assess(pool, self, control),
            Method::Recorded => match recorded::assess(pool, self, control)? {
                merged if merged.error_bound > self.accuracy => sampled::assess(pool, self, None, control),
                curve => Ok(curve),
            },
            _ => snapshot::assess(pool, self, control),
        }
    }
}
