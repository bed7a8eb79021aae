//! Walks the closed network from a source or a feeder head and compiles one part.

use super::part::*;
use crate::network::fields::rows::{EVERY_SWITCH, Island, Method, Switch, SwitchKind};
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
    let momentary_h = store.rows.settings.momentary_min() / 60.0 + SAME_TIME_H;
    let tree = Tree { source, head, momentary_h, ..Tree::default() };
    let (components, loads, pending) = Default::default();
    let mut walk = Walk { store, owners, number, tree, components, loads, pending, is_radial: true };
    walk.tree.zones.push(new_zone(NONE, NONE, Device::Source, 0.0));
    let mut place = Place { point: NONE, zone: 0, patrol_km: 0.0 };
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
    (finish(walk.tree, &walk.components, &walk.loads), walk.is_radial)
}

fn new_zone(parent: u32, switch: u32, device: Device, switch_h: f64) -> Zone {
    Zone {
        parent,
        end: 0,
        switch,
        device,
        switch_h,
        quicker: parent,
        needless_trip_h: None,
        components: 0..0,
        loads: 0..0,
        island: NONE,
        microgrid: NONE,
    }
}

impl Walk<'_> {
    fn add_point(&mut self, place: &mut Place, element: Element) {
        self.tree.points.push(Point { parent: place.point, zone: place.zone, element });
        place.point = self.tree.points.len() as u32 - 1;
    }

    fn add_component(&mut self, Place { point, zone, patrol_km }: Place, table: Table, slot: u32) {
        let component = Component { fault: Fault::default(), patrol_km, table, slot, point, zone };
        self.components.push(component.resolved(self.store));
    }

    /// Follows a branch from its end `near`. A feeder skips what lies before its `head`.
    fn cross(&mut self, branch: u32, near: u32, mut place: Place, mut head: Option<u32>) {
        let crossing = Crossing::of(self.store, branch, near);
        let far_node = self.store.graph.ends[branch as usize][1 - near as usize];
        if crossing.is_open_near {
            return self.add_tie(branch, &crossing.open, place.zone, far_node);
        }
        for (switches, line_follows) in [(&crossing.near_closed, true), (&crossing.far_closed, false)] {
            for &switch in switches {
                let is_head = head.take_if(|head| *head == switch).is_some();
                if head.is_some() {
                    continue;
                }
                if !is_head && place.zone == 0 && self.store.rows.switches[switch].kind == SwitchKind::Breaker
                {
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
            self.add_tie(branch, &crossing.open, place.zone, far_node);
        }
    }

    /// A branch that is open at both ends is one tie, which needs both switches.
    fn add_tie(&mut self, branch: u32, open: &[u32], zone: u32, far_node: u32) {
        let rows = &self.store.rows;
        let switches = || open.iter().map(|&slot| &rows.switches[slot]);
        let switch_h = switches().map(|switch| switch.time_h(&rows.settings)).fold(0.0, f64::max);
        let capacity_kw = switches().filter_map(|switch| switch.capacity_kw).fold(f64::INFINITY, f64::min);
        self.tree.ties.push(Tie {
            switch: open[0],
            branch,
            zone,
            far_node,
            far: FarEnd::Dead,
            switch_h,
            capacity_kw,
        });
    }

    fn add_switch(&mut self, slot: u32, place: &mut Place) {
        let (store, number) = (self.store, self.tree.zones.len() as u32);
        let switch = &store.rows.switches[slot];
        let device = match switch.kind {
            SwitchKind::Breaker => Device::Breaker,
            SwitchKind::Fuse => Device::Fuse,
            SwitchKind::Sectionalizer if switch.is_remote() => Device::Remote,
            SwitchKind::Sectionalizer => Device::Manual,
        };
        let mut zone = new_zone(place.zone, slot, device, switch.time_h(&store.rows.settings));
        let above = self.tree.zone(place.zone);
        (zone.needless_trip_h, zone.microgrid) = (above.needless_trip_h, above.microgrid);
        if switch.is_slow(&store.rows.settings) {
            zone.needless_trip_h = Some(zone.switch_h.max(above.needless_trip_h.unwrap_or(0.0)));
        }
        if device.clears_faults() {
            place.patrol_km = 0.0;
        } else {
            let is_no_quicker =
                |other: &Zone| !other.device.clears_faults() && other.switch_h >= zone.switch_h;
            while is_no_quicker(self.tree.zone(zone.quicker)) {
                zone.quicker = self.tree.zone(zone.quicker).quicker;
            }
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
            self.note_profile(&store.rows.loads[slot].profile);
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
    tree.ties.sort_by_key(|tie| tie.zone);
    tree.profiles.sort_unstable();
    tree.profiles.dedup();
    tree.points.shrink_to_fit();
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
