//! The linear model at a point, in units that make its rows and columns alike.

use super::point::Point;
use crate::linalg::vector::is_finite;
use nalgebra::{DMatrix, DVector, Dyn, LU};

/// With every row and column of size 1, a smaller pivot is rounding.
const SMALLEST_PIVOT: f64 = 16.0 * f64::EPSILON;

/// The Jacobian, with each row and each column divided by its unit.
#[derive(Debug)]
struct Balanced {
    matrix: DMatrix<f64>,
    row_units: Vec<f64>,
    column_units: Vec<f64>,
}

impl Balanced {
    fn new(point: &Point, row_units: Vec<f64>) -> Self {
        let n = point.x.len();
        let mut matrix = DMatrix::from_fn(n, n, |i, j| point.jacobian[i * n + j] / row_units[i]);
        let column_units: Vec<_> = matrix.column_iter().map(|c| power_of_two(c.amax())).collect();
        matrix.column_iter_mut().zip(&column_units).for_each(|(mut column, &unit)| column /= unit);
        Self { matrix, row_units, column_units }
    }

    fn right_side(&self, residual: &[f64]) -> DVector<f64> {
        DVector::from_fn(residual.len(), |i, _| -residual[i] / self.row_units[i])
    }

    fn step(&self, solution: &DVector<f64>) -> Vec<f64> {
        solution.iter().zip(&self.column_units).map(|(d, unit)| d / unit).collect()
    }
}

/// A power of two near `size`, or 1 for none. Dividing by it rounds nothing.
fn power_of_two(size: f64) -> f64 {
    if size > 0.0 && size.is_finite() { libm::scalbn(1.0, libm::ilogb(size)) } else { 1.0 }
}

/// The factors of a Jacobian that is not singular.
#[derive(Debug)]
pub(crate) struct Factors {
    balanced: Balanced,
    lu: LU<f64, Dyn, Dyn>,
}

impl Factors {
    /// `sizes` are the variables' typical sizes. They guide the choice of pivots.
    pub fn new(point: &Point, sizes: &[f64]) -> Option<Self> {
        let with_rows_of = |sizes: &[f64]| {
            let units = point.sensitivity(sizes).into_iter().map(power_of_two).collect();
            let balanced = Balanced::new(point, units);
            let lu = balanced.matrix.clone().lu();
            let regular = lu.u().diagonal().iter().all(|pivot| pivot.abs() > SMALLEST_PIVOT);
            regular.then_some(Self { balanced, lu })
        };
        // A start near 0 says little about a variable's size, so the columns get a say too.
        let from_columns = || {
            let units = Balanced::new(point, vec![1.0; sizes.len()]).column_units;
            with_rows_of(&units.iter().map(|unit| unit.recip()).collect::<Vec<_>>())
        };
        point.has_slope().then(|| with_rows_of(sizes).or_else(from_columns))?
    }

    /// The d with J d = −residual, unless it overflows.
    pub fn step(&self, residual: &[f64]) -> Option<Vec<f64>> {
        let solution = self.lu.solve(&self.balanced.right_side(residual))?;
        Some(self.balanced.step(&solution)).filter(|step| is_finite(step))
    }
}

/// Steps that exist whatever the Jacobian's rank (Marquardt 1963).
pub(crate) struct Regularized {
    balanced: Balanced,
    normal: DMatrix<f64>,
    descent: DVector<f64>,
}

impl Regularized {
    /// For the residual measured in `units`, one an equation.
    pub fn new(point: &Point, units: &[f64]) -> Self {
        let balanced = Balanced::new(point, units.to_vec());
        // `tr_mul` adds in a fixed order, which a general product does not.
        let normal = balanced.matrix.tr_mul(&balanced.matrix);
        let descent = balanced.matrix.tr_mul(&balanced.right_side(&point.residual));
        Self { balanced, normal, descent }
    }

    /// The d with (JᵀJ + shift · I) d = −Jᵀ residual.
    pub fn step(&self, shift: f64) -> Option<Vec<f64>> {
        let n = self.descent.len();
        let factors = (&self.normal + DMatrix::identity(n, n) * shift).cholesky()?;
        Some(self.balanced.step(&factors.solve(&self.descent))).filter(|step| is_finite(step))
    }
}
