//! One zone of loads against every zone of faults: for explanations, scenario letters and microgrids.

use super::sweep::cleared_by_breaker;
use super::walker::{can_carry, tie_ready_h};
use super::{Adequacy, Figures};
use crate::network::table::NONE;
use crate::network::{Device, Fault, Method, Part, SAME_TIME_H, Start};
use smallvec::SmallVec;

/// How the grid comes back.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Remedy {
    Repair,
    /// With the slot of the switch that opens.
    Isolate(u32),
    /// With the slot of the tie that closes.
    Transfer(u32),
    /// After a needless trip.
    Reclose,
}

/// A zone whose faults interrupt the loads.
pub(crate) struct Threat<'a> {
    /// The part that `zone` is in: the loads' own, or their substation.
    pub part: &'a Part,
    pub zone: u32,
    pub letter: &'static str,
    cap: (f64, Remedy),
    /// Islands of the loads' part that may become stages, from the loads up to the fork.
    islands: &'a [(u32, Start)],
}

/// An island that the loads pass through.
#[derive(Clone, Copy)]
pub(crate) struct IslandStage {
    pub island: u32,
    pub start_h: f64,
    pub is_seamless: bool,
}

/// What the wait for the first stage means to the loads.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Onset {
    /// Nothing.
    Seamless,
    /// A momentary interruption, which becomes a sustained one if the island then fails.
    Quick,
    /// An interruption.
    Slow,
}

impl Onset {
    /// Of one fault, whatever the island does.
    pub fn certain(self, start_h: f64, is_momentary: bool) -> Figures {
        match self {
            Self::Seamless => Figures::default(),
            Self::Quick => Figures { momentary: 1.0, ..Figures::default() },
            Self::Slow => Figures::counted(is_momentary, 1.0, start_h),
        }
    }

    /// What the island's failure changes in the count of one fault's interruptions.
    pub fn on_failure(self, is_momentary: bool) -> Figures {
        match self {
            Self::Seamless => Figures::counted(is_momentary, 1.0, 0.0),
            Self::Quick => Figures { interruptions: 1.0, momentary: -1.0, ..Figures::default() },
            Self::Slow => Figures::default(),
        }
    }
}

impl Threat<'_> {
    /// R, and what brings it about.
    pub fn restoration(&self, fault: &Fault) -> (f64, Remedy) {
        match self.cap {
            (trip_h, Remedy::Reclose) => (trip_h, Remedy::Reclose),
            (cap_h, remedy) if cap_h < fault.repair_h => (fault.locate_h + cap_h, remedy),
            _ => (fault.locate_h + fault.repair_h, Remedy::Repair),
        }
    }

    /// In time order: from the fork down, each island that starts before R and before the last one kept.
    pub fn stages(&self, fault: &Fault) -> SmallVec<[IslandStage; 4]> {
        let (mut stages, mut until_h) = (SmallVec::new(), self.restoration(fault).0);
        for &(island, start) in self.islands.iter().rev() {
            let start_h = start.time_h(fault.locate_h);
            if start_h < until_h - SAME_TIME_H {
                stages.push(IslandStage { island, start_h, is_seamless: start == Start::Seamless });
                until_h = start_h;
            }
        }
        stages.reverse();
        stages
    }

    pub fn onset(&self, first: IslandStage, restore_h: f64) -> Onset {
        let momentary_h = self.part.momentary_h;
        match first.is_seamless {
            true => Onset::Seamless,
            false if first.start_h <= momentary_h && restore_h > momentary_h => Onset::Quick,
            false => Onset::Slow,
        }
    }

    /// The staged rule of docs/model.md. `adequacy` is by island, or empty to ignore them all.
    pub fn staged(&self, fault: &Fault, adequacy: &[Adequacy]) -> Figures {
        let (restore_h, stages) = (self.restoration(fault).0, self.stages(fault));
        let is_momentary = restore_h <= self.part.momentary_h;
        let Some(&first) = stages.first().filter(|_| !adequacy.is_empty()) else {
            return Figures::plain(fault.rate, restore_h, self.part.momentary_h);
        };
        let (mut dark_h, mut carried, mut until_h) = (0.0, 1.0, restore_h);
        for stage in stages.iter().rev() {
            let Adequacy { poar, poad, .. } = adequacy[stage.island as usize];
            dark_h += (1.0 - poad) * (until_h - stage.start_h);
            (carried, until_h) = (carried * poar, stage.start_h);
        }
        let onset = self.onset(first, restore_h);
        let in_islands =
            onset.on_failure(is_momentary) * (1.0 - carried) + Figures::counted(is_momentary, 0.0, dark_h);
        (onset.certain(first.start_h, is_momentary) + in_islands) * fault.rate
    }
}

