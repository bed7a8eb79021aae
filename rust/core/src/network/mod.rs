//! From input to a checked, compiled tree of zones.

pub(crate) mod checks;
mod compiled;
mod edit;
pub(crate) mod fields;
#[cfg(test)]
pub(crate) mod random;
pub(crate) mod stationary;
pub(crate) mod store;
mod tree;

pub(crate) use compiled::{Circuit, Compiled};
pub use edit::request::{Edit, Request, Verb};
pub(crate) use edit::transaction::Undo;
pub use fields::rows::*;
pub use fields::series::Series;
pub use fields::tables::{Row, Table};
pub use fields::value::Id;
pub(crate) use store::containers::NONE;
pub(crate) use store::electrical::Limit;
pub(crate) use store::indexed::{Rows, Store};
pub(crate) use store::prices::{
    BySector, LANES, Lanes, PriceCurves, Prices, cost_basis, of_sector, sums_by_zip,
};
pub(crate) use tree::component::*;
pub(crate) use tree::delays::*;
pub(crate) use tree::layout::Layout;
pub(crate) use tree::members::{Members, members};
pub(crate) use tree::part::*;
pub(crate) use tree::repair::{Repair, first_after_h};
pub(crate) use tree::variants::Telecontrol;
pub(crate) use tree::zone::*;
