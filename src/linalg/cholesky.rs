//! Cholesky factors of a shifted symmetric matrix.
//!
//! Dense and banded matrices are factored in place of their envelope, which needs no analysis.

use super::band::{self, is_pivot};
use super::sparse_cholesky::SparseCholesky;
use super::vector::{add_scaled, dot};
use super::{Pattern, Symmetric};
use std::sync::Arc;

/// The multiplications for each stored entry that count as cheap.
const CHEAP: usize = 200;
/// The most multiplications and entries that an envelope may take at all.
const MOST_WORK: f64 = 1e10;
const MOST_ENTRIES: usize = 150_000_000;

#[derive(Default)]
pub(crate) struct Cholesky {
    pattern: Option<Arc<Pattern>>,
    /// Where each row of the envelope starts in `values`, which hold L and D⁻¹ of LDLᵀ.
    starts: Vec<usize>,
    /// The multiplications that the envelope takes.
    work: usize,
    /// If all rows are short: the length that they are padded to, with its routines.
    band: Option<Band>,
    values: Vec<f64>,
    /// The outcome of analysing the pattern, once that was asked for.
    sparse: Option<Option<Box<SparseCholesky>>>,
    /// Whether the last sparse factorisation succeeded, with no shift.
    is_unshifted: bool,
}

#[derive(Clone, Copy)]
struct Band {
    width: usize,
    factor: fn(&mut [f64], f64) -> bool,
    solve: fn(&[f64], &mut [f64]),
}

impl Band {
    const WIDTHS: [Self; 3] = [Self::of::<2>(), Self::of::<3>(), Self::of::<4>()];

    const fn of<const N: usize>() -> Self {
        Self { width: N, factor: band::factor::<N>, solve: band::solve::<N> }
    }
}

impl Cholesky {
    /// Adopts the matrix's pattern. Returns whether factoring it is cheap with no analysis.
    pub(crate) fn prepare(&mut self, matrix: &Symmetric) -> bool {
        let pattern = &matrix.pattern;
        if self
            .pattern
            .as_ref()
            .is_none_or(|known| !Arc::ptr_eq(known, pattern) && known != pattern)
        {
            (self.pattern, self.sparse, self.work) = (Some(pattern.clone()), None, 0);
            self.is_unshifted = false;
            self.starts.clear();
            self.starts.reserve(pattern.order() + 1);
            self.starts.push(0);
            for row in 0..pattern.order() {
                let first = pattern.columns[pattern.row(row).start] as usize;
                let width = row + 1 - first;
                // A long row among short ones, as in an arrow matrix, meets only their few entries.
                let met = self.starts[row] - self.starts[first];
                self.work = self.work.saturating_add(met.min(width * width / 2) + width);
                self.starts.push(self.starts[row] + width);
            }
            let widest = self.starts.windows(2).map(|row| row[1] - row[0]).max().unwrap_or(0);
            self.band = Band::WIDTHS.into_iter().find(|band| band.width >= widest);
            if let Some(Band { width, .. }) = self.band {
                self.starts.iter_mut().enumerate().for_each(|(row, start)| *start = row * width);
            }
        }
        self.work <= CHEAP * matrix.values.len()
    }

    /// Analyses the prepared pattern. Returns whether factoring it is affordable at all.
    pub(crate) fn analyse(&mut self, matrix: &Symmetric) -> bool {
        let envelope = self.starts[matrix.order()];
        let sparse = self.sparse.get_or_insert_with(|| {
            let is_hollow = 2 * matrix.values.len() < envelope;
            is_hollow.then(|| SparseCholesky::new(&matrix.pattern).map(Box::new))?
        });
        sparse.is_some() || (self.work as f64 <= MOST_WORK && envelope <= MOST_ENTRIES)
    }

    /// Factors `matrix + shift · I`. Returns whether that is positive definite.
    pub(crate) fn factor(&mut self, matrix: &Symmetric, shift: f64) -> bool {
        if let Some(Some(sparse)) = &mut self.sparse {
            let definite = sparse.factor(matrix, shift);
            self.is_unshifted = definite && shift == 0.0;
            return definite;
        }
        let starts = &self.starts[..];
        self.values.resize(starts[matrix.order()], 0.0);
        let is_full = self.values.len() == matrix.values.len();
        if is_full {
            self.values.copy_from_slice(&matrix.values);
        } else {
            self.values.fill(0.0);
            matrix
                .entries()
                .for_each(|(i, j, entry)| self.values[starts[i + 1] - 1 + j - i] = entry);
        }
        if let Some(band) = self.band {
            return (band.factor)(&mut self.values, shift);
        }
        for (row, range) in starts.windows(2).enumerate() {
            let (done, rest) = self.values[..range[1]].split_at_mut(range[0]);
            let Some((diagonal, own)) = rest.split_last_mut() else { return false };
            let earlier = &starts[row - own.len()..=row];
            // The row of LD first, and from it the row of L.
            for k in 1..own.len() {
                let (_, other) = split_row(&done[earlier[k]..earlier[k + 1]]);
                let shared = k.min(other.len());
                own[k] -= dot(&own[k - shared..k], &other[other.len() - shared..]);
            }
            let mut pivot = *diagonal + shift;
            for (entry, &end) in own.iter_mut().zip(&earlier[1..]) {
                let scaled = *entry * done[end - 1];
                pivot -= scaled * *entry;
                *entry = scaled;
            }
            if !is_pivot(pivot) {
                return false;
            }
            *diagonal = 1.0 / pivot;
        }
        true
    }

    /// Whether `solve` has a sparse factor of some unshifted matrix of this pattern.
    pub(crate) fn has_sparse_factor(&self) -> bool {
        self.is_unshifted
    }

    /// An entry of the factor L√D of a dense matrix, with `column ≤ row`.
    pub(crate) fn dense_entry(&self, row: usize, column: usize) -> f64 {
        let lower =
            if column == row { 1.0 } else { self.values[self.starts[row + 1] - 1 + column - row] };
        lower / self.values[self.starts[column + 1] - 1].sqrt()
    }

    /// Replaces `x` by the factored matrix's inverse times it.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        if let Some(Some(sparse)) = &mut self.sparse {
            return sparse.solve(x);
        }
        let (values, starts) = (&self.values[..], &self.starts[..]);
        let rows = starts.windows(2).map(|range| split_row(&values[range[0]..range[1]]));
        if let Some(band) = self.band {
            return (band.solve)(values, x);
        }
        for (row, (_, below)) in rows.clone().enumerate() {
            x[row] -= dot(below, &x[row - below.len()..]);
        }
        x.iter_mut().zip(&starts[1..]).for_each(|(x, &end)| *x *= values[end - 1]);
        for (row, (_, below)) in rows.enumerate().rev() {
            let solved = x[row];
            add_scaled(&mut x[row - below.len()..row], -solved, below);
        }
    }
}

/// A row's diagonal entry, and those before it.
#[inline]
fn split_row(row: &[f64]) -> (f64, &[f64]) {
    (row[row.len() - 1], &row[..row.len() - 1])
}
