//! Minima under constraints or on kinks: the problem's model, and the search.

pub(crate) mod gauge;
pub(crate) mod kinked;
mod lagrangian;
mod phases;
pub(crate) mod point;
pub(crate) mod program;
mod response;
mod scaling;
pub(crate) mod search;
pub(crate) mod statement;
pub(crate) mod system;
