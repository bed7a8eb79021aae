//! What is asked of a budget, and the answer.

use super::catalogue::{Catalogue, Plan, Site, joined};
use super::enumerate::enumerate;
use super::frontier::{Assessed, is_better};
use super::ideal::lower_bound;
use super::option_checks::checked_options;
use super::prospects::worth;
use super::search::Search;
use super::trials::Trials;
use crate::check::{AMOUNT, checked};
use crate::indices::system::Indices;
use crate::islands::Islanding;
use crate::network::fields::options::{MeasureKind, MeasureOption, MeasureOptions};
use crate::network::fields::value::Value;
use crate::network::{Id, Row, Table};
use crate::planning::candidates::CandidateTree;
use crate::planning::optimum::Optimum;
use crate::planning::request::{AllocationRequest, Objective, Places, needs_whole_model};
use crate::study::Study;
use crate::{Control, Error, Problem, Result};
use std::collections::HashMap;

/// In the units of `Trials::work`: about half a second.
const ENUMERATION_WORK: f64 = 8e6;
/// The search goes on past the budget, since a dearer plan less one measure may be the best.
const OVERSHOOT: f64 = 1.2;
/// A longer frontier is thinned to about this many plans.
const CURVE_POINTS: usize = 2_000;
/// The work up to which the order of worth tries every measure that is left, for each place in it.
const ORDERING_WORK: f64 = 1e6;

