//! Hands an island to its method.

use super::pool::Pool;
use super::{AdequacyMethod, HorizonCurve, lasting, markov, recorded, snapshot};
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
                lasting::assess(pool, self, first, control)
            }
            Method::Markov => markov::assess(pool, self, control),
            Method::Recorded => recorded::assess(pool, self, control),
            _ => snapshot::assess(pool, self, control),
        }
    }
}
