//! Walks the closed network from a source or a feeder head and compiles one part.

use super::component::{Component, Demand, Fault};
use super::part::*;
use super::zone::*;
use crate::network::fields::rows::{EVERY_SWITCH, Island, Method, Switch, SwitchKind, Transfers};
use crate::network::fields::tables::Table;
use crate::network::fields::value::Id;
use crate::network::store::containers::NONE;
use crate::network::store::indexed::Store;
use smallvec::SmallVec;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Where the walk stands.
#[derive(Clone, Copy)]
struct Place {
    point: u32,
    zone: u32,
    /// Line length from the device that would clear a fault here.
    patrol_km: f64,
    /// The zone of the nearest breaker above, if that saves fuses.
    saver: u32,
}

/// The switches of a branch, seen from the end where it is entered.
#[derive(Default)]
struct Crossing {
    near_closed: SmallVec<[u32; 2]>,
    far_closed: SmallVec<[u32; 2]>,
    open: SmallVec<[u32; 2]>,
    is_open_near: bool,
}

impl Crossing {
    fn of(store: &Store, branch: u32, near: u32) -> Self {
        let (mut crossing, switches) = (Self::default(), &store.rows.switches);
        for slot in store.switches_on(branch) {
            let switch = &switches[slot];
            let end = match &switch.at {
                Some(at) => u32::from(*at != store.rows.branches[branch].from),
                None if switch.open => 1,
                None => near,
            };
            crossing.is_open_near |= switch.open && end == near;
            match (switch.open, end == near) {
                (true, _) => crossing.open.push(slot),
                (false, true) => crossing.near_closed.push(slot),
                (false, false) => crossing.far_closed.push(slot),
            }
        }
        for list in [&mut crossing.near_closed, &mut crossing.far_closed, &mut crossing.open] {
            if list.len() > 1 {
                list.sort_by_key(|&slot| (switches[slot].kind, &switches[slot].id));
            }
        }
        crossing
    }
}

struct Walk<'a> {
    store: &'a Store,
    owners: &'a [AtomicU32],
    number: u32,
    tree: Tree,
    points: Vec<Point>,
    components: Vec<Component>,
    loads: Vec<Demand>,
    /// Branch ends still to enter.
    pending: Vec<(u32, Place)>,
    is_radial: bool,
}

/// Compiles the substation of `source`, or the feeder behind `head`, and marks its nodes in `owners` with `number`.
/// The part is incomplete, and comes with `false`, if the walk ran into a node that is taken.
pub(super) fn grow(
    store: &Store,
    owners: &[AtomicU32],
    number: u32,
    source: u32,
    head: Option<Outlet>,
) -> (Part, bool) {
    let settings = &store.rows.settings;
    let tree = Tree {
        source,
        head,
        momentary_h: settings.momentary_min() / 60.0 + SAME_TIME_H,
        remote_success: settings.remote_success(),
        transfer_success: settings.transfer_success(),
        transfers: settings.transfers(),
        prices: store.prices.clone(),
        zones: vec![SOURCE_ZONE],
        ..Tree::default()
    };
    let (points, components, loads, pending) = Default::default();
    let mut walk = Walk { store, owners, number, tree, points, components, loads, pending, is_radial: true };
    let mut place = Place { point: NONE, zone: 0, patrol_km: 0.0, saver: NONE };
    if let Some(head) = head {
        walk.add_point(&mut place, Element::Substation);
        walk.cross(head.branch, head.near, place, Some(head.switch));
    } else {
        let row = &store.rows.sources[source];
        walk.add_node(store.graph.nodes.find(&row.node).expect("sources are linked"), NONE, place);
        if walk.is_radial {
            walk.add_component(Place { point: 0, ..place }, Table::Source, source);
        }
    }
    while let Some((end, place)) = walk.pending.pop() {
        walk.cross(end / 2, end % 2, place, None);
    }
    walk.points.shrink_to_fit();
    walk.tree.points = Arc::new(walk.points);
    (finish(walk.tree, &walk.components, &walk.loads), walk.is_radial)
}

const SOURCE_ZONE: Zone = Zone {
    parent: NONE,
    end: 0,
    switch: NONE,
    device: Device::Source,
    switch_h: 0.0,
    by_hand_h: 0.0,
    success: 1.0,
    is_remote: false,
    has_slow_link: false,
    quicker: NONE,
    needless_trip_h: None,
    guard: 0,
    blinks: 0,
    components: 0..0,
    loads: 0..0,
    island: NONE,
    microgrid: NONE,
};

