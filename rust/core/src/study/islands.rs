//! A study's pooled islands: their horizons, their cached curves, and Conti's Table 4.

use super::{Islanding, Study, zone_name};
use crate::islands::pooled::pool::NestedIslands;
use crate::islands::pooled::{AdequacyMethod, FittedChain, HorizonCurve, markov};
use crate::network::{Id, Method, Part};
use crate::restoration::Adequacy;
use crate::restoration::sweep::rate_and_hours;
use crate::supply::steps_in;
use crate::{Control, Problem, Result, fingerprint, limits, threads};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

/// One pooled island, looked at from all sides.
#[derive(Clone, Debug)]
pub struct IslandStudy {
    pub switch: Id,
    pub method: Method,
    pub horizon_h: Option<f64>,
    /// As its row asks.
    pub adequacy: Adequacy,
    pub error_bound: f64,
    /// Of a `markov` island.
    pub uncorrelated: Option<Adequacy>,
    pub correlated: Option<Adequacy>,
    /// How far PoA is above PoAR and PoAD, as shares of those.
    pub rate_overestimate: Option<f64>,
    pub duration_overestimate: Option<f64>,
    /// Atwa's equations 17 and 19: the share of the year spent islanded, and islanded with enough generation.
    pub p_island: f64,
    pub p_success: f64,
    /// For horizons of one step and up.
    pub poar_curve: Vec<f64>,
    pub poad_curve: Vec<f64>,
    /// Only when one island is asked for.
    pub chains: Vec<FittedChain>,
}

impl Study {
    /// For each zone, the sums of rate and of rate times duration over the zones above it.
    fn exposure_above(&self, part: &Part) -> Vec<(f64, f64)> {
        let mut own: Vec<(f64, f64)> =
            (0..part.zones.len() as u32).map(|zone| rate_and_hours(part, zone)).collect();
        own[0] = self.upstream(part).map_or(own[0], |upstream| upstream.rate_and_hours);
        let mut above = vec![(0.0, 0.0); own.len()];
        for (index, zone) in part.zones.iter().enumerate().skip(1) {
            let parent = zone.parent as usize;
            above[index] = (above[parent].0 + own[parent].0, above[parent].1 + own[parent].1);
        }
        above
    }

