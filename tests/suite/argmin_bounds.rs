//! Bounds for the trust region and L-BFGS under argmin's executor.

use crate::common::{Rosenbrock, assert_near};
use argmin::core::{CostFunction, Error, Executor, Gradient, Hessian};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use dualmin::solver::{Lbfgs, TrustRegion};
use dualmin::{Autodiff, Matrix, Minimizer};

/// Rosenbrock's function, which refuses any point outside the bounds.
struct Fenced(Vec<(f64, f64)>, Autodiff<Rosenbrock>);

impl Fenced {
    fn at(&self, x: &[f64]) -> Result<&Autodiff<Rosenbrock>, Error> {
        let inside = x.iter().zip(&self.0).all(|(x, (low, high))| (low..=high).contains(&x));
        if inside { Ok(&self.1) } else { Err(Error::msg(format!("{x:?} is outside"))) }
    }
}

impl CostFunction for Fenced {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        self.at(x)?.cost(x)
    }
}

impl Gradient for Fenced {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        self.at(x)?.gradient(x)
    }
}

impl Hessian for Fenced {
    type Param = Vec<f64>;
    type Hessian = Matrix;

    fn hessian(&self, x: &Vec<f64>) -> Result<Matrix, Error> {
        self.at(x)?.hessian(x)
    }
}

macro_rules! run {
    ($solver:expr, $bounds:expr, $n:expr) => {
        Executor::new(Fenced($bounds.to_vec(), Autodiff::new(Rosenbrock)), $solver)
            .configure(|state| state.param(vec![3.0; $n]))
            .run()
    };
}

#[test]
fn nothing_is_evaluated_outside_the_bounds() {
    // Beyond 50 variables, the verdict of L-BFGS takes products of differences.
    for n in [4, 60] {
        let mut bounds = vec![(-2.0, 2.0); n];
        (bounds[0], bounds[2], bounds[n - 1]) = ((-1.0, 0.5), (0.2, 0.2), (0.1, f64::INFINITY));
        let expected = Minimizer::new(&Rosenbrock).bounds(&bounds).run(&vec![3.0; n]).unwrap();
        let region = run!(TrustRegion::new().bounds(&bounds), bounds, n).unwrap();
        let lbfgs = run!(Lbfgs::new().bounds(&bounds), bounds, n).unwrap();
        assert!(expected.converged() && region.solver.converged() && lbfgs.solver.converged());
        for state in [region.state, lbfgs.state] {
            assert_near(&state.best_param.unwrap(), expected.x(), 1e-6);
        }
    }
}

#[test]
fn bounds_that_cannot_be_honoured_are_refused() {
    let bounds = [(0.0, 1.0); 2];
    let short = run!(TrustRegion::new().bounds(&bounds), bounds, 3).err().unwrap();
    assert!(short.to_string().contains("length 2"), "{short}");
    let foreign = Lbfgs::new().bounds(&bounds).line_search(MoreThuenteLineSearch::new());
    let refusal = run!(foreign, bounds, 2).err().unwrap();
    assert!(refusal.to_string().contains("cannot honour bounds"), "{refusal}");
}
