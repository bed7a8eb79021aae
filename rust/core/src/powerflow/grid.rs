//! The wires of parts that share an impedance or a rating: one feeder, or all that a substation feeds.

use super::series::Series;
use crate::network::{Compiled, Device, Element, Limit, NONE, Part, Store};
use foldhash::HashMap;
use num_complex::Complex64;
use std::ops::Range;

/// A branch or a closed switch, with the node behind it if that comes next.
#[derive(Clone, Copy)]
pub(super) struct Wire {
    pub parent: u32,
    /// Its branch, and its series unless that has no data.
    pub branch: u32,
    pub series: Option<Series>,
    pub node: u32,
    /// At its far end, as is all that follows.
    pub nominal_kv: f64,
    /// The conjugate of the peak, if there are loads.
    pub demand: Option<Complex64>,
    pub shunt: Complex64,
}

/// A zone of one of the parts. They are in depth-first order, and their wires too.
#[derive(Clone)]
pub(super) struct Section {
    pub end: u32,
    pub wires: Range<u32>,
    /// Whether a breaker heads it.
    pub is_outlet: bool,
}

pub(crate) struct Grid {
    /// With the source's rating.
    pub(super) root: Series,
    pub(super) held_kv: f64,
    pub(super) min_voltage_pu: f64,
    pub(super) wires: Vec<Wire>,
    pub(super) sections: Vec<Section>,
    /// By the head of each part: what its zones are shifted by, and the wire before each of its ties.
    members: HashMap<Option<u32>, (u32, Vec<u32>)>,
}

impl Grid {
    /// Whether nothing on a substation side can make one of its feeders feel the load of another.
    pub fn is_stiff(store: &Store, substation: &Part) -> bool {
        let is_plain = |element| match element {
            Element::Branch(slot) => store.electrical(&store.rows.branches[slot]).is_none(),
            Element::Node(node) => {
                store.graph.node_rows.of(node).all(|slot| store.rows.nodes[slot].rare.voltage_kv.is_none())
            }
            _ => true,
        };
        store.rows.sources[substation.source].rating_kva.is_none()
            && substation.points.iter().all(|point| is_plain(point.element))
    }

    /// Of one part, or `with_feeders` of a substation side and all of those.
    pub fn new(Compiled { store, layout }: &Compiled, part: &Part, with_feeders: bool) -> Self {
        let source = &store.rows.sources[part.source];
        // Without a voltage there are only ratings in kVA, to which any one will do.
        let nominal_kv = source.voltage_kv.unwrap_or(1.0);
        let most_current = [source.rating_kva.map_or(f64::INFINITY, |kva| kva / nominal_kv); 2];
        let mut grid = Self {
            root: Series { most_current, ..Series::ideal(Limit::SourceRating(part.source)) },
            held_kv: nominal_kv * source.voltage_pu(),
            min_voltage_pu: store.rows.settings.min_voltage_pu(),
            wires: vec![Wire::behind(NONE, nominal_kv)],
            sections: Vec::new(),
            members: HashMap::default(),
        };
        let wire_of_point = grid.add(store, part, 0);
        if with_feeders {
            let wires: HashMap<_, _> =
                part.points.iter().map(|point| point.element).zip(wire_of_point).collect();
            for feeder in layout.feeders_of(part).map(|number| layout.part(number)) {
                grid.add(store, feeder, wires[&feeder.tapping(store, |element| wires.contains_key(element))]);
            }
        }
        grid.sections[0].end = grid.sections.len() as u32;
        grid
    }

