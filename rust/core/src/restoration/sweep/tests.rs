//! The accelerators and the walk against the rule, taken for one fault, one load and one clearing device at a time.

use super::by_fault::add_own_figures;
use super::by_zone::{Sweep, zones_left_to_the_rule};
use super::outside::{Leak, Upstream};
use crate::network::random::{Dice, assert_close};
use crate::network::{Circuit, Compiled, Delays, Device, FarEnd, Fault, NONE, Part, Telecontrol, Tie};
use crate::restoration::cover::{Cover, Covers};
use crate::restoration::figures::{Adequacy, Figures};
use crate::restoration::rule::{Outcome, Rule};
use crate::restoration::sides::*;
use crate::restoration::walk::LoadWalk;

fn way_down(part: &Part, zone: u32) -> Vec<u32> {
    part.way_up(zone).collect::<Vec<_>>().into_iter().rev().collect()
}

/// The outcomes for the loads of `zone` of a permanent fault in a zone of `home`.
fn outcomes(part: &Part, zone: u32, (home, at): (&Part, u32), fault: Fault, mut visit: impl FnMut(Outcome)) {
    let (rule, to_fault, to_load) = (Rule::of(part), way_down(home, at), way_down(part, zone));
    let shared_with = |way: &[u32]| {
        if part.head == home.head { way.iter().zip(&to_fault).take_while(|(a, b)| a == b).count() } else { 1 }
    };
    let quickest = |from: usize| {
        to_fault[from..].iter().fold(FaultSide::EMPTY, |side, &next| side.through(home.zone(next))).isolation
    };
    let (shared, peak_below_kw, mut rate) = (shared_with(&to_load), part.peak_below_kw(), fault.rate);
    let islands: Vec<_> =
        to_load[shared..].iter().filter_map(|&switch| island_for(part, switch, zone)).collect();
    for (depth, device) in to_fault.iter().map(|&zone| home.zone(zone)).enumerate().rev() {
        let fault = Fault { rate: rate * device.success, ..fault };
        rate *= 1.0 - device.success;
        if depth >= shared {
            let trip_h =
                part.zone(to_load[shared - 1]).needless_trip_h.filter(|_| device.device == Device::Breaker);
            trip_h.inspect(|&trip_h| visit(rule.needless_trip(fault.rate, trip_h)));
            if home.zone(at).is_saved() && to_fault[..shared].contains(&home.zone(at).blinks) {
                visit(rule.blink(fault.rate));
            }
            continue;
        }
        let back_h = |tie: &Tie| match tie.far {
            FarEnd::Dead => f64::INFINITY,
            FarEnd::OtherSource => 0.0,
            FarEnd::Zone(far) if depth >= shared_with(&way_down(part, far)) => 0.0,
            FarEnd::Zone(far) => quickest(shared_with(&way_down(part, far))).after_h,
        };
        let mut transfer = Restoration::NEVER;
        for &switch in &to_load[shared..] {
            let usable = |tie: &&Tie| {
                part.is_at_or_below(tie.zone, switch) && can_carry(tie, peak_below_kw[switch as usize])
            };
            for tie in part.ties.iter().filter(usable) {
                let after_h = back_h(tie).max(tie.switch_h).max(part.zone(switch).switch_h);
                transfer = transfer.or_sooner(Restoration { after_h, by: RestoredBy::Transfer(tie.switch) });
            }
        }
        for (transfer, chance) in
            [(transfer, part.transfer_success), (Restoration::NEVER, 1.0 - part.transfer_success)]
        {
            let load_side = LoadSide { transfer, islands: &islands, needless_trip_h: None };
            visit(rule.reaching(fault.share(chance), quickest(shared), load_side));
        }
    }
}

/// What the loads of `zone` get from one component of `home`, and how often the island at `zone` forms in that.
fn by_the_rule(part: &Part, zone: u32, (home, index): (&Part, u32), covers: &Covers) -> (Figures, f64) {
    let (mut figures, mut forming) = (Figures::default(), 0.0);
    for (telecontrol, chance) in part.telecontrols() {
        let (part, home) = (&*part.under(telecontrol), &*home.under(telecontrol));
        let (component, mut add) = (home.components[index], |outcome: Outcome| {
            figures += outcome.figures(covers.under(telecontrol)) * chance;
            forming += outcome.forming_rate(part.zone(zone).island) * chance;
        });
        outcomes(part, zone, (home, component.zone), component.fault, &mut add);
        let (guard, blinks) = (home.zone(component.zone).guard, home.zone(component.zone).blinks);
        if blinks == NONE {
            outcomes(part, zone, (home, guard), component.temporary(home.zone(guard).switch_h), add);
        } else if blinks == 0 || (part.head == home.head && part.is_at_or_below(zone, blinks)) {
            add(Rule::of(part).blink(component.temporary_rate));
        }
    }
    (figures, forming)
}

fn homes<'a>(network: &'a Compiled, part: &Part) -> impl Iterator<Item = &'a Part> {
    network.layout.parts().map(|home| &**home).filter(|home| home.source == part.source)
}

