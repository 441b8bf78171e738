//! What every kind of problem shares: the loop, its options, its table and its outcome.

pub(crate) mod iteration;
pub(crate) mod log;
pub(crate) mod options;
pub(crate) mod outcome;
pub(crate) mod runner;
pub(crate) mod search;
pub(crate) mod stopping;
pub(crate) mod store;
