//! What islands can serve while the grid is out.

pub(crate) mod microgrid;
pub mod pooled;
