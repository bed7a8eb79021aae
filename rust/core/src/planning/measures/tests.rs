//! The screen against trials, and the search and the bound against enumeration.

use super::catalogue::Catalogue;
use super::enumerate::enumerate;
use super::ideal::lower_bound;
use super::screen::screen;
use super::search::Search;
use super::trials::Trials;
use crate::islands::Islanding;
use crate::network::fields::options::{MeasureKind, MeasureOption, MeasureOptions};
use crate::network::random::Dice;
use crate::network::{FailureType, Network, Settings};
use crate::planning::request::{Objective, Places, total_weight};
use crate::study::Study;
use crate::{Control, Result};

const OBJECTIVES: [Objective; 4] = [Objective::Ens, Objective::Saidi, Objective::Saifi, Objective::Cost];

fn with_options(dice: &mut Dice, mut network: Network, count: usize) -> (Network, MeasureOptions) {
    use MeasureKind::*;
    network.types.push(FailureType {
        name: "cable".into(),
        failure: dice.failure(0.7),
        ..FailureType::default()
    });
    let mut options = Vec::new();
    while options.len() < count {
        let kind =
            dice.pick(&[Sectionalizer, RemoteSectionalizer, Fuse, Recloser, Automate, Automate, Tie, Retype]);
        let mut option =
            MeasureOption { kind, cost: Some(dice.pick(&[1.0, 1.5, 2.0, 3.0])), ..MeasureOption::default() };
        match kind {
            Retype => (option.type_name, option.cost_per_km) = (Some("cable".into()), Some(0.7)),
            Tie => [option.from, option.to] = [(); 2].map(|()| Some(dice.pick(&network.branches).to)),
            Recloser => option.fuse_saving = dice.below(2) == 0,
            _ => {}
        }
        options.extend((kind != Tie || option.from != option.to).then_some(option));
    }
    (dice.priced(network), MeasureOptions { options, most_in_series: dice.maybe(0.3, &[2, 3]) })
}

#[test]
fn the_screen_is_exact_without_ties_islands_patrolling_and_fuse_saving() -> Result<()> {
    let control = &Control::default();
    for seed in 0..300 {
        let mut dice = Dice::new(seed);
        let mut network = dice.network(20, 0.4, false);
        network.settings = Settings { patrol_h_per_km: None, ..network.settings };
        network.switches.iter_mut().for_each(|own| (own.switch_h, own.link_delay_ms) = (None, None));
        let (network, mut options) = with_options(&mut dice, network, 4);
        options.options.retain(|option| option.kind != MeasureKind::Tie && !option.fuse_saving);
        let (study, objective) = (Study::new(network)?, dice.pick(&OBJECTIVES));
        let catalogue = Catalogue::new(&study.compiled, options, &Places::default())?;
        let mut trials = Trials::new(&study, &catalogue, (objective, Islanding::Full), control)?;
        let (before, scale) = (trials.frontier.value_for(0.0), total_weight(&study.compiled, objective));
        for result in &study.assess(Islanding::Full, control)?.parts {
            for addition in screen(&catalogue, &study.compiled, result, objective, |_| 0.0) {
                let after = trials.assess(&[], vec![addition.measures.to_vec()], control)?[0]
                    .take()
                    .expect("it is sound");
                let (found, expected) = (addition.gain / scale, before - after.value);
                assert!(
                    (found - expected).abs() <= 1e-9 * (1.0 + before),
                    "seed {seed}: {found} for {expected}"
                );
            }
        }
    }
    Ok(())
}

/// Without the enumeration that would settle such small networks.
#[test]
fn the_search_alone_comes_within_half_a_percent_of_enumeration_and_the_bound_holds() -> Result<()> {
    let control = &Control::default();
    for seed in 0..100 {
        let mut dice = Dice::with_protection(seed);
        let network = dice.network(10, 0.4, true);
        let (network, options) = with_options(&mut dice, network, 3);
        let (study, goal) =
            (Study::new(network)?, (dice.pick(&OBJECTIVES), dice.pick(&[Islanding::Off, Islanding::Full])));
        let (catalogue, budget) =
            (Catalogue::new(&study.compiled, options, &Places::default())?, dice.pick(&[2.0, 3.0, 4.0]));
        let [mut all, mut searched] =
            [(); 2].map(|()| Trials::new(&study, &catalogue, goal, control).expect("it is sound"));
        assert!(enumerate(&mut all, budget, 1e9, control)?);
        Search::new(&mut searched, false, control).run(1.2 * budget, control)?;
        let (best, found) = (all.frontier.value_for(budget), searched.frontier.value_for(budget));
        assert!(found <= 1.005 * best, "seed {seed}: {found} for {best}");
        let bound = lower_bound(&catalogue, goal.0, goal.1, control)?;
        assert!(
            bound.is_none_or(|bound| bound <= best * (1.0 + 1e-9) + 1e-9),
            "seed {seed}: {bound:?} for {best}"
        );
    }
    Ok(())
}
