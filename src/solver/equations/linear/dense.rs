//! Dense factors of a balanced Jacobian.

use super::SMALLEST_PIVOT;
use nalgebra::{DMatrix, DVector, Dyn, LU};

#[derive(Debug)]
pub(super) enum Dense {
    Square(LU<f64, Dyn, Dyn>),
    /// Q and R of a matrix with more rows than columns.
    Tall(DMatrix<f64>, DMatrix<f64>),
    /// Q and R of the transpose of one with fewer.
    Wide(DMatrix<f64>, DMatrix<f64>),
}

impl Dense {
    /// Factors a matrix, if its rank is full.
    pub(super) fn regular(matrix: DMatrix<f64>) -> Option<Self> {
        let (rows, columns) = matrix.shape();
        let exceeds = |triangle: &DMatrix<f64>, least: f64| {
            triangle.diagonal().iter().all(|pivot| pivot.abs() > least)
        };
        if rows == columns {
            let lu = matrix.lu();
            return exceeds(&lu.u(), SMALLEST_PIVOT).then_some(Self::Square(lu));
        }
        let (q, r) = if rows > columns { matrix } else { matrix.transpose() }.qr().unpack();
        // These pivots are lengths of whole columns, whose rounding grows likewise.
        exceeds(&r, SMALLEST_PIVOT * (q.nrows() as f64).sqrt()).then_some(if rows > columns {
            Self::Tall(q, r)
        } else {
            Self::Wide(q, r)
        })
    }

    pub(super) fn solve(&self, right_side: Vec<f64>) -> Option<Vec<f64>> {
        let right_side = DVector::from_vec(right_side);
        let solution = match self {
            Self::Square(lu) => lu.solve(&right_side)?,
            Self::Tall(q, r) => r.solve_upper_triangular(&q.tr_mul(&right_side))?,
            Self::Wide(q, r) => q * r.tr_solve_upper_triangular(&right_side)?,
        };
        Some(solution.data.into())
    }
}

/// The normal equations.
pub(super) struct Normal {
    matrix: DMatrix<f64>,
    descent: DVector<f64>,
}

impl Normal {
    pub(super) fn new(matrix: &DMatrix<f64>, right_side: Vec<f64>) -> Self {
        // `tr_mul` adds in a fixed order, which a general product does not.
        let descent = matrix.tr_mul(&DVector::from_vec(right_side));
        Self { matrix: matrix.tr_mul(matrix), descent }
    }

    pub(super) fn solve(&self, shift: f64) -> Option<Vec<f64>> {
        let n = self.descent.len();
        let factors = (&self.matrix + DMatrix::identity(n, n) * shift).cholesky()?;
        Some(factors.solve(&self.descent).data.into())
    }
}
