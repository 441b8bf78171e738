//! The sparse Jacobian: from a recording's blocks, renewed whenever the recording stops holding.

use super::Derivatives;
use crate::error::{Error, ErrorKind, Result, check_length};
use crate::graph::{Blocks, Mode, Motion, Var, record};
use crate::linalg::vector::{assign, is_finite};
use crate::linalg::{RowPattern, SparseRows};
use crate::objective::{VectorFunction, with_length_check};
use std::sync::Arc;

/// A Jacobian that stores only the entries that can be other than 0.
///
/// [`Derivatives::sparse_jacobian`] fills it.
#[derive(Clone, Debug, Default)]
pub struct SparseJacobian(pub(crate) SparseRows);

impl SparseJacobian {
    /// An empty matrix, to be filled.
    pub fn new() -> Self {
        Self::default()
    }

    /// The derivative of one value in one variable: 0 if it is not stored or lies outside the matrix.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        if row >= self.0.pattern.shape().0 {
            return 0.0;
        }
        let (columns, values) = self.0.row(row);
        columns.binary_search_by_key(&column, |&j| j as usize).map_or(0.0, |at| values[at])
    }

    /// The entries other than 0, as (row, column, value), row after row.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let row = |i: usize| {
            let (columns, values) = self.0.row(i);
            columns.iter().zip(values).map(move |(&j, &value)| (i, j as usize, value))
        };
        (0..self.0.pattern.shape().0).flat_map(row).filter(|&(_, _, value)| value != 0.0)
    }
}

/// A vector function on the recording number.
pub(crate) type Residuals<'a> = &'a dyn Fn(&[Var]) -> Vec<Var>;

/// A vector function's blocks, from its latest recording.
pub(crate) struct BlockRecording {
    most_rows: usize,
    recorded: Option<Recorded>,
}

struct Recorded {
    blocks: Blocks,
    /// The last point at which it held.
    point: Vec<f64>,
    pinned: bool,
    branches: bool,
    selects: bool,
    may_fade: bool,
}

impl Recorded {
    fn new(f: Residuals, x: &[f64], mode: Mode, most_rows: usize) -> Result<Self> {
        let tape = with_length_check(x.len(), || record(x, mode, f))?;
        let blocks =
            Blocks::new(&tape, most_rows).ok_or_else(|| too_dense(tape.outputs.len(), x.len()))?;
        let (pinned, branches, selects) = (tape.pinned, tape.branches(), tape.selects);
        Ok(Self { blocks, point: x.to_vec(), pinned, branches, selects, may_fade: tape.may_fade() })
    }

    fn holds_at(&mut self, x: &[f64]) -> bool {
        x == self.point || (x.len() == self.point.len() && !self.pinned && self.blocks.holds_at(x))
    }

    fn check(&self, values: &[f64]) -> Result<()> {
        check_length(
            "the slice for the function's values",
            values.len(),
            self.blocks.pattern.shape().0,
        )
    }

    fn jacobian(&mut self, x: &[f64], values: &mut [f64], jacobian: &mut SparseRows) -> Result<()> {
        self.check(values)?;
        self.blocks.jacobian(x, values, jacobian);
        Ok(())
    }
}

fn too_dense(rows: usize, columns: usize) -> Error {
    Error::unsupported(format!(
        "the {rows} × {columns} Jacobian is too dense to store: it has over 2^28 entries. If every \
         value reads one long sum, make that sum a variable"
    ))
}

impl BlockRecording {
    /// Up to `most_rows` values that belong together are stored with the same columns.
    pub(crate) fn new(most_rows: usize) -> Self {
        Self { most_rows, recorded: None }
    }

    /// Whether the latest recording compared values or read one.
    pub(crate) fn branches(&self) -> bool {
        self.recorded.as_ref().is_some_and(|recorded| recorded.branches)
    }

