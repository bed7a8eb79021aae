//! Planning's accelerators against whole studies, which the rule's own tests cover.

use super::allocate::{allocate, value_with};
use super::bound::{lower_bound, with_every_breaker};
use super::candidates::CandidateTree;
use super::flows::flows;
use super::request::{AllocationRequest, Objective};
use crate::islands::Islanding;
use crate::network::random::{Dice, assert_close};
use crate::network::{Network, Settings};
use crate::study::Study;
use crate::{Control, Result};

fn some_request(dice: &mut Dice) -> AllocationRequest {
    let (objective, remote) = (dice.pick(&[Objective::Ens, Objective::Saidi]), dice.pick(&[true, false]));
    AllocationRequest { switches: 2, objective, remote, ..AllocationRequest::default() }
}

#[test]
fn the_optimum_is_the_best_of_all_placements() -> Result<()> {
    for seed in 0..120 {
        let (mut dice, control) = (Dice::new(seed), Control::default());
        let (study, request) = (Study::new(dice.network(10, 0.35, false))?, some_request(&mut dice));
        let (tree, branches) =
            (CandidateTree::new(&study.compiled, &request)?, &study.compiled.store.rows.branches);
        let places: Vec<String> = tree
            .candidates
            .iter()
            .filter_map(|place| Some(branches.get(place.branch)?.id.to_string()))
            .collect();
        let value = |chosen: &[String]| value_with(&study, chosen, &request, &control).map(|placed| placed.1);
        let mut best = [value(&[])?; 3];
        for (index, first) in places.iter().enumerate() {
            best[1] = best[1].min(value(std::slice::from_ref(first))?);
            for second in &places[..index] {
                best[2] = best[2].min(value(&[first.clone(), second.clone()])?);
            }
        }
        best[2] = best[2].min(best[1]);
        let plan = allocate(&study, &request, &control)?;
        plan.curve.iter().zip(best).for_each(|(&found, expected)| assert_close(found, expected, seed));
        assert_close(
            value(&plan.switches.iter().map(|switch| switch.branch.to_string()).collect::<Vec<_>>())?,
            best[2],
            seed,
        );
    }
    Ok(())
}

#[test]
fn the_quick_lower_bound_is_the_network_with_every_breaker() -> Result<()> {
    for seed in 0..200 {
        let (mut dice, control) = (Dice::new(seed), Control::default());
        let (study, request) = (Study::new(dice.network(20, 0.4, false))?, some_request(&mut dice));
        assert_close(
            lower_bound(&study, &request, &control)?,
            with_every_breaker(&study, &request, &control)?,
            seed,
        );
    }
    Ok(())
}

#[test]
fn flows_follow_the_rule_where_switching_takes_no_time() -> Result<()> {
    for seed in 0..200 {
        let network = Dice::new(seed).network(20, 0.5, false);
        let mut network = Network {
            settings: Settings { momentary_min: Some(0.0), ..network.settings.clone() },
            ..network
        };
        network
            .switches
            .iter_mut()
            .for_each(|switch| (switch.switch_h, switch.link_delay_ms) = (Some(0.0), None));
        let study = Study::new(network)?;
        assert_close(
            flows(&study).ens_kwh,
            study.assess(Islanding::Off, &Control::default())?.system.ens_kwh,
            seed,
        );
    }
    Ok(())
}
