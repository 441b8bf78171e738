//! The triangular factor of a Jacobian, built from blocks of rows that are never held together.

use crate::linalg::vector::{add_scaled, dot, is_finite, norm};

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
        for k in 0..n {
            let (tail, later) = block[k * rows..].split_at_mut(rows);
            let Some(reflection) = Reflection::onto_head(&mut self.columns[k * n + k], tail) else {
                continue;
            };
            for (j, column) in (k + 1..).zip(later.chunks_exact_mut(rows)) {
                reflection.apply(&mut self.columns[j * n + k], column);
            }
        }
    }

    /// Folds in the rows that `other` stands for, and leaves it empty.
    pub fn merge(&mut self, other: &mut Self) {
        self.absorb(&mut other.columns);
        other.clear();
    }
}

/// A Householder reflection (Golub and Van Loan 2013, section 5.1) of vectors split into a head and a tail.
pub(super) struct Reflection<'a> {
    head: f64,
    tail: &'a [f64],
    factor: f64,
}

impl<'a> Reflection<'a> {
    /// The reflection that moves the whole length of a vector into its head, unless it is there already.
    pub fn onto_head(head: &mut f64, tail: &'a mut [f64]) -> Option<Self> {
        let (mut unit, mut first, mut tail_squared) = (1.0, *head, dot(tail, tail));
        if !(1e-200..1e200).contains(&(first * first + tail_squared)) || tail_squared == 0.0 {
            if tail.iter().all(|&entry| entry == 0.0) {
                return None;
            }
            unit = tail.iter().fold(first.abs(), |largest, entry| largest.max(entry.abs()));
            tail.iter_mut().for_each(|entry| *entry /= unit);
            (first, tail_squared) = (first / unit, dot(tail, tail));
        }
        let length = (first * first + tail_squared).sqrt().copysign(first);
        *head = -length * unit;
        Some(Self { head: first + length, tail, factor: 1.0 / (length * (first + length)) })
    }

    pub fn apply(&self, head: &mut f64, tail: &mut [f64]) {
        let amount = (self.head * *head + dot(self.tail, tail)) * self.factor;
        *head -= amount * self.head;
        add_scaled(tail, -amount, self.tail);
    }
}
