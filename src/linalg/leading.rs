//! Parts of a symmetric matrix: its leading block, and a row.

use super::vector::assign;
use super::{Pattern, Symmetric};

impl Symmetric {
    /// Becomes the first `order` rows and columns of `source`. An unchanged pattern is kept.
    pub(crate) fn copy_leading(&mut self, source: &Self, order: usize) {
        let starts = &source.pattern.starts[..=order];
        let count = starts[order] as usize;
        if self.pattern.starts != starts || self.pattern.columns != source.pattern.columns[..count]
        {
            let places = source.entries().take(count).map(|(i, j, _)| (i as u32, j as u32));
            self.pattern = Pattern::holding(order, &places.collect::<Vec<_>>()).0.into();
        }
        assign(&mut self.values, &source.values[..count]);
    }

    /// The columns and values that are stored in one row.
    pub(crate) fn row_entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        self.pattern.row(row).map(|at| (self.pattern.columns[at] as usize, self.values[at]))
    }
}
