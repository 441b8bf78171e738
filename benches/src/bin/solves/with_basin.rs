//! The problems under basin's solvers.

use crate::{Counted, MEMORY, MOST_ITERATIONS, Variant};
use basin::{Bfgs, CostFunction, Executor, FirstOrderState, FusedWolfe, Gradient, Hessian};
use basin::{HessianProduct, Lbfgs, MoreSorensen, MoreThuente, TrustRegion};
use dualmin::Method;
use dualmin::solver::Vector;
use dualmin_benches::problems::Problem;
use nalgebra::{DMatrix, DVector, Vector2};
use std::convert::Infallible;
use std::marker::PhantomData;

struct Over<'a, P, V>(&'a Counted<'a, P>, PhantomData<V>);

impl<P: Problem, V: Vector> CostFunction for Over<'_, P, V> {
    type Param = V;
    type Output = f64;
    type Error = Infallible;

    fn cost(&self, x: &V) -> Result<f64, Infallible> {
        Ok(self.0.call().eval(x.entries()))
    }
}

impl<P: Problem, V: Vector> Gradient for Over<'_, P, V> {
    type Gradient = V;

    fn gradient(&self, x: &V) -> Result<V, Infallible> {
        Ok(self.cost_and_gradient(x)?.1)
    }

    fn gradient_into(&self, x: &V, g: &mut V) -> Result<(), Infallible> {
        self.cost_and_gradient_into(x, g).map(|_| ())
    }

    fn cost_and_gradient(&self, x: &V) -> Result<(f64, V), Infallible> {
        let mut g = x.clone();
        Ok((self.cost_and_gradient_into(x, &mut g)?, g))
    }

    fn cost_and_gradient_into(&self, x: &V, g: &mut V) -> Result<f64, Infallible> {
        Ok(self.0.call().gradient(x.entries(), g.entries_mut()))
    }
}

impl<P: Problem, V: Vector> HessianProduct for Over<'_, P, V> {
    fn hessian_product(&self, x: &V, v: &V) -> Result<V, Infallible> {
        let mut out = x.clone();
        self.hessian_product_into(x, v, &mut out).map(|()| out)
    }

    fn hessian_product_into(&self, x: &V, v: &V, out: &mut V) -> Result<(), Infallible> {
        self.0.call().product(x.entries(), v.entries(), out.entries_mut());
        Ok(())
    }
}

impl<P: Problem> Hessian for Over<'_, P, DVector<f64>> {
    type Hessian = DMatrix<f64>;

    fn hessian(&self, x: &DVector<f64>) -> Result<DMatrix<f64>, Infallible> {
        let mut hessian = DMatrix::zeros(x.len(), x.len());
        self.0.call().hessian(x.as_slice(), hessian.as_mut_slice());
        Ok(hessian)
    }
}

/// Variants that run each solver over the vector type that `$vector` makes from a slice.
macro_rules! over {
    ($vector:expr; $($solver:expr),*) => {
        [$((|problem, start, tolerance| {
            let solver = $solver.with_absolute_gradient_l2_tolerance(tolerance);
            let executor =
                Executor::new(Over(problem, PhantomData), solver, FirstOrderState::new($vector(start)));
            Some(executor.max_iter(MOST_ITERATIONS).run().ok()?.param().entries().to_vec())
        }) as Variant<P>),*]
    };
}

pub fn variants<P: Problem>(method: Method, n: usize) -> Vec<Variant<P>> {
    macro_rules! on_every_backend {
        ($($solver:expr),*) => {{
            let mut all = Vec::from(over!(<[f64]>::to_vec; $($solver),*));
            all.extend(over!(DVector::from_column_slice; $($solver),*));
            if n == 2 {
                all.extend(over!(Vector2::from_column_slice; $($solver),*));
            }
            all
        }};
    }
    match method {
        Method::Bfgs => on_every_backend!(
            Bfgs::new(),
            Bfgs::with_line_search(FusedWolfe::default()),
            Bfgs::with_line_search(MoreThuente::new())
        ),
        Method::Lbfgs => on_every_backend!(
            Lbfgs::new().with_m_capacity(MEMORY).with_absolute_gradient_infinity_tolerance(None)
        ),
        _ => {
            let mut all = on_every_backend!(TrustRegion::matrix_free());
            if P::HAS_MATRIX {
                all.extend(over!(
                    DVector::from_column_slice;
                    TrustRegion::new(), TrustRegion::with_subproblem(MoreSorensen::new())
                ));
            }
            all
        }
    }
}
