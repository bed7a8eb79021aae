//! A part's pooled islands: their horizons, and their cached curves.

use super::pooled::pool::NestedIslands;
use super::pooled::{AdequacyMethod, HorizonCurve};
use super::{IslandCaches, Islanding};
use crate::network::{Circuit, Island, IslandSite, Method};
use crate::restoration::Adequacy;
use crate::supply::steps_in;
use crate::{Control, Problem, Result, fingerprint, limits};
use std::sync::Arc;

pub(super) fn given_adequacy(row: &Island, mode: Islanding) -> Adequacy {
    let poa = row.poa.unwrap_or(0.0);
    let full = Adequacy { poa, poar: row.poar.unwrap_or(poa), poad: row.poad.unwrap_or(poa) };
    if mode == Islanding::Full { full } else { Adequacy::frozen(poa) }
}

/// For each zone, the sums of rate and of rate times duration over the zones above it.
pub(super) fn exposure_above(Circuit { part, substation, .. }: Circuit) -> Vec<(f64, f64)> {
    let mut own: Vec<(f64, f64)> =
        (0..part.zones.len() as u32).map(|zone| part.rate_and_hours(zone)).collect();
    own[0] = substation.rate_and_hours(0);
    let mut above = vec![(0.0, 0.0); own.len()];
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        let parent = zone.parent as usize;
        above[index] = (above[parent].0 + own[parent].0, above[parent].1 + own[parent].1);
    }
    above
}

/// For each of `part.islands`, how to work out its adequacy; `None` if it is given or a microgrid.
pub(crate) fn adequacy_methods(
    circuit: Circuit<'_>,
    mode: Islanding,
) -> Result<Vec<Option<AdequacyMethod<'_>>>> {
    let (rows, above) = (&circuit.store.rows, exposure_above(circuit));
    let method = |site: &IslandSite| {
        let (row, (rate, hours)) = (&rows.islands[site.row], above[site.zone as usize]);
        let horizon_h = row.horizon_h.unwrap_or(if rate > 0.0 { hours / rate } else { 0.0 });
        let method = AdequacyMethod::new(
            row,
            if mode == Islanding::Full { steps_in(horizon_h, rows.settings.step_h()) } else { 1 },
            &rows.weather,
        );
        if method.steps > limits::HORIZON_STEPS {
            let message = format!("{horizon_h} h is more than the limit of {} steps", limits::HORIZON_STEPS);
            return Err(Problem::new("islands", circuit.zone_name(site.zone), "horizon_h", message).into());
        }
        Ok(matches!(site.method, Method::Static | Method::Markov).then_some(method))
    };
    circuit.part.islands.iter().map(method).collect()
}

pub(super) fn pooled_curves(
    circuit: Circuit,
    nested: &NestedIslands,
    mode: Islanding,
    caches: &IslandCaches,
    control: &Control,
) -> Result<Vec<(usize, Arc<HorizonCurve>)>> {
    let methods = adequacy_methods(circuit, mode)?;
    if methods.iter().all(Option::is_none) {
        return Ok(Vec::new());
    }
    let name = |island: usize| circuit.island_name(island);
    let keys: Vec<u128> =
        nested.fingerprints().iter().zip(&methods).map(|key| fingerprint::of(&key)).collect();
    let mut curves = Vec::new();
    let mut is_wanted = vec![false; methods.len()];
    for island in (0..methods.len()).filter(|&island| methods[island].is_some()) {
        match caches.curves.with(name(island), keys[island], |version| version.pooled.clone()) {
            Some(curve) => curves.push((island, curve)),
            None => is_wanted[island] = true,
        }
    }
    control.advance(curves.len());
    curves.extend(nested.map_pools(&is_wanted, |island, pool| {
        let method = methods[island].expect("only computed islands are wanted");
        let curve =
            Arc::new(method.assess(pool, control).map_err(|error| error.at("islands", name(island)))?);
        caches.curves.with(name(island), keys[island], |version| version.pooled = Some(curve.clone()));
        caches.count_run();
        control.advance(1);
        Ok(curve)
    })?);
    Ok(curves)
}
