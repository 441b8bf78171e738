//! The sum of a model over the rows of a data set, as a function to minimise.

use super::Minimizer;
use super::subject::{self, Subject, Terms};
use crate::error::{Error, ErrorKind, Result, check_length};
use crate::fit::RowSum;
use crate::graph::{Mode, Rounding, Tape, Var, record};
use crate::linalg::Symmetric;
use crate::linalg::vector::dot;
use crate::objective::{Model, Objective, Real, with_length_check};
use crate::solver::constrained::statement::Statement;
use crate::solver::minimum::oracle::Oracle;
use crate::solver::squares::lower_triangle;

/// Up to this many rows are recorded whole. Of more, about this many show how the sum is rounded.
const RECORDED_ROWS: usize = 2048;
/// With more variables, the kernel of a dense Hessian takes too long to compile.
const MOST_COMPILED_VARIABLES: usize = 100;

impl<'a> Minimizer<'a> {
    /// Prepares to minimise the sum of `model` over the rows of the `columns`, such as a negative
    /// log-likelihood. The model's first slice is the variables, and its second a row.
    ///
    /// Many rows run in SIMD batches from one recording, as a fit's do.
    ///
    /// ```
    /// let waits = [0.5, 1.5, 2.0, 4.0];
    /// let term = dualmin::from_model_fn(|rate, row| rate[0] * row[0] - rate[0].ln());
    /// let run = dualmin::Minimizer::sum(&term, &[&waits]).run(&[1.0])?;
    /// assert!((run.x()[0] - 0.5).abs() < 1e-12);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn sum(model: &'a impl Model, columns: &[&'a [f64]]) -> Self {
        let total = Total { model, columns: columns.to_vec(), stride: 1 };
        let recorded = subject::plain(Total { columns: columns.to_vec(), ..total });
        let statement = Statement::new(Total { columns: columns.to_vec(), ..total });
        let (terms, hessian) = Default::default();
        let summed = Summed { total, recorded, batches: None, ready_for: None, terms, hessian };
        Self::over(Box::new(summed), statement)
    }
}

/// The sum over every `stride`th row, times `stride`.
struct Total<'a, M> {
    model: &'a M,
    columns: Vec<&'a [f64]>,
    stride: usize,
}

impl<M: Model> Total<'_, M> {
    fn add<D: Real>(&self, term: impl Fn(&[D]) -> D) -> D {
        // The interior-point method comes here without the checks of `record`.
        if self
            .columns
            .first()
            .is_none_or(|first| self.columns.iter().any(|c| c.len() != first.len()))
        {
            return D::from(f64::NAN);
        }
        let mut row = Vec::new();
        let at = |i: usize| {
            row.clear();
            row.extend(self.columns.iter().map(|column| D::from(column[i])));
            term(&row)
        };
        let sum: D = (0..self.columns[0].len()).step_by(self.stride).map(at).sum();
        if self.stride == 1 { sum } else { sum * self.stride as f64 }
    }

    /// The term as a function of the variables and then the row, if one recording serves all rows.
    fn record(&self, x: &[f64]) -> Result<Option<Tape>> {
        let Some(rows) = self.columns.first().map(|column| column.len()).filter(|&rows| rows > 0)
        else {
            return Err(Error::input("there is nothing to sum: no columns, or no rows"));
        };
        for (k, column) in self.columns.iter().enumerate() {
            check_length(&format!("column {k}"), column.len(), rows)?;
        }
        let (n, width) = (x.len(), self.columns.len());
        let first: Vec<_> =
            x.iter().copied().chain(self.columns.iter().map(|column| column[0])).collect();
        let term = || Ok(record(&first, Mode::Float, |x| [self.model.record(&x[..n], &x[n..])]));
        let tape = with_length_check(n, || with_length_check(width, term)).map_err(|_| {
            Error::input(format!("the model reads past the end of its variables (length {n}) or of its row (length {width})"))
        })?;
        match tape {
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
            tape => Ok(Some(tape?).filter(|tape| !tape.branches())),
        }
    }
}

impl<M: Model> Objective for Total<'_, M> {
    const RECORDED: bool = M::RECORDED;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        self.add(|row| self.model.eval(x, row))
    }

    fn eval_on_var(&self, x: &[Var]) -> Var {
        self.add(|row| self.model.record(x, row))
    }
}

