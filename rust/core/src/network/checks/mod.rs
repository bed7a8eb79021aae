//! What the declared ranges cannot say: how fields, rows and the tree must fit together.

pub(super) mod electrical;
pub(super) mod islands;
pub(crate) mod models;
pub(super) mod rows;
pub(super) mod topology;
