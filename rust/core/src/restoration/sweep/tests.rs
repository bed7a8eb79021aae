//! The accelerators and the walk against the rule, taken for one pair of fault and load at a time.

use super::by_fault::add_weighted_hours;
use super::by_zone::{Sweep, zones_left_to_the_rule};
use super::isolation::Upstream;
use crate::network::random::{Dice, assert_close};
use crate::network::{Circuit, Compiled, Part};
use crate::restoration::cover::Cover;
use crate::restoration::figures::{Adequacy, Figures};
use crate::restoration::rule::*;
use crate::restoration::walk::LoadWalk;

/// What the loads of `zone` get from one component of `home`, and how often the island at `zone` forms in that.
fn by_the_rule(part: &Part, zone: u32, (home, index): (&Part, u32), covers: &[Cover]) -> (Figures, f64) {
    let way_down =
        |part: &Part, zone: u32| part.way_up(zone).collect::<Vec<_>>().into_iter().rev().collect::<Vec<_>>();
    let (to_load, to_fault) = (way_down(part, zone), way_down(home, home.components[index].zone));
    let shared = if std::ptr::eq(part, home) {
        to_load.iter().zip(&to_fault).take_while(|(a, b)| a == b).count()
    } else {
        1
    };
    let (fork, peak_below_kw) = (to_load[shared - 1], part.peak_below_kw());
    let fault_side =
        to_fault[shared..].iter().fold(FaultSide::EMPTY, |side, &next| side.through(home.zone(next)));
    let mut transfer = Restoration::NEVER;
    for &switch in &to_load[shared..] {
        for tie in part.ties.iter().filter(|tie| part.is_at_or_below(tie.zone, switch)) {
            if let Some(ready_h) =
                tie_ready_h(part, tie, fork).filter(|_| can_carry(tie, peak_below_kw[switch as usize]))
            {
                let after_h = ready_h.max(part.zone(switch).switch_h);
                transfer = transfer.or_sooner(Restoration { after_h, by: RestoredBy::Transfer(tie.switch) });
            }
        }
    }
    let islands: Vec<_> =
        to_load[shared..].iter().filter_map(|&switch| island_for(part, switch, zone)).collect();
    let load_side =
        LoadSide { transfer, islands: &islands, needless_trip_h: part.zone(fork).needless_trip_h };
    let outcomes = || Rule::of(part).outcomes(home.components[index].fault, fault_side, load_side);
    (
        outcomes().map(|outcome| outcome.figures(covers)).sum(),
        outcomes().map(|outcome| outcome.forming_rate(part.zone(zone).island)).sum(),
    )
}

fn homes<'a>(circuit: Circuit<'a>) -> impl Iterator<Item = &'a Part> {
    [&**circuit.part].into_iter().chain(circuit.part.head.map(|_| circuit.substation))
}

fn over_all_faults(circuit: Circuit, zone: u32, covers: &[Cover]) -> (Figures, f64) {
    let faults = homes(circuit).flat_map(|home| home.all_failing().map(move |(index, _)| (home, index)));
    let each = faults.map(|fault| by_the_rule(circuit.part, zone, fault, covers));
    each.fold(Default::default(), |sum, one| (sum.0 + one.0, sum.1 + one.1))
}

/// Runs a check on the parts of many networks, without islands and with them.
fn for_each_circuit(check: impl Fn(Circuit, &[Cover], u64)) {
    for seed in 0..400 {
        let mut dice = Dice::new(seed);
        let network = Compiled::new(dice.network(24, 0.7, true)).expect("random networks are sound");
        for circuit in network.circuits() {
            let covers = |_| {
                let (poar, poad) = (dice.pick(&[0.0, 0.4, 1.0]), dice.pick(&[0.0, 0.7, 1.0]));
                Cover::constant(Adequacy { poa: 1.0, poar, poad }, 1.0)
            };
            check(circuit, &[], seed);
            check(circuit, &circuit.part.islands.iter().map(covers).collect::<Vec<_>>(), seed);
        }
    }
}

fn swept_zones(part: &Part, covers: &[Cover]) -> Vec<u32> {
    let left = if covers.is_empty() { Vec::new() } else { zones_left_to_the_rule(part) };
    (0..part.zones.len() as u32).filter(|zone| left.iter().all(|entry| entry.0 != *zone)).collect()
}

#[track_caller]
fn assert_same(found: Figures, expected: Figures, seed: u64) {
    assert_close(found.interruptions, expected.interruptions, seed);
    assert_close(found.outage_h, expected.outage_h, seed);
    assert_close(found.momentary, expected.momentary, seed);
}

#[test]
fn the_sweep_sums_the_rule_by_zone() {
    for_each_circuit(|circuit @ Circuit { part, substation, .. }, covers, seed| {
        let upstream = part.head.map(|_| Upstream::of(substation));
        let (figures, events) = Sweep::new(part).run(part, upstream.as_ref(), covers);
        for zone in swept_zones(part, covers) {
            let (expected, forming) = over_all_faults(circuit, zone, covers);
            assert_same(figures[zone as usize], expected, seed);
            events
                .get(part.zone(zone).island as usize)
                .inspect(|&&events| assert_close(events, forming, seed));
        }
    });
}

#[test]
fn the_walk_meets_each_outcome_once() {
    for_each_circuit(|circuit, covers, seed| {
        let walk = LoadWalk::new(circuit.part, circuit.substation);
        for zone in 0..circuit.part.zones.len() as u32 {
            let mut sum = Figures::default();
            walk.outcomes(zone, |_, _, outcome| sum += outcome.figures(covers));
            assert_same(sum, over_all_faults(circuit, zone, covers).0, seed);
        }
    });
}

#[test]
fn the_transposed_sweep_sums_the_rule_by_fault() {
    for_each_circuit(|circuit @ Circuit { part, .. }, covers, seed| {
        let (zones, mut weights, mut terms) =
            (swept_zones(part, covers), vec![0.0; part.zones.len()], Vec::new());
        zones.iter().for_each(|&zone| weights[zone as usize] = 1.0 + f64::from(zone));
        for home in homes(circuit) {
            let mut hours = vec![0.0; home.components.len() as usize];
            terms = if std::ptr::eq(home, &**part) {
                add_weighted_hours(home, &weights, covers, terms, &mut hours)
            } else {
                add_weighted_hours(home, &vec![0.0; home.zones.len()], &[], terms, &mut hours)
            };
            for (index, _) in home.all_failing() {
                let weighted = |&zone: &u32| {
                    weights[zone as usize] * by_the_rule(part, zone, (home, index), covers).0.outage_h
                };
                assert_close(hours[index as usize], zones.iter().map(weighted).sum(), seed);
            }
        }
    });
}