struct Summed<'a, M> {
    total: Total<'a, M>,
    /// The whole sum as an ordinary objective, or beside `batches` a sample of it.
    recorded: Box<dyn Subject + 'a>,
    batches: Option<RowSum<'a>>,
    /// The number of variables for which those two were made.
    ready_for: Option<usize>,
    terms: Terms,
    /// A point, and the Hessian from `batches` there.
    hessian: (Vec<f64>, Vec<f64>),
}

impl<'a, M: Model> Summed<'a, M> {
    /// The batches and the sign of their sum, if they are used.
    fn batches(&mut self, x: &[f64]) -> Result<Option<(&RowSum<'a>, f64)>> {
        if self.ready_for != Some(x.len()) {
            let (tape, Total { model, columns, .. }) = (self.total.record(x)?, &self.total);
            let stride = columns[0].len().div_ceil(RECORDED_ROWS);
            let tape = tape.filter(|_| stride > 1 && x.len() <= MOST_COMPILED_VARIABLES);
            self.batches = tape.map(|tape| RowSum::new(&tape, x.len(), columns));
            let stride = if self.batches.is_some() { stride } else { 1 };
            self.recorded =
                subject::plain(Total { model: *model, columns: columns.clone(), stride });
            self.recorded.set_terms(&self.terms);
            self.ready_for = Some(x.len());
        }
        Ok(self
            .batches
            .as_ref()
            .map(|batches| (batches, if self.terms.maximizes { -1.0 } else { 1.0 })))
    }

    /// The whole Hessian, row after row, if the batches are used.
    fn dense_hessian(&mut self, x: &[f64]) -> Result<Option<&[f64]>> {
        let (n, is_known) = (x.len(), self.hessian.0 == x);
        let Some((batches, sign)) = self.batches(x)? else { return Ok(None) };
        if !is_known {
            let mut entries = batches.hessian(x)?;
            for (i, j) in lower_triangle(n) {
                entries[i * n + j] *= sign;
                entries[j * n + i] = entries[i * n + j];
            }
            self.hessian = (x.to_vec(), entries);
        }
        Ok(Some(&self.hessian.1))
    }

    fn fill(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        let Some(entries) = self.dense_hessian(x)? else { return Ok(false) };
        hessian.reset_dense(x.len());
        lower_triangle(x.len())
            .for_each(|(i, j)| *hessian.dense_entry(i, j) = entries[i * x.len() + j]);
        Ok(true)
    }
}

impl<M: Model> Subject for Summed<'_, M> {
    fn set_terms(&mut self, terms: &Terms) {
        self.terms = terms.clone();
        self.hessian.0.clear();
        // What the model reads beside its row may have changed since the last run.
        self.ready_for = self.ready_for.filter(|_| self.batches.is_none());
        self.recorded.set_terms(terms);
    }

    fn whole_hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        Ok(self.fill(x, hessian)? || self.recorded.whole_hessian(x, hessian)?)
    }
}

impl<M: Model> Oracle for Summed<'_, M> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        match self.batches(x)? {
            Some((batches, sign)) => Ok(sign * batches.value(x)?),
            None => self.recorded.value(x),
        }
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let Some((batches, sign)) = self.batches(x)? else {
            return self.recorded.gradient(x, gradient);
        };
        let sums = batches.gradient(x)?;
        gradient.iter_mut().zip(&sums).for_each(|(slope, sum)| *slope = sign * sum);
        Ok(sign * sums[x.len()])
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        Ok(self.fill(x, hessian)? || self.recorded.hessian(x, hessian)?)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        let Some(entries) = self.dense_hessian(x)? else {
            return self.recorded.hessian_product(x, direction, product);
        };
        product
            .iter_mut()
            .zip(entries.chunks(x.len()))
            .for_each(|(entry, row)| *entry = dot(row, direction));
        Ok(())
    }

    fn curvatures(&mut self, x: &[f64], sizes: &mut [f64]) -> Result<bool> {
        self.batches(x)?;
        self.recorded.curvatures(x, sizes)
    }

    fn rounding(&mut self, x: &[f64]) -> Result<Option<Rounding>> {
        self.batches(x)?;
        self.recorded.rounding(x)
    }

    fn branches(&self) -> bool {
        self.recorded.branches()
    }

    fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        Ok(self.batches(x)?.is_none() && self.recorded.refresh(x)?)
    }
}