impl Walk<'_> {
    fn add_point(&mut self, place: &mut Place, element: Element) {
        self.points.push(Point { parent: place.point, zone: place.zone, element });
        place.point = self.points.len() as u32 - 1;
    }

    fn add_component(&mut self, Place { point, zone, patrol_km, .. }: Place, table: Table, slot: u32) {
        let component =
            Component { fault: Fault::default(), temporary_rate: 0.0, patrol_km, table, slot, point, zone };
        self.components.push(component.resolved(self.store));
    }

    /// Follows a branch from its end `near`. A feeder skips what lies before its `head`.
    fn cross(&mut self, branch: u32, near: u32, mut place: Place, mut head: Option<u32>) {
        let crossing = Crossing::of(self.store, branch, near);
        let far_node = self.store.graph.ends[branch as usize][1 - near as usize];
        if crossing.is_open_near {
            return self.add_tie(branch, &crossing, place, far_node);
        }
        for (switches, line_follows) in [(&crossing.near_closed, true), (&crossing.far_closed, false)] {
            for &switch in switches {
                let is_head = head.take_if(|head| *head == switch).is_some();
                if head.is_some() {
                    continue;
                }
                let row = &self.store.rows.switches[switch];
                if !is_head && place.zone == 0 && row.kind == SwitchKind::Breaker {
                    self.tree.unsure_heads.extend((row.success() < 1.0).then_some(switch));
                    return self.tree.outlets.push(Outlet { switch, branch, near });
                }
                self.add_switch(switch, &mut place);
            }
            if line_follows && head.is_none() {
                self.add_point(&mut place, Element::Branch(branch));
                self.add_component(place, Table::Branch, branch);
                place.patrol_km += self.store.rows.branches[branch].length_km();
            }
        }
        if crossing.open.is_empty() {
            self.add_node(far_node, branch, place);
        } else {
            self.add_tie(branch, &crossing, place, far_node);
        }
    }

    /// A branch that is open at both ends is one tie, which needs both switches.
    fn add_tie(&mut self, branch: u32, crossing: &Crossing, place: Place, far_node: u32) {
        let (rows, open) = (&self.store.rows, &crossing.open);
        let switches = || open.iter().map(|&slot| &rows.switches[slot]);
        let switch_h = switches().map(|switch| switch.time_h(&rows.settings)).fold(0.0, f64::max);
        let by_hand_h = switches().map(|switch| switch.time_by_hand_h(&rows.settings)).fold(0.0, f64::max);
        let is_simple = self.tree.transfers == Transfers::Simple;
        let capacity_kw = if is_simple { self.store.tie_capacity_kw(branch) } else { f64::INFINITY };
        self.tree.ties.push(Tie {
            switch: open[0],
            branch,
            zone: place.zone,
            point: place.point,
            feeds_branch: !crossing.is_open_near,
            far_node,
            far: FarEnd::Dead,
            switch_h,
            by_hand_h,
            capacity_kw,
        });
    }

    fn add_switch(&mut self, slot: u32, place: &mut Place) {
        let (store, number) = (self.store, self.tree.zones.len() as u32);
        let (switch, settings, above) =
            (&store.rows.switches[slot], &store.rows.settings, self.tree.zone(place.zone));
        let own_zone_if = |holds: bool| if holds { number } else { NONE };
        let (device, success, guard, blinks) = match switch.kind {
            SwitchKind::Breaker => {
                place.saver = own_zone_if(switch.fuse_saving);
                (Device::Breaker, switch.success(), number, own_zone_if(switch.recloses))
            }
            SwitchKind::Fuse => (Device::Fuse, switch.success(), number, place.saver),
            SwitchKind::Sectionalizer => (Device::Sectionalizer, 0.0, above.guard, above.blinks),
        };
        let mut zone = Zone {
            parent: place.zone,
            switch: slot,
            device,
            switch_h: switch.time_h(settings),
            by_hand_h: switch.time_by_hand_h(settings),
            success,
            is_remote: switch.is_remote(),
            has_slow_link: switch.is_slow(settings),
            guard,
            blinks,
            microgrid: above.microgrid,
            ..SOURCE_ZONE
        };
        zone.link(&self.tree.zones);
        if device.clears_faults() {
            place.patrol_km = 0.0;
        }
        self.add_island(switch, &mut zone, number);
        self.tree.zones.push(zone);
        place.zone = number;
        self.add_point(place, Element::Switch(slot));
        self.add_component(*place, Table::Switch, slot);
    }

    fn add_island(&mut self, switch: &Switch, zone: &mut Zone, number: u32) {
        let store = self.store;
        if store.rows.islands.live() == 0 {
            return;
        }
        let is_eligible = zone.device != Device::Fuse && zone.microgrid == NONE;
        let by_default = || store.slot(Table::Island, EVERY_SWITCH).filter(|_| is_eligible);
        let Some(row) = store.slot(Table::Island, &switch.id).or_else(by_default) else { return };
        let Island { method, startup_h, seamless, each_fault, .. } = store.rows.islands[row];
        zone.island = self.tree.islands.len() as u32;
        if method == Method::Microgrid {
            zone.microgrid = zone.island;
        }
        let start = match (zone.device, seamless) {
            (Device::Breaker, Some(false)) => Start::Standby { startup_h },
            (Device::Breaker, _) => Start::Seamless,
            _ => Start::Switched { delay_h: zone.switch_h + startup_h },
        };
        let each_fault = match method {
            Method::Markov | Method::Recorded => each_fault.unwrap_or(method == Method::Recorded),
            _ => false,
        };
        self.tree.islands.push(IslandSite { zone: number, row, method, start, each_fault });
    }

    fn add_node(&mut self, node: u32, through_branch: u32, mut place: Place) {
        let (store, graph) = (self.store, &self.store.graph);
        let meets_source = through_branch != NONE && graph.sources.any(node);
        if meets_source
            || self.owners[node as usize].compare_exchange(NONE, self.number, Relaxed, Relaxed).is_err()
        {
            self.is_radial = false;
            return;
        }
        self.add_point(&mut place, Element::Node(node));
        let Place { point, zone, .. } = place;
        for slot in graph.node_rows.of(node) {
            self.add_component(place, Table::Node, slot);
        }
        for slot in graph.loads.of(node) {
            self.loads.push(Demand { slot, point, zone, ..Demand::default() }.resolved(store));
            self.note_profile(&store.rows.loads[slot].rare.profile);
        }
        for slot in graph.generators.of(node) {
            self.tree.generators.push(Plant { slot, point, zone });
            self.note_profile(&store.rows.generators[slot].profile);
        }
        for slot in graph.batteries.of(node) {
            self.tree.batteries.push(Plant { slot, point, zone });
            self.note_profile(&store.rows.batteries[slot].soc_profile);
        }
        self.pending.extend(
            graph.branch_ends.of(node).filter(|end| end / 2 != through_branch).map(|end| (end, place)),
        );
    }

    fn note_profile(&mut self, name: &Option<Id>) {
        self.tree.profiles.extend(name.as_ref().and_then(|name| self.store.slot(Table::Profile, name)));
    }
}

