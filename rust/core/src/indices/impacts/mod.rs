//! What each fault does to all loads at once, in each way that it can go.
//!
//! Means need no such thing, since they are sums. A year's spread does: when a fuse fails, all loads below the next
//! device lose supply together. An `impact` lists the loads by how long they wait. `loads` finds that for the loads
//! below a fork, and `courses` carries it down the tree, to the faults.

mod courses;
mod impact;
mod loads;

pub(crate) use courses::Impacts;
pub(crate) use impact::{ELSEWHERE, Entry};
