//! Minima under constraints or on kinks: the problem's model, and the search.

pub(crate) mod gauge;
pub(crate) mod kinked;
mod lagrangian;
mod lookout;
mod phases;
pub(crate) mod point;
pub(crate) mod program;
mod response;
mod scaling;
mod search;
pub(crate) mod state;
pub(crate) mod statement;
pub(crate) mod system;