/// The load side as the scenario letters read it: up to its first breaker.
#[derive(Clone, Copy, Default)]
struct LoadSide {
    first: Option<Device>,
    has_remote: bool,
    has_breaker: bool,
}

impl LoadSide {
    fn behind(self, device: Device) -> Self {
        match device {
            Device::Breaker => Self { first: Some(device), has_remote: false, has_breaker: true },
            _ => {
                Self { first: Some(device), has_remote: self.has_remote || device == Device::Remote, ..self }
            }
        }
    }

    /// Conti's Table B2. `fault_side` is the best sectionalizer there.
    fn letter(self, fault_side: Option<Device>) -> &'static str {
        let [without_breaker, with_breaker] = match (fault_side, self.first) {
            (Some(Device::Remote), _) => ["K", "J"],
            (Some(_), _) if self.has_remote => ["M", "I"],
            (Some(_), _) => ["B", "G"],
            (None, None | Some(Device::Breaker)) => ["A", "E"],
            (None, Some(Device::Remote)) => ["L1", "H1"],
            (None, _) if self.has_remote => ["L2", "H2"],
            (None, _) => ["C", "F"],
        };
        if self.has_breaker { with_breaker } else { without_breaker }
    }
}

/// The zones that the sweeps leave to `threats`: those below a pooled standby island, outside microgrids.
pub(crate) fn zones_below_standby(part: &Part) -> Vec<u32> {
    let (mut zones, mut done) = (Vec::new(), 0);
    for site in part.islands.iter().filter(|site| site.is_pooled_standby()) {
        let end = part.zone(site.zone).end;
        zones.extend((site.zone.max(done)..end).filter(|&zone| part.zone(zone).microgrid == NONE));
        done = done.max(end);
    }
    zones
}

/// Visits every zone whose faults interrupt the loads of `zone`. All others are scenario D, as are needless trips.
pub(crate) fn threats(part: &Part, substation: &Part, zone: u32, mut visit: impl FnMut(&Threat)) {
    let microgrid = part.zone(zone).microgrid;
    let by_breaker = part.zone(zone).needless_trip_h.map(|_| cleared_by_breaker(part));
    let mut load_side = LoadSide::default();
    let mut islands: Vec<(u32, Start)> = Vec::new();
    // For each tie, the quickest switch passed so far that can hand the loads to it.
    let mut handovers_h = vec![f64::INFINITY; part.ties.len()];
    let mut came_from = NONE;
    for fork in part.way_up(zone) {
        let mut transfer = (f64::INFINITY, Remedy::Repair);
        for (tie, handover_h) in part.ties.iter().zip(&handovers_h).filter(|(_, h)| h.is_finite()) {
            let ready_h =
                tie_ready_h(part, tie, fork).map_or(f64::INFINITY, |ready_h| ready_h.max(*handover_h));
            if ready_h < transfer.0 {
                transfer = (ready_h, Remedy::Transfer(tie.switch));
            }
        }
        let (home, skipped) =
            if fork == 0 && part.head.is_some() { (substation, NONE) } else { (part, came_from) };
        let mut pending = vec![(fork, transfer, None)];
        while let Some((at, cap, fault_side)) = pending.pop() {
            visit(&Threat {
                part: home,
                zone: at,
                letter: load_side.letter(fault_side),
                cap,
                islands: &islands,
            });
            for child in home.children(at).filter(|&child| child != skipped) {
                let below = home.zone(child);
                if !below.device.clears_faults() {
                    let cap = if below.switch_h < cap.0 {
                        (below.switch_h, Remedy::Isolate(below.switch))
                    } else {
                        cap
                    };
                    pending.push((
                        child,
                        cap,
                        fault_side.filter(|&best| best == Device::Remote).or(Some(below.device)),
                    ));
                } else if let (Some(trip_h), Some(by_breaker)) =
                    (part.zone(fork).needless_trip_h, &by_breaker)
                {
                    for zone in (child..below.end).filter(|&zone| by_breaker[zone as usize]) {
                        visit(&Threat {
                            part,
                            zone,
                            letter: "D",
                            cap: (trip_h, Remedy::Reclose),
                            islands: &[],
                        });
                    }
                }
            }
        }

        let passed = part.zone(fork);
        load_side = load_side.behind(passed.device);
        for (tie, handover_h) in part.ties.iter().zip(&mut handovers_h) {
            if part.is_at_or_below(tie.zone, fork) && can_carry(part, tie, fork) {
                *handover_h = handover_h.min(passed.switch_h);
            }
        }
        let serves =
            |method| if microgrid == NONE { method != Method::Microgrid } else { passed.island == microgrid };
        if let Some(site) = part.island_at(fork).filter(|site| serves(site.method)) {
            islands.retain(|(_, start)| start.can_precede(site.start));
            islands.push((passed.island, site.start));
        }
        came_from = fork;
    }
}
