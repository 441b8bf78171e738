//! Equations: the system, its points and linear model, and the search over them.

pub(crate) mod linear;
pub(crate) mod point;
pub(crate) mod search;
