//! The spread of a year's indices, for the system and by feeder.

use super::compound::CompoundPoisson;
use super::customers::{Customers, customers};
use super::tally::{Severities, indexed, severities};
use crate::check::{AMOUNT, Bounds, checked};
use crate::indices::assessment::{Assessment, feeder_totals};
use crate::indices::impacts::{ELSEWHERE, Impacts};
use crate::indices::means::PartResult;
use crate::indices::system::{NEEDS_SECTORS, Totals};
use crate::islands::Islanding;
use crate::network::Id;
use crate::study::Study;
use crate::{Control, Result, limits, threads};
use std::collections::BTreeMap;

const NAMES: [&str; 4] = ["saifi", "saidi_h", "ens_kwh", "cost"];
/// The system's curves have this many points, and reach this far past the 99th percentile.
const CURVE_POINTS: usize = 121;
const CURVE_REACH: f64 = 1.2;
const MOST_LENGTHS: usize = 24;
/// Parts whose severities are held at a time.
const BATCH: usize = 64;

#[derive(Clone, Debug, serde::Deserialize)]
pub struct RiskRequest {
    pub islanding: Islanding,
    /// Of SAIFI, SAIDI, ENS and cost.
    pub targets: [Option<f64>; 4],
    /// Rising.
    pub celid_h: Vec<f64>,
    /// In each list of the worst-served.
    pub most_loads: usize,
}

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Spread {
    pub mean: f64,
    pub sd: f64,
    pub p50: f64,
    pub p90: f64,
    pub p95: f64,
    pub p99: f64,
    /// With the chance that a year exceeds it.
    pub target: Option<f64>,
    pub chance_of_missing: Option<f64>,
    /// Of the system: rising values, and the chance that a year exceeds each.
    pub values: Option<Vec<f64>>,
    pub chances_above: Option<Vec<f64>>,
}

/// `None` without customers, or without sectors.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Spreads {
    pub saifi: Option<Spread>,
    pub saidi_h: Option<Spread>,
    pub ens_kwh: Option<Spread>,
    pub cost: Option<Spread>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct Risk {
    pub system: Spreads,
    /// In the order of an assessment's.
    pub feeders: Vec<(Id, Spreads)>,
    pub customers: Customers,
}

impl RiskRequest {
    fn check(&self, is_priced: bool) -> Result<()> {
        checked(|check| {
            (0..4).for_each(|at| check.within(&format!("targets.{}", NAMES[at]), self.targets[at], AMOUNT));
            check.need(is_priced || self.targets[3].is_none(), "targets.cost", NEEDS_SECTORS);
            check.count("celid_h", self.celid_h.len(), MOST_LENGTHS);
            check.within(
                "celid_h",
                self.celid_h.iter().copied(),
                Bounds(limits::SHORTEST_STEP_H, limits::NUMBER),
            );
        })
    }

    /// A target of SAIFI or SAIDI holds for each feeder too; one of energy or cost is the system's.
    fn spreads(&self, severities: &Severities, totals: &Totals, is_priced: bool, is_system: bool) -> Spreads {
        let spread = |at: usize| {
            let divisor = if at < 2 { totals.customers } else { 1.0 };
            if divisor == 0.0 || (at == 3 && !is_priced) {
                return None;
            }
            let losses = severities.0[at].losses().into_iter().map(|(loss, rate)| (loss / divisor, rate));
            let year = CompoundPoisson::new(losses.collect());
            let [p50, p90, p95, p99] = year.percentiles([0.5, 0.9, 0.95, 0.99]);
            let (mean, sd) = (indexed(totals.sums)[at] / divisor, severities.0[at].variance.sqrt() / divisor);
            let target = self.targets[at].filter(|_| is_system || at < 2);
            let reach = CURVE_REACH * if p99 > 0.0 { p99 } else { mean + 10.0 * sd };
            let value = |point: usize| reach * point as f64 / (CURVE_POINTS - 1) as f64;
            let values: Option<Vec<f64>> = is_system.then(|| (0..CURVE_POINTS).map(value).collect());
            let chances_above = values.as_ref().map(|values| year.chances_above(values));
            let chance_of_missing = target.map(|target| year.chance_above(target));
            Some(Spread { mean, sd, p50, p90, p95, p99, target, chance_of_missing, values, chances_above })
        };
        let all = if is_system {
            threads::map(&[0, 1, 2, 3], |&at| spread(at))
        } else {
            (0..4).map(spread).collect()
        };
        let [saifi, saidi_h, ens_kwh, cost] = all.try_into().expect("there are four");
        Spreads { saifi, saidi_h, ens_kwh, cost }
    }
}

pub fn risk(study: &Study, request: &RiskRequest, control: &Control) -> Result<Risk> {
    request.check(!study.compiled.store.prices.is_empty())?;
    let assessment = study.assess(request.islanding, control)?;
    let (totals, is_priced) = (assessment.totals(), assessment.system.cost.is_some());
    let mut by_head = BTreeMap::new();
    let system = tally(&assessment, control, &mut by_head, |severities, totals| {
        request.spreads(severities, totals, is_priced, false)
    })?;
    let of_part = |result: &PartResult| by_head.remove(&(result.part.source, result.part.head_switch()));
    let feeders = assessment.parts.iter().map(|result| &**result).filter_map(of_part).flatten().collect();
    let customers =
        customers(study, request.islanding, &request.celid_h, request.most_loads, &control.quiet())?;
    Ok(Risk { system: request.spreads(&system, &totals, is_priced, true), feeders, customers })
}

/// By the source and the head of a part: its feeders' names, and what is read off their severities.
pub(super) type ByPart<R> = BTreeMap<(u32, Option<u32>), Vec<(Id, R)>>;

/// Returns the system's severities.
pub(super) fn tally<R: Send>(
    assessment: &Assessment,
    control: &Control,
    feeders: &mut ByPart<R>,
    read: impl Fn(&Severities, &Totals) -> R + Sync,
) -> Result<Severities> {
    let (system_means, mut system) = (indexed(assessment.totals().sums), Severities::default());
    control.expect(assessment.parts.len());
    let of_part = |impacts: &Impacts, at: usize, result: &PartResult| {
        let totals = feeder_totals(result);
        let each = totals.iter().map(|(&head, own)| (head, indexed(own.sums)));
        let (system, by_head) =
            severities((impacts, at), result, &each.chain([(ELSEWHERE, system_means)]).collect(), control)?;
        let named = threads::map(&Vec::from_iter(&totals), |&(head, totals)| {
            let name = result.part.zone_name(&assessment.rows, *head).clone();
            (name, read(by_head.get(head).unwrap_or(&Severities::default()), totals))
        });
        control.advance(1);
        Ok((system, ((result.part.source, result.part.head_switch()), named)))
    };
    let of_source = |results: &Vec<&PartResult>| {
        Impacts::with(results, |impacts| {
            let (mut system, mut all) = (Severities::default(), Vec::new());
            for batch in Vec::from_iter(0..results.len()).chunks(BATCH) {
                for (own, named) in threads::try_map(batch, |&at| of_part(impacts, at, results[at]))? {
                    system.add_all(&own);
                    all.push(named);
                }
            }
            Ok((system, all))
        })
    };
    for batch in assessment.by_source().chunks(BATCH) {
        for (own, named) in threads::try_map(batch, of_source)? {
            system.add_all(&own);
            feeders.extend(named);
        }
    }
    Ok(system)
}
