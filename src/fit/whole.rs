//! The residuals of a [`VectorFunction`], which gives them all at once.

use crate::derivatives::Derivatives;
use crate::error::Result;
use crate::objective::{Objective, Real, VectorFunction};
use crate::solver::squares::{Residuals, finite_or_zero};
use std::ops::Range;

pub(super) struct Whole<'a, F> {
    residuals: Derivatives<&'a F>,
    combination: Derivatives<Combination<'a, F>>,
    rows: Vec<f64>,
    /// The point, the direction and the product, for `combination`.
    extended: [Vec<f64>; 3],
}

/// The sum of the residuals, each times a coefficient. These follow the parameters as further
/// variables, so that one recording serves for all of their values.
struct Combination<'a, F> {
    function: &'a F,
    parameters: usize,
}

impl<F: VectorFunction> Objective for Combination<'_, F> {
    const RECORDED: bool = F::RECORDED;
    const PARSED: bool = F::PARSED;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        let (parameters, coefficients) = x.split_at(self.parameters);
        self.function
            .eval(parameters)
            .into_iter()
            .zip(coefficients)
            .map(|(residual, &c)| residual * c)
            .sum()
    }
}

impl<'a, F: VectorFunction> Whole<'a, F> {
    /// Also returns the number of residuals.
    pub(super) fn new(function: &'a F, start: &[f64]) -> Result<(Self, usize)> {
        let mut residuals = Derivatives::new(function);
        let count = residuals.value_count(start)?;
        let combination = Derivatives::new(Combination { function, parameters: start.len() });
        Ok((Self { residuals, combination, rows: Vec::new(), extended: Default::default() }, count))
    }
}

/// Writes a matrix whose rows have `width` entries as columns, one after another.
pub(super) fn transpose(rows: &[f64], width: usize, columns: &mut [f64]) {
    for (j, column) in columns.chunks_exact_mut(rows.len() / width).enumerate() {
        column.iter_mut().zip(rows.chunks_exact(width)).for_each(|(entry, row)| *entry = row[j]);
    }
}

impl<F: VectorFunction> Residuals for Whole<'_, F> {
    fn branches(&self) -> bool {
        self.residuals.branches()
    }

    fn values(&mut self, x: &[f64], _: Range<usize>, values: &mut [f64]) -> Result<()> {
        self.residuals.values(x, values)
    }

    fn jacobian(&mut self, x: &[f64], rows: Range<usize>, block: &mut [f64]) -> Result<()> {
        let (columns, values) = block.split_at_mut(rows.len() * x.len());
        self.rows.resize(columns.len(), 0.0);
        self.residuals.jacobian(x, values, &mut self.rows)?;
        transpose(&self.rows, x.len(), columns);
        Ok(())
    }

    fn add_hessians(
        &mut self,
        x: &[f64],
        _: Range<usize>,
        coefficients: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        let [point, direction, product] = &mut self.extended;
        point.clear();
        point.extend(x.iter().chain(coefficients));
        direction.resize(point.len(), 0.0);
        product.resize(point.len(), 0.0);
        for (i, sums) in sum.chunks_exact_mut(x.len()).enumerate() {
            direction[i] = 1.0;
            self.combination.hessian_product(point, direction, product)?;
            direction[i] = 0.0;
            sums[..=i]
                .iter_mut()
                .zip(&*product)
                .for_each(|(sum, &entry)| *sum += finite_or_zero(entry));
        }
        Ok(())
    }
}
