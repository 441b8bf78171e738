//! Our solvers on hand-written argmin problems, and under argmin's machinery.

use crate::common::{Rosenbrock, assert_near};
use argmin::core::observers::ObserverMode;
use argmin::core::{
    CostFunction, Error, Executor, Gradient, Hessian, Jacobian, Operator, State, TerminationReason,
};
use argmin::solver::linesearch::condition::ArmijoCondition;
use argmin::solver::linesearch::{
    BacktrackingLineSearch, HagerZhangLineSearch, MoreThuenteLineSearch,
};
use argmin_observer_slog::SlogLogger;
use dualmin::solver::*;
use dualmin::{Autodiff, Method, Minimizer, Status, Step, Stop, TableObserver, from_fn};
use nalgebra::{DMatrix, DVector, Matrix2, SVector, dvector, vector};
use std::cell::Cell;
use std::f64::consts::LN_2;
use std::time::Duration;

/// eˣ − 2x + 5(y − x)², whose minimum is at x = y = ln 2. Its gradient is also a system to solve.
struct Bowl<P, M> {
    vector: fn([f64; 2]) -> P,
    matrix: fn([f64; 4]) -> M,
}

impl<P: Vector, M> CostFunction for Bowl<P, M> {
    type Param = P;
    type Output = f64;
    fn cost(&self, x: &P) -> Result<f64, Error> {
        let x = x.entries();
        Ok(x[0].exp() - 2.0 * x[0] + 5.0 * (x[1] - x[0]).powi(2))
    }
}

impl<P: Vector, M> Gradient for Bowl<P, M> {
    type Param = P;
    type Gradient = P;
    fn gradient(&self, x: &P) -> Result<P, Error> {
        let x = x.entries();
        Ok((self.vector)([x[0].exp() - 2.0 - 10.0 * (x[1] - x[0]), 10.0 * (x[1] - x[0])]))
    }
}

impl<P: Vector, M> Hessian for Bowl<P, M> {
    type Param = P;
    type Hessian = M;
    fn hessian(&self, x: &P) -> Result<M, Error> {
        Ok((self.matrix)([x.entries()[0].exp() + 10.0, -10.0, -10.0, 10.0]))
    }
}

impl<P: Vector, M> Operator for Bowl<P, M> {
    type Param = P;
    type Output = P;
    fn apply(&self, x: &P) -> Result<P, Error> {
        self.gradient(x)
    }
}

impl<P: Vector, M> Jacobian for Bowl<P, M> {
    type Param = P;
    type Jacobian = M;
    fn jacobian(&self, x: &P) -> Result<M, Error> {
        self.hessian(x)
    }
}

const PLAIN: Bowl<Vec<f64>, Vec<Vec<f64>>> =
    Bowl { vector: Vec::from, matrix: |m| m.chunks(2).map(Vec::from).collect() };
const DYNAMIC: Bowl<DVector<f64>, DMatrix<f64>> =
    Bowl { vector: |[x, y]| dvector![x, y], matrix: |m| DMatrix::from_row_slice(2, 2, &m) };
const FIXED: Bowl<SVector<f64, 2>, Matrix2<f64>> =
    Bowl { vector: |[x, y]| vector![x, y], matrix: |m| Matrix2::from_row_slice(&m) };

macro_rules! solves {
    ($problem:expr; $($solver:expr),* $(,)?) => {$(
        let executor = Executor::new($problem, $solver);
        let state = executor.configure(|s| s.param(($problem.vector)([2.0, -1.0]))).run().unwrap().state;
        let reason = state.get_termination_reason();
        assert_eq!(reason, Some(&TerminationReason::SolverConverged), stringify!($solver));
        assert_near(state.get_best_param().unwrap().entries(), &[LN_2; 2], 1e-7);
    )*};
}

#[test]
fn every_solver_runs_over_every_vector_type() {
    macro_rules! on_each {
        ($($problem:expr),*) => {$(
            solves!($problem; Bfgs::new(), Dfp::new(), Lbfgs::new(), ConjugateGradient::new(),
                FletcherReeves::new(), GradientDescent::new(), Newton::new(), PlainNewton::new(),
                DifferenceNewton::new(), TrustRegion::new(), NewtonRaphson::new(),
                LevenbergMarquardt::new());
        )*};
    }
    on_each!(PLAIN, DYNAMIC, FIXED);
}

#[test]
fn argmins_line_searches_serve_our_solvers() {
    let backtracking = || BacktrackingLineSearch::new(ArmijoCondition::new(1e-4).unwrap());
    solves!(PLAIN;
        Bfgs::new().line_search(MoreThuenteLineSearch::new()),
        Lbfgs::new().line_search(HagerZhangLineSearch::new()),
        Newton::new().line_search(backtracking()));
    solves!(FIXED; ConjugateGradient::new().line_search(MoreThuenteLineSearch::new()));
}

