//! Optimisation on automatic differentiation.

mod error;
mod report;

pub use {argmin, num_dual};

pub use error::{Error, ErrorKind, Result};
pub use report::Status;
