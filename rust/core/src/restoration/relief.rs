//! What ties and pooled islands take off the figures of the plain sweep.

use super::classes::{Class, Clock, Ledger, merge};
use super::sweep::{Arrival, Upstream};
use super::walker::{Outlook, Walker};
use super::{Adequacy, Figures};
use crate::network::Part;

/// Lowers `figures` by zone. `adequacy` has an entry for each of `part.islands`, or none to ignore them all.
/// Returns how often each of those islands forms.
pub(crate) fn relieve(
    part: &Part,
    upstream: Option<&Upstream>,
    adequacy: &[Adequacy],
    figures: &mut [Figures],
) -> Vec<f64> {
    let mut events = vec![0.0; adequacy.len()];
    if part.ties.is_empty() && adequacy.is_empty() {
        return events;
    }
    let clock = Clock::of(part);
    let mut walker = Walker::new(part, &clock, !adequacy.is_empty());
    let count = part.zones.len();
    // Whether the faults that reach a zone also reach a tie or an island.
    let mut matters = vec![false; count];
    for (index, zone) in part.zones.iter().enumerate() {
        let reaches_up = !zone.device.clears_faults() && matters[zone.parent as usize];
        matters[index] = reaches_up || part.children(index as u32).any(|child| walker.has_relief(child));
    }
    let mut changes = vec![Figures::default(); count];
    // What each finished zone hands to its parent.
    let mut handed_up: Vec<Vec<Class>> = vec![Vec::new(); count];
    let (mut all, mut own_way) = (Ledger::default(), Ledger::default());
    for fork in (0..count as u32).rev().filter(|&fork| matters[fork as usize]) {
        let own = part.faults_in(fork).iter().map(|f| Arrival {
            rate: f.rate,
            locate_h: f.locate_h,
            wait_h: f.repair_h,
        });
        let from_substation =
            upstream.filter(|_| fork == 0).into_iter().flat_map(|upstream| upstream.arrivals.iter().copied());
        let mut classes: Vec<Class> =
            own.chain(from_substation).map(|arrival| Class::of(arrival, &clock)).collect();
        part.children(fork).for_each(|child| classes.extend(&handed_up[child as usize]));
        merge(&mut classes);
        all.fill(&classes);
        for child in part.children(fork) {
            // Faults below the child itself fork further down, so they are taken out again.
            own_way.fill(&std::mem::take(&mut handed_up[child as usize]));
            if classes.is_empty() || !walker.has_relief(child) {
                continue;
            }
            let effect = |outlook: Outlook| {
                let (whole, excess) =
                    (all.effect(outlook, adequacy, &clock), own_way.effect(outlook, adequacy, &clock));
                (whole.0 - excess.0, whole.1 - excess.1)
            };
            walker.walk(child, |change| {
                let (after, first_stage_rate) = effect(change.after);
                changes[change.zone as usize] += after - effect(change.before).0;
                if change.adds_stage {
                    events[part.zone(change.zone).island as usize] += first_stage_rate.max(0.0);
                }
            });
        }
        if !part.zone(fork).device.clears_faults() {
            let cap = clock.tick(part.zone(fork).switch_h);
            classes.iter_mut().for_each(|class| *class = class.capped(cap, &clock));
            merge(&mut classes);
            handed_up[fork as usize] = classes;
        }
    }
    for (index, zone) in part.zones.iter().enumerate().skip(1) {
        changes[index] = changes[index] + changes[zone.parent as usize];
        figures[index] = figures[index].changed_by(changes[index]);
    }
    events
}
