//! A part's pooled islands: their horizons, and their cached curves.

use super::pooled::pool::NestedIslands;
use super::pooled::{AdequacyMethod, HorizonCurve};
use super::separation::{Lengths, Separation, outlasting};
use super::{IslandCaches, Islanding};
use crate::network::{Circuit, Island, IslandSite, Telecontrol};
use crate::restoration::Adequacy;
use crate::restoration::walk::LoadWalk;
use crate::supply::steps_in;
use crate::{Control, Problem, Result, fingerprint, limits, threads};
use std::sync::Arc;

/// The share of an island's hours that may come after the end of its curve.
const CUT_SHARE: f64 = 1e-4;

pub(super) fn given_adequacy(row: &Island, mode: Islanding) -> Adequacy {
    let poa = row.poa.unwrap_or(0.0);
    let full = Adequacy { poa, poar: row.poar.unwrap_or(poa), poad: row.poad.unwrap_or(poa) };
    if mode == Islanding::Full { full } else { Adequacy::frozen(poa) }
}

/// For each zone, the sums of rate and of rate times duration over the zones above it.
pub(super) fn exposure_above(
    Circuit { part, substation, .. }: Circuit,
    telecontrol: Telecontrol,
) -> Vec<(f64, f64)> {
    let part = part.under(telecontrol);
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

/// For each of `part.islands`, how to work out its adequacy at its horizon; `None` if it is given or a microgrid.
pub(super) fn horizon_methods(
    circuit: Circuit<'_>,
    mode: Islanding,
    telecontrol: Telecontrol,
) -> Result<Vec<Option<AdequacyMethod<'_>>>> {
    let (rows, above) = (&circuit.store.rows, exposure_above(circuit, telecontrol));
    let method = |site: &IslandSite| {
        let (row, (rate, hours)) = (&rows.islands[site.row], above[site.zone as usize]);
        let horizon_h = row.horizon_h.unwrap_or(if rate > 0.0 { hours / rate } else { 0.0 });
        let method = AdequacyMethod::new(
            row,
            if mode == Islanding::Full { steps_in(horizon_h, rows.settings.step_h()) } else { 1 },
            &rows.settings,
            &rows.weather,
        );
        if method.horizon_steps > limits::HORIZON_STEPS {
            let message = format!("{horizon_h} h is more than the limit of {} steps", limits::HORIZON_STEPS);
            return Err(Problem::new("islands", circuit.zone_name(site.zone), "horizon_h", message).into());
        }
        Ok(site.is_computed_pool().then_some(method))
    };
    circuit.part.islands.iter().map(method).collect()
}

/// How a pooled island is worked out, and the share of its hours that come after the end of its curve.
#[derive(Clone, Copy)]
pub(crate) struct PooledPlan<'a> {
    pub method: AdequacyMethod<'a>,
    pub tail_share: f64,
    /// Its horizon when telecontrol is down.
    pub by_hand_steps: usize,
}

/// As `horizon_methods`, with curves long enough for the islands that take each fault's own duration.
pub(crate) fn pooled_plans(circuit: Circuit<'_>, mode: Islanding) -> Result<Vec<Option<PooledPlan<'_>>>> {
    let (methods, walk) = (horizon_methods(circuit, mode, Telecontrol::Works)?, LoadWalk::of(circuit));
    let by_hand = (circuit.part.remote_success < 1.0)
        .then(|| horizon_methods(circuit, mode, Telecontrol::Down))
        .transpose()?;
    let plan = |&island: &usize| {
        let (site, method) = (&circuit.part.islands[island], methods[island]?);
        let by_hand_steps = by_hand.as_ref().unwrap_or(&methods)[island]?.horizon_steps;
        let mut plan = PooledPlan { method, tail_share: 0.0, by_hand_steps };
        plan.method.steps = method.steps.max(by_hand_steps);
        if site.each_fault && mode == Islanding::Full {
            let (method, separations) = (&mut plan.method, Separation::all(&walk, site.zone, island as u32));
            method.steps = method.steps.max(Lengths::of(&separations, method.step_h, CUT_SHARE).steps);
            let hours_after = |steps: usize| outlasting(&separations, steps as f64 * method.step_h).1;
            plan.tail_share = hours_after(method.steps) / hours_after(0).max(f64::MIN_POSITIVE);
        }
        Some(plan)
    };
    let islands = Vec::from_iter(0..methods.len());
    let is_long = circuit.part.islands.iter().any(|site| site.each_fault);
    Ok(if is_long { threads::map(&islands, plan) } else { islands.iter().map(plan).collect() })
}

pub(super) fn pooled_curves(
    circuit: Circuit,
    nested: &NestedIslands,
    plans: &[Option<PooledPlan>],
    caches: &IslandCaches,
    control: &Control,
) -> Result<Vec<(usize, Arc<HorizonCurve>)>> {
    let methods: Vec<_> = plans.iter().map(|plan| plan.map(|plan| plan.method)).collect();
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
