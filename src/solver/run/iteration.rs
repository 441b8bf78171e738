//! What every method's single step has in common.

use crate::report::Status;

/// What came of one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Progress {
    /// The trial point is the next iterate.
    Moved,
    /// The trial point was refused, and the method will try another.
    Rejected,
    /// The method cannot go on, for this reason.
    Stuck(Status),
}

/// A step's own entries in the table.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entries {
    /// In the order of the method's columns.
    pub(crate) numbers: [Option<f64>; 3],
    pub(crate) note: Option<&'static str>,
}

impl Entries {
    /// A row that has only a note.
    pub(crate) fn noted(note: &'static str) -> Self {
        Self { note: Some(note), ..Self::default() }
    }
}

/// The columns of a trust-region method: the radius after the step, and the change in the value
/// that the model predicted and that came about.
pub(crate) const REGION_COLUMNS: &[&str] = &["radius", "pred", "ared"];
/// The column of a line-search method: the multiple of the direction that was taken.
pub(crate) const LINE_COLUMNS: &[&str] = &["step"];
