//! Follows sampled events where the chain would be slower, and gives the same [`Curves`](super::Curves).
//!
//! Nothing in it depends on a seed, the threads or the processor. Its variance is reduced in five ways:
//!
//! - every start step of the period gets the same weight in every replicate (`tables`);
//! - all other draws are the coordinates of a lattice, shifted anew for each replicate (`lattice`);
//! - units fail more often than they really do, and such events weigh less (`fleet`);
//! - an event serves every repair time at once, and few are followed to ages that few reach (`rounds`);
//! - what the chain has covered is left out ([`Rest`]).

mod fleet;
mod lanes;
mod lattice;
mod rounds;
mod tables;
mod tile;

pub(crate) use rounds::{Sampled, Sampling};
pub(crate) use tables::Rest;
