//! Minima on kinks of `abs`, `min`, `max` and norms.

use crate::common::{assert_near, formula, seeded};
use dualmin::{
    Field, Fitter, Loss, Method, Minimizer, Real, Status, Var, from_fn, from_model_fn,
    from_vector_fn, geometry, if_less, minimize,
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
        ("if(u < 1, 1-u, 2*(u-1)) + (v-u)^2", [3.0, 0.0], [1.0, 1.0]),
        ("if(u > v, u, v) + u^2 + v^2", [2.0, 1.0], [-0.25, -0.25]),
        ("3*if(u+v <= 1, 0, u+v-1) + (u-1)^2 + (v-1)^2", [2.0, 0.0], [0.5, 0.5]),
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
fn a_run_that_outgrows_its_digits_is_not_claimed() {
    let along = "(0.001982296772525439*u + 0.0009801555973703116*v + 4.13)";
    let across = "(-0.009801555973703115*u + 0.00019822967725254388*v + 4.34)";
    let f = formula(&format!("0.0001*(abs({across} - {along}^2) - 0.1*{along})"), 2);
    let run =
        Minimizer::new(&f).max_iters(200).run(&[167.31052080460665, -3531.7444645400274]).unwrap();
    assert!(!run.converged(), "{run}");
}

#[test]
fn an_asymptote_along_a_kink_ends_as_flat() {
    let turned = "max(exp(2.03 - 0.25*u + 0.97*v), abs(0.97*u + 0.25*v - 2.46))";
    for (text, start) in [("abs(u-v) + exp(-u)", [0.0, 1.0]), (turned, [4.8, -0.85])] {
        let run = minimize(&formula(text, 2), &start).unwrap();
        assert!(run.status() == Status::Flat && run.iterations() < 1000, "{text}: {run}");
    }
}

#[test]
fn a_choice_is_a_kink_only_where_its_sides_meet() {
    // The quantile at 0.3 of 0 to 10 is 3.
    let pinball = |r: Var| if_less(r, 0.0, r * -0.7, r * 0.3);
    let f = from_fn(|x| {
        (0..=10).map(|y| pinball(f64::from(y) - x[0])).sum::<Var>() + (x[1] - x[0]).powi(2)
    });
    assert_near(minimize(&f, &[8.5, 0.0]).unwrap().x(), &[3.0, 3.0], 1e-12);
    let jump = formula("if(u < 0, 1-u, u) + abs(v-u)", 2);
    let run = minimize(&jump, &[1.0, 3.0]).unwrap();
    assert!(!run.converged() || run.value() < 1e-9, "{run}");
}

#[test]
fn a_kink_behind_a_branch_ends_soon_and_says_what_to_write() {
    let f = from_fn(|x| (if x[0] > x[1] { x[0] } else { x[1] }) + x[0].powi(2) + x[1].powi(2));
    let run = minimize(&f, &[2.0, 1.0]).unwrap();
    assert!(run.status() == Status::Stalled && run.iterations() < 2000, "{run}");
    assert!(run.message().contains("write a kink with abs, min or max"), "{run}");
}

#[test]
fn the_tip_of_a_guarded_norm_is_found() {
    let length =
        |x: &[Var], [a, b]: [f64; 2]| geometry::norm(&Field::wrap(&[x[0] - a, x[1] - b])).get();
    let fermat =
        from_fn(|x| [[0.0, 0.0], [2.0, 0.3], [-2.0, 0.3]].map(|p| length(x, p)).into_iter().sum());
    let run = minimize(&fermat, &[0.4, 1.0]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(run.x(), &[0.0, 0.0], 1e-12);

    let (f, radius) = (formula("3*u + 4*v", 2), from_vector_fn(|x| [length(x, [0.0; 2])]));
    let run = Minimizer::new(&f).subject_to(&radius, &[(0.0, 1.5)]).run(&[0.0; 2]).unwrap();
    assert_near(run.x(), &[-0.9, -1.2], 1e-12);
}

#[test]
fn many_coupled_norms_take_few_interior_steps() {
    // Two plateaus of an image draw together by the weight times their border, over their areas.
    const SIDE: usize = 8;
    let level = |k: usize| f64::from(k % SIDE >= SIDE / 2);
    let f = from_fn(|x| {
        let term = |k: usize| {
            let across = x[k + usize::from(k % SIDE + 1 < SIDE)] - x[k];
            let down = x[if k + SIDE < x.len() { k + SIDE } else { k }] - x[k];
            (x[k] - level(k)).powi(2) * 0.5 + (across.powi(2) + down.powi(2)).sqrt() * 0.4
        };
        (0..x.len() - 1).map(term).sum::<Var>() + (x[x.len() - 1] - 1.0).powi(2) * 0.5
    });
    let start: Vec<f64> = (0..SIDE * SIDE).map(|k| (k as f64).sin()).collect();
    let run = Minimizer::new(&f).method(Method::InteriorPoint).run(&start).unwrap();
    assert!(run.converged() && run.iterations() < 40, "{run}");
    assert_near(
        run.x(),
        &(0..SIDE * SIDE).map(|k| 0.1 + 0.8 * level(k)).collect::<Vec<_>>(),
        1e-10,
    );
}

#[test]
fn a_long_lasso_whose_last_steps_are_rounding_is_regular() {
    let n = 300;
    let data = |i: usize, k: usize| ((7 * i + k) as f64).powi(2).sin();
    let residual =
        |x: &[f64], i| x[i] * data(i, 0) + x[(i + 1) % n] * data(i, 1) - 2.0 * data(i, 2);
    let f = from_fn(|x| {
        let misfit = |i| x[i] * data(i, 0) + x[(i + 1) % n] * data(i, 1) - 2.0 * data(i, 2);
        (0..n).map(|i| misfit(i).powi(2) * 0.5 + x[i].abs() * 0.8).sum()
    });
    let run = minimize(&f, &vec![0.0; n]).unwrap();
    assert!(run.converged() && !run.degenerate(), "{run}");
    for (j, &x) in run.x().iter().enumerate() {
        let i = (j + n - 1) % n;
        let slope = residual(run.x(), j) * data(j, 0) + residual(run.x(), i) * data(i, 1);
        let excess =
            if x.abs() < 1e-13 { slope.abs() - 0.8 } else { (slope + 0.8 * x.signum()).abs() };
        assert!(excess < 1e-12, "{j}: {x}, {slope}");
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

#[test]
fn a_parameter_that_creeps_to_a_kink_at_zero_is_still_determined() {
    let t: Vec<f64> = (0..20).map(|k| f64::from(k) / 10.0).collect();
    let y: Vec<f64> =
        (0..20).map(|k| 0.2 * f64::from(k) - 1.0 + 0.1 * f64::from(k * 7 % 5 - 2)).collect();
    for slope in [1.0, 100.0] {
        // The best offset would be negative.
        let line = from_model_fn(|p, row| p[0] * row[0] + p[1].abs() * slope);
        let fit = Fitter::curve(&line, &[&t], &y).loss(Loss::Cauchy(0.5)).run(&[1.0, 0.3]).unwrap();
        assert!(fit.converged() && fit.x()[1].abs() < 1e-12, "{fit}");
        assert!(fit.undetermined().is_empty() && fit.rank() == 2, "{fit}");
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
