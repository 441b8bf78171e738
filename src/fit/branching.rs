//! The residuals of a model that branches: each row is recorded anew, at each point.

use crate::error::Result;
use crate::graph::{MAX_LANES, Mode, Number, Scalar, Tape, Var, record_into};
use crate::solver::squares::{Residuals, finite_or_zero};
use num_dual::Dual64;
use std::ops::Range;

pub(super) struct Branching<'a> {
    /// A function of the parameters and one row.
    residual: &'a dyn Fn(&[Var], &[Var]) -> Var,
    columns: &'a [&'a [f64]],
    tape: Tape,
    inputs: Vec<Var>,
    row: Vec<Var>,
    floats: Sweeps<f64>,
    duals: Sweeps<Number<Dual64>>,
    point: Vec<Number<Dual64>>,
}

struct Sweeps<S> {
    values: Vec<S>,
    adjoints: Vec<Option<S>>,
}

impl<S: Scalar> Sweeps<S> {
    fn new() -> Self {
        Self { values: Vec::new(), adjoints: Vec::new() }
    }

    fn value(&mut self, tape: &Tape, x: &[S]) -> S {
        tape.forward(x, &mut self.values);
        tape.read(&self.values, tape.outputs[0])
    }

    /// The gradient at the point last given to `value`.
    fn gradient(&mut self, tape: &Tape) -> impl Iterator<Item = S> {
        tape.reverse(&self.values, tape.outputs[0], S::constant(1.0), &mut self.adjoints);
        self.adjoints[..tape.variables].iter().map(|slope| slope.unwrap_or(S::constant(0.0)))
    }
}

impl<'a> Branching<'a> {
    pub(super) fn new(
        residual: &'a dyn Fn(&[Var], &[Var]) -> Var,
        columns: &'a [&'a [f64]],
    ) -> Self {
        let (tape, floats, duals) = (Tape::default(), Sweeps::new(), Sweeps::new());
        Self {
            residual,
            columns,
            tape,
            inputs: Vec::new(),
            row: Vec::new(),
            floats,
            duals,
            point: Vec::new(),
        }
    }

    /// Records a row, and returns its residual.
    fn record(&mut self, x: &[f64], row: usize) -> Result<f64> {
        self.row.clear();
        self.row.extend(self.columns.iter().map(|column| Var::constant(column[row])));
        record_into(&mut self.tape, &mut self.inputs, x, Mode::Pointwise, |x| {
            [(self.residual)(x, &self.row)]
        })?;
        Ok(self.floats.value(&self.tape, x))
    }
}

impl Residuals for Branching<'_> {
    const BLOCK_ROWS: usize = MAX_LANES / 2;

    fn values(&mut self, x: &[f64], rows: Range<usize>, values: &mut [f64]) -> Result<()> {
        for (row, value) in rows.zip(values) {
            *value = self.record(x, row)?;
        }
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], rows: Range<usize>, block: &mut [f64]) -> Result<()> {
        let height = rows.len();
        for (i, row) in rows.enumerate() {
            block[x.len() * height + i] = self.record(x, row)?;
            self.floats
                .gradient(&self.tape)
                .enumerate()
                .for_each(|(j, slope)| block[j * height + i] = slope);
        }
        Ok(())
    }

    fn add_hessians(
        &mut self,
        x: &[f64],
        rows: Range<usize>,
        coefficients: &[f64],
        sum: &mut [f64],
    ) -> Result<()> {
        for (row, coefficient) in rows.zip(coefficients) {
            self.record(x, row)?;
            for (i, sums) in sum.chunks_exact_mut(x.len()).enumerate() {
                self.point.clear();
                self.point.extend(x.iter().map(|&value| Number::constant(value)));
                self.point[i].0.eps = 1.0;
                self.duals.value(&self.tape, &self.point);
                for (sum, slope) in sums[..=i].iter_mut().zip(self.duals.gradient(&self.tape)) {
                    *sum += coefficient * finite_or_zero(slope.0.eps);
                }
            }
        }
        Ok(())
    }
}
