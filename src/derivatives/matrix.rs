//! The dense matrix that [`Autodiff`](crate::Autodiff) hands to argmin.

use crate::error::{Error, Result};
use crate::linalg::vector::dot;
use argmin_math::{ArgminDot, ArgminInv, ArgminTranspose};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use std::ops::Index;

/// A Hessian or a Jacobian, with the products and the inverse that argmin's solvers need.
///
/// `matrix[(row, column)]` is an entry.
// Checkpoints store these fields in this order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Matrix {
    rows: usize,
    columns: usize,
    entries: Vec<f64>,
}

impl Matrix {
    pub(super) fn zeros(rows: usize, columns: usize) -> Self {
        Self { rows, columns, entries: vec![0.0; rows * columns] }
    }

    /// As `zeros`, for a shape that the user's problem sets and that memory may not hold.
    pub(crate) fn try_zeros(rows: usize, columns: usize) -> Result<Self> {
        /// They take 3.2 GB, as the largest dense Hessian does.
        const MOST_ENTRIES: usize = 400_000_000;
        match rows.saturating_mul(columns) <= MOST_ENTRIES {
            true => Ok(Self::zeros(rows, columns)),
            false => Err(Error::unsupported(format!(
                "a dense matrix of {rows} × {columns} entries is too large to store"
            ))),
        }
    }

    fn from_fn(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let entries = (0..rows * columns).map(|k| entry(k / columns, k % columns)).collect();
        Self { rows, columns, entries }
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    /// The entries, row after row.
    pub fn as_slice(&self) -> &[f64] {
        &self.entries
    }

    pub(crate) fn as_mut_slice(&mut self) -> &mut [f64] {
        &mut self.entries
    }

    fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.columns..][..self.columns]
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.row(row)[column]
    }
}

impl ArgminDot<Vec<f64>, Vec<f64>> for Matrix {
    fn dot(&self, vector: &Vec<f64>) -> Vec<f64> {
        assert_eq!(self.columns, vector.len(), "the matrix and the vector do not fit");
        (0..self.rows).map(|i| dot(self.row(i), vector)).collect()
    }
}

impl ArgminDot<Matrix, Matrix> for Matrix {
    fn dot(&self, other: &Self) -> Self {
        assert_eq!(self.columns, other.rows, "the matrices do not fit");
        let columns = other.clone().t();
        Self::from_fn(self.rows, other.columns, |i, j| dot(self.row(i), columns.row(j)))
    }
}

impl ArgminTranspose<Matrix> for Matrix {
    fn t(self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)])
    }
}

impl ArgminInv<Matrix> for Matrix {
    fn inv(&self) -> Result<Self, argmin::core::Error> {
        let matrix = DMatrix::from_row_slice(self.rows, self.columns, &self.entries);
        let inverse = matrix.is_square().then(|| matrix.lu().try_inverse()).flatten();
        let inverse = inverse.ok_or_else(|| Error::input("the matrix has no inverse"))?;
        Ok(Self::from_fn(self.rows, self.columns, |i, j| inverse[(i, j)]))
    }
}
