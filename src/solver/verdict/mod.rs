//! The one place that decides whether a point is a solution.
//!
//! A regular solution is one where Newton's method contracts (`regular`). Any other point must be
//! stationary (`stationary`) with no way down in a straight line (`probe`). Then the floor of its
//! valley must rise beyond the value's rounding, or stay level for good reason (`valley`). `root`,
//! `fit` and `constrained` put their own gates before the same two tests.

pub(crate) mod constrained;
pub(crate) mod finding;
pub(crate) mod fit;
mod floor;
mod inquiry;
mod judge;
mod merit;
mod noise;
mod probe;
mod rays;
mod regular;
pub(crate) mod root;
mod routes;
mod site;
mod slope;
mod stationary;
mod valley;

pub(crate) use inquiry::{FLOOR, Question, Verdict};
pub(crate) use regular::POLISHABLE;
pub(crate) use site::MARGIN;
pub(crate) use stationary::VAST;
