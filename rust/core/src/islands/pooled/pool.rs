//! The members of pooled islands, summed up the tree once for all that are nested.

use crate::network::{Members, members};
use crate::network::{Method, Part, Series, Store};
use crate::supply::{Outage, Shape, Unit};
use crate::{Result, fingerprint, threads};

/// Power over the profiles' period.
#[derive(Clone, Default)]
pub(crate) struct Trace {
    pub constant_kw: f64,
    /// On top of the constant; empty if nothing varies.
    pub samples_kw: Vec<f64>,
}

impl Trace {
    pub fn add(&mut self, values: &[f64], scale: f64) {
        self.samples_kw.resize(self.samples_kw.len().max(values.len()), 0.0);
        self.samples_kw.iter_mut().zip(values).for_each(|(sum, value)| *sum += scale * value);
    }

    /// With the profiles among `units` added.
    pub fn with(&self, units: &[(&Shape, f64)]) -> std::borrow::Cow<'_, Self> {
        let mut sum = std::borrow::Cow::Borrowed(self);
        for (shape, size) in units {
            if let Shape::Profile(series) = shape {
                sum.to_mut().add(&series.values, *size);
            }
        }
        sum
    }

    pub fn at(&self, step: usize) -> f64 {
        self.constant_kw + self.samples_kw.get(step).unwrap_or(&0.0)
    }

    pub fn mean_kw(&self) -> f64 {
        self.constant_kw + self.samples_kw.iter().sum::<f64>() / self.samples_kw.len().max(1) as f64
    }

    fn absorb(&mut self, other: Self) {
        self.constant_kw += other.constant_kw;
        if self.samples_kw.is_empty() {
            self.samples_kw = other.samples_kw;
        } else {
            self.add(&other.samples_kw, 1.0);
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct Pool {
    /// Constant loads and those with profiles, without losses.
    pub demand: Trace,
    /// Profiles of units that never fail.
    pub supply: Trace,
    /// Firm units that never fail.
    pub firm_kw: f64,
    pub random_loads: Vec<Shape>,
    /// All other units.
    pub units: Vec<Unit>,
}

impl Pool {
    fn add_members(&mut self, store: &Store, part: &Part, members: &Members) {
        let mut profiles: Vec<(&Series, f64)> = Vec::new();
        for demand in members.loads.iter().map(|&index| &part.loads[index]) {
            let load = &store.rows.loads[demand.slot];
            match (store.load_profile(load), Shape::of_load(load)) {
                (Some((series, scale)), _) => {
                    match profiles.iter_mut().take(16).find(|known| known.0 == series) {
                        Some(known) => known.1 += scale,
                        None => profiles.push((series, scale)),
                    }
                }
                (None, Some(shape)) => self.random_loads.push(shape),
                (None, None) => self.demand.constant_kw += demand.average_kw,
            }
        }
        profiles.iter().for_each(|(series, scale)| self.demand.add(&series.values, *scale));
        for &index in &members.generators {
            match Unit::of(store, &store.rows.generators[part.generators[index as usize].slot]) {
                Unit { shape: Shape::Firm, size, outage: Outage::Held(0.0) } => self.firm_kw += size,
                Unit { shape: Shape::Profile(series), size, outage: Outage::Held(0.0) } => {
                    self.supply.add(&series.values, size)
                }
                unit => self.units.push(unit),
            }
        }
    }

    fn absorb(&mut self, other: Self) {
        self.demand.absorb(other.demand);
        self.supply.absorb(other.supply);
        self.firm_kw += other.firm_kw;
        self.random_loads.extend(other.random_loads);
        self.units.extend(other.units);
    }

    fn sorted(mut self) -> Self {
        self.units.sort_by_cached_key(Unit::order);
        self.random_loads.sort_by_cached_key(fingerprint::of);
        self
    }
}

/// The nesting of a part's islands.
pub(crate) struct NestedIslands<'a> {
    store: &'a Store,
    part: &'a Part,
    pub members: Vec<Members>,
}

/// Pools in memory at a time, besides those on the way up.
const BATCH: usize = 32;

impl<'a> NestedIslands<'a> {
    pub fn new(store: &'a Store, part: &'a Part) -> Self {
        Self { store, part, members: members(part) }
    }

    fn is_pooled(&self, island: usize) -> bool {
        self.part.islands[island].method != Method::Microgrid
    }

    /// A digest of each pooled island's members, nested ones included.
    pub fn fingerprints(&self) -> Vec<u128> {
        let (store, part) = (self.store, self.part);
        let mut sums = vec![0u128; self.members.len()];
        for (island, members) in
            self.members.iter().enumerate().rev().filter(|(island, _)| self.is_pooled(*island))
        {
            let loads = members.loads.iter().map(|&index| &part.loads[index]).map(|demand| {
                let load = &store.rows.loads[demand.slot];
                fingerprint::of(&(
                    demand.average_kw.to_bits(),
                    store.series(&load.rare.profile),
                    &load.rare.levels,
                    &load.rare.chain,
                ))
            });
            let rows = members
                .generators
                .iter()
                .map(|&index| &store.rows.generators[part.generators[index as usize].slot]);
            let units = rows.map(|row| fingerprint::of(&Unit::of(store, row)));
            sums[island] = loads.chain(units).fold(sums[island], u128::wrapping_add);
            if let Some(parent) = members.parent {
                sums[parent as usize] = sums[parent as usize].wrapping_add(sums[island]);
            }
        }
        sums
    }

    /// Pooled islands at or below a wanted one, inner before outer. The largest inner one goes first, so
    /// that few partial sums wait at a time.
    fn order(&self, is_wanted: &[bool]) -> Vec<usize> {
        let mut inner: Vec<Vec<usize>> = vec![Vec::new(); self.members.len()];
        let (mut pending, mut is_needed) = (Vec::new(), is_wanted.to_vec());
        for (island, members) in self.members.iter().enumerate().filter(|(island, _)| self.is_pooled(*island))
        {
            match members.parent.filter(|&parent| is_needed[parent as usize]) {
                Some(parent) => {
                    is_needed[island] = true;
                    inner[parent as usize].push(island);
                }
                None if is_wanted[island] => pending.push(island),
                None => {}
            }
        }
        let mut order = Vec::new();
        while let Some(island) = pending.pop() {
            order.push(island);
            let zone_of = |island: &usize| self.part.islands[*island].zone;
            inner[island]
                .sort_by_key(|inner| std::cmp::Reverse(self.part.zone(zone_of(inner)).end - zone_of(inner)));
            pending.append(&mut inner[island]);
        }
        order.reverse();
        order
    }

    /// Runs `work` on the pool of each wanted island, on threads.
    pub fn map_pools<R: Send>(
        &self,
        is_wanted: &[bool],
        work: impl Fn(usize, &Pool) -> Result<R> + Sync,
    ) -> Result<Vec<(usize, R)>> {
        let order = self.order(is_wanted);
        let mut partial: Vec<Option<Pool>> = vec![None; self.members.len()];
        let mut results = Vec::new();
        for islands in order.chunks(BATCH) {
            let mut batch = Vec::new();
            for &island in islands {
                let mut pool = partial[island].take().unwrap_or_default();
                pool.add_members(self.store, self.part, &self.members[island]);
                if is_wanted[island] {
                    batch.push((island, pool.clone().sorted()));
                }
                if let Some(parent) = self.members[island].parent {
                    partial[parent as usize].get_or_insert_default().absorb(pool);
                }
            }
            results.extend(threads::try_map(&batch, |(island, pool)| Ok((*island, work(*island, pool)?)))?);
        }
        Ok(results)
    }
}
