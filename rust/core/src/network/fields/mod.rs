//! The input. `rows` declares each field once; reading, writing and checking its range follow from that, and so
//! do Python's rows, the schema and the manual's tables.

#[macro_use]
pub(crate) mod declare;
pub(crate) mod draft;
pub(crate) mod json;
pub(crate) mod options;
pub(crate) mod rows;
pub(crate) mod series;
pub(crate) mod tables;
pub(crate) mod types;
pub(crate) mod value;
