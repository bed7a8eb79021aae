//! The two sides of a fault and a load.
//!
//! Walk from the source to the fault and to the load. Past the *fork*, where the two ways part, the closed switches
//! towards the fault are its [`FaultSide`], and those towards the load its [`LoadSide`]. These two decide all.

use crate::network::{FarEnd, Fault, Method, NONE, Part, Start, Tie, Zone};
use smallvec::SmallVec;

/// A fault is followed past failing devices only while the chance that they all fail is above this.
pub(crate) const NEGLIGIBLE_CHANCE: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum RestoredBy {
    Repair,
    /// With the slot of the switch that opens.
    Isolation(u32),
    /// With the slot of the tie that closes.
    Transfer(u32),
    /// After a needless trip.
    Reclosing,
    /// At once, by a recloser.
    Blink,
}

impl RestoredBy {
    /// Its name in results, and the slot of its switch.
    pub fn described(self) -> (&'static str, Option<u32>) {
        match self {
            Self::Repair => ("repair", None),
            Self::Isolation(switch) => ("isolation", Some(switch)),
            Self::Transfer(tie) => ("transfer", Some(tie)),
            Self::Reclosing => ("reclosing", None),
            Self::Blink => ("blink", None),
        }
    }
}

/// A way to bring the grid back, this long after the fault is located.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Restoration {
    pub after_h: f64,
    pub by: RestoredBy,
}

impl Restoration {
    pub const NEVER: Self = Self { after_h: f64::INFINITY, by: RestoredBy::Repair };

    #[inline]
    pub fn or_sooner(self, other: Self) -> Self {
        if other.after_h < self.after_h { other } else { self }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct FaultSide {
    /// The chance that none of its devices clears the fault. They then count as sectionalizers.
    pub passes: f64,
    /// The chance that a breaker does. That tells those above to stay closed, which those with slow links miss.
    pub signals: f64,
    /// By the quickest of its switches.
    pub isolation: Restoration,
}

impl FaultSide {
    pub const EMPTY: Self = Self { passes: 1.0, signals: 0.0, isolation: Restoration::NEVER };

    /// With one more switch, nearer to the fault.
    #[inline]
    pub fn through(self, zone: &Zone) -> Self {
        let isolation = Restoration { after_h: zone.switch_h, by: RestoredBy::Isolation(zone.switch) };
        Self {
            passes: passing(self.passes, zone),
            signals: zone.signals() + (1.0 - zone.success) * self.signals,
            isolation: self.isolation.or_sooner(isolation),
        }
    }

    /// A fault as it is to the loads beyond; `None` if they keep their supply.
    #[inline]
    pub fn beyond(self, fault: Fault) -> Option<Fault> {
        Some(fault.cut_short(self.isolation.after_h).share(self.passes))
            .filter(|fault| fault.rate > f64::MIN_POSITIVE)
    }
}

/// The chance that a fault gets past a zone's device too.
#[inline]
pub(crate) fn passing(chance: f64, zone: &Zone) -> f64 {
    let chance = chance * (1.0 - zone.success);
    if chance > NEGLIGIBLE_CHANCE { chance } else { 0.0 }
}

impl Fault {
    /// As it is to loads that a switch brings back after `wait_h`: no other than one with so short a repair.
    #[inline]
    pub fn cut_short(self, wait_h: f64) -> Self {
        Self { repair: self.repair.cut_short(wait_h), ..self }
    }
}

/// An island on the load side, by its index into `part.islands`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IslandStart {
    pub island: u32,
    pub start: Start,
}

/// The island at a zone's switch, if a load in `load_zone` can use it: a microgrid's loads use that alone.
pub(crate) fn island_for(part: &Part, zone: u32, load_zone: u32) -> Option<IslandStart> {
    let (site, island, microgrid) =
        (part.island_at(zone)?, part.zone(zone).island, part.zone(load_zone).microgrid);
    let serves = if microgrid == NONE { site.method != Method::Microgrid } else { island == microgrid };
    serves.then_some(IslandStart { island, start: site.start })
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LoadSide<'a> {
    /// The soonest over its switches and the ties below them.
    pub transfer: Restoration,
    /// From the fork down.
    pub islands: &'a [IslandStart],
    /// That of the fork's zone.
    pub needless_trip_h: Option<f64>,
}

impl LoadSide<'_> {
    pub const EMPTY: Self = Self { transfer: Restoration::NEVER, islands: &[], needless_trip_h: None };
}

