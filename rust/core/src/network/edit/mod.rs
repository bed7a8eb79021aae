//! Changes to a compiled network, which recompile only what they reach.

mod reach;
pub(super) mod request;
pub(super) mod transaction;
