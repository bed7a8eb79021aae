//! The closed network, compiled into trees of zones.

mod grow;
pub(super) mod layout;
pub(crate) mod members;
pub(super) mod part;
pub(super) mod repair;
