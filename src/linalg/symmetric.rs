//! A symmetric matrix, dense or sparse, stored as the rows of its lower triangle.

use super::vector::{add_scaled, dot};
use std::ops::Range;
use std::sync::Arc;

/// Which entries are stored. Each row's columns ascend and end with the diagonal.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub(super) starts: Vec<u32>,
    pub(super) columns: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Symmetric {
    pub(super) pattern: Arc<Pattern>,
    pub(crate) values: Vec<f64>,
}

impl Pattern {
    pub(crate) fn dense(order: usize) -> Self {
        let starts = (0..=order).map(|row| (row * (row + 1) / 2) as u32).collect();
        Self { starts, columns: (0..order as u32).flat_map(|row| 0..=row).collect() }
    }

    /// The pattern that holds the diagonal and these (row, column) pairs, and the place of each.
    pub(crate) fn holding(order: usize, entries: &[(u32, u32)]) -> (Self, Vec<u32>) {
        let mut ends = vec![0u32; order + 1];
        entries.iter().for_each(|&(row, _)| ends[row as usize + 1] += 1);
        (0..order).for_each(|row| ends[row + 1] += ends[row]);
        let mut by_row = vec![(0, 0); entries.len()];
        for (&(row, column), number) in entries.iter().zip(0u32..) {
            by_row[ends[row as usize] as usize] = (column, number);
            ends[row as usize] += 1;
        }
        let mut pattern = Self { starts: vec![0], columns: Vec::new() };
        let (mut places, mut start) = (vec![0; entries.len()], 0);
        for (row, &end) in (0..order as u32).zip(&ends) {
            let row_entries =
                &mut by_row[std::mem::replace(&mut start, end as usize)..end as usize];
            row_entries.sort_unstable_by_key(|&(column, _)| column);
            let mut last = None;
            for &(column, number) in &*row_entries {
                if last.replace(column) != Some(column) {
                    pattern.columns.push(column);
                }
                places[number as usize] = pattern.columns.len() as u32 - 1;
            }
            if last != Some(row) {
                pattern.columns.push(row);
            }
            pattern.starts.push(pattern.columns.len() as u32);
        }
        (pattern, places)
    }

    pub(crate) fn order(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(super) fn row(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    fn is_dense(&self) -> bool {
        self.columns.len() == self.order() * (self.order() + 1) / 2
    }
}

impl Default for Symmetric {
    fn default() -> Self {
        static EMPTY: std::sync::LazyLock<Arc<Pattern>> =
            std::sync::LazyLock::new(|| Pattern::dense(0).into());
        Self { pattern: EMPTY.clone(), values: Vec::new() }
    }
}

impl Symmetric {
    /// The most variables for which a dense matrix is made: it then takes 2.4 GB.
    pub(crate) const LARGEST_DENSE: usize = 20_000;

    pub(crate) fn order(&self) -> usize {
        self.pattern.order()
    }

    /// Becomes a zero matrix of the given pattern.
    pub(crate) fn reset(&mut self, pattern: &Arc<Pattern>) {
        if !Arc::ptr_eq(&self.pattern, pattern) {
            self.pattern = pattern.clone();
        }
        self.values.clear();
        self.values.resize(pattern.columns.len(), 0.0);
    }

    /// Becomes a dense zero matrix.
    pub(crate) fn reset_dense(&mut self, order: usize) {
        if self.order() != order || !self.pattern.is_dense() {
            self.pattern = Pattern::dense(order).into();
        }
        self.values.clear();
        self.values.resize(self.pattern.columns.len(), 0.0);
    }

    /// An entry of a dense matrix, with `column ≤ row`.
    #[inline]
    pub(crate) fn dense_entry(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.values[row * (row + 1) / 2 + column]
    }

    pub(crate) fn get(&self, row: usize, column: usize) -> f64 {
        let range = self.pattern.row(row.max(column));
        let found = self.pattern.columns[range.clone()].binary_search(&(row.min(column) as u32));
        found.map_or(0.0, |at| self.values[range.start + at])
    }

    #[inline]
    pub(crate) fn diagonal(&self, row: usize) -> f64 {
        self.values[self.pattern.row(row).end - 1]
    }

    /// The stored (row, column, value) triples, with `column ≤ row`.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.order()).flat_map(move |row| {
            self.pattern
                .row(row)
                .map(move |at| (row, self.pattern.columns[at] as usize, self.values[at]))
        })
    }

    /// Replaces each stored value by `change(row, column, value)`.
    #[inline]
    pub(crate) fn map(&mut self, mut change: impl FnMut(usize, usize, f64) -> f64) {
        for row in 0..self.order() {
            let range = self.pattern.row(row);
            for (value, &column) in
                self.values[range.clone()].iter_mut().zip(&self.pattern.columns[range])
            {
                *value = change(row, column as usize, *value);
            }
        }
    }

    pub(crate) fn multiply(&self, x: &[f64], product: &mut [f64]) {
        let dense = self.pattern.is_dense();
        for row in 0..self.order() {
            let range = self.pattern.row(row);
            let (below, diagonal) = (range.start..range.end - 1, self.values[range.end - 1]);
            let (values, here) = (&self.values[below.clone()], x[row]);
            let mut sum = diagonal * here;
            if dense {
                sum += dot(values, x);
                add_scaled(&mut product[..row], here, values);
            } else {
                for (&value, &column) in values.iter().zip(&self.pattern.columns[below]) {
                    sum += value * x[column as usize];
                    product[column as usize] += value * here;
                }
            }
            product[row] = sum;
        }
    }
}
