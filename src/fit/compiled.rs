//! The residuals of a model that does not branch: one recording, run over the rows in SIMD.

use crate::error::Result;
use crate::graph::{Columns, Kernel, MAX_LANES, Mode, Scalar, Tape, Var, trace};
use crate::linalg::vector::dot;
use crate::solver::squares::{Residuals, finite_or_zero, lower_triangle};
use std::ops::Range;

const CACHED_VALUES: usize = 1 << 15;

/// A residual and its derivatives in the parameters, compiled.
pub(super) struct Kernels {
    value: Kernel,
    jacobian: Kernel,
    hessian: Kernel,
    /// The entries that `hessian` computes: those that are not zero everywhere.
    entries: Vec<(usize, usize)>,
}

impl Kernels {
    /// The variables of `residual` are the `n` parameters and then the row.
    pub(super) fn compile(residual: &Tape, n: usize) -> Self {
        let jacobian = derivatives(residual, |slopes, value| {
            (0..n).map(|j| slopes(0, j)).chain([value]).collect()
        });
        let mut hessian = derivatives(&jacobian, |slopes, _| {
            lower_triangle(n).map(|(i, j)| slopes(i, j)).collect()
        });
        let outputs = lower_triangle(n).zip(std::mem::take(&mut hessian.outputs));
        let entries;
        (entries, hessian.outputs) =
            outputs.filter(|&(_, output)| hessian.constant(output) != Some(0.0)).unzip();
        let compile = |tape| Kernel::compile(tape, |input| input < n);
        Self {
            value: compile(residual),
            jacobian: compile(&jacobian),
            hessian: compile(&hessian),
            entries,
        }
    }
}

/// The tape of what `select` picks from `slopes(output, variable)` and the first output of `tape`.
pub(super) fn derivatives(
    tape: &Tape,
    select: impl FnOnce(&mut dyn FnMut(usize, usize) -> Var, Var) -> Vec<Var>,
) -> Tape {
    let traced = trace(tape.variables, Mode::Float, |x| {
        let (mut values, mut adjoints, mut swept) = (Vec::new(), Vec::new(), None);
        tape.forward(x, &mut values);
        let mut slopes = |output: usize, variable: usize| {
            if swept.replace(output) != Some(output) {
                tape.reverse(&values, tape.outputs[output], Var::constant(1.0), &mut adjoints);
            }
            adjoints[variable].unwrap_or(Var::constant(0.0))
        };
        select(&mut slopes, tape.read(&values, tape.outputs[0]))
    });
    traced.simplified()
}

/// Kernels with their data. Each thread has its own copy, for the scratch space.
#[derive(Clone)]
pub(super) struct Compiled<'a> {
    kernels: &'a Kernels,
    columns: &'a [&'a [f64]],
    scratch: Vec<f64>,
    second_derivatives: Vec<f64>,
}

impl<'a> Compiled<'a> {
    pub(super) fn new(kernels: &'a Kernels, columns: &'a [&'a [f64]]) -> Self {
        Self { kernels, columns, scratch: Vec::new(), second_derivatives: Vec::new() }
    }

    fn run(&mut self, kernel: &Kernel, x: &[f64], rows: Range<usize>, values: &mut [f64]) {
        let input = |k: usize| match k.checked_sub(x.len()) {
            None => &x[k..=k],
            Some(column) => &self.columns[column][rows.clone()],
        };
        kernel.run(
            rows.len(),
            &mut self.scratch,
            input,
            &mut Columns { values, stride: rows.len() },
        );
    }
}

impl Residuals for Compiled<'_> {
    const BLOCK_ROWS: usize = MAX_LANES / 2;

    fn values(&mut self, x: &[f64], rows: Range<usize>, values: &mut [f64]) -> Result<()> {
        self.run(&self.kernels.value, x, rows, values);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], rows: Range<usize>, block: &mut [f64]) -> Result<()> {
        self.run(&self.kernels.jacobian, x, rows, block);
        Ok(())
    }

    fn add_hessians(
        &mut self,
        x: &[f64],
        rows: Range<usize>,
        coefficients: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        let (entries, mut columns) =
            (&self.kernels.entries, std::mem::take(&mut self.second_derivatives));
        // With many parameters, fewer rows at a time keep the second derivatives in cache.
        let lanes = (CACHED_VALUES / entries.len().max(1)).max(8);
        for (first, coefficients) in rows.step_by(lanes).zip(coefficients.chunks(lanes)) {
            columns.resize(entries.len() * coefficients.len(), 0.0);
            self.run(&self.kernels.hessian, x, first..first + coefficients.len(), &mut columns);
            for (&(i, j), column) in
                entries.iter().zip(columns.chunks_exact_mut(coefficients.len()))
            {
                let mut total = dot(column, coefficients);
                if !total.is_finite() {
                    column.iter_mut().for_each(|entry| *entry = finite_or_zero(*entry));
                    total = dot(column, coefficients);
                }
                sum[i * x.len() + j] += total;
            }
        }
        self.second_derivatives = columns;
        Ok(())
    }
}
