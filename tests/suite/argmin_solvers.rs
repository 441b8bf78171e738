//! argmin's solvers on our problems.

use crate::common::{Rosenbrock, assert_near};
use argmin::core::observers::ObserverMode;
use argmin::core::{Executor, State};
use argmin::solver::conjugategradient::{NonlinearConjugateGradient, beta::PolakRibierePlus};
use argmin::solver::gaussnewton::GaussNewton;
use argmin::solver::gradientdescent::SteepestDescent;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::neldermead::NelderMead;
use argmin::solver::newton::{Newton, NewtonCG};
use argmin::solver::quasinewton::{BFGS, LBFGS};
use argmin::solver::trustregion::{Dogleg, Steihaug, TrustRegion};
use dualmin::solver::LineSearch;
use dualmin::{Autodiff, Step, TableObserver, from_fn, from_vector_fn};

/// The last point of a run on Rosenbrock's function. `$more` configures the state further.
macro_rules! last_point {
    ($solver:expr, $iterations:expr $(, $more:ident($value:expr))?) => {
        Executor::new(Autodiff::new(Rosenbrock), $solver)
            .configure(|state| state.param(vec![-1.2, 1.0]).max_iters($iterations)$(.$more($value))?)
            .run()
            .unwrap()
            .state
            .take_param()
            .unwrap()
    };
}

fn identity() -> Vec<Vec<f64>> {
    vec![vec![1.0, 0.0], vec![0.0, 1.0]]
}

#[test]
fn second_order_solvers() {
    for x in [
        last_point!(Newton::<f64>::new(), 10),
        // Its default tolerance on the cost's change ends it early.
        last_point!(
            NewtonCG::new(MoreThuenteLineSearch::new()).with_tolerance(1e-30).unwrap(),
            20_000,
            target_cost(1e-14)
        ),
        last_point!(TrustRegion::new(Steihaug::new()), 2000, target_cost(1e-16)),
        last_point!(TrustRegion::new(Dogleg::new()), 2000, target_cost(1e-16)),
    ] {
        assert_near(&x, &[1.0, 1.0], 1e-6);
    }
}

#[test]
fn first_order_and_direct_solvers() {
    let conjugate = NonlinearConjugateGradient::new(
        MoreThuenteLineSearch::new().with_c(1e-4, 0.1).unwrap(),
        PolakRibierePlus::new(),
    );
    let simplex = NelderMead::new(vec![vec![-1.2, 1.0], vec![-1.0, 1.0], vec![-1.2, 1.2]]);
    for x in [
        last_point!(BFGS::new(MoreThuenteLineSearch::new()), 100, inv_hessian(identity())),
        last_point!(LBFGS::new(MoreThuenteLineSearch::new(), 7), 100),
        last_point!(
            conjugate.restart_iters(10).restart_orthogonality(0.1),
            500,
            target_cost(1e-16)
        ),
        last_point!(simplex, 500),
    ] {
        assert_near(&x, &[1.0, 1.0], 1e-6);
    }
}

#[test]
fn gauss_newton_on_residuals() {
    let residuals =
        from_vector_fn(|x| [10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0], x[0] * x[1] - 1.0]);
    let executor = Executor::new(Autodiff::new(residuals), GaussNewton::new());
    let result =
        executor.configure(|state| state.param(vec![2.0, 3.0]).max_iters(30)).run().unwrap();
    assert_near(result.state.get_param().unwrap(), &[1.0, 1.0], 1e-9);
}

#[test]
fn our_line_searches_serve_argmins_solvers() {
    for rule in [Step::Wolfe, Step::Optimal, Step::Armijo] {
        let x = last_point!(BFGS::new(LineSearch::new(rule)), 200, inv_hessian(identity()));
        assert_near(&x, &[1.0, 1.0], 1e-6);
    }
    assert_near(&last_point!(LBFGS::new(LineSearch::new(Step::Wolfe), 7), 100), &[1.0, 1.0], 1e-6);

    let bowl = from_fn(|x| (x[0] - 1.0).powi(2) + 3.0 * (x[1] + 2.0).powi(2));
    let descent = SteepestDescent::new(LineSearch::new(Step::GoldenSection(1.0)));
    let executor = Executor::new(Autodiff::new(bowl), descent);
    let result =
        executor.configure(|state| state.param(vec![0.0, 0.0]).max_iters(40)).run().unwrap();
    assert_near(result.state.get_best_param().unwrap(), &[1.0, -2.0], 1e-7);
}

#[test]
fn our_table_records_argmins_solver() {
    let observer = TableObserver::new();
    Executor::new(Autodiff::new(Rosenbrock), LBFGS::new(MoreThuenteLineSearch::new(), 7))
        .configure(|state| state.param(vec![-1.2, 1.0]).max_iters(5))
        .add_observer(observer.clone(), ObserverMode::Always)
        .run()
        .unwrap();
    let values = observer.table().column("f").unwrap();
    assert_near(&values[..1], &[24.2], 1e-13);
    assert!(values.len() == 6 && values.is_sorted_by(|a, b| a > b));
    snapshot!("argmin_lbfgs", observer.table());
}