    /// The recording that holds at `x`. A pattern that has not changed stays the same `Arc`.
    fn at(&mut self, f: Residuals, x: &[f64]) -> Result<&mut Recorded> {
        let stale = self.recorded.take_if(|recorded| !recorded.holds_at(x));
        let known = stale.map(|recorded| recorded.blocks.pattern);
        let mut recorded = match self.recorded.take() {
            Some(recorded) => recorded,
            None => Recorded::new(f, x, Mode::Float, self.most_rows)?,
        };
        if let Some(known) = known.filter(|known| *known == recorded.blocks.pattern) {
            recorded.blocks.pattern = known;
        }
        assign(&mut recorded.point, x);
        Ok(self.recorded.insert(recorded))
    }

    pub(crate) fn pattern(&mut self, f: Residuals, x: &[f64]) -> Result<&RowPattern> {
        Ok(&self.at(f, x)?.blocks.pattern)
    }

    pub(crate) fn values(&mut self, f: Residuals, x: &[f64], values: &mut [f64]) -> Result<()> {
        let recorded = self.at(f, x)?;
        recorded.check(values).map(|()| recorded.blocks.values(x, values))
    }

    /// As `Tape::unfaded_motions`, which takes a recording of its own. Empty if nothing can fade.
    pub(crate) fn unfaded_motions(
        &mut self,
        f: Residuals,
        x: &[f64],
        motions: &[Motion],
    ) -> Result<Vec<Motion>> {
        Ok(match self.at(f, x)?.may_fade {
            true => record(x, Mode::Float, f)?.unfaded_motions(x, motions),
            false => Vec::new(),
        })
    }

    /// Adds to `sums` each value's Hessian, times its coefficient and `direction`.
    pub(crate) fn add_curvature(
        &mut self,
        f: Residuals,
        x: &[f64],
        coefficients: &[f64],
        direction: &[f64],
        sums: &mut [f64],
    ) -> Result<()> {
        let recorded = self.at(f, x)?;
        recorded.check(coefficients)?;
        recorded.blocks.add_curvature(x, coefficients, direction, sums);
        Ok(())
    }

    pub(crate) fn jacobian(
        &mut self,
        f: Residuals,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut SparseRows,
    ) -> Result<()> {
        let recorded = self.at(f, x)?;
        recorded.jacobian(x, values, jacobian)?;
        // An infinite slope in the operand that `min` or `max` passes over can spoil an entry.
        if recorded.selects && is_finite(values) && !is_finite(&jacobian.values) {
            Recorded::new(f, x, Mode::Pointwise, self.most_rows)?.jacobian(x, values, jacobian)?;
        }
        Ok(())
    }
}

impl<F: VectorFunction> Derivatives<F> {
    /// Fills `values`, and `jacobian` with each value's gradient.
    ///
    /// The first call finds the entries that can be other than 0, and later calls refill them. It is
    /// an error if there are over 2²⁸.
    ///
    /// ```
    /// let f = dualmin::from_vector_fn(|x| [x[0] * x[2], x[1] + 1.0]);
    /// let (mut values, mut jacobian) = ([0.0; 2], dualmin::SparseJacobian::new());
    /// dualmin::Derivatives::new(&f).sparse_jacobian(&[2.0, 3.0, 4.0], &mut values, &mut jacobian)?;
    /// assert!(jacobian.entries().eq([(0, 0, 4.0), (0, 2, 2.0), (1, 1, 1.0)]));
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn sparse_jacobian(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut SparseJacobian,
    ) -> Result<()> {
        if x.is_empty() {
            return Err(Error::input("the point is empty: give one value for each variable"));
        }
        let rows = self.rows.get_or_insert_with(|| BlockRecording::new(1).into());
        match rows.jacobian(&|x| self.function.eval(x), x, values, &mut jacobian.0) {
            // A function that cannot be recorded shows no pattern, but has a dense Jacobian.
            Err(error)
                if error.kind() == ErrorKind::Unsupported
                    && values.len().saturating_mul(x.len()) <= RowPattern::MOST_ENTRIES =>
            {
                let mut dense = RowPattern::new(x.len());
                let columns: Vec<u32> = (0..x.len() as u32).collect();
                values.iter().try_for_each(|_| dense.push(1, &columns)).ok_or(error)?;
                if *jacobian.0.pattern != dense {
                    jacobian.0.adopt(&Arc::new(dense));
                }
                self.jacobian(x, values, &mut jacobian.0.values)
            }
            result => result,
        }
    }
}
