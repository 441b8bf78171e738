//! Proved results: every root in a box, the global minimum, and certificates for local results.
//!
//! Every search runs intervals over the function's recording. Floats only choose where to look.

mod bound;
mod certificate;
mod cover;
mod curvature;
mod domain;
mod evaluator;
mod global_search;
mod incumbent;
mod linear;
mod minimum;
#[cfg(feature = "plot")]
mod plot;
mod program;
mod progress;
mod prover;
mod residuals;
mod root_search;
mod roots;
mod shave;
mod structure;
mod subdivide;
mod system;
#[cfg(test)]
mod tests;

pub use certificate::{
    Certificate, certify_minimum, certify_minimum_scalar, certify_root, certify_root_scalar,
};
pub use minimum::{GlobalMinimum, global_minimum, global_minimum_scalar};
pub use prover::{Prover, enclose};
pub use roots::{RootBox, Roots, all_roots, all_roots_scalar};
