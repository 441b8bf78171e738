//! `Autodiff` on the vectors and matrices of nalgebra and ndarray.

use crate::common::{Rosenbrock, assert_near};
use dualmin::argmin::core::{Executor, Hessian, Jacobian, State};
use dualmin::argmin::solver::gaussnewton::GaussNewton;
use dualmin::argmin::solver::{
    linesearch::MoreThuenteLineSearch, newton::Newton, quasinewton::LBFGS,
};
use dualmin::solver::LevenbergMarquardt;
use dualmin::{Autodiff, VectorFunction, from_vector_fn};
use nalgebra::{DVector, Matrix2, Vector2, dmatrix, dvector};

/// Three residuals that vanish at (2, 3).
fn residuals() -> impl VectorFunction {
    from_vector_fn(|x| [x[0] * x[1] - 6.0, x[0] - 2.0, x[1] * x[1] - 9.0])
}

#[test]
fn argmins_solvers_keep_dynamic_vectors_and_matrices() {
    let problem = Autodiff::new(Rosenbrock).over::<DVector<f64>>();
    let result = Executor::new(problem, LBFGS::new(MoreThuenteLineSearch::new(), 5))
        .configure(|s| s.param(dvector![-1.2, 1.0]).max_iters(99))
        .run();
    assert_near(result.unwrap().state.get_best_param().unwrap().as_slice(), &[1.0; 2], 1e-6);

    let problem = Autodiff::new(residuals()).over::<DVector<f64>>();
    assert_eq!(
        problem.jacobian(&dvector![1.0, 5.0]).unwrap(),
        dmatrix![5.0, 1.0; 1.0, 0.0; 0.0, 10.0]
    );
    let result = Executor::new(problem, GaussNewton::<f64>::new())
        .configure(|state| state.param(dvector![1.0, 5.0]).max_iters(20))
        .run();
    assert_near(result.unwrap().state.get_best_param().unwrap().as_slice(), &[2.0, 3.0], 1e-6);
}

#[test]
fn solvers_keep_static_vectors_and_matrices() {
    let problem = Autodiff::new(Rosenbrock).over::<Vector2<f64>>();
    let at_minimum = problem.hessian(&Vector2::new(1.0, 1.0)).unwrap();
    assert_eq!(at_minimum, Matrix2::new(802.0, -400.0, -400.0, 200.0));
    let result = Executor::new(problem, Newton::<f64>::new())
        .configure(|state| state.param(Vector2::new(-1.2, 1.0)).max_iters(8))
        .run();
    assert_near(result.unwrap().state.get_param().unwrap().as_slice(), &[1.0; 2], 1e-9);

    let result =
        Executor::new(Autodiff::new(residuals()).over::<Vector2<f64>>(), LevenbergMarquardt::new())
            .configure(|state| state.param(Vector2::new(1.0, 5.0)))
            .run();
    assert_near(result.unwrap().state.get_best_param().unwrap().as_slice(), &[2.0, 3.0], 1e-9);
}

#[cfg(feature = "ndarray")]
#[test]
fn arrays_of_both_versions_are_served_in_any_layout() {
    use dualmin::argmin::core::{Gradient, Operator};
    macro_rules! check {
        ($($ndarray:ident),*) => {$({
            use $ndarray::{Array1, Axis, array};
            let mut x = array![5.0, 1.0];
            x.invert_axis(Axis(0));
            let objective = Autodiff::new(Rosenbrock).over::<Array1<f64>>();
            assert_eq!(objective.gradient(&x).unwrap(), array![-1600.0, 800.0]);
            assert_eq!(objective.hessian(&x).unwrap(), array![[-798.0, -400.0], [-400.0, 200.0]]);
            let system = Autodiff::new(residuals()).over::<Array1<f64>>();
            assert_eq!(system.apply(&x).unwrap(), array![-1.0, -1.0, 16.0]);
            assert_eq!(system.jacobian(&x).unwrap(), array![[5.0, 1.0], [1.0, 0.0], [0.0, 10.0]]);
        })*};
    }
    check!(ndarray, ndarray_v0_16);
}
