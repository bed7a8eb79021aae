//! A network that has passed its checks, with its rows and its trees.

use super::checks::islands::check_members;
use super::checks::rows::check_all;
use super::checks::topology::topology_problems;
use super::fields::rows::Network;
use super::fields::tables::Table;
use super::fields::value::Id;
use super::store::indexed::Store;
use super::tree::delays::Delays;
use super::tree::layout::Layout;
use super::tree::part::Part;
use crate::error::{Result, refuse_any};
use crate::threads;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Compiled {
    pub store: Store,
    pub layout: Layout,
}

/// A part with all else that decides its figures.
#[derive(Clone, Copy)]
pub(crate) struct Circuit<'a> {
    pub store: &'a Store,
    pub part: &'a Arc<Part>,
    /// The part itself, if it is no feeder.
    pub substation: &'a Part,
    /// None, unless a study has planned its faults.
    pub delays: &'a Arc<Delays>,
    layout: &'a Layout,
}

impl<'a> Circuit<'a> {
    /// The other parts whose faults can take this one's supply.
    pub fn outside(&self) -> impl Iterator<Item = &'a Part> + use<'a> {
        let Self { part, layout, .. } = *self;
        layout
            .reaching_source(part)
            .map(|number| &**layout.part(number))
            .filter(|other| other.head != part.head)
    }

    pub fn zone_name(&self, zone: u32) -> &'a Id {
        self.part.zone_name(&self.store.rows, zone)
    }

    pub fn island_name(&self, island: usize) -> &'a Id {
        self.zone_name(self.part.islands[island].zone)
    }
}

impl Compiled {
    pub fn has_temporary_faults(&self) -> bool {
        self.layout.parts().any(|part| part.has_temporary_faults())
    }

    pub fn has_unsure_devices(&self) -> bool {
        self.layout.parts().any(|part| part.has_unsure_devices())
    }

    /// Checks and compiles a network, or lists all that is wrong with it.
    pub fn new(network: Network) -> Result<Self> {
        let (store, mut problems) = Store::new(network);
        let check = || check_all(&store, &mut problems);
        let (layout, ()) = threads::join(store.rows.branches.live(), || Layout::new(&store), check);
        match &layout {
            Some(layout) => layout.parts().for_each(|part| check_members(&store, part, &mut problems)),
            None => problems.extend(topology_problems(&store)),
        }
        refuse_any(problems)?;
        Ok(Self { store, layout: layout.expect("a network that cannot be compiled has problems") })
    }

    pub fn circuit<'a>(&'a self, part: &'a Arc<Part>) -> Circuit<'a> {
        let Self { store, layout } = self;
        Circuit {
            store,
            part,
            substation: layout.part(layout.substation_of(part)),
            delays: Delays::none(),
            layout,
        }
    }

    pub fn circuits(&self) -> impl Iterator<Item = Circuit<'_>> {
        self.layout.parts().map(|part| self.circuit(part))
    }

    /// The number of a load's part, and its index there.
    pub fn locate_load(&self, load: &str) -> Result<(u32, u32)> {
        let slot = self.store.require(Table::Load, load)?;
        Ok(self.layout.locate(&self.store, Table::Load, slot).expect("every load is reached"))
    }
}
