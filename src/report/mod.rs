//! What a run reports: its status, its table and its plots.

mod observer;
#[cfg(feature = "plot")]
pub mod plot;
mod status;
mod table;

pub use observer::TableObserver;
pub use status::Status;
pub use table::{Cell, Difference, Table};

pub(crate) use observer::MAX_TABULATED_VARIABLES;
pub(crate) use table::{ITER, printable};
