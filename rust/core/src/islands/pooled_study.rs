//! One pooled island, looked at from all sides, as in Conti's Table 4.

use super::Islanding;
use super::pooled::pool::NestedIslands;
use super::pooled::{AdequacyMethod, FittedChain, markov, recorded};
use super::pooled_curves::{exposure_above, given_adequacy, horizon_methods};
use crate::limits::HOURS_PER_YEAR;
use crate::network::{Circuit, Compiled, Id, Method, Telecontrol};
use crate::restoration::Adequacy;
use crate::{Control, Problem, Result, threads};

#[derive(Clone, Debug, serde::Serialize)]
pub struct IslandStudy {
    pub switch: Id,
    pub method: Method,
    pub horizon_h: Option<f64>,
    /// As its row asks.
    #[serde(flatten)]
    pub adequacy: Adequacy,
    pub error_bound: f64,
    /// Of a `markov` island.
    pub uncorrelated: Option<Adequacy>,
    pub correlated: Option<Adequacy>,
    /// What its own profiles give without levels, if it has nothing else that varies.
    pub recorded: Option<Adequacy>,
    /// How far PoA is above PoAR and PoAD, as shares of those.
    pub rate_overestimate: Option<f64>,
    pub duration_overestimate: Option<f64>,
    /// Atwa's equations 17 to 19: the chance of being islanded, of enough generation, and of both.
    pub p_island: f64,
    pub p_enough: f64,
    pub p_success: f64,
    /// For horizons of one step and up.
    pub poar_curve: Vec<f64>,
    pub poad_curve: Vec<f64>,
    /// Only when one island is asked for.
    pub chains: Vec<FittedChain>,
}

/// Studies every pooled island, or the one at `switch`.
pub(crate) fn study_islands(
    network: &Compiled,
    switch: Option<&str>,
    control: &Control,
) -> Result<Vec<IslandStudy>> {
    let circuits: Vec<_> = network.circuits().filter(|circuit| !circuit.part.islands.is_empty()).collect();
    let mut all: Vec<_> = threads::try_map(&circuits, |&circuit| study_islands_of(circuit, switch, control))?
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
    circuit: Circuit,
    only: Option<&str>,
    control: &Control,
) -> Result<Vec<((u32, u32), IslandStudy)>> {
    let (rows, part) = (&circuit.store.rows, circuit.part);
    let name = |island: usize| circuit.island_name(island);
    let is_asked = |island: usize| {
        part.islands[island].method != Method::Microgrid && only.is_none_or(|only| name(island) == only)
    };
    let is_wanted: Vec<bool> = (0..part.islands.len()).map(is_asked).collect();
    control.expect(is_wanted.iter().filter(|&&is_wanted| is_wanted).count());
    let (methods, above) = (
        horizon_methods(circuit, Islanding::Full, Telecontrol::Works)?,
        exposure_above(circuit, Telecontrol::Works),
    );
    let studies = NestedIslands::new(circuit.store, part).map_pools(&is_wanted, |island, pool| {
        let (site, method) = (&part.islands[island], methods[island]);
        let assess = |method: AdequacyMethod| {
            method.assess(pool, control).map_err(|error| error.at("islands", name(island)))
        };
        let curve = method.map(assess).transpose()?.unwrap_or_default();
        let adequacy = if method.is_some() {
            curve.adequacy()
        } else {
            given_adequacy(&rows.islands[site.row], Islanding::Full)
        };
        let markov = method.filter(AdequacyMethod::is_markov);
        let with = |correlated: bool| match markov {
            Some(method) if method.correlated != correlated => {
                Ok(Some(assess(AdequacyMethod { correlated, ..method })?.adequacy()))
            }
            _ => Result::Ok(markov.map(|_| adequacy)),
        };
        let on_record = markov
            .filter(|_| recorded::has_record(pool))
            .map(|method| AdequacyMethod { kind: Method::Recorded, ..method });
        let factors = markov
            .filter(|_| only.is_some())
            .map(|method| markov::factors(pool, &method))
            .transpose()?
            .unwrap_or_default();
        let overestimate = |actual: f64| (actual > 0.0).then(|| adequacy.poa / actual - 1.0);
        let p_island = above[site.zone as usize].1 / HOURS_PER_YEAR;
        control.advance(1);
        Ok(IslandStudy {
            switch: name(island).clone(),
            method: site.method,
            horizon_h: method
                .filter(|method| method.kind != Method::Static)
                .map(|method| method.steps as f64 * rows.settings.step_h()),
            adequacy,
            error_bound: curve.error_bound,
            uncorrelated: with(false)?,
            correlated: with(true)?,
            recorded: on_record.map(assess).transpose()?.map(|curve| curve.adequacy()),
            rate_overestimate: overestimate(adequacy.poar),
            duration_overestimate: overestimate(adequacy.poad),
            p_island,
            p_enough: adequacy.poa,
            p_success: p_island * adequacy.poa,
            poad_curve: curve.poad(),
            poar_curve: curve.poar,
            chains: factors.iter().filter(|factor| factor.len() > 1).map(FittedChain::from).collect(),
        })
    })?;
    let order = |island: usize| (part.islands[island].row, part.zone(part.islands[island].zone).switch);
    Ok(studies.into_iter().map(|(island, study)| (order(island), study)).collect())
}
