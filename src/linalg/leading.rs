//! Parts of a symmetric matrix: its leading block, and a row.

use super::vector::assign;
use super::{Pattern, Symmetric};
use std::sync::Arc;

impl Symmetric {
    /// Becomes the first `order` rows and columns of `source`. An unchanged pattern is kept.
    pub(crate) fn copy_leading(&mut self, source: &Self, order: usize) {
        let (own, whole) = (&self.pattern, &source.pattern);
        let count = whole.starts[order] as usize;
        if order == source.order() {
            self.pattern = Arc::clone(whole);
        } else if own.starts != whole.starts[..=order] || own.columns != whole.columns[..count] {
            let (starts, columns) = (&whole.starts[..=order], &whole.columns[..count]);
            self.pattern = Pattern::new(starts.to_vec(), columns.to_vec()).into();
        }
        assign(&mut self.values, &source.values[..count]);
    }

    /// The columns and values that are stored in one row, up to its diagonal.
    #[inline]
    pub(crate) fn row_entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let range = self.pattern.row(row);
        let columns = self.pattern.columns[range.clone()].iter().map(|&j| j as usize);
        columns.zip(self.values[range].iter().copied())
    }

    /// As `row_entries`, to be changed.
    #[inline]
    pub(crate) fn row_entries_mut(
        &mut self,
        row: usize,
    ) -> impl DoubleEndedIterator<Item = (usize, &mut f64)> {
        let range = self.pattern.row(row);
        let columns = self.pattern.columns[range.clone()].iter().map(|&j| j as usize);
        columns.zip(&mut self.values[range])
    }
}
