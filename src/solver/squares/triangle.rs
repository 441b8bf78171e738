//! The triangular factor of a Jacobian, built from blocks of rows that are never held together.

use super::reflection::{PANEL, Panel, Reflection};
use crate::linalg::vector::{dot, is_finite, norm};
use crate::threads;

/// The factor `[R q]` of the QR decomposition of `[J r]`, so that `|J p + r|² = |R p + q|² + constant`.
///
/// Blocks are folded in by Householder reflections (Demmel, Grigori, Hoemmen and Langou 2012, sequential TSQR).
#[derive(Clone, Debug, Default)]
pub(crate) struct Triangle {
    order: usize,
    /// `order + 1` columns of `order` entries each.
    columns: Vec<f64>,
}

impl Triangle {
    pub fn zeros(order: usize) -> Self {
        Self { order, columns: vec![0.0; order * (order + 1)] }
    }

    pub fn clear(&mut self) {
        self.columns.fill(0.0);
    }

    /// Column `j` of `R`, or `q` for `j` equal to the number of parameters.
    pub fn column(&self, j: usize) -> &[f64] {
        &self.columns[j * self.order..][..self.order]
    }

    pub fn projected_residuals(&self) -> &[f64] {
        self.column(self.order)
    }

    /// The norm of column `j` of the Jacobian.
    pub fn column_norm(&self, j: usize) -> f64 {
        norm(self.column(j))
    }

    /// Entry `j` of `Jᵀr`, half the gradient of the sum of squares.
    pub fn slope(&self, j: usize) -> f64 {
        dot(self.column(j), self.projected_residuals())
    }

    pub fn is_finite(&self) -> bool {
        is_finite(&self.columns)
    }

    /// Folds in the rows of `block`, which holds the columns of `[J r]` one after another, and is overwritten.
    pub fn absorb(&mut self, block: &mut [f64]) {
        let (n, rows) = (self.order, block.len() / (self.order + 1));
        let mut later = block;
        for first in (0..n).step_by(PANEL) {
            // The last panel takes the residuals along.
            let end = if first + PANEL < n { first + PANEL } else { n + 1 };
            let (mut own, mut reflections);
            ((own, later), reflections) = (later.split_at_mut((end - first) * rows), [None; PANEL]);
            for k in first..end.min(n) {
                let tail;
                (tail, own) = own.split_at_mut(rows);
                reflections[k - first] = Reflection::onto_head(&mut self.columns[k * n + k], tail);
                let Some(reflection) = &reflections[k - first] else { continue };
                for (j, column) in (k + 1..).zip(own.chunks_exact_mut(rows)) {
                    reflection.apply(&mut self.columns[j * n + k], column);
                }
            }
            if end <= n {
                let panel = Panel::new(reflections, rows);
                let columns = self.columns[end * n..].chunks_mut(n).zip(later.chunks_mut(rows));
                threads::share(panel.work() * columns.len(), columns, |(heads, tail)| {
                    panel.apply(&mut heads[first..end], tail);
                });
            }
        }
    }

    /// Folds in the rows that `other` stands for, and leaves it empty.
    pub fn merge(&mut self, other: &mut Self) {
        self.absorb(&mut other.columns);
        other.clear();
    }
}
