//! Cholesky factors of a shifted symmetric matrix.
//!
//! Dense and banded matrices are factored in place of their envelope, here: that needs no analysis
//! and gives the same bits on every processor. Other sparse ones go to faer.

use super::vector::{add_scaled, dot};
use super::{Pattern, Symmetric};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};
use std::sync::Arc;

/// Multiplications that count as nothing, and those for each stored entry that count as cheap.
const FREE: usize = 4_000_000;
const CHEAP: usize = 200;
/// The most multiplications and entries that a factor may take at all.
const MOST_WORK: f64 = 1e11;
const MOST_ENTRIES: usize = 150_000_000;

#[derive(Default)]
pub(crate) struct Cholesky {
    pattern: Option<Arc<Pattern>>,
    /// Where each row of the envelope starts in `values`. Diagonal entries are stored inverted.
    starts: Vec<usize>,
    /// The multiplications that the envelope takes.
    work: usize,
    values: Vec<f64>,
    /// The outcome of analysing the pattern, once that was asked for.
    sparse: Option<Option<Box<Sparse>>>,
}

struct Sparse {
    symbolic: SymbolicCholesky<u32>,
    shifted: Vec<f64>,
    memory: MemBuffer,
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
        }
        self.work <= FREE + CHEAP * matrix.values.len()
    }

    /// Analyses the prepared pattern. Returns whether factoring it is affordable at all.
    pub(crate) fn analyse(&mut self, matrix: &Symmetric) -> bool {
        let envelope = self.starts[matrix.order()];
        let sparse = self.sparse.get_or_insert_with(|| {
            (2 * matrix.values.len() < envelope).then(|| Sparse::new(&matrix.pattern)).flatten()
        });
        sparse.is_some() || (self.work as f64 <= MOST_WORK / 10.0 && envelope <= MOST_ENTRIES)
    }

    /// Factors `matrix + shift · I`. Returns whether that is positive definite.
    pub(crate) fn factor(&mut self, matrix: &Symmetric, shift: f64) -> bool {
        if let Some(Some(sparse)) = &mut self.sparse {
            return sparse.factor(matrix, shift, &mut self.values);
        }
        let (pattern, starts) = (&*matrix.pattern, &self.starts);
        self.values.clear();
        self.values.resize(starts[matrix.order()], 0.0);
        for row in 0..matrix.order() {
            let (done, rest) = self.values.split_at_mut(starts[row]);
            let own = &mut rest[..starts[row + 1] - starts[row]];
            let first = row + 1 - own.len();
            for at in pattern.row(row) {
                own[pattern.columns[at] as usize - first] = matrix.values[at];
            }
            for k in 0..row - first {
                let (inverse, other) = split_row(&done[starts[first + k]..starts[first + k + 1]]);
                let shared = k.min(other.len());
                own[k] =
                    (own[k] - dot(&own[k - shared..k], &other[other.len() - shared..])) * inverse;
            }
            let (diagonal, below) = split_row(own);
            let pivot = diagonal + shift - dot(below, below);
            if !(pivot > 0.0 && pivot.is_finite()) {
                return false;
            }
            own[row - first] = 1.0 / pivot.sqrt();
        }
        true
    }

    /// An entry of the factor of a dense matrix, with `column ≤ row`.
    pub(crate) fn dense_entry(&self, row: usize, column: usize) -> f64 {
        let stored = self.values[self.starts[row] + column];
        if column == row { 1.0 / stored } else { stored }
    }

    /// Replaces `x` by the factored matrix's inverse times it.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        if let Some(Some(sparse)) = &mut self.sparse {
            let (order, stack) = (x.len(), MemStack::new(&mut sparse.memory));
            let x = MatMut::from_column_major_slice_mut(x, order, 1);
            return LltRef::new(&sparse.symbolic, &self.values).solve_in_place_with_conj(
                Conj::No,
                x,
                Par::Seq,
                stack,
            );
        }
        let rows = self
            .starts
            .windows(2)
            .map(|range| split_row(&self.values[range[0]..range[1]]))
            .enumerate();
        for (row, (inverse, below)) in rows.clone() {
            x[row] = (x[row] - dot(below, &x[row - below.len()..])) * inverse;
        }
        for (row, (inverse, below)) in rows.rev() {
            x[row] *= inverse;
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

/// The rows of a lower triangle are the columns of an upper one.
fn upper(pattern: &Pattern) -> SymbolicSparseColMatRef<'_, u32> {
    let order = pattern.order();
    SymbolicSparseColMatRef::new_checked(order, order, &pattern.starts, None, &pattern.columns)
}

impl Sparse {
    fn new(pattern: &Pattern) -> Option<Box<Self>> {
        let symbolic = factorize_symbolic_cholesky(
            upper(pattern),
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .ok()?;
        // At worst the entries form one dense block.
        let entries = symbolic.len_val() as f64;
        if symbolic.len_val() > MOST_ENTRIES || entries * entries.sqrt() / 6.0 > MOST_WORK {
            return None;
        }
        let factoring = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let memory =
            MemBuffer::try_new(factoring.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))
                .ok()?;
        Some(Box::new(Self { symbolic, shifted: Vec::new(), memory }))
    }

    fn factor(&mut self, matrix: &Symmetric, shift: f64, values: &mut Vec<f64>) -> bool {
        self.shifted.clone_from(&matrix.values);
        matrix.pattern.starts[1..].iter().for_each(|&end| self.shifted[end as usize - 1] += shift);
        values.resize(self.symbolic.len_val(), 0.0);
        let shifted = SparseColMatRef::new(upper(&matrix.pattern), &self.shifted);
        let stack = MemStack::new(&mut self.memory);
        (self.symbolic)
            .factorize_numeric_llt(
                values,
                shifted,
                Side::Upper,
                Default::default(),
                Par::Seq,
                stack,
                Default::default(),
            )
            .is_ok()
    }
}
