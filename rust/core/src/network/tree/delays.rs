//! Where switching plans depart from transfers without limits. `switching` makes them; all figures follow from them.

use super::component::Fault;
use super::part::Part;
use super::variants::Telecontrol;
use crate::network::store::electrical::Limit;
use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};
use std::sync::{Arc, LazyLock};

/// Zones that a plan brings back later than a transfer without limits would, or by another tie. Times count from
/// locating the fault.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hold {
    /// The head of their part.
    pub head: Option<u32>,
    pub zones: Range<u32>,
    pub unlimited_h: f64,
    /// Infinite if they wait for the repair.
    pub restored_h: f64,
    /// The slot of the tie that does it, if one does.
    pub tie: Option<u32>,
    pub average_kw: f64,
    pub limits: Vec<Limit>,
}

impl Hold {
    /// Or else only its tie differs.
    pub fn is_late(&self) -> bool {
        self.restored_h > self.unlimited_h
    }
}

/// Of some plans, each given by its holds, the first with the least ENS for a repair of this length.
pub(crate) fn best_for<'a>(plans: impl Iterator<Item = &'a [Hold]>, repair_h: f64) -> usize {
    let lost_kwh =
        |hold: &Hold| hold.average_kw * (hold.restored_h.min(repair_h) - hold.unlimited_h.min(repair_h));
    let each = plans.map(|holds| holds.iter().map(lost_kwh).sum::<f64>()).enumerate();
    each.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |best| best.0)
}

/// One way in which a zone's faults can go: a device that clears them, and a state of the load.
#[derive(Debug)]
pub(crate) struct Contingency {
    /// Given the state of telecontrol.
    pub chance: f64,
    /// The zones of the devices for which it holds, and the chance of its state of the load.
    pub clearers: RangeInclusive<u32>,
    pub load_chance: f64,
    /// Several only if what is best early is not best later. The holds of each are in the order of heads and zones.
    pub plans: Vec<Vec<Hold>>,
}

impl Contingency {
    /// Of the one for a fault's mean repair.
    pub fn plan_number(&self, fault: Fault) -> usize {
        let plans = self.plans.iter().map(Vec::as_slice);
        if plans.len() > 1 { best_for(plans, fault.repair.nominal_h()) } else { 0 }
    }

    pub fn plan(&self, fault: Fault) -> &[Hold] {
        &self.plans[self.plan_number(fault)]
    }

    /// Its holds in one part.
    pub fn holds(&self, fault: Fault, head: Option<u32>) -> &[Hold] {
        within(self.plan(fault), head)
    }
}

fn within(holds: &[Hold], head: Option<u32>) -> &[Hold] {
    &holds[holds.partition_point(|hold| hold.head < head)..holds.partition_point(|hold| hold.head <= head)]
}

/// The head of a fault's part, its zone, and the state of telecontrol.
pub(crate) type Origin = (Option<u32>, u32, Telecontrol);

/// All plans that hold zones of one part back.
#[derive(Default)]
pub(crate) struct Delays {
    by_origin: BTreeMap<Origin, (Arc<Part>, Arc<[Contingency]>)>,
    /// By zone: whether some plan treats it otherwise than the zone above. Empty without delays.
    splits: Vec<bool>,
}

/// One hold, in the faults of one component.
pub(crate) struct Delay<'a> {
    pub home: &'a Part,
    pub component: u32,
    /// At the rate at which the plan is used.
    pub fault: Fault,
    pub hold: &'a Hold,
}

impl Delays {
    pub fn none() -> &'static Arc<Self> {
        static NONE: LazyLock<Arc<Delays>> = LazyLock::new(Arc::default);
        &NONE
    }

    /// Notes the plans for a zone of `home`, if they bear on `part`.
    pub fn add(
        &mut self,
        part: &Part,
        home: &Arc<Part>,
        origin: (u32, Telecontrol),
        all: &Arc<[Contingency]>,
    ) {
        for holds in all.iter().flat_map(|own| &own.plans) {
            for Hold { zones, .. } in within(holds, part.head_switch()) {
                self.splits.resize(part.zones.len(), false);
                for zone in zones.clone() {
                    self.splits[zone as usize] |= !zones.contains(&part.zone(zone).parent);
                    let later = part.children(zone).filter(|child| !zones.contains(child));
                    later.for_each(|child| self.splits[child as usize] = true);
                }
                let entry = self.by_origin.entry((home.head_switch(), origin.0, origin.1));
                entry.or_insert_with(|| (home.clone(), all.clone()));
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.by_origin.is_empty()
    }

    pub fn splits_at(&self, zone: u32) -> bool {
        self.splits.get(zone as usize) == Some(&true)
    }

    pub fn of(&self, home: &Part, zone: u32, telecontrol: Telecontrol) -> &[Contingency] {
        self.by_origin.get(&(home.head_switch(), zone, telecontrol)).map_or(&[], |own| &own.1)
    }

    pub fn all(&self) -> impl Iterator<Item = (Origin, &[Contingency])> {
        self.by_origin.iter().map(|(&origin, own)| (origin, &*own.1))
    }

    /// Visits the holds that make loads of `part` wait.
    pub fn for_each(&self, part: &Part, mut visit: impl FnMut(Delay)) {
        for (&(_, zone, telecontrol), (home, contingencies)) in &self.by_origin {
            for (component, fault) in home.faults_under(zone, telecontrol) {
                for contingency in contingencies.iter() {
                    let fault = fault.share(contingency.chance);
                    let holds = contingency.holds(fault, part.head_switch()).iter();
                    let late = holds.filter(|hold| hold.is_late());
                    late.for_each(|hold| visit(Delay { home, component, fault, hold }));
                }
            }
        }
    }
}
