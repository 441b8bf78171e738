//! Optimisation on automatic differentiation.

mod error;
mod report;

pub use {argmin, num_dual};

pub use error::{Error, ErrorKind, Result};
#[cfg(feature = "plot")]
pub use report::plot;
pub use report::{Cell, Difference, Status, Table, TableObserver};
