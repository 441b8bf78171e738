//! Parts of the library used together, against closed forms.

use crate::common::assert_near;
use dualmin::{Field, Fitter, Loss, Minimizer, Var, from_fn, from_model_fn, from_vector_fn};
use dualmin::{custom_op_scalar, geometry, implicit_root_scalar, minimize};
use nalgebra::{Isometry3, Matrix2, Point3, Vector3};

const INF: f64 = f64::INFINITY;

#[test]
fn a_pose_from_zero_stops_at_limits_on_its_norms() {
    let truth = Isometry3::new(Vector3::new(1.0, 2.0, 2.0), Vector3::y() * 0.5);
    // About their centre, so that the shift and the turn are separate problems.
    let corners = [Vector3::x(), Vector3::y() * 2.0, Vector3::z() * 3.0];
    let points: Vec<Point3<f64>> = corners.iter().flat_map(|&v| [v.into(), (-v).into()]).collect();
    let halves = |x: &[Var]| [&x[..3], &x[3..]].map(|half| Vector3::from_vec(Field::wrap(half)));
    let f = from_fn(|x| {
        let [shift, turn] = halves(x);
        let pose = Isometry3::new(shift, turn);
        points.iter().map(|p| (pose * p.cast() - (truth * p).cast()).norm_squared().get()).sum()
    });
    let sizes = from_vector_fn(|x| halves(x).map(|half| geometry::norm(&half).get()));
    let mut problem = Minimizer::new(&f).subject_to(&sizes, &[(-INF, 1.5), (-INF, 0.25)]);
    let run = problem.run(&[0.0; 6]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(run.x(), &[0.5, 1.0, 1.0, 0.0, 0.25, 0.0], 1e-9);
}

#[test]
fn an_eigenvalue_is_constrained() {
    // The nearest matrix raises the eigenvalue −1 of [[1, 2], [2, 1]] to 1.
    let f = from_fn(|x| (x[0] - 1.0).powi(2) + 2.0 * (x[1] - 2.0).powi(2) + (x[2] - 1.0).powi(2));
    let least = from_vector_fn(|x| {
        let x = Field::wrap(x);
        [Matrix2::new(x[0], x[1], x[1], x[2]).symmetric_eigenvalues().min().get()]
    });
    let run = Minimizer::new(&f).subject_to(&least, &[(1.0, INF)]).run(&[3.0, 0.5, 2.0]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(run.x(), &[2.0, 1.0, 2.0], 1e-9);
}

#[test]
fn a_likelihood_peaks_on_a_kink_and_has_no_standard_errors_there() {
    let sample = [1.0, 2.5, 3.0, 4.0, 9.0];
    let laplace = from_model_fn(|p, row| -p[1].ln() - (p[0] - row[0]).abs() / p[1]);
    let mut problem = Minimizer::sum(&laplace, &[&sample]).maximize();
    let run = problem.run(&[0.0, 1.0]).unwrap();
    assert!(run.converged(), "{run}");
    // The median, and the mean distance from it.
    assert_near(run.x(), &[3.0, 1.9], 1e-9);
    assert!(problem.covariance(&run).unwrap_err().to_string().contains("kink"));
}

#[test]
fn a_lasso_follows_its_penalty_onto_a_kink_and_off_it() {
    let lasso = from_model_fn(|x, p| 0.5 * (x[0] - 3.0).powi(2) + p[0] * x[0].abs());
    let (mut problem, mut x) = (Minimizer::parametric(&lasso, &[0.0]), 1.0);
    for (penalty, answer, slope) in [(1.0, 2.0, -1.0), (4.0, 0.0, 0.0), (2.0, 1.0, -1.0)] {
        problem.set_parameters(&[penalty]).unwrap();
        let run = problem.run(&[x]).unwrap();
        x = run.x()[0];
        assert_near(&[x, problem.solution_jacobian(&run).unwrap()[(0, 0)]], &[answer, slope], 1e-9);
    }
}

#[test]
fn an_implicit_root_serves_constraints_and_parameters() {
    // x = y³ + y, so y is 1 at x = 2, where dx/dy is 4.
    let cubic = from_model_fn(|y, x| y[0].powi(3) + y[0] - x[0]);
    let (f, y) = (from_fn(|x| x[0] * x[0]), |x: &[Var]| implicit_root_scalar(&cubic, 0.0, x));
    let g = from_vector_fn(|x| [y(x)]);
    let run = Minimizer::new(&f).subject_to(&g, &[(1.0, INF)]).run(&[0.0]).unwrap();
    assert_near(&[run.x()[0], run.sensitivities()[0].unwrap()], &[2.0, 16.0], 1e-9);

    let miss = from_model_fn(|x, target| (y(x) - target[0]).powi(2));
    let mut problem = Minimizer::parametric(&miss, &[1.0]);
    let run = problem.run(&[0.0]).unwrap();
    assert_near(&[run.x()[0], problem.solution_jacobian(&run).unwrap()[(0, 0)]], &[2.0, 4.0], 1e-9);
}

#[test]
fn one_minimisation_runs_inside_another() {
    // The least of (z − a)² + z² over z is a²/2.
    let inner = |a: f64| {
        let run = minimize(&from_fn(|z| (z[0] - a).powi(2) + z[0] * z[0]), &[0.0]).unwrap();
        [run.value(), 2.0 * (a - run.x()[0]), 1.0]
    };
    let run = minimize(&from_fn(|x| custom_op_scalar(x[0], inner) - x[0]), &[3.0]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(run.x(), &[1.0], 1e-9);
}

#[test]
fn a_sparse_fit_ends_on_a_kink() {
    // The first residual pulls x₀ to 0 harder than the chain pulls it away.
    let chain = from_vector_fn(|x| [x[0].abs() + 1.0, x[1] - x[0], x[2] - x[1], x[2] - 0.3]);
    // Groups take the sparse method at any size.
    let fit = Fitter::new(&chain).loss(Loss::Huber(5.0)).groups(&[2]).run(&[0.5; 3]).unwrap();
    assert!(fit.converged() && fit.table().column("damping").is_some(), "{fit}");
    assert_near(fit.x(), &[0.0, 0.1, 0.2], 1e-9);
    assert_near(&[fit.rss()], &[1.03], 1e-12);
    assert!(fit.standard_errors().iter().all(Option::is_some), "{fit}");
}

#[test]
fn a_sparse_fit_on_a_kink_gives_no_errors_for_what_is_free() {
    // Only differences count, so all three may shift together.
    let steps = from_vector_fn(|x| {
        [(x[0] - x[1]).abs() + 1.0, x[2] - x[1] - 0.2, x[2] - x[0] - 0.4, x[2] - x[0] - 0.3]
    });
    let fit =
        Fitter::new(&steps).loss(Loss::Huber(5.0)).groups(&[2]).run(&[0.5, 1.0, 2.0]).unwrap();
    assert!(fit.converged() && fit.standard_errors() == [None; 3], "{fit}");
    assert_near(&[fit.x()[1] - fit.x()[0], fit.x()[2] - fit.x()[0]], &[0.0, 0.3], 1e-9);
}
