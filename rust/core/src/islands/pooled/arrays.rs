//! The steps of the `markov` method on plain arrays, with their input checked.

use super::factor::{Factor, Power, sequences};
use super::markov::state_count;
use super::minimum::{RunningMinimum, Shares};
use super::pool::Trace;
use super::thresholds::Thresholds;
use super::{HorizonCurve, kronecker};
use crate::check::{AMOUNT, Bounds, Checker, SHARE, SIGNED, checked};
use crate::network::TRACE_LEVELS;
use crate::network::checks::models::check_transition;
use crate::network::stationary::stationary;
use crate::{Control, Result, limits};

/// A chain, with the power that each of its states stands for.
#[derive(Clone, Debug, serde::Serialize)]
pub struct FittedChain {
    pub name: &'static str,
    pub demand_kw: Vec<f64>,
    pub supply_kw: Vec<f64>,
    pub transition: Vec<Vec<f64>>,
    pub stationary: Vec<f64>,
}

impl From<&Factor> for FittedChain {
    fn from(factor: &Factor) -> Self {
        Self {
            name: factor.name,
            demand_kw: factor.power.iter().map(|power| power.demand_kw).collect(),
            supply_kw: factor.power.iter().map(|power| power.available_kw()).collect(),
            transition: factor.matrix(),
            stationary: factor.stationary.clone(),
        }
    }
}

/// Quantizes one trace, or two jointly, and counts the transitions. Levels that never occur are left out.
pub fn fit_chain(demand_kw: Option<&[f64]>, supply_kw: Option<&[f64]>, levels: usize) -> Result<FittedChain> {
    checked(|check| {
        check.within("levels", [levels as f64], TRACE_LEVELS);
        for (name, trace) in [("demand_kw", demand_kw), ("supply_kw", supply_kw)] {
            trace.inspect(|trace| check.count(name, trace.len(), limits::PROFILE_STEPS));
            check.within(name, trace.into_iter().flatten().copied(), AMOUNT);
        }
        check.need(demand_kw.or(supply_kw).is_some(), "demand_kw", "give this, supply_kw, or both");
        check.need(
            demand_kw.zip(supply_kw).is_none_or(|(a, b)| a.len() == b.len()),
            "supply_kw",
            "differs in length from demand_kw",
        );
    })?;
    let [demand, supply] = [demand_kw, supply_kw]
        .map(|trace| Trace { constant_kw: 0.0, samples_kw: trace.unwrap_or_default().to_vec() });
    let both = sequences(&demand, &supply, levels, false);
    Ok((&Factor::counted("fitted", &both[0].1.joint(&both[1].1))).into())
}

fn check_matrix(check: &mut Checker, name: &str, matrix: &[Vec<f64>]) {
    match matrix.iter().flatten().find_map(|&probability| SHARE.complaint(probability)) {
        Some(complaint) => check.fail(name, complaint),
        None => check_transition(check, name, matrix),
    }
}

fn factors_of(transitions: &[Vec<Vec<f64>>], name: &str, values: &[f64]) -> Result<Vec<Factor>> {
    checked(|check| {
        transitions
            .iter()
            .enumerate()
            .for_each(|(index, matrix)| check_matrix(check, &format!("transitions[{index}]"), matrix));
        let states = state_count(transitions.iter().map(Vec::len));
        check.within("transitions", [states as f64], Bounds(1.0, limits::PRODUCT_STATES as f64));
        check.need(values.len() == states, name, "needs one value for each state of the product");
    })?;
    let factor = |matrix: &Vec<Vec<f64>>| {
        Factor::of_matrix(
            "given",
            vec![Power::default(); matrix.len()],
            stationary(matrix).expect("checked"),
            matrix,
        )
    };
    Ok(transitions.iter().map(factor).collect())
}

pub fn stationary_distribution(transition: &[Vec<f64>]) -> Result<Vec<f64>> {
    checked(|check| check_matrix(check, "transition", transition))?;
    Ok(stationary(transition).expect("checked"))
}

/// The row vector `state` times the Kronecker product of the matrices.
pub fn kronecker_step(transitions: &[Vec<Vec<f64>>], state: &[f64]) -> Result<Vec<f64>> {
    checked(|check| check.within("state", state.iter().copied(), SIGNED))?;
    Ok(kronecker::stepped(&factors_of(transitions, "state", state)?, state.to_vec()))
}

/// PoAR up to `steps` steps, for independent chains and the served `share` of each state of their product.
pub fn horizon_curve(
    transitions: &[Vec<Vec<f64>>],
    share: &[f64],
    steps: usize,
    control: &Control,
) -> Result<HorizonCurve> {
    checked(|check| {
        check.within("share", share.iter().copied(), SHARE);
        check.within("steps", [steps as f64], Bounds(1.0, limits::HORIZON_STEPS as f64));
    })?;
    let factors = &factors_of(transitions, "share", share)?;
    let stationary = &kronecker::over_states(factors, |factor| &factor.stationary, 1.0, |a, b| a * b);
    let poa =
        stationary.iter().zip(share).map(|(probability, share)| probability * share).sum::<f64>().min(1.0);
    let minimum = RunningMinimum { factors, stationary, shares: Shares::Known(share), steps, control };
    minimum.run(poa, &minimum.thresholds(Thresholds::most(factors, 1), |state| [(share[state], 1.0)]))
}
