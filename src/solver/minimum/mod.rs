//! Minimising one function: its oracle, points and model, and the search over them.

pub(crate) mod differences;
pub(crate) mod model;
pub(crate) mod oracle;
pub(crate) mod point;
mod schedule;
pub(crate) mod search;
pub(crate) mod settings;
