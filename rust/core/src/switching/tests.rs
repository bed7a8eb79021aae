//! The figures that follow from plans, against the walk and against transfers without limits.

use crate::network::random::{Dice, assert_close};
use crate::network::{Electrical, Transfers};
use crate::restoration::Figures;
use crate::restoration::walk::LoadWalk;
use crate::{Control, Islanding, RankBy, Result, Study};

fn for_each_study(check: impl Fn(&Study, u64) -> Result<()>) -> Result<()> {
    (0..600).try_for_each(|seed| check(&Study::new(Dice::with_protection(seed).checked_network(24))?, seed))
}

#[test]
fn delays_added_to_the_sweep_give_what_the_walk_gives() -> Result<()> {
    let (control, delayed) = (&Control::default(), &std::cell::Cell::new(0));
    for_each_study(|study, seed| {
        for (number, mode) in
            study.compiled.layout.numbers().flat_map(|own| [(own, Islanding::Off), (own, Islanding::Full)])
        {
            let (circuit, result) = (study.circuit(number, control)?, study.result(number, mode, control)?);
            let (walk, covers) = (LoadWalk::of(circuit), result.covers());
            delayed.set(delayed.get() + u32::from(!circuit.delays.is_empty()));
            for (index, load) in circuit.part.loads.iter() {
                let (mut sum, found) = (Figures::default(), result.load(index));
                walk.outcomes(load.zone, |met| {
                    sum += met.outcome.figures(covers.under(met.at.telecontrol.0))
                });
                assert_close(found.interruptions, sum.interruptions, seed);
                assert_close(found.outage_h, sum.outage_h, seed);
                assert_close(found.momentary, sum.momentary, seed);
            }
        }
        Ok(())
    })?;
    assert!(delayed.get() > 600, "only {} parts are held back", delayed.get());
    Ok(())
}

#[test]
fn faults_sum_to_the_indices_and_limits_to_what_they_add() -> Result<()> {
    let control = &Control::default();
    for_each_study(|study, seed| {
        let assessment = study.assess(Islanding::Full, control)?;
        let by_fault = assessment.faults(usize::MAX, RankBy::Ens).iter().map(|fault| fault.ens_kwh).sum();
        assert_close(by_fault, assessment.system.ens_kwh, seed);
        let costs = study.limit_costs(Islanding::Off, control)?.expect("transfers are checked");
        let by_limit: f64 = costs.binding.iter().map(|limit| limit.ens_kwh).sum();
        assert_close(
            by_limit + costs.unlimited.ens_kwh,
            study.assess(Islanding::Off, control)?.system.ens_kwh,
            seed,
        );
        Ok(())
    })
}

#[test]
fn where_no_limit_binds_the_figures_are_those_of_simple() -> Result<()> {
    for_each_study(|study, seed| {
        let mut network = study.network();
        let ample = Electrical { r_ohm: Some(1e-3), rating_kva: Some(1e6), ..Electrical::default() };
        network.branches.iter_mut().for_each(|branch| branch.electrical = ample.clone().into());
        network.sources.iter_mut().for_each(|source| source.rating_kva = None);
        network.switches.iter_mut().for_each(|switch| switch.capacity_kw = None);
        let [checked, simple] = [Transfers::Checked, Transfers::Simple].map(|transfers| {
            network.settings.transfers = Some(transfers);
            let assessment = Study::new(network.clone())?.assess(Islanding::Full, &Control::default())?;
            let (loads, events) =
                (assessment.loads(), assessment.islands().iter().map(|own| own.events).collect());
            Result::Ok([loads.interruptions, loads.outage_h, loads.momentary, events].concat())
        });
        checked?.into_iter().zip(simple?).for_each(|(checked, simple)| assert_close(checked, simple, seed));
        Ok(())
    })
}
