//! A symmetric matrix, dense or sparse, stored as the rows of its lower triangle.

use super::lists::Lists;
use super::vector::{add_scaled, dot};
use std::ops::Range;
use std::sync::Arc;

/// Which entries are stored. Each row's columns ascend and end with the diagonal.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Pattern {
    pub(super) starts: Vec<u32>,
    pub(super) columns: Vec<u32>,
    /// Each entry's row, so that a loop over short rows need not be nested.
    rows: Vec<u32>,
}

#[derive(Clone, Debug)]
pub(crate) struct Symmetric {
    pub(super) pattern: Arc<Pattern>,
    pub(crate) values: Vec<f64>,
}

impl Pattern {
    pub(super) fn new(starts: Vec<u32>, columns: Vec<u32>) -> Self {
        let mut rows = Vec::with_capacity(columns.len());
        (0..).zip(&starts[1..]).for_each(|(row, &end)| rows.resize(end as usize, row));
        Self { starts, columns, rows }
    }

    /// Each entry's row and column.
    #[inline]
    pub(super) fn places(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.rows.iter().zip(&self.columns).map(|(&i, &j)| (i as usize, j as usize))
    }

    /// For each row, the other columns of the whole matrix in which it has entries, ascending.
    pub(super) fn graph(&self) -> Lists {
        let edges = self.places().filter(|(i, j)| i != j).map(|(i, j)| (i as u32, j as u32));
        Lists::from_pairs(self.order(), edges.flat_map(|(i, j)| [(i, j), (j, i)]))
    }

    pub(crate) fn dense(order: usize) -> Self {
        let starts = (0..=order).map(|row| (row * (row + 1) / 2) as u32).collect();
        Self::new(starts, (0..order as u32).flat_map(|row| 0..row + 1).collect())
    }

    /// The pattern that holds the diagonal and these (row, column) pairs, and the place of each.
    pub(crate) fn holding(order: usize, entries: &[(u32, u32)]) -> (Self, Vec<u32>) {
        // The entries' numbers, sorted by row.
        let mut ends = vec![0u32; order + 1];
        entries.iter().for_each(|&(row, _)| ends[row as usize + 1] += 1);
        (0..order).for_each(|row| ends[row + 1] += ends[row]);
        let mut by_row = vec![0; entries.len()];
        for (&(row, _), number) in entries.iter().zip(0u32..) {
            by_row[ends[row as usize] as usize] = number;
            ends[row as usize] += 1;
        }

        let (mut starts, mut columns) = (vec![0], Vec::new());
        let (mut places, mut first) = (vec![0; entries.len()], 0);
        // For each column: the last row that had it, and its place in that row.
        let mut seen = vec![(u32::MAX, 0); order];
        for (row, &end) in (0..order as u32).zip(&ends) {
            let numbers = &by_row[std::mem::replace(&mut first, end as usize)..end as usize];
            let (start, column_of) = (columns.len(), |number: u32| entries[number as usize].1);
            for column in numbers.iter().map(|&number| column_of(number)) {
                if column != row && std::mem::replace(&mut seen[column as usize].0, row) != row {
                    columns.push(column);
                }
            }
            columns[start..].sort_unstable();
            columns.push(row);
            (start..columns.len()).for_each(|at| seen[columns[at] as usize].1 = at as u32);
            numbers.iter().for_each(|&k| places[k as usize] = seen[column_of(k) as usize].1);
            starts.push(columns.len() as u32);
        }
        (Self::new(starts, columns), places)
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
    /// The most variables for which a dense matrix is made: it then takes 3.2 GB.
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
    #[inline]
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.pattern.places().zip(&self.values).map(|((i, j), &value)| (i, j, value))
    }

    /// The least by which a diagonal entry outweighs the rest of its row. If that is positive, the
    /// matrix is positive definite (Gershgorin 1931), and dividing by it magnifies a vector's largest
    /// entry by at most the reciprocal (Varah 1975).
    pub(crate) fn dominance(&self) -> f64 {
        /// Allows for the rounding in a row's sum.
        const SAFELY: f64 = 1.0 - 1e-9;
        let mut margins = vec![0.0; self.order()];
        self.entries().for_each(|(i, j, entry)| {
            if i == j {
                margins[i] += SAFELY * entry;
            } else {
                margins[i] -= entry.abs();
                margins[j] -= entry.abs();
            }
        });
        margins.into_iter().fold(f64::INFINITY, f64::min)
    }

    /// Replaces each stored value by `change(row, column, value)`.
    #[inline]
    pub(crate) fn map(&mut self, mut change: impl FnMut(usize, usize, f64) -> f64) {
        for ((i, j), value) in self.pattern.places().zip(&mut self.values) {
            *value = change(i, j, *value);
        }
    }

    pub(crate) fn multiply(&self, x: &[f64], product: &mut [f64]) {
        if self.pattern.is_dense() {
            for row in 0..self.order() {
                let below = &self.values[self.pattern.row(row)][..row];
                product[row] = self.diagonal(row) * x[row] + dot(below, x);
                add_scaled(&mut product[..row], x[row], below);
            }
            return;
        }
        // A row's sum is complete at its diagonal, and no earlier row adds to it.
        let mut sum = 0.0;
        for (i, j, value) in self.entries() {
            if i == j {
                product[i] = std::mem::take(&mut sum) + value * x[i];
            } else {
                sum += value * x[j];
                product[j] += value * x[i];
            }
        }
    }
}
