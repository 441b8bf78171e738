//! What a run reports: its status, its table and its plots.

mod status;

pub use status::Status;
