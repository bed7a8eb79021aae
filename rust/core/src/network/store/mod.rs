//! The one store of a study's rows, and the values that follow from a row.

pub(crate) mod containers;
pub(super) mod electrical;
pub(crate) mod indexed;
pub(crate) mod links;
pub(crate) mod prices;
pub(crate) mod profile;
mod resolve;