#[derive(Clone, Debug, Default, serde::Deserialize)]
pub struct InvestmentRequest {
    pub budget: f64,
    pub objective: Objective,
    pub islanding: Islanding,
    /// Branch ids; `None` allows all.
    pub allowed: Option<Vec<String>>,
    pub forbidden: Vec<String>,
    /// Of a kWh not supplied. It prices outages in place of the sectors.
    pub energy_cost: Option<f64>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct Chosen {
    pub kind: MeasureKind,
    pub at: Id,
    pub cost: f64,
    /// What it takes off the objective, given those before it, and what is then left.
    pub gain: f64,
    pub value: f64,
    /// Its row in the options, from 1.
    pub option: u32,
    pub rows: Vec<ChangedRow>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct ChangedRow {
    pub table: Table,
    pub is_new: bool,
    pub fields: Value,
}

/// The best plans up to the budget, the cheapest first.
#[derive(Clone, Debug, serde::Serialize)]
pub struct BudgetCurve {
    pub spent: Vec<f64>,
    pub value: Vec<f64>,
    /// If outages are priced.
    pub net_return: Option<Vec<f64>>,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct BestBudget {
    pub budget: f64,
    /// The cost of outages that it saves, less itself.
    pub net_return: f64,
}

#[derive(Clone, Debug, serde::Serialize)]
pub struct Investment {
    pub spent: f64,
    pub value: f64,
    /// In order of worth.
    pub measures: Vec<Chosen>,
    pub before: Indices,
    pub after: Indices,
    pub curve: BudgetCurve,
    pub best_budget: Option<BestBudget>,
    pub lower_bound: Option<f64>,
    /// As a share of `value`.
    pub gap: Option<f64>,
    pub optimal: bool,
    pub interrupted: bool,
    /// The most breakers and fuses on any way through a new one.
    pub in_series: u32,
    pub plans_assessed: u64,
    pub warnings: Vec<String>,
}

/// `control.stop()` ends the search with the best plan so far.
pub fn invest(
    study: &Study,
    options: Value,
    request: &InvestmentRequest,
    control: &Control,
) -> Result<Investment> {
    checked(|check| {
        check.within("budget", [request.budget], AMOUNT);
        check.within("energy_cost", request.energy_cost, AMOUNT);
        check.need(
            request.energy_cost.is_none() || request.objective == Objective::Ens,
            "energy_cost",
            "needs the objective ens",
        );
    })?;
    request.objective.check(&study.compiled)?;
    let (options, quiet) = (checked_options(&study.compiled, options)?, control.quiet());
    let places = Places::new(&study.compiled, request.allowed.as_deref(), &request.forbidden)?;
    let catalogue = Catalogue::new(&study.compiled, options, &places)?;
    try_each_option(study, &catalogue)?;
    let trials = &mut Trials::new(study, &catalogue, (request.objective, request.islanding), &quiet)?;
    let found = find_frontier(study, trials, request, control);
    control.check()?;
    let interrupted = matches!(found, Err(Error::Cancelled));
    let is_proven = !interrupted && found?;

    let frontier: Vec<Assessed> = trials.frontier.within(request.budget).cloned().collect();
    let best = frontier.last().expect("the empty plan is within any budget");
    let (before, after) = (
        study.assess(request.islanding, &quiet)?.system,
        trials.study_with(&best.plan, &quiet)?.assess(request.islanding, &quiet)?.system,
    );
    let priced = |value: f64, cost: Option<f64>| request.energy_cost.map(|price| price * value).or(cost);
    let net_return = |own: &Assessed| {
        Some(
            priced(request.objective.of(&before), before.cost)?
                - priced(own.value, own.outage_cost)?
                - own.spent,
        )
    };
    let returns = frontier
        .iter()
        .filter_map(|own| Some(BestBudget { budget: own.spent, net_return: net_return(own)? }));
    let best_budget = returns.reduce(|a, b| if b.net_return > a.net_return { b } else { a });
    let marked = [best.spent, best_budget.as_ref().map_or(0.0, |own| own.budget)];
    let is_shown = |own: &(usize, &Assessed)| {
        own.0.is_multiple_of(frontier.len().div_ceil(CURVE_POINTS)) || marked.contains(&own.1.spent)
    };
    let shown = || frontier.iter().enumerate().filter(is_shown).map(|own| own.1);
    let (spent, value) = shown().map(|own| (own.spent, own.value)).unzip();
    let curve = BudgetCurve { spent, value, net_return: shown().map(net_return).collect() };
    let bound = if is_proven {
        Some(best.value)
    } else {
        lower_bound(&catalogue, request.objective, request.islanding, &quiet)?
    };
    let plans_assessed = trials.count;
    Ok(Investment {
        spent: best.spent,
        value: best.value,
        measures: in_order_of_worth(trials, &best.plan, request.objective.of(&before), &quiet)?,
        before,
        after,
        best_budget,
        curve,
        lower_bound: bound.map(|bound| bound.min(best.value)),
        gap: bound.map(|bound| (1.0 - bound / best.value).max(0.0)),
        optimal: bound.is_some_and(|bound| !is_better(bound, best.value)),
        interrupted,
        in_series: catalogue.in_series(&best.plan),
        plans_assessed,
        warnings: catalogue.warnings(),
    })
}

/// A line may need more than its option says, such as a voltage for the ohms of its type.
fn try_each_option(study: &Study, catalogue: &Catalogue) -> Result<()> {
    let (mut copy, mut is_tried) = (study.clone(), vec![false; catalogue.options.len()]);
    for (number, measure) in
        (0..).zip(&catalogue.measures).filter(|own| catalogue.option(own.0).type_name.is_some())
    {
        if !std::mem::replace(&mut is_tried[measure.option as usize], true)
            && let Err(Error::Input(problems)) = copy.what_if(catalogue.edits(&[], &[number]), |_| Ok(()))
        {
            let problem =
                Problem::new("options", "", "type", format!("makes the feeder invalid: {}", problems[0]));
            return Err(Problem { row: Some(measure.option as usize + 1), ..problem }.into());
        }
    }
    Ok(())
}

/// Returns whether its last plan within the budget is proven to be the best.
fn find_frontier(
    study: &Study,
    trials: &mut Trials,
    request: &InvestmentRequest,
    control: &Control,
) -> Result<bool> {
    let (catalogue, stoppable) = (trials.catalogue, &control.until_stopped());
    if let ([option], Some(first)) = (&catalogue.options[..], catalogue.measures.first())
        && matches!(option.kind, MeasureKind::Sectionalizer | MeasureKind::RemoteSectionalizer)
        && option.switch_h.is_none()
        && !needs_whole_model(&study.compiled, request.objective, request.islanding)
    {
        let count = (request.budget * (1.0 + 1e-12) / first.cost).min(catalogue.measures.len() as f64);
        let plain = AllocationRequest {
            switches: if first.cost > 0.0 { count as usize } else { catalogue.measures.len() },
            objective: request.objective,
            remote: option.kind == MeasureKind::RemoteSectionalizer,
            allowed: Some(
                (0..catalogue.measures.len() as u32)
                    .map(|number| catalogue.name(number).to_string())
                    .collect(),
            ),
            ..AllocationRequest::default()
        };
        let tree = CandidateTree::new(&study.compiled, &plain)?;
        match Optimum::solve(&tree, plain.switches, stoppable) {
            Ok(optimum) => return offer_placements(trials, &optimum, plain.switches, control).map(|()| true),
            // It would need too much memory.
            Err(Error::Input(_)) => {}
            Err(cancelled) => return Err(cancelled),
        }
    }
    if enumerate(trials, request.budget, ENUMERATION_WORK, stoppable)? {
        return Ok(true);
    }
    Search::new(trials, false, stoppable).run(OVERSHOOT * request.budget, control).map(|()| false)
}

/// The tree programme's best sectionalizers for each count. The catalogue has no other measures.
fn offer_placements(trials: &mut Trials, optimum: &Optimum, most: usize, control: &Control) -> Result<()> {
    let number_at: HashMap<Site, u32> =
        trials.catalogue.measures.iter().map(|own| own.site).zip(0..).collect();
    let (mut last, stoppable) = (Plan::new(), &control.until_stopped());
    control.expect(most);
    for count in 1..=most {
        if optimum.saving(count) > optimum.saving(count - 1) {
            let slots = optimum.placement(count, stoppable)?.into_iter();
            let mut plan: Plan = slots.map(|slot| number_at[&Site::UpstreamEnd(slot)]).collect();
            plan.sort_unstable();
            trials.offer(&std::mem::replace(&mut last, plan.clone()), vec![plan], stoppable)?;
        }
        control.advance(1);
    }
    Ok(())
}

/// The branches for at most so many sectionalizers, and the value with each count, on the whole model.
pub(in crate::planning) fn best_sectionalizers(
    study: &Study,
    request: &AllocationRequest,
    optimum: &Optimum,
    control: &Control,
) -> Result<(Vec<u32>, Vec<f64>)> {
    let kind = if request.remote { MeasureKind::RemoteSectionalizer } else { MeasureKind::Sectionalizer };
    let options = vec![MeasureOption { kind, cost: Some(1.0), ..MeasureOption::default() }];
    let places = Places::new(&study.compiled, request.allowed.as_deref(), &request.forbidden)?;
    let catalogue =
        Catalogue::new(&study.compiled, MeasureOptions { options, most_in_series: None }, &places)?;
    let (quiet, most) = (&control.quiet(), request.switches.min(catalogue.measures.len()));
    let trials = &mut Trials::new(study, &catalogue, (request.objective, request.islanding), quiet)?;
    if !enumerate(trials, most as f64, ENUMERATION_WORK / 16.0, quiet)? {
        offer_placements(trials, optimum, most, quiet)?;
        Search::new(trials, true, quiet).run(most as f64, control)?;
    }
    let best = trials.frontier.within(most as f64).next_back().expect("the empty plan is within any budget");
    let slot = |&number: &u32| {
        if let Site::UpstreamEnd(slot) = catalogue.measure(number).site { Some(slot) } else { None }
    };
    let curve = (0..=request.switches).map(|count| trials.frontier.value_for(count.min(most) as f64));
    Ok((best.plan.iter().filter_map(slot).collect(), curve.collect()))
}

/// Each next one gains most for its money, given those before it. In a large plan, only the one that did so when it
/// was last tried is tried again, until it still does.
fn in_order_of_worth(
    trials: &mut Trials,
    plan: &[u32],
    mut value: f64,
    control: &Control,
) -> Result<Vec<Chosen>> {
    let (catalogue, tries_all) =
        (trials.catalogue, (plan.len() * plan.len()) as f64 * trials.work <= ORDERING_WORK);
    // Each with its last gain, and the value after it if that is of this round.
    let mut left: Vec<(u32, f64, Option<f64>)> = plan.iter().map(|&number| (number, 0.0, None)).collect();
    let (mut before, mut chosen) = (Plan::new(), Vec::new());
    let worth = |own: &(u32, f64, Option<f64>)| worth(own.1, catalogue.measure(own.0).cost);
    let mut retried = left.len();
    while let Some(&(number, gain, after)) = left.last() {
        if let Some(after) = after {
            let (measure, store) = (catalogue.measure(number), &catalogue.network.store);
            let written = |row: Row| {
                let (table, is_new) =
                    (row.address().0, store.slot(row.address().0, row.address().1).is_none());
                ChangedRow { table, is_new, fields: row.to_value() }
            };
            let rows = catalogue.rows(number).into_iter().map(written).collect();
            let (kind, at) = (catalogue.option(number).kind, catalogue.name(number).clone());
            chosen.push(Chosen {
                kind,
                at,
                cost: measure.cost,
                gain,
                value: after,
                option: measure.option + 1,
                rows,
            });
            before.insert(before.partition_point(|&own| own < number), number);
            left.pop();
            left.iter_mut().for_each(|own| own.2 = None);
            (value, retried) = (after, if tries_all { left.len() } else { 1 });
            continue;
        }
        let first = left.len() - retried;
        let with = |own: &(u32, f64, Option<f64>)| joined(&before, &[own.0]);
        let assessed = trials.assess(&before, left[first..].iter().map(with).collect(), control)?;
        for (own, assessed) in left[first..].iter_mut().zip(assessed) {
            let after = assessed.map_or(value, |own| own.value);
            (own.1, own.2) = (value - after, Some(after));
        }
        left.sort_by(|a, b| worth(a).total_cmp(&worth(b)).then(a.2.is_some().cmp(&b.2.is_some())));
        retried = 1;
    }
    Ok(chosen)
}