/// Fills in what is known only once the walk is over.
fn finish(mut tree: Tree, components: &[Component], loads: &[Demand]) -> Part {
    let zones = &mut tree.zones;
    for index in (0..zones.len()).rev() {
        zones[index].end = zones[index].end.max(index as u32 + 1);
        let Zone { parent, end, .. } = zones[index];
        if let Some(parent) = zones.get_mut(parent as usize) {
            parent.end = parent.end.max(end);
        }
    }
    let components =
        sorted_by_zone(components, |component| component.zone, zones, |zone| &mut zone.components);
    let loads = sorted_by_zone(loads, |load| load.zone, zones, |zone| &mut zone.loads);
    tree.has_slow_links = zones.iter().any(|zone| zone.needless_trip_h.is_some());
    tree.has_saved_fuses = zones.iter().any(Zone::is_saved);
    tree.unsure_heads.sort_unstable();
    tree.ties.sort_by_key(|tie| tie.zone);
    tree.profiles.sort_unstable();
    tree.profiles.dedup();
    tree.zones.shrink_to_fit();
    Part::new(Arc::new(tree), components, loads)
}

/// A counting sort, which leaves each zone the range of its items.
fn sorted_by_zone<T: Copy>(
    items: &[T],
    zone_of: impl Fn(&T) -> u32,
    zones: &mut [Zone],
    range_of: impl Fn(&mut Zone) -> &mut Range<u32>,
) -> Vec<T> {
    items.iter().for_each(|item| range_of(&mut zones[zone_of(item) as usize]).end += 1);
    let mut start = 0;
    for zone in zones.iter_mut() {
        start += std::mem::replace(range_of(zone), start..start).end;
    }
    let mut sorted = items.to_vec();
    for item in items {
        let range = range_of(&mut zones[zone_of(item) as usize]);
        sorted[range.end as usize] = *item;
        range.end += 1;
    }
    sorted
}
