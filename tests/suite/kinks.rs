//! Minima on kinks of `abs`, `min`, `max` and norms.

use crate::common::{assert_near, formula, seeded};
use dualmin::{
    Fitter, Loss, Method, Minimizer, Real, Status, Var, from_fn, from_model_fn, from_vector_fn,
    minimize,
};
use proptest::prelude::*;

#[test]
fn minima_on_kinks_are_found_to_full_precision() {
    for (text, start, answer) in [
        ("abs(u-1) + abs(v-2)", [0.0, 0.0], [1.0, 2.0]),
        ("abs(u-1e9) + abs(v-u)", [0.0, 0.0], [1e9, 1e9]),
        ("8*abs(u^2-v) + (1-u)^2", [-1.2, 1.0], [1.0, 1.0]),
        ("max(u^4+v^2, (2-u)^2+(2-v)^2, 2*exp(v-u))", [2.0, 2.0], [1.0, 1.0]),
        ("-min(u, v, 3-u-v)", [0.0, 0.0], [1.0, 1.0]),
        ("log(1 + abs(u-1) + abs(u+v))", [4.0, 4.0], [1.0, -1.0]),
        ("sqrt(abs(u-1)) + (v-2)^2", [3.0, 0.0], [1.0, 2.0]),
        ("hypot(u-1, v-2) + 0.3*u", [5.0, 5.0], [1.0, 2.0]),
        ("sqrt(u^2 + v^2) + (u-3)^2", [0.0, 0.0], [2.5, 0.0]),
        // The objective falls with these inner kinks, so each of their sides has to be tried.
        ("abs(abs(u)-1) + abs(v-u)", [3.0, 0.0], [1.0, 1.0]),
        ("abs(u-1)/4 + abs(v - 2*abs(u) + 1)", [0.5, 2.0], [1.0, 1.0]),
    ] {
        let run = minimize(&formula(text, 2), &start).unwrap();
        assert!(run.converged(), "{text}: {run}");
        assert_near(run.x(), &answer, 1e-12);
    }
}

#[test]
fn a_kink_without_a_minimum_is_not_claimed() {
    for text in ["abs(u-v) - u", "abs(u-v) + u^3"] {
        let run = minimize(&formula(text, 2), &[1.0, 2.0]).unwrap();
        assert_eq!(run.status(), Status::Unbounded, "{text}: {run}");
    }
}

#[test]
fn a_chosen_method_is_left_to_itself_and_a_smooth_run_keeps_its_table() {
    let alone = |text| {
        Minimizer::new(&formula(text, 2)).method(Method::TrustRegion).run(&[-1.2, 1.0]).unwrap()
    };
    assert_ne!(alone("8*abs(u^2-v) + (1-u)^2").method(), Some(Method::InteriorPoint));
    let smooth = "1e4*(v-u^2)^2 + max(0, 2-u)^2 + abs(u+9)";
    let run = minimize(&formula(smooth, 2), &[-1.2, 1.0]).unwrap();
    assert_eq!(
        (run.status(), run.table().to_string()),
        (Status::Converged, alone(smooth).table().to_string())
    );
}

#[test]
fn constraints_may_have_kinks() {
    let (f, norm) =
        (formula("(u-2)^2 + (v-0.5)^2", 2), from_vector_fn(|x| [x[0].abs() + x[1].abs()]));
    for range in [(0.0, 1.0), (f64::NEG_INFINITY, 1.0), (1.0, 1.0)] {
        let run = Minimizer::new(&f).subject_to(&norm, &[range]).run(&[0.2, 0.1]).unwrap();
        assert!(run.converged(), "{run}");
        assert_near(
            &[run.x()[0], run.x()[1], run.sensitivities()[0].unwrap()],
            &[1.0, 0.0, -2.0],
            1e-12,
        );
    }
}

#[test]
fn a_minimum_on_a_kink_moves_with_its_parameters() {
    let lasso = from_model_fn(|x, p| {
        ((x[0] - 3.0).powi(2) + (x[1] - x[0] * 0.1).powi(2)) * 0.5
            + p[0] * (x[0].abs() + x[1].abs())
    });
    let mut problem = Minimizer::parametric(&lasso, &[1.0]);
    let run = problem.run(&[1.0, 1.0]).unwrap();
    assert_near(run.x(), &[2.0 / 1.01, 0.0], 1e-12);
    assert_near(problem.solution_jacobian(&run).unwrap().as_slice(), &[-1.0 / 1.01, 0.0], 1e-12);
}

#[test]
fn a_fit_ends_with_its_knee_on_a_row() {
    let t: Vec<f64> = (1..=11).map(f64::from).collect();
    let y = [2.1, 2.9, 4.1, 5.0, 5.6, 7.4, 7.0, 6.9, 7.1, 6.9, 7.0];
    let hinge = from_model_fn(|p, row| p[0] + p[1] * row[0].min(p[2]));
    for loss in [Loss::Squares, Loss::Huber(0.25)] {
        let fit = |knee| {
            let mut fitter = Fitter::curve(&hinge, &[&t], &y).loss(loss);
            fitter = fitter.bounds(&[(-9.0, 9.0), (-9.0, 9.0), knee]);
            fitter.run(&[1.0, 1.0, 4.5]).unwrap()
        };
        let (free, fixed) = (fit((0.0, 12.0)), fit((6.0, 6.0)));
        assert!(free.converged() && free.message().contains("kink"), "{free}");
        assert_near(free.x(), fixed.x(), 1e-10);
        assert_near(&[free.value(), free.rss()], &[fixed.value(), fixed.rss()], 1e-10);
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Some best line passes through two of the points, so trying all pairs finds the least sum.
    #[test]
    fn a_line_of_least_absolute_deviations_is_found(ys in prop::collection::vec(-5..5, 3..12), power in -6..6) {
        let ys: Vec<f64> = ys.into_iter().map(|y| f64::from(y) * 10f64.powi(power)).collect();
        let points = || (0..).map(f64::from).zip(ys.iter().copied());
        let f = from_fn(|p| points().map(|(t, y)| (p[0] + p[1] * t - y).abs()).sum::<Var>());
        let through = |(s, x): (f64, f64), (t, y): (f64, f64)| {
            points().map(|(r, z)| (x + (y - x) * (r - s) / (t - s) - z).abs()).sum::<f64>()
        };
        let pairs = points().flat_map(|a| points().filter(move |b| b.0 > a.0).map(move |b| through(a, b)));
        let least = pairs.reduce(Real::min).unwrap();
        let run = minimize(&f, &[0.0, 0.0]).unwrap();
        prop_assert!(run.converged() && (run.value() - least).abs() <= 1e-11 * 10f64.powi(power), "{run}");
    }
}