#[test]
fn a_solver_takes_the_steps_of_the_entry_point() {
    let observer = TableObserver::new();
    let solver = ScalarTrustRegion::new().stop(Stop::Step(1e-9));
    let f = from_fn(|x| x[0].exp() - 2.0 * x[0]);
    Executor::new(Autodiff::new(&f), solver)
        .configure(|state| state.param(vec![5.0]))
        .add_observer(observer.clone(), ObserverMode::Always)
        .run()
        .unwrap();
    let minimizer = Minimizer::new(&f).method(Method::ScalarTrustRegion);
    let run = minimizer.stop(Stop::Step(1e-9)).run(&[5.0]).unwrap();
    assert_near(run.x(), &[LN_2], 1e-12);
    for column in ["x1", "f", "|grad|", "radius"] {
        let (observed, own) =
            (observer.table().column(column), run.table().column(column).unwrap());
        assert_eq!(observed.unwrap()[..own.len()], own);
    }
}

/// A problem from two closures, over one variable.
struct Line<C, G>(C, G);

impl<C: Fn(f64) -> Result<f64, Error>, G> CostFunction for Line<C, G> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        self.0(x[0])
    }
}

impl<C, G: Fn(f64) -> Vec<f64>> Gradient for Line<C, G> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.1(x[0]))
    }
}

#[test]
fn evaluations_are_counted_and_the_verdict_admits_its_order() {
    let (costs, gradients) = (Cell::new(0), Cell::new(0));
    let count = |counter: &Cell<u64>| counter.set(counter.get() + 1);
    let problem = Line(
        |x: f64| Ok(x.cosh()).inspect(|_| count(&costs)),
        |x: f64| Some(vec![x.sinh()]).inspect(|_| count(&gradients)).unwrap(),
    );
    let executor = Executor::new(problem, Bfgs::new());
    let result = executor.configure(|state| state.param(vec![3.0]).counting(true)).run().unwrap();
    let counts = result.state.get_func_counts();
    assert_eq!((counts["cost_count"], counts["gradient_count"]), (costs.get(), gradients.get()));
    assert!(result.solver.converged() && result.solver.message().unwrap().contains("first-order"));
}

#[test]
fn a_wrong_gradient_is_a_failed_line_search_with_its_best_point() {
    let problem = || Line(|x: f64| Ok(x * x), |x: f64| vec![-2.0 * x]);
    let executor = Executor::new(problem(), Bfgs::new());
    let result = executor.configure(|state| state.param(vec![3.0])).run().unwrap();
    assert_eq!(result.solver.status(), Some(Status::LineSearchFailed));
    assert!(result.state.best_cost <= 9.0 && !result.solver.converged());

    let executor = Executor::new(problem(), Bfgs::new().line_search(MoreThuenteLineSearch::new()));
    let result = executor.configure(|state| state.param(vec![3.0])).run().unwrap();
    assert!(matches!(
        result.state.get_termination_reason(),
        Some(TerminationReason::SolverExit(_))
    ));
}

#[test]
fn a_problems_own_error_comes_back_unchanged() {
    let failing = |x: f64| if x > 2.5 { Ok(x * x) } else { Err(std::fmt::Error.into()) };
    let executor = Executor::new(Line(failing, |x: f64| vec![2.0 * x]), Lbfgs::new());
    let error = executor.configure(|state| state.param(vec![3.0])).run().err().unwrap();
    assert!(error.is::<std::fmt::Error>());

    let executor = Executor::new(Line(Ok, |_| vec![1.0, 1.0]), Lbfgs::new());
    let error = executor.configure(|state| state.param(vec![3.0])).run().err().unwrap();
    assert_eq!(error.to_string(), "the problem's gradient has length 2, but 1 is needed");
    let error = Executor::new(PLAIN, Bfgs::new()).run().err().unwrap();
    assert!(error.to_string().contains("there is no start"));
}

#[test]
fn timeouts_and_iteration_limits_keep_the_best_point() {
    let executor = || {
        let crawling = GradientDescent::new().step(Step::Fixed(1e-6));
        Executor::new(Autodiff::new(Rosenbrock), crawling).configure(|s| s.param(vec![-1.2, 1.0]))
    };
    let state = executor().timeout(Duration::ZERO).run().unwrap().state;
    assert_eq!(state.get_termination_reason(), Some(&TerminationReason::Timeout));
    let result = executor().configure(|state| state.max_iters(5)).run().unwrap();
    assert_eq!((result.solver.status(), result.state.iter), (Some(Status::OutOfIterations), 5));
    assert!(state.best_cost < 24.2 && result.state.best_cost < state.best_cost);
}

#[test]
fn slog_writes_our_columns() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.json");
    Executor::new(PLAIN, TrustRegion::new())
        .configure(|state| state.param(vec![2.0, -1.0]))
        .add_observer(SlogLogger::file(path.to_str().unwrap(), true).unwrap(), ObserverMode::Always)
        .run()
        .unwrap();
    let log = std::fs::read_to_string(path).unwrap();
    assert!(["|grad|", "radius", "best_cost"].iter().all(|word| log.contains(word)), "{log}");
}

#[test]
fn threads_share_a_problem_that_is_large_enough_for_threads() {
    use rayon::prelude::*;
    let f = from_fn(|x| x.iter().map(|&x| x.sin() * x.exp()).sum());
    let problem = Autodiff::new(&f);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let cost = |k: u8| problem.cost(&vec![f64::from(k); 20_000]).unwrap();
    let costs: Vec<f64> = pool.install(|| (1..13).into_par_iter().map(cost).collect());
    for (x, cost) in (1..13).map(f64::from).zip(costs) {
        assert!((cost / (2e4 * x.sin() * x.exp()) - 1.0).abs() < 1e-11, "{cost} at {x}");
    }
}
