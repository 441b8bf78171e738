//! What the Jacobian determines: the inverse of `JᵀJ`, where it has one.

use super::quadratic::Quadratic;
use super::triangle::Triangle;
use crate::linalg::vector::dot;

/// A generalised inverse of `JᵀJ`. Its entries for determined parameters are the same for every such inverse.
pub(crate) struct Spread {
    pub rank: usize,
    /// Whether a parameter is free and has no part in any combination that leaves the residuals unchanged.
    pub determined: Vec<bool>,
    /// The rows of `T⁻¹`, and which of them is each parameter's.
    inverse: Vec<f64>,
    places: Vec<usize>,
}

impl Spread {
    pub fn new(triangle: &Triangle, is_free: impl Fn(usize) -> bool) -> Self {
        let n = triangle.projected_residuals().len();
        let mut model = Quadratic::with_capacity(n);
        model.factorize(triangle, is_free);
        let (independent, dependent) = model.parameters.split_at(model.rank);
        let (rank, mut inverse) = (model.rank, vec![0.0; model.rank * model.rank]);
        inverse.iter_mut().step_by(rank + 1).for_each(|diagonal| *diagonal = 1.0);
        model.solve_each_transposed(&mut inverse);
        let (mut determined, mut places) = (vec![false; n], vec![0; n]);
        for (i, &j) in independent.iter().enumerate() {
            (determined[j], places[j]) = (true, i);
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
        Self { rank, determined, inverse, places }
    }

    /// An entry of the inverse, if both parameters are determined.
    pub fn entry(&self, i: usize, j: usize) -> Option<f64> {
        let row = |j: usize| &self.inverse[self.places[j] * self.rank..][..self.rank];
        (self.determined[i] && self.determined[j]).then(|| dot(row(i), row(j)))
    }
}