    /// Returns the wire of each point. The first one is `top`, which is there already.
    fn add(&mut self, store: &Store, part: &Part, top: u32) -> Vec<u32> {
        let is_wire = |element| matches!(element, Element::Branch(_) | Element::Switch(_));
        let mut counts = vec![0; part.zones.len()];
        part.points.iter().for_each(|point| counts[point.zone as usize] += u32::from(is_wire(point.element)));
        let shift = self.sections.len().saturating_sub(1) as u32;
        let (mut next, mut end) = (Vec::with_capacity(counts.len()), self.wires.len() as u32);
        for (index, (zone, count)) in part.zones.iter().zip(counts).enumerate() {
            let wires = if index == 0 { 0 } else { end }..end + count;
            next.push(std::mem::replace(&mut end, wires.end));
            if index > 0 || self.sections.is_empty() {
                self.sections.push(Section {
                    end: shift + zone.end,
                    wires,
                    is_outlet: zone.device == Device::Breaker,
                });
            }
        }
        self.wires.resize(end as usize, self.wires[0]);
        let mut wire_of_point: Vec<u32> = Vec::with_capacity(part.points.len());
        // The last node on the way to each point.
        let mut nodes = Vec::with_capacity(part.points.len());
        let first_node =
            part.head.map_or(NONE, |head| store.graph.ends[head.branch as usize][head.near as usize]);
        for point in part.points.iter() {
            let mut at = wire_of_point.get(point.parent as usize).copied().unwrap_or(top);
            let mut last_node = nodes.get(point.parent as usize).copied().unwrap_or(first_node);
            if is_wire(point.element) {
                let wire = Wire::behind(at, self.wires[at as usize].nominal_kv);
                at = next[point.zone as usize];
                (self.wires[at as usize], next[point.zone as usize]) = (wire, at + 1);
            }
            match point.element {
                Element::Branch(slot) => self.wires[at as usize].take_branch(store, slot, last_node),
                Element::Node(node) => {
                    self.wires[at as usize].take_node(store, node);
                    last_node = node;
                }
                _ => {}
            }
            wire_of_point.push(at);
            nodes.push(last_node);
        }
        let kvar_per_kw = store.rows.settings.power_factor().acos().tan();
        for load in part.loads.values() {
            let kvar = store.rows.loads[load.slot].rare.peak_kvar.unwrap_or(kvar_per_kw * load.peak_kw);
            let demand = &mut self.wires[wire_of_point[load.point as usize] as usize].demand;
            *demand.get_or_insert_default() += Complex64::new(load.peak_kw, -kvar);
        }
        let ties = part.ties.iter().map(|tie| wire_of_point[tie.point as usize]).collect();
        self.members.insert(part.head_switch(), (shift, ties));
        wire_of_point
    }

    pub fn section_of(&self, part: &Part, zone: u32) -> u32 {
        if zone == 0 { 0 } else { self.members[&part.head_switch()].0 + zone }
    }

    /// The wire before one of a part's ties.
    pub fn wire_at(&self, part: &Part, tie: usize) -> u32 {
        self.members[&part.head_switch()].1[tie]
    }

    pub fn nominal_kv(&self, wire: u32) -> f64 {
        self.wires[wire as usize].nominal_kv
    }

    /// That of a section's switch, and the one before it.
    pub fn entrance(&self, section: u32) -> [u32; 2] {
        let own = self.sections[section as usize].wires.start;
        [own, self.wires[own as usize].parent]
    }
}

impl Wire {
    fn behind(parent: u32, nominal_kv: f64) -> Self {
        let (branch, node) = (NONE, NONE);
        Self { parent, branch, series: None, node, nominal_kv, demand: None, shunt: Complex64::ZERO }
    }

    fn take_branch(&mut self, store: &Store, branch: u32, near_node: u32) {
        let near = usize::from(store.graph.ends[branch as usize][0] != near_node);
        self.branch = branch;
        if let Some((series, far_kv)) = Series::of(store, branch, near, self.nominal_kv) {
            (self.series, self.nominal_kv) = (Some(series), far_kv);
        }
    }

    fn take_node(&mut self, store: &Store, node: u32) {
        self.node = node;
        for row in store.graph.node_rows.of(node).filter_map(|slot| store.rows.nodes[slot].rare.given()) {
            self.nominal_kv = row.voltage_kv.unwrap_or(self.nominal_kv);
            self.shunt += Complex64::I * (row.capacitor_kvar() / (self.nominal_kv * self.nominal_kv));
        }
    }
}
