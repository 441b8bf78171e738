//! num-dual's vector duals, and basin's solvers fed by them.

use basin::{Bfgs, CostFunction, Executor, FirstOrderState, FusedWolfe, Gradient, Hessian};
use basin::{Lbfgs, MoreSorensen, MoreThuente, TrustRegion};
use dualmin::Objective;
use nalgebra::{DMatrix, DVector};
use nalgebra_of_num_dual::SVector;
use std::convert::Infallible;

type Value<'a> = Box<dyn Fn(&[f64]) -> f64 + 'a>;
type Fill<'a> = Box<dyn Fn(&[f64], &mut [f64]) -> f64 + 'a>;

pub struct ByDuals<'a> {
    value: Value<'a>,
    pub gradient: Fill<'a>,
    hessian: Option<Fill<'a>>,
}

/// Beyond this, a number with its whole Hessian is far too large to compete.
const MOST_FOR_HESSIAN: usize = 6;

impl<'a> ByDuals<'a> {
    pub fn new<const N: usize>(f: &'a impl Objective) -> Self {
        let point = SVector::<f64, N>::from_column_slice;
        let gradient = move |x: &[f64], out: &mut [f64]| {
            let (value, gradient) = num_dual::gradient(|x| f.eval(x.as_slice()), &point(x));
            out.copy_from_slice(gradient.as_slice());
            value
        };
        let mut hessian: Option<Fill> = None;
        if const { N <= MOST_FOR_HESSIAN } {
            hessian = Some(Box::new(move |x, out| {
                let (value, _, hessian) = num_dual::hessian(|x| f.eval(x.as_slice()), &point(x));
                out.copy_from_slice(hessian.as_slice());
                value
            }));
        }
        Self { value: Box::new(|x| f.eval(x)), gradient: Box::new(gradient), hessian }
    }

    /// basin's methods that these derivatives can feed.
    pub fn methods(&self) -> impl Iterator<Item = Solve> {
        macro_rules! method {
            ($solver:expr) => {{
                let solve: Solve = |problem, start, tolerance| {
                    let solver = $solver.with_absolute_gradient_l2_tolerance(tolerance);
                    let state = FirstOrderState::new(DVector::from_column_slice(start));
                    let result = Executor::new(problem, solver, state).max_iter(2000).run();
                    Some(result.ok()?.param().as_slice().to_vec())
                };
                solve
            }};
        }
        let first_order = [
            method!(Bfgs::new()),
            method!(Bfgs::with_line_search(FusedWolfe::default())),
            method!(Bfgs::with_line_search(MoreThuente::new())),
            method!(Lbfgs::new().with_absolute_gradient_infinity_tolerance(None)),
        ];
        let second_order = [
            method!(TrustRegion::new()),
            method!(TrustRegion::with_subproblem(MoreSorensen::new())),
        ];
        first_order.into_iter().chain(second_order.into_iter().filter(|_| self.hessian.is_some()))
    }
}

/// Solves from a start, to a tolerance on the gradient's norm.
pub type Solve = fn(&ByDuals, &[f64], f64) -> Option<Vec<f64>>;

impl CostFunction for &ByDuals<'_> {
    type Param = DVector<f64>;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, x: &DVector<f64>) -> Result<f64, Infallible> {
        Ok((self.value)(x.as_slice()))
    }
}

impl Gradient for &ByDuals<'_> {
    type Gradient = DVector<f64>;

    fn gradient(&self, x: &DVector<f64>) -> Result<DVector<f64>, Infallible> {
        Ok(self.cost_and_gradient(x)?.1)
    }

    fn cost_and_gradient(&self, x: &DVector<f64>) -> Result<(f64, DVector<f64>), Infallible> {
        let mut gradient = x.clone();
        Ok((self.cost_and_gradient_into(x, &mut gradient)?, gradient))
    }

    fn cost_and_gradient_into(
        &self,
        x: &DVector<f64>,
        g: &mut DVector<f64>,
    ) -> Result<f64, Infallible> {
        Ok((self.gradient)(x.as_slice(), g.as_mut_slice()))
    }
}

impl Hessian for &ByDuals<'_> {
    type Hessian = DMatrix<f64>;

    fn hessian(&self, x: &DVector<f64>) -> Result<DMatrix<f64>, Infallible> {
        let mut matrix = DMatrix::zeros(x.len(), x.len());
        self.hessian.iter().for_each(|fill| _ = fill(x.as_slice(), matrix.as_mut_slice()));
        Ok(matrix)
    }
}
