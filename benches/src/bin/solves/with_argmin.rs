//! The problems under argmin's solvers.

use crate::{Counted, MEMORY, MOST_ITERATIONS, Variant};
use argmin::core::{CostFunction, Error, Executor, Gradient, Hessian, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::{BFGS, LBFGS};
use argmin::solver::trustregion::{Steihaug, TrustRegion};
use argmin_math::{ArgminDot, ArgminEye};
use dualmin::Method;
use dualmin::solver::Vector;
use dualmin_benches::problems::Problem;
use nalgebra::{DMatrix, DVector};
use std::cell::RefCell;

/// argmin asks for the cost and the gradient apart, so the last gradient is kept.
struct Over<'a, P, V> {
    counted: &'a Counted<'a, P>,
    /// A point, and its gradient once that is known.
    last: RefCell<(V, Option<V>)>,
    /// The trust-region solver has no test of its own, so one here ends it with the answer.
    stop: Option<(f64, &'a RefCell<Option<V>>)>,
}

impl<'a, P, V: Clone> Over<'a, P, V> {
    fn new(counted: &'a Counted<'a, P>, start: &V) -> Self {
        Self { counted, last: RefCell::new((start.clone(), None)), stop: None }
    }
}

impl<P: Problem, V: Vector> CostFunction for Over<'_, P, V> {
    type Param = V;
    type Output = f64;

    fn cost(&self, x: &V) -> Result<f64, Error> {
        let ((point, known), mut g) = (&mut *self.last.borrow_mut(), x.clone());
        let value = self.counted.call().gradient(x.entries(), g.entries_mut());
        point.entries_mut().copy_from_slice(x.entries());
        *known = Some(g);
        Ok(value)
    }
}

impl<P: Problem, V: Vector> Gradient for Over<'_, P, V> {
    type Param = V;
    type Gradient = V;

    fn gradient(&self, x: &V) -> Result<V, Error> {
        let (point, known) = &mut *self.last.borrow_mut();
        let g = known.take().filter(|_| point.entries() == x.entries()).unwrap_or_else(|| {
            let mut g = x.clone();
            self.counted.call().gradient(x.entries(), g.entries_mut());
            g
        });
        if let Some((tolerance, answer)) = self.stop
            && g.entries().iter().map(|g| g * g).sum::<f64>().sqrt() <= tolerance
        {
            answer.replace(Some(x.clone()));
            return Err(Error::msg("converged"));
        }
        Ok(g)
    }
}

/// A small Hessian as a matrix, and any other as its products.
enum Curvature<'a, P> {
    Matrix(DMatrix<f64>),
    Products(&'a Counted<'a, P>, DVector<f64>),
}

impl<P> Clone for Curvature<'_, P> {
    fn clone(&self) -> Self {
        match self {
            Self::Matrix(matrix) => Self::Matrix(matrix.clone()),
            Self::Products(counted, x) => Self::Products(counted, x.clone()),
        }
    }
}

impl<P: Problem> ArgminDot<DVector<f64>, DVector<f64>> for Curvature<'_, P> {
    fn dot(&self, v: &DVector<f64>) -> DVector<f64> {
        match self {
            Self::Matrix(matrix) => matrix * v,
            Self::Products(counted, x) => {
                let mut out = DVector::zeros(v.len());
                counted.call().product(x.as_slice(), v.as_slice(), out.as_mut_slice());
                out
            }
        }
    }
}

impl<'a, P: Problem> Hessian for Over<'a, P, DVector<f64>> {
    type Param = DVector<f64>;
    type Hessian = Curvature<'a, P>;

    fn hessian(&self, x: &DVector<f64>) -> Result<Curvature<'a, P>, Error> {
        if !P::HAS_MATRIX || x.len() > 20 {
            return Ok(Curvature::Products(self.counted, x.clone()));
        }
        let mut matrix = DMatrix::zeros(x.len(), x.len());
        self.counted.call().hessian(x.as_slice(), matrix.as_mut_slice());
        Ok(Curvature::Matrix(matrix))
    }
}

// argmin's BFGS does not compile on nalgebra's vectors.
fn bfgs<P: Problem>(problem: &Counted<P>, start: &[f64], tolerance: f64) -> Option<Vec<f64>> {
    let solver = BFGS::new(MoreThuenteLineSearch::new()).with_tolerance_grad(tolerance).ok()?;
    let (start, identity) = (start.to_vec(), <Vec<Vec<f64>>>::eye(start.len()));
    let executor = Executor::new(Over::new(problem, &start), solver.with_tolerance_cost(0.0).ok()?)
        .configure(|state| state.param(start).inv_hessian(identity).max_iters(MOST_ITERATIONS));
    executor.run().ok()?.state.take_param()
}

macro_rules! lbfgs {
    ($vector:expr) => {
        |problem, start, tolerance| {
            let solver = LBFGS::new(MoreThuenteLineSearch::new(), MEMORY);
            let solver =
                solver.with_tolerance_grad(tolerance).ok()?.with_tolerance_cost(0.0).ok()?;
            let start = $vector(start);
            let executor = Executor::new(Over::new(problem, &start), solver)
                .configure(|state| state.param(start).max_iters(MOST_ITERATIONS));
            Some(executor.run().ok()?.state.get_param()?.entries().to_vec())
        }
    };
}

fn trust_region<P: Problem>(
    problem: &Counted<P>,
    start: &[f64],
    tolerance: f64,
) -> Option<Vec<f64>> {
    let (start, answer) = (DVector::from_column_slice(start), RefCell::new(None));
    let over = Over { stop: Some((tolerance, &answer)), ..Over::new(problem, &start) };
    let steihaug = Steihaug::new().with_epsilon(0.01 * tolerance).ok()?;
    let solver = TrustRegion::new(steihaug.with_max_iters(2 * start.len() as u64));
    _ = Executor::new(over, solver).configure(|state| state.param(start).max_iters(1000)).run();
    Some(answer.take()?.as_slice().to_vec())
}

pub fn variants<P: Problem>(method: Method, _variables: usize) -> Vec<Variant<P>> {
    match method {
        Method::Bfgs => vec![bfgs],
        Method::Lbfgs => vec![lbfgs!(<[f64]>::to_vec), lbfgs!(DVector::from_column_slice)],
        _ => vec![trust_region],
    }
}
