//! The first things that a user writes.

use crate::common::assert_near;
use argmin::core::{CostFunction, Error, Executor, Gradient};
use dualmin::num_dual::DualNum;
use dualmin::{Objective, Real};

struct Rosenbrock;
impl Objective for Rosenbrock {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        (x[1] - x[0].powi(2)).powi(2) * 100.0 + (x[0] - 1.0).powi(2)
    }
}

#[test]
fn an_objective_gives_a_minimum_and_a_table() -> dualmin::Result<()> {
    let run = dualmin::minimize(&Rosenbrock, &[-1.9, 2.0])?;
    assert!(run.converged());
    let (x, value): (&[f64], f64) = (run.x(), run.value());
    assert!(value < 1e-25);
    assert_near(x, &[1.0, 1.0], 1e-12);
    snapshot!("rosenbrock", run.table());

    let run =
        dualmin::Minimizer::new(&Rosenbrock).method(dualmin::Method::Lbfgs).run(&[-1.9, 2.0])?;
    assert!(run.converged());
    assert_near(run.x(), &[1.0, 1.0], 1e-9);
    Ok(())
}

#[test]
fn a_closure_captures_data_and_takes_numbers_on_the_left() -> dualmin::Result<()> {
    let a = 100.0;
    let f = dualmin::from_fn(|x| a * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2));
    assert_near(dualmin::minimize(&f, &[-1.9, 2.0])?.x(), &[1.0, 1.0], 1e-12);
    Ok(())
}

#[test]
fn derivatives_fill_the_callers_slices() -> dualmin::Result<()> {
    let (point, direction, mut gradient, mut product) =
        ([2.0, 3.0], [1.0, 1.0], [0.0; 2], [0.0; 2]);
    let mut d = dualmin::Derivatives::new(&Rosenbrock);
    let value: f64 = d.gradient(&point, &mut gradient)?;
    d.hessian_product(&point, &direction, &mut product)?;
    assert_eq!((value, gradient, product), (101.0, [802.0, -200.0], [2802.0, -600.0]));
    Ok(())
}

struct HandWrittenProblem;

impl CostFunction for HandWrittenProblem {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        Ok(x[0].exp() - 2.0 * x[0])
    }
}

impl Gradient for HandWrittenProblem {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(vec![x[0].exp() - 2.0])
    }
}

#[test]
fn problems_and_solvers_mix_with_argmins() -> Result<(), Error> {
    let theirs = Executor::new(
        dualmin::Autodiff::new(Rosenbrock),
        argmin::solver::newton::Newton::<f64>::new(),
    );
    let result = theirs.configure(|state| state.param(vec![-1.9, 2.0]).max_iters(8)).run()?;
    assert_near(&result.state.param.unwrap(), &[1.0, 1.0], 1e-12);

    let ours = Executor::new(HandWrittenProblem, dualmin::solver::Bfgs::new());
    let result = ours.configure(|state| state.param(vec![0.0])).run()?;
    assert_near(&result.state.best_param.unwrap(), &[2_f64.ln()], 1e-9);
    Ok(())
}

#[test]
fn a_function_written_for_num_dual_works_unchanged() -> dualmin::Result<()> {
    fn old<D: DualNum<Primitive = f64> + Copy>(x: &[D]) -> D {
        x[0].cosh() + (x[1] - 2.0).powi(2)
    }
    assert_near(dualmin::minimize(&dualmin::from_fn(old), &[1.0, 1.0])?.x(), &[0.0, 2.0], 1e-12);
    Ok(())
}

#[test]
fn errors_and_results_cross_threads() {
    fn shareable<T: Send + Sync + 'static>() {}
    shareable::<(dualmin::Run, dualmin::Fit, dualmin::Root, dualmin::Table)>();
    shareable::<(dualmin::Autodiff<Rosenbrock>, dualmin::solver::TrustRegion)>();
    let error = dualmin::minimize(&Rosenbrock, &[]).unwrap_err();
    let boxed: Box<dyn std::error::Error + Send + Sync> = error.into();
    assert!(boxed.to_string().contains("empty"));
}
