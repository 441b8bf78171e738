//! The residuals of a model that one kernel does not suit: it is called for each row, on lanes of
//! dual numbers or on the tape.

use crate::derivatives::{Effort, Engine, Function};
use crate::error::Result;
use crate::graph::{MAX_LANES, Var};
use crate::linalg::Symmetric;
use crate::linalg::vector::is_finite;
use crate::objective::{Model, Real};
use crate::solver::squares::{Residuals, finite_or_zero};
use std::ops::Range;

/// A row of up to this many columns is built on the stack.
const SHORT_ROW: usize = 8;

/// The residuals of some rows or, if `SUMMED`, their sum with coefficients.
struct Block<'a, M, const SUMMED: bool> {
    model: &'a M,
    /// The model's columns, and then the observations.
    columns: &'a [&'a [f64]],
    rows: Range<usize>,
    coefficients: &'a [f64],
}

impl<M: Model, const SUMMED: bool> Block<'_, M, SUMMED> {
    #[inline(always)]
    fn evaluate<D: Real>(&self, predict: impl Fn(&[D]) -> D, mut output: impl FnMut(D)) {
        let (width, zero) = (self.columns.len() - 1, D::from(0.0));
        let (mut short, mut long) = ([zero; SHORT_ROW], Vec::new());
        let row = short.get_mut(..width).unwrap_or_else(|| {
            long.resize(width, zero);
            &mut long
        });
        let mut sum = zero;
        for (k, i) in self.rows.clone().enumerate() {
            row.iter_mut().zip(self.columns).for_each(|(entry, column)| *entry = column[i].into());
            let residual = predict(row) - self.columns[width][i];
            if SUMMED { sum += residual * self.coefficients[k] } else { output(residual) }
        }
        if SUMMED {
            output(sum);
        }
    }
}

impl<M: Model, const SUMMED: bool> Function for Block<'_, M, SUMMED> {
    const SCALAR: bool = SUMMED;
    const RECORDED: bool = M::RECORDED;

    fn call<D: Real>(&self, x: &[D], output: impl FnMut(D)) {
        self.evaluate(|row| self.model.eval(x, row), output);
    }

    fn call_on_var(&self, x: &[Var], outputs: &mut Vec<Var>) {
        self.evaluate(|row| self.model.record(x, row), |residual| outputs.push(residual));
    }
}

pub(super) struct Direct<'a, M> {
    model: &'a M,
    columns: &'a [&'a [f64]],
    first_order: Engine,
    second_order: Engine,
    jacobian: Vec<f64>,
    hessian: Symmetric,
}

impl<'a, M: Model> Direct<'a, M> {
    pub(super) fn new(model: &'a M, columns: &'a [&'a [f64]]) -> Self {
        let [first_order, second_order] = [(); 2].map(|()| Engine::for_changing_function());
        let (jacobian, hessian) = Default::default();
        Self { model, columns, first_order, second_order, jacobian, hessian }
    }

    fn residuals(&self, rows: Range<usize>) -> Block<'a, M, false> {
        Block { model: self.model, columns: self.columns, rows, coefficients: &[] }
    }
}

impl<M: Model> Residuals for Direct<'_, M> {
    const BLOCK_ROWS: usize = MAX_LANES / 2;

    fn branches(&self) -> bool {
        self.first_order.branches()
    }

    fn values(&mut self, x: &[f64], rows: Range<usize>, values: &mut [f64]) -> Result<()> {
        self.first_order.values(&self.residuals(rows), x, values)
    }

    fn jacobian(&mut self, x: &[f64], rows: Range<usize>, block: &mut [f64]) -> Result<()> {
        let (columns, values) = block.split_at_mut(rows.len() * x.len());
        self.jacobian.resize(columns.len(), 0.0);
        self.first_order.jacobian(&self.residuals(rows), x, values, &mut self.jacobian)?;
        super::whole::transpose(&self.jacobian, x.len(), columns);
        Ok(())
    }

    fn add_hessians(
        &mut self,
        x: &[f64],
        rows: Range<usize>,
        coefficients: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        let (model, columns) = (self.model, self.columns);
        let block = Block::<M, true> { model, columns, rows: rows.clone(), coefficients };
        self.second_order.hessian(&block, x, Effort::Any, &mut self.hessian)?;
        // A row with no second derivatives must not take the others' with it.
        if rows.len() > 1 && !is_finite(&self.hessian.values) {
            let mut singles = rows.zip(coefficients.chunks(1));
            return singles.try_for_each(|(i, weight)| self.add_hessians(x, i..i + 1, weight, sum));
        }
        self.hessian.entries().for_each(|(i, j, h)| sum[i * x.len() + j] += finite_or_zero(h));
        Ok(())
    }
}
