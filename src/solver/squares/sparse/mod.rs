//! Sums of many sparse residuals.
//!
//! `cost` linearises them, `system` solves their normal equations, and `search` takes steps on those.
//! Where the steps end, it finds the free `frame`, holds it, and asks the verdict.

mod cost;
pub(crate) mod frame;
mod objective;
mod search;
mod system;

pub(crate) use cost::{Cost, Groups, Linearized};
pub(crate) use objective::AsObjective;
pub(crate) use search::SparseSearch;
pub(crate) use system::{FLOOR, System};