fn over_all_faults(network: &Compiled, part: &Part, zone: u32, covers: &Covers) -> (Figures, f64) {
    let faults =
        homes(network, part).flat_map(|home| (0..home.components.len()).map(move |index| (home, index)));
    let each = faults.map(|fault| by_the_rule(part, zone, fault, covers));
    each.fold(Default::default(), |sum, one| (sum.0 + one.0, sum.1 + one.1))
}

/// Runs a check on the parts of many networks, without islands and with them.
fn for_each_circuit(check: impl Fn(&Compiled, Circuit, &Covers, u64)) {
    for seed in 0..600 {
        let mut dice = Dice::with_protection(seed);
        let network = Compiled::new(dice.network(24, 0.7, true)).expect("random networks are sound");
        for circuit in network.circuits() {
            let mut cover = |()| {
                let (poar, poad) = (dice.pick(&[0.0, 0.4, 1.0]), dice.pick(&[0.0, 0.7, 1.0]));
                Cover::constant(Adequacy { poa: 1.0, poar, poad }, 1.0)
            };
            let covers: Vec<_> = circuit.part.islands.iter().map(|_| [(); 2].map(&mut cover)).collect();
            check(&network, circuit, &Covers::default(), seed);
            check(&network, circuit, &Covers::new(covers.iter()), seed);
        }
    }
}

/// A feeder's zone 0 is empty.
fn zones(part: &Part) -> std::ops::Range<u32> {
    u32::from(part.head.is_some())..part.zones.len() as u32
}

fn swept_zones(part: &Part, covers: &Covers) -> Vec<u32> {
    let left = if covers.under(Telecontrol::Works).is_empty() {
        Vec::new()
    } else {
        zones_left_to_the_rule(part, Delays::none())
    };
    zones(part).filter(|zone| left.iter().all(|entry| entry.0 != *zone)).collect()
}

#[track_caller]
fn assert_same(found: Figures, expected: Figures, seed: u64) {
    assert_close(found.interruptions, expected.interruptions, seed);
    assert_close(found.outage_h, expected.outage_h, seed);
    assert_close(found.momentary, expected.momentary, seed);
}

#[test]
fn the_sweep_sums_the_rule_by_zone() {
    for_each_circuit(|network, circuit @ Circuit { part, substation, .. }, covers, seed| {
        let (mut all, own) = (Leak::default(), part.head.map(|_| Leak::of(part)));
        homes(network, part).filter(|home| home.head.is_some()).for_each(|feeder| all.add(&Leak::of(feeder)));
        let upstream = part.head.map_or_else(Upstream::default, |_| Upstream::of(substation));
        let upstream = upstream.with_leaks(&all, own.as_ref(), part);
        let (figures, events) = Sweep::new(part).figures(circuit, Some(&upstream), covers);
        for zone in swept_zones(part, covers) {
            let (expected, forming) = over_all_faults(network, part, zone, covers);
            assert_same(figures[zone as usize], expected, seed);
            events
                .get(part.zone(zone).island as usize)
                .inspect(|&&events| assert_close(events, forming, seed));
        }
    });
}

#[test]
fn what_a_feeder_leaks_is_what_the_source_zone_gets_from_it() {
    for_each_circuit(|_, Circuit { part, substation, .. }, _, seed| {
        if part.head.is_some() {
            let each = (0..part.components.len())
                .map(|index| by_the_rule(substation, 0, (part, index), &Covers::default()).0);
            assert_same(Sweep::new(part).leaked(part).figures, each.sum(), seed);
        }
    });
}

#[test]
fn the_walk_meets_each_outcome_once() {
    for_each_circuit(|network, circuit, covers, seed| {
        let walk = LoadWalk::of(circuit);
        for zone in zones(circuit.part) {
            let mut sum = Figures::default();
            walk.outcomes(zone, |met| sum += met.outcome.figures(covers.under(met.at.telecontrol.0)));
            assert_same(sum, over_all_faults(network, circuit.part, zone, covers).0, seed);
        }
    });
}

#[test]
fn the_transposed_sweep_sums_the_rule_by_fault() {
    for_each_circuit(|network, Circuit { part, .. }, covers, seed| {
        let (zones, mut weights) = (swept_zones(part, covers), vec![0.0; part.zones.len()]);
        zones.iter().for_each(|&zone| weights[zone as usize] = 1.0 + f64::from(zone));
        for home in homes(network, part) {
            let mut sums = vec![Figures::default(); home.components.len() as usize];
            for (telecontrol, chance) in part.telecontrols() {
                let (timed, covers) = (&part.under(telecontrol), covers.under(telecontrol));
                let add = |index: u32, figures: Figures| sums[index as usize] += figures * chance;
                if home.head == part.head {
                    add_own_figures(timed, &weights, covers, add);
                } else {
                    add_own_figures(timed, &weights, covers, |_, _| {})
                        .add_figures(&home.under(telecontrol), add);
                }
            }
            for (index, sum) in (0..).zip(sums) {
                let weighted =
                    |&zone: &u32| by_the_rule(part, zone, (home, index), covers).0 * weights[zone as usize];
                assert_same(sum, zones.iter().map(weighted).sum(), seed);
            }
        }
    });
}
