//! From what the user gives to rows of residuals.

use super::Fit;
use super::compiled::{Compiled, Kernels};
use super::direct::Direct;
use super::search::{Found, Request, search};
use super::whole::Whole;
use crate::derivatives::suits_kernels;
use crate::error::{Error, ErrorKind, Result, check_length};
use crate::graph::{Kinks, Mode, Operand, Tape, Var, record};
use crate::linalg::vector::{is_finite, norm};
use crate::objective::{Model, VectorFunction, with_length_check};
use crate::solver::squares::{Residuals, Rows, SumOfSquares, Weights};

/// How much data there is.
pub(super) struct Size {
    /// The rows that have a weight.
    pub counted: usize,
    /// The norm of the weighted observations, or 0 if they are hidden in the residuals.
    pub data_norm: f64,
}

type Solve<'s> = &'s mut dyn FnMut(&mut dyn SumOfSquares, Size) -> Result<Fit>;

pub(super) trait Source {
    /// Checks the data, and lends its rows to `solve`.
    fn with_rows(&self, start: &[f64], weights: Weights, solve: Solve) -> Result<Fit>;

    /// False only if that is quicker to tell than to record all the residuals.
    fn may_have_kinks(&self, _start: &[f64]) -> bool {
        true
    }

    /// Checks what `residuals` reads.
    fn check_data(&self, _start: &[f64], _: Weights) -> Result<()> {
        Ok(())
    }

    /// All the residuals at once.
    fn residuals(&self, x: &[Var]) -> Vec<Var>;

    /// Whether the rows are a model's, so that a search has the data's scales to go by.
    fn is_curve(&self) -> bool {
        false
    }

    fn search(&self, _: &Request) -> Result<Found> {
        Ok(Found::default())
    }
}

impl<F: VectorFunction> Source for &F {
    fn residuals(&self, x: &[Var]) -> Vec<Var> {
        self.eval_on_var(x)
    }

    fn with_rows(&self, start: &[f64], weights: Weights, solve: Solve) -> Result<Fit> {
        let (source, rows) = Whole::new(*self, start)?;
        Rows::<Whole<F>>::check_size(rows, start.len())?;
        let size = Size { counted: weights.check(rows)?, data_norm: 0.0 };
        solve(&mut Rows::serial(source, rows, start.len(), weights), size)
    }
}

pub(super) struct Curve<'a, M> {
    model: &'a M,
    /// The model's columns, and then the observations.
    columns: Vec<&'a [f64]>,
}

impl<'a, M: Model> Curve<'a, M> {
    pub fn new(model: &'a M, columns: &[&'a [f64]], observed: &'a [f64]) -> Self {
        Self { model, columns: [columns, &[observed]].concat() }
    }

    fn check(&self, weights: Weights) -> Result<Size> {
        let last = self.columns.len() - 1;
        let observed = self.columns[last];
        for (k, column) in self.columns.iter().enumerate() {
            let name =
                if k == last { "the list of observations".into() } else { format!("column {k}") };
            check_length(&name, column.len(), observed.len())?;
            if !is_finite(column) {
                let row = column.iter().position(|value| !value.is_finite()).unwrap_or_default();
                return Err(Error::input(format!(
                    "entry {row} of {name} is {}: leave out such rows",
                    column[row]
                )));
            }
        }
        let counted = weights.check(observed.len())?;
        let weighted = observed.iter().enumerate().map(|(row, y)| y * weights.factor(row));
        let data_norm = match weights {
            Weights::Equal => norm(observed),
            _ => weighted.map(|y| y * y).sum::<f64>().sqrt(),
        };
        Ok(Size { counted, data_norm: if data_norm.is_finite() { data_norm } else { 0.0 } })
    }

    /// The residual in the first row, as a function of the parameters and then the row.
    fn record(&self, start: &[f64]) -> Result<Option<Tape>> {
        let (n, width) = (start.len(), self.columns.len() - 1);
        let first: Vec<f64> =
            start.iter().copied().chain(self.columns.iter().map(|column| column[0])).collect();
        let residual = |x: &[Var]| [self.model.record(&x[..n], &x[n..n + width]) - x[n + width]];
        let record = || Ok(record(&first, Mode::Float, residual));
        let tape = with_length_check(n, || with_length_check(width, record)).map_err(|_| {
            Error::input(format!("the model reads past the end of its parameters (length {n}) or of its row (length {width})"))
        })?;
        match tape {
            // Dual numbers need no recording, so they serve a model that starts threads.
            Err(error) if error.kind() == ErrorKind::Unsupported && !M::RECORDED => Ok(None),
            tape => tape.map(Some),
        }
    }
}

impl<M: Model> Source for Curve<'_, M> {
    fn may_have_kinks(&self, start: &[f64]) -> bool {
        let row = &self.columns[..self.columns.len() - 1];
        let row: Vec<Var> = row.iter().map(|column| column[0].into()).collect();
        let tape = record(start, Mode::Float, |x| [self.model.record(x, &row)]);
        tape.is_ok_and(|tape| Kinks::may_be_in(&tape))
    }

    fn check_data(&self, start: &[f64], weights: Weights) -> Result<()> {
        self.check(weights)?;
        // Recording one row shows a read past its end.
        with_length_check(self.columns.len() - 1, || {
            with_length_check(start.len(), || Ok(self.may_have_kinks(start))).map(|_| ())
        })
    }

    fn residuals(&self, x: &[Var]) -> Vec<Var> {
        let width = self.columns.len() - 1;
        let residual = |i: usize| {
            let row: Vec<Var> = self.columns.iter().map(|column| column[i].into()).collect();
            self.model.record(x, &row[..width]) - row[width]
        };
        (0..self.columns[0].len()).map(residual).collect()
    }

    fn with_rows(&self, start: &[f64], weights: Weights, solve: Solve) -> Result<Fit> {
        let size = self.check(weights)?;
        // The rows are the model less the observation, and a user's residual is the reverse.
        let solve = &mut |rows: &mut dyn SumOfSquares, size| {
            let mut fit = solve(rows, size)?;
            fit.residuals.iter_mut().for_each(|residual| *residual = 0.0 - *residual);
            Ok(fit)
        };
        let (n, rows) = (start.len(), self.columns[0].len());
        Rows::<Compiled>::check_size(rows, n)?;
        let Some(tape) =
            self.record(start)?.filter(|tape| suits_kernels(tape, n, rows, !M::RECORDED))
        else {
            let source = Direct::new(self.model, &self.columns);
            return solve(&mut Rows::serial(source, rows, n, weights), size);
        };
        let kernels = Kernels::compile(&tape, n);
        solve(&mut Rows::parallel(Compiled::new(&kernels, &self.columns), rows, n, weights), size)
    }

    fn is_curve(&self) -> bool {
        true
    }

    fn search(&self, request: &Request) -> Result<Found> {
        self.check(request.weights)?;
        let jacobian = |x: &[f64], columns: &[&[f64]], block: &mut [f64]| {
            Direct::new(self.model, columns).jacobian(x, 0..columns[0].len(), block)
        };
        let variables = request.start.len() + self.columns.len();
        // Without a recording, all that is known of the residual is that it holds the observation.
        let opaque = || Tape {
            variables,
            outputs: vec![Operand::at(variables - 1)],
            pinned: true,
            ..Tape::default()
        };
        search(
            &self.record(request.start)?.unwrap_or_else(opaque),
            &jacobian,
            &self.columns,
            request,
        )
    }
}
