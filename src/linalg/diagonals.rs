//! A symmetric matrix stored by its diagonals. A grid's Hessian has few, and its products then
//! run in vector instructions.

use super::Symmetric;
use super::vector::update;

const MOST_DIAGONALS: usize = 16;

#[derive(Default)]
pub(crate) struct Diagonals {
    /// How far each lies below the main one.
    offsets: Vec<usize>,
    /// Diagonal after diagonal, each indexed by row.
    values: Vec<f64>,
}

impl Diagonals {
    /// Becomes a copy of `matrix`, if its entries fill a few diagonals well.
    pub(crate) fn load(&mut self, matrix: &Symmetric) -> bool {
        let Self { offsets, values } = self;
        let n = matrix.order();
        let most = MOST_DIAGONALS.min(3 * matrix.values.len() / n);
        offsets.clear();
        offsets.push(0);
        values.clear();
        values.resize(n, 0.0);
        for (row, column, value) in matrix.entries() {
            let known = offsets.iter().position(|&offset| offset == row - column);
            let diagonal = known.unwrap_or(offsets.len());
            if diagonal == most {
                return false;
            } else if known.is_none() {
                offsets.push(row - column);
                values.resize(n * offsets.len(), 0.0);
            }
            values[diagonal * n + row] = value;
        }
        true
    }

    pub(crate) fn multiply(&self, x: &[f64], product: &mut [f64]) {
        let n = x.len();
        update(product, &self.values, x, |_, entry, x| entry * x);
        for (&offset, diagonal) in self.offsets.iter().zip(self.values.chunks_exact(n)).skip(1) {
            let add = |sum: f64, entry: f64, x: f64| sum + entry * x;
            update(&mut product[offset..], &diagonal[offset..], x, add);
            update(&mut product[..n - offset], &diagonal[offset..], &x[offset..], add);
        }
    }
}
