//! argmin's problems as ours.

use crate::derivatives::Matrix;
use crate::error::{Error, Result, check_length};
use crate::linalg::Symmetric;
use crate::solver::minimum::oracle::Oracle;
use argmin::core::{CostFunction, Gradient, Jacobian, Operator, Problem};
use nalgebra::allocator::Allocator;
use nalgebra::{DefaultAllocator, Dim, OMatrix, OVector};

/// A parameter or gradient that the solvers can work on: `Vec<f64>`, or a nalgebra 0.34 vector.
pub trait Vector: Clone {
    /// The entries.
    fn entries(&self) -> &[f64];

    /// The entries, to change.
    fn entries_mut(&mut self) -> &mut [f64];
}

impl Vector for Vec<f64> {
    fn entries(&self) -> &[f64] {
        self
    }

    fn entries_mut(&mut self) -> &mut [f64] {
        self
    }
}

impl<N: Dim> Vector for OVector<f64, N>
where
    DefaultAllocator: Allocator<N>,
{
    fn entries(&self) -> &[f64] {
        self.as_slice()
    }

    fn entries_mut(&mut self) -> &mut [f64] {
        self.as_mut_slice()
    }
}

/// A Hessian or Jacobian that the solvers can read: [`Matrix`], `Vec<Vec<f64>>`, or a nalgebra
/// 0.34 matrix.
pub trait DenseMatrix {
    /// Whether it has exactly this many rows and columns.
    fn has_shape(&self, rows: usize, columns: usize) -> bool;

    /// One entry.
    fn entry(&self, row: usize, column: usize) -> f64;
}

impl DenseMatrix for Matrix {
    fn has_shape(&self, rows: usize, columns: usize) -> bool {
        self.shape() == (rows, columns)
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self[(row, column)]
    }
}

impl DenseMatrix for Vec<Vec<f64>> {
    fn has_shape(&self, rows: usize, columns: usize) -> bool {
        self.len() == rows && self.iter().all(|row| row.len() == columns)
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self[row][column]
    }
}

impl<R: Dim, C: Dim> DenseMatrix for OMatrix<f64, R, C>
where
    DefaultAllocator: Allocator<R, C>,
{
    fn has_shape(&self, rows: usize, columns: usize) -> bool {
        self.shape() == (rows, columns)
    }

    fn entry(&self, row: usize, column: usize) -> f64 {
        self[(row, column)]
    }
}

/// A parameter of the problem's own type, refilled for each call.
pub(crate) struct Param<P>(pub(crate) P);

impl<P: Vector> Param<P> {
    /// Takes the parameter out of a state, or says that the start is missing.
    pub(crate) fn new(param: Option<P>) -> Result<Self> {
        let missing = || {
            Error::input("there is no start: set one with `.configure(|state| state.param(..))`")
        };
        param.map(Self).ok_or_else(missing)
    }

    pub(crate) fn at(&mut self, x: &[f64]) -> &P {
        self.0.entries_mut().copy_from_slice(x);
        &self.0
    }
}

/// Reads a problem's Hessian at a parameter.
pub(super) type HessianReader<O, P> = fn(&mut Problem<O>, &P, &mut Symmetric) -> Result<()>;

pub(super) fn read_hessian<O, P: Vector>(
    problem: &mut Problem<O>,
    param: &P,
    hessian: &mut Symmetric,
) -> Result<()>
where
    O: argmin::core::Hessian<Param = P, Hessian: DenseMatrix>,
{
    let (matrix, n) = (problem.hessian(param).map_err(Error::problem)?, param.entries().len());
    if !matrix.has_shape(n, n) {
        return Err(Error::input(format!(
            "the problem's Hessian is not {n} × {n}, as its parameter needs"
        )));
    }
    hessian.reset_dense(n);
    hessian.map(|i, j, _| matrix.entry(i, j));
    Ok(())
}

/// An argmin problem as an [`Oracle`].
pub(super) struct Foreign<'a, O, P> {
    pub(super) problem: &'a mut Problem<O>,
    pub(super) param: Param<P>,
    pub(super) hessian: Option<HessianReader<O, P>>,
}

impl<O, P: Vector> Oracle for Foreign<'_, O, P>
where
    O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P>,
{
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.problem.cost(self.param.at(x)).map_err(Error::problem)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let value = self.value(x)?;
        let found = self.problem.gradient(&self.param.0).map_err(Error::problem)?;
        check_length("the problem's gradient", found.entries().len(), x.len())?;
        gradient.copy_from_slice(found.entries());
        Ok(value)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        self.hessian
            .map_or(Ok(false), |read| read(self.problem, self.param.at(x), hessian).map(|()| true))
    }

    // Never asked for: the problem has a matrix, or differences stand in for this oracle's Hessian.
    fn hessian_product(&mut self, _: &[f64], _: &[f64], _: &mut [f64]) -> Result<()> {
        Err(Error::unsupported("an argmin problem has no Hessian products"))
    }
}

/// An argmin problem with several values.
pub(super) struct ForeignOperator<'a, O, P> {
    pub(super) problem: &'a mut Problem<O>,
    pub(super) param: Param<P>,
}

impl<O, P: Vector> ForeignOperator<'_, O, P>
where
    O: Operator<Param = P, Output: Vector> + Jacobian<Param = P, Jacobian: DenseMatrix>,
{
    pub(super) fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<()> {
        let found = self.problem.apply(self.param.at(x)).map_err(Error::problem)?;
        check_length("the operator's output", found.entries().len(), values.len())?;
        values.copy_from_slice(found.entries());
        Ok(())
    }

    /// The Jacobian, if it has these rows.
    pub(super) fn matrix(&mut self, x: &[f64], rows: usize) -> Result<O::Jacobian> {
        let matrix = self.problem.jacobian(self.param.at(x)).map_err(Error::problem)?;
        if matrix.has_shape(rows, x.len()) {
            return Ok(matrix);
        }
        Err(Error::input(format!(
            "the problem's Jacobian is not {rows} × {}: it needs a row for each residual",
            x.len()
        )))
    }
}