    /// For each of `part.islands`, how to work out its adequacy; `None` if it is given or a microgrid.
    pub(crate) fn methods(&self, part: &Part, mode: Islanding) -> Result<Vec<Option<AdequacyMethod<'_>>>> {
        let (rows, above) = (&self.store.rows, self.exposure_above(part));
        let method = |site: &crate::network::IslandSite| {
            let (row, (rate, hours)) = (&rows.islands[site.row], above[site.zone as usize]);
            let horizon_h = row.horizon_h.unwrap_or(if rate > 0.0 { hours / rate } else { 0.0 });
            let method = AdequacyMethod::new(
                row,
                if mode == Islanding::Full { steps_in(horizon_h, rows.settings.step_h) } else { 1 },
                &rows.weather,
            );
            if method.steps > limits::HORIZON_STEPS {
                let message =
                    format!("{horizon_h} h is more than the limit of {} steps", limits::HORIZON_STEPS);
                return Err(
                    Problem::new("islands", zone_name(rows, part, site.zone), "horizon_h", message).into()
                );
            }
            Ok(matches!(site.method, Method::Static | Method::Markov).then_some(method))
        };
        part.islands.iter().map(method).collect()
    }

    pub(super) fn pooled_curves(
        &self,
        part: &Part,
        nested: &NestedIslands,
        mode: Islanding,
        control: &Control,
    ) -> Result<Vec<(usize, Arc<HorizonCurve>)>> {
        let methods = self.methods(part, mode)?;
        if methods.iter().all(Option::is_none) {
            return Ok(Vec::new());
        }
        let name = |island: usize| zone_name(&self.store.rows, part, part.islands[island].zone);
        let keys: Vec<u128> =
            nested.fingerprints().iter().zip(&methods).map(|key| fingerprint::of(&key)).collect();
        let mut curves = Vec::new();
        let mut is_wanted = vec![false; methods.len()];
        for island in (0..methods.len()).filter(|&island| methods[island].is_some()) {
            match self.cache.with(name(island), keys[island], |version| version.pooled.clone()) {
                Some(curve) => curves.push((island, curve)),
                None => is_wanted[island] = true,
            }
        }
        control.advance(curves.len());
        curves.extend(nested.map_pools(&is_wanted, |island, pool| {
            let method = methods[island].expect("only computed islands are wanted");
            let curve =
                Arc::new(method.assess(pool, control).map_err(|error| error.at("islands", name(island)))?);
            self.cache.with(name(island), keys[island], |version| version.pooled = Some(curve.clone()));
            self.counters.island_runs.fetch_add(1, Relaxed);
            control.advance(1);
            Ok(curve)
        })?);
        Ok(curves)
    }

    /// Studies every pooled island, or the one at `switch`.
    pub fn study_islands(&self, switch: Option<&str>, control: &Control) -> Result<Vec<IslandStudy>> {
        let parts: Vec<_> = self.parts().filter(|part| !part.islands.is_empty()).collect();
        let mut all: Vec<_> = threads::try_map(&parts, |part| self.study_islands_of(part, switch, control))?
            .into_iter()
            .flatten()
            .collect();
        all.sort_by_key(|entry| entry.0);
        match switch {
            Some(switch) if all.is_empty() => {
                Err(Problem::new("islands", switch, "switch", "no pooled island is at this switch").into())
            }
            _ => Ok(all.into_iter().map(|entry| entry.1).collect()),
        }
    }

    fn study_islands_of(
        &self,
        part: &Part,
        only: Option<&str>,
        control: &Control,
    ) -> Result<Vec<((u32, u32), IslandStudy)>> {
        let rows = &self.store.rows;
        let name = |island: usize| zone_name(rows, part, part.islands[island].zone);
        let is_asked = |island: usize| {
            part.islands[island].method != Method::Microgrid && only.is_none_or(|only| name(island) == only)
        };
        let is_wanted: Vec<bool> = (0..part.islands.len()).map(is_asked).collect();
        control.expect(is_wanted.iter().filter(|&&is_wanted| is_wanted).count());
        let (methods, above) = (self.methods(part, Islanding::Full)?, self.exposure_above(part));
        let given = super::Inputs::given(self, part, Islanding::Full).islands;
        let studies = NestedIslands::new(&self.store, part).map_pools(&is_wanted, |island, pool| {
            let (site, method) = (&part.islands[island], methods[island]);
            let assess = |method: AdequacyMethod| {
                method.assess(pool, control).map_err(|error| error.at("islands", name(island)))
            };
            let curve = method.map(assess).transpose()?.unwrap_or_default();
            let adequacy = if method.is_some() { curve.adequacy() } else { given[island].adequacy };
            let markov = method.filter(|method| method.is_markov);
            let with = |correlated: bool| match markov {
                Some(method) if method.correlated != correlated => {
                    Ok(Some(assess(AdequacyMethod { correlated, ..method })?.adequacy()))
                }
                _ => Result::Ok(markov.map(|_| adequacy)),
            };
            let factors = markov
                .filter(|_| only.is_some())
                .map(|method| markov::factors(pool, &method))
                .transpose()?
                .unwrap_or_default();
            let overestimate = |actual: f64| (actual > 0.0).then(|| adequacy.poa / actual - 1.0);
            let p_island = above[site.zone as usize].1 / 8760.0;
            control.advance(1);
            Ok(IslandStudy {
                switch: name(island).clone(),
                method: site.method,
                horizon_h: markov.map(|method| method.steps as f64 * rows.settings.step_h),
                adequacy,
                error_bound: curve.error_bound,
                uncorrelated: with(false)?,
                correlated: with(true)?,
                rate_overestimate: overestimate(adequacy.poar),
                duration_overestimate: overestimate(adequacy.poad),
                p_island,
                p_success: p_island * adequacy.poa,
                poad_curve: curve.poad(),
                poar_curve: curve.poar,
                chains: factors.iter().filter(|factor| factor.len() > 1).map(FittedChain::from).collect(),
            })
        })?;
        let order = |island: usize| (part.islands[island].row, part.zone(part.islands[island].zone).switch);
        Ok(studies.into_iter().map(|(island, study)| (order(island), study)).collect())
    }
}
