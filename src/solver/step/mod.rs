//! The methods. Each goes from a point and its model to a trial point, and judges nothing.

pub(crate) mod bracket;
pub(crate) mod continuation;
pub(crate) mod damped_newton;
mod descent;
mod direction;
pub(crate) mod interior;
pub(crate) mod levenberg_marquardt;
pub(crate) mod line_search;
pub(crate) mod root_region;
mod scalar_trust_region;
pub(crate) mod sparse_marquardt;
pub(crate) mod stepper;
pub(crate) mod subproblem;
pub(crate) mod trust_region;
