//! nalgebra takes shortcuts at a rotation of zero and at a diagonal matrix, and derivatives are lost
//! there. No solver may stop because of that.

use crate::common::{METHODS, assert_near};
use crate::field_examples::clouds::Clouds;
use dualmin::argmin::core::{Executor, State};
use dualmin::solver::{Lbfgs, LevenbergMarquardt, TrustRegion};
use dualmin::{
    Autodiff, Field, Method, Minimizer, Objective, Real, VectorFunction, curve_fit, from_fn,
    from_model_fn, from_vector_fn, least_squares, minimize, root,
};
use nalgebra::{Isometry3, Matrix2, Point3, Rotation3, Vector3};

struct Registration(Clouds);

fn pose<D: Real>(x: &[D]) -> Isometry3<Field<D>> {
    let x = Field::wrap(x);
    Isometry3::new(Vector3::new(x[0], x[1], x[2]), Vector3::new(x[3], x[4], x[5]))
}

impl Objective for Registration {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let pose = pose(x);
        self.0.0.iter().map(|(p, q)| (pose * p.cast() - q.cast()).norm_squared().get()).sum()
    }
}

impl VectorFunction for Registration {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let pose = pose(x);
        let errors = self.0.0.iter().map(|(p, q)| pose * p.cast() - q.cast());
        errors.flat_map(|error| [error.x, error.y, error.z].map(Field::get)).collect()
    }
}

fn registration() -> (Registration, Vec<f64>) {
    let clouds = Clouds::scanned(12);
    let exact = clouds.exact();
    (Registration(clouds), exact)
}

#[test]
fn every_method_minimises_from_a_rotation_of_zero() {
    let (f, exact) = registration();
    for method in METHODS {
        let run = Minimizer::new(&f).method(method).run(&[0.0; 6]).unwrap();
        // Newton's method with no safeguard may fail, but must say so.
        if run.converged() || method != Method::PlainNewton {
            assert!(run.converged(), "{method:?}: {run}");
            assert_near(&[run.value()], &[Objective::eval(&f, &exact)], 1e-9);
        }
    }
    let run = minimize(&from_fn(|x| Objective::eval(&f, x)), &[0.0; 6]).unwrap();
    assert_near(run.x(), &exact, 1e-7);
}

#[test]
fn least_squares_leaves_a_rotation_of_zero() {
    let (f, exact) = registration();
    let fit = least_squares(&f, &[0.0; 6]).unwrap();
    assert!(fit.converged(), "{fit}");
    assert_near(fit.x(), &exact, 1e-7);
}

#[test]
fn a_curve_fit_leaves_a_rotation_of_zero() {
    let height = from_model_fn(|p, row| {
        let turn = Rotation3::new(Vector3::new(Field::new(p[0]), Field::new(p[1]), 0.0.into()));
        (turn * Point3::from_slice(&Field::wrap(row))).z.get() + p[2]
    });
    let points: Vec<_> = Clouds::scanned(12).0.iter().map(|pair| pair.0).collect();
    let columns = [0, 1, 2].map(|i| points.iter().map(|p| p[i]).collect::<Vec<_>>());
    let turn = Rotation3::new(Vector3::new(0.2, -0.3, 0.0));
    let observed: Vec<f64> = points.iter().map(|p| (turn * p).z + 1.0).collect();
    let fit =
        curve_fit(&height, &columns.each_ref().map(|c| &c[..]), &observed, &[0.0; 3]).unwrap();
    assert!(fit.converged(), "{fit}");
    assert_near(fit.x(), &[0.2, -0.3, 1.0], 1e-7);
}

#[test]
fn equations_leave_a_rotation_of_zero() {
    let goal = Rotation3::new(Vector3::new(0.2, -0.3, 0.4));
    let f = from_vector_fn(|x| {
        let error =
            Rotation3::new(Vector3::from_vec(Field::wrap(x))).matrix() - goal.matrix().cast();
        [error.m32, error.m13, error.m21].map(Field::get)
    });
    let found = root(&f, &[0.0; 3]).unwrap();
    assert!(found.converged(), "{found}");
    assert_near(found.x(), &[0.2, -0.3, 0.4], 1e-7);
}

#[test]
fn our_argmin_solvers_leave_a_rotation_of_zero() {
    let (f, exact) = registration();
    macro_rules! check {
        ($($solver:expr),*) => {$(
            let executor = Executor::new(Autodiff::new(&f), $solver);
            let result = executor.configure(|state| state.param(vec![0.0; 6])).run().unwrap();
            assert!(result.solver.converged(), "{}: {result}", stringify!($solver));
            assert_near(result.state.get_best_param().unwrap(), &exact, 1e-5);
        )*};
    }
    check!(TrustRegion::new(), Lbfgs::new(), LevenbergMarquardt::new());
}

#[test]
fn a_diagonal_matrix_is_not_taken_for_a_minimum() {
    let f = from_fn(|x| {
        let [a, b] = [Field::new(x[0]), Field::from(1.0)];
        let eigen = Matrix2::new(b * 3.0, a, a, b).symmetric_eigen();
        let leading = eigen.eigenvectors.column(eigen.eigenvalues.imax());
        (leading.y / leading.x - 0.5).powi(2).get()
    });
    // The leading eigenvector has the slope ½ where a = tan(2 atan ½).
    for start in [0.0, 1e-20, 0.01] {
        let run = minimize(&f, &[start]).unwrap();
        if run.converged() || start != 0.0 {
            assert_near(run.x(), &[4.0 / 3.0], 1e-6);
        }
    }
}
