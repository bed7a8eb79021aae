//! From rows to a checked, compiled tree of zones.

pub(crate) mod check;
mod diagnose;
mod grow;
mod layout;
pub(crate) mod links;
pub(crate) mod members;
pub(crate) mod models;
mod part;
pub(crate) mod profile;
mod resolve;
pub(crate) mod rows;
pub(crate) mod stationary;
mod store;
pub(crate) mod table;

pub(crate) use layout::{Journal, Layout};
pub use links::{LINKS, Link};
pub(crate) use part::*;
pub use profile::{Profile, Series};
pub use rows::*;
pub use store::{Row, Table};
pub(crate) use store::{Rows, Store};