/// Whether a tie can take over all that lies below a switch.
pub(crate) fn can_carry(tie: &Tie, peak_below_kw: f64) -> bool {
    fits(peak_below_kw, tie.capacity_kw)
}

/// With a margin for the rounding of a sum.
pub(crate) fn fits(demand_kw: f64, capacity_kw: f64) -> bool {
    demand_kw <= capacity_kw * (1.0 + 1e-12)
}

/// When, after locating, a tie is closed and live.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Readiness {
    ready_h: f64,
    /// If the devices between the fault and its far end all fail, it waits until that end is back.
    late_chance: f64,
    late_h: f64,
}

impl Readiness {
    /// For loads whose fork with the fault is `fork`, once the fault has got that far.
    ///
    /// A far end that forks from the fault at or below `fork` is back no sooner than the load itself, so it is no
    /// help. One that forks higher waits for the quickest switch between the two forks.
    pub fn of(part: &Part, tie: &Tie, fork: u32) -> Option<Self> {
        let at = |ready_h| Some(Self { ready_h, late_chance: 0.0, late_h: ready_h });
        let far = match tie.far {
            FarEnd::Zone(far) if !part.is_at_or_below(far, fork) => far,
            FarEnd::OtherSource => return at(tie.switch_h),
            _ => return None,
        };
        let (mut zone, mut late_chance, mut late_h) = (fork, 1.0, f64::INFINITY);
        while !part.is_at_or_below(far, zone) {
            let passed = part.zone(zone);
            (zone, late_chance, late_h) =
                (passed.quicker, passing(late_chance, passed), late_h.min(passed.switch_h));
            if late_chance == 0.0 || late_h <= tie.switch_h {
                return at(tie.switch_h);
            }
        }
        if late_chance == 1.0 {
            at(late_h)
        } else {
            Some(Self { ready_h: tie.switch_h, late_chance, late_h })
        }
    }

    pub fn time_h(self, case: TieCase) -> Option<f64> {
        case.luck.map(|luck| if luck < self.late_chance { self.late_h } else { self.ready_h })
    }
}

/// One way in which the ties below a fork can turn out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TieCase {
    pub chance: f64,
    /// The ties that are likelier than this to be late, are. They all hang on the devices above the fork, so one is
    /// late whenever a less likely one is. `None` if no tie can be used.
    pub luck: Option<f64>,
    /// The chance of the least likely tie that is late; 1 if none is.
    pub lateness: f64,
}

impl TieCase {
    /// The likeliest first.
    pub fn all(part: &Part, ties: impl Iterator<Item = Readiness>) -> SmallVec<[Self; 3]> {
        let mut ties = ties.peekable();
        let success = if ties.peek().is_some() { part.transfer_success } else { 1.0 };
        let mut lucks: SmallVec<[f64; 4]> =
            ties.map(|tie| tie.late_chance).filter(|&chance| chance > 0.0).chain([0.0, 1.0]).collect();
        lucks.sort_unstable_by(|a, b| b.total_cmp(a));
        let usable = lucks.windows(2).map(|two| Self {
            chance: success * (two[0] - two[1]),
            luck: Some(two[1]),
            lateness: two[0],
        });
        usable
            .chain([Self { chance: 1.0 - success, luck: None, lateness: 1.0 }])
            .filter(|case| case.chance > 0.0)
            .collect()
    }
}
