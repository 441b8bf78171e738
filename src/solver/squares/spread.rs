//! What the Jacobian determines: the inverse of `JᵀJ`, where it has one.

use super::quadratic::Quadratic;
use super::triangle::Triangle;
use crate::linalg::vector::dot;

/// A generalised inverse of `JᵀJ`. Its entries for determined parameters are the same for every such inverse.
pub(crate) struct Spread {
    pub rank: usize,
    /// Whether a parameter is free and has no part in any combination that leaves the residuals unchanged.
    pub determined: Vec<bool>,
    /// For each parameter, its row of `T⁻¹`.
    inverse: Vec<Vec<f64>>,
}

impl Spread {
    pub fn new(triangle: &Triangle, is_free: impl Fn(usize) -> bool) -> Self {
        let n = triangle.projected_residuals().len();
        let mut model = Quadratic::with_capacity(n);
        model.factorize(triangle, is_free);
        let (independent, dependent) = model.parameters.split_at(model.rank);
        let (mut determined, mut inverse) = (vec![false; n], vec![Vec::new(); n]);
        for (i, &j) in independent.iter().enumerate() {
            determined[j] = true;
            inverse[j] = (0..model.rank).map(|k| f64::from(u8::from(k == i))).collect();
            model.solve_transposed(&mut inverse[j]);
        }
        // Rounding leaks into the combinations in proportion to the condition number.
        let leak = (1e-14 / model.pivots.last().unwrap_or(&1.0)).clamp(1e-9, 1e-2);
        for (column, &j) in (model.rank..).zip(dependent) {
            let mut shares: Vec<f64> = (0..model.rank).map(|i| model.row(i)[column]).collect();
            model.solve(&mut shares);
            for (&i, share) in independent.iter().zip(shares) {
                determined[i] &=
                    share.abs() * triangle.column_norm(i) <= leak * triangle.column_norm(j);
            }
        }
        Self { rank: model.rank, determined, inverse }
    }

    /// An entry of the inverse, if both parameters are determined.
    pub fn entry(&self, i: usize, j: usize) -> Option<f64> {
        (self.determined[i] && self.determined[j]).then(|| dot(&self.inverse[i], &self.inverse[j]))
    }
}
