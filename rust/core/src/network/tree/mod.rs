//! The closed network, compiled into trees of zones.

pub(super) mod component;
pub(super) mod delays;
mod grow;
pub(super) mod layout;
pub(crate) mod members;
pub(super) mod part;
pub(super) mod repair;
pub(super) mod variants;
pub(super) mod zone;
