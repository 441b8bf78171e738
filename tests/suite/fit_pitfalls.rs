//! Fits that tempt a solver to give up, or to claim a minimum where there is none.

use crate::fit::{Decay, assert_close, decay_data, grid, jitter};
use dualmin::{
    Fit, Fitter, Formula, Loss, Model, Objective, Real, Status, curve_fit, from_model_fn,
    from_vector_fn, least_squares,
};
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng, TestRunner};

/// A formula in `x` and the first few of `a`, `b`, `c` and `d`.
struct Typed(Formula);

impl Model for Typed {
    fn eval<D: Real>(&self, parameters: &[D], row: &[D]) -> D {
        self.0.eval(&[parameters, row].concat())
    }
}

/// Fits `model` to the values of `truth` at 0, 0.5, ... 10.
fn fit(model: &str, truth: &str, start: &[f64]) -> Fit {
    let names = &["a", "b", "c", "d"][..start.len()];
    let model = Typed(Formula::parse(model, &[names, &["x"]].concat()).unwrap());
    let (x, truth) = (grid(0.0, 10.0, 21), Formula::parse(truth, &["x"]).unwrap());
    let y: Vec<f64> = x.iter().map(|&x| truth.eval(&[x])).collect();
    Fitter::curve(&model, &[&x], &y).names(names).run(start).unwrap()
}

#[test]
fn a_best_fit_at_infinity_is_no_minimum() {
    let cases: [(&str, &str, &[f64]); 12] = [
        ("a*x/(b + x)", "2*x", &[1.0, 1.0]),
        ("a*x/(b + x)", "2*x", &[2e8, 1e8]),
        ("a*(1 - exp(-b*x))", "2*x", &[1.0, 1.0]),
        ("a*(1 - exp(-b*x))", "min(5, 100*x)", &[1.0, 1.0]),
        ("a*exp(b*x) + c", "2*x + 1", &[1.0, 0.1, 0.0]),
        ("a*exp(-b*x) + c*exp(-d*x)", "x*exp(-x)", &[1.0, 0.5, -1.0, 2.0]),
        ("exp(a)*x", "-x", &[1.0]),
        ("x/a", "0", &[1.0]),
        ("tanh(a*(x + 1))", "1", &[1.0]),
        ("1/(1 + exp(a - b*x))", "max(0, min(1, 100*(x - 5.2)))", &[1.0, 1.0]),
        ("1/(1 + exp((a - x)/b))", "max(0, min(1, 100*(x - 5) + 0.3))", &[4.0, 1.0]),
        ("a/(1 + exp(b - c*x))", "exp(0.3*x)", &[30.0, 3.0, 0.5]),
    ];
    for (model, truth, start) in cases {
        let fit = fit(model, truth, start);
        assert!(
            !fit.converged() && fit.standard_errors().iter().all(Option::is_none),
            "{model} to {truth}: {fit}"
        );
    }
    let (runaway, plateau) =
        (fit(cases[0].0, cases[0].1, cases[0].2), fit(cases[3].0, cases[3].1, cases[3].2));
    assert_eq!((runaway.status(), plateau.status()), (Status::Diverged, Status::Flat));
    snapshot!("fit_asymptotes", format!("{}\n{}", runaway.message(), plateau.message()));
}

#[test]
fn leaves_saddles_plateaus_and_poor_starts() {
    let cases: [(&str, &str, &[f64]); 13] = [
        ("a*b*x", "2*x", &[0.0, 0.0]),
        ("a*b*c*x", "2*x", &[0.0, 0.0, 0.0]),
        ("a^2*x", "2*x", &[0.0]),
        ("a*exp(-b*x) + c*exp(-d*x)", "3*exp(-2*x) + exp(-0.2*x)", &[1.0; 4]),
        ("a*(1 - exp(-b*x))", "5*(1 - exp(-0.4*x))", &[1.0, 1e4]),
        ("a*exp(-(x - b)^2/c^2)", "3*exp(-(x - 5)^2)", &[1.0, 500.0, 1.0]),
        ("a*exp(-b*x)", "3*exp(-0.4*x)", &[0.0, 0.0]),
        ("a*exp(-b*x)", "3*exp(-0.4*x)", &[1e-20, 1e-20]),
        ("a*exp(-b*x) + c", "3e9*exp(-0.3*x) + 1e8", &[1.0; 3]),
        ("a*exp(-x*1e-6/b) + c", "5*exp(-x/2) + 1", &[1.0; 3]),
        ("a*exp(-b/(300 + 10*x))", "1e11*exp(-8400/(300 + 10*x))", &[1.0, 1.0]),
        // The chain rule gives 0 · ∞ in the row with x = 0.
        ("a*exp(-(x/b)^c)", "3*exp(-(x/2)^0.6)", &[1.0, 1.0, 0.9]),
        ("a/(1 + (b/x)^c)", "3*x^2/(4 + x^2)", &[1.0; 3]),
    ];
    for (model, truth, start) in cases {
        let (fit, size) = (fit(model, truth, start), fit("a*0", truth, &[0.0]).rss());
        assert!(fit.converged() && fit.rss() < 1e-24 * size, "{model} to {truth}: {fit}");
    }
}

#[test]
fn names_exactly_the_undetermined_parameters() {
    let cases: [(&str, &str, &[f64], &[usize]); 9] = [
        ("(a + b)*x + c", "3*x + sin(9*x)", &[1.0, 5.0, 0.0], &[0, 1]),
        ("a*b*x + c", "3e9*x + 1e8*sin(9*x)", &[1.0, 5.0, 0.0], &[0, 1]),
        ("a*exp(-b*(x - c))", "3e6*exp(-0.4*x)", &[1.0; 3], &[0, 2]),
        ("a*x/(b + c*x)", "3*x/(2 + x) + sin(9*x)/99", &[1.0; 3], &[0, 1, 2]),
        ("a*x", "3*x + sin(9*x)", &[1.0, 7.0], &[1]),
        ("a*x*b/b + c", "3*x + sin(9*x)", &[1.0, 7.0, 0.0], &[1]),
        ("a*exp(-b*x)", "0", &[3.0, 1.0], &[1]),
        ("a*exp(-b*x) + c*exp(-d*x)", "3*exp(-0.7*x)", &[1.0, 0.5, 1.0, 2.0], &[3]),
        ("a + b*x + c*x^2", "3*x", &[1.0; 3], &[]),
    ];
    for (model, truth, start, undetermined) in cases {
        let fit = fit(model, truth, start);
        assert!(fit.converged() && fit.undetermined() == undetermined, "{model} to {truth}: {fit}");
        let without_error = (0..start.len()).filter(|&j| fit.standard_errors()[j].is_none());
        assert!(without_error.eq(undetermined.iter().copied()), "{fit}");
    }
}

#[test]
fn the_units_of_the_data_do_not_matter() {
    let (t, y) = decay_data(30);
    let plain = curve_fit(&Decay, &[&t], &y, &[1.0; 3]).unwrap();
    let times =
        |values: &[f64], unit: f64| values.iter().map(|value| value * unit).collect::<Vec<_>>();
    for (t_unit, y_unit) in [(1e-9, 1e-12), (1e9, 1e30), (1.0, 1e-120), (1e-50, 1e100)] {
        let units = [y_unit, 1.0 / t_unit, y_unit];
        let fit = curve_fit(&Decay, &[&times(&t, t_unit)], &times(&y, y_unit), &units).unwrap();
        for (j, unit) in units.into_iter().enumerate() {
            let estimate = |fit: &Fit| [fit.x()[j], fit.standard_errors()[j].unwrap()];
            assert_close(&estimate(&fit), &times(&estimate(&plain), unit), 1e-10);
        }
    }
    let underflowing = curve_fit(&Decay, &[&t], &times(&y, 1e-170), &[1e-170, 1.0, 0.0]).unwrap();
    assert!(
        !underflowing.converged() && underflowing.message().contains("rescale"),
        "{underflowing}"
    );
}

#[test]
fn ill_conditioning_is_not_taken_for_redundancy() {
    let fit = fit("a + b*(x + 2000) + c*(x + 2000)^2 + d*(x + 2000)^3", "x^3", &[1.0; 4]);
    assert!(fit.converged() && fit.rank() == 4, "{fit}");
    assert_close(fit.x(), &[-8e9, 1.2e7, -6e3, 1.0], 1e-6);
}

#[test]
fn rounding_hidden_in_the_residuals_does_not_stall() {
    let (t, y) = decay_data(30);
    let coarse = from_model_fn(|p, row| (Decay.eval(p, row) + 1e8) - 1e8);
    let fit = curve_fit(&coarse, &[&t], &y, &[1.0; 3]).unwrap();
    assert!(fit.converged(), "{fit}");
    assert_close(fit.x(), curve_fit(&Decay, &[&t], &y, &[1.0; 3]).unwrap().x(), 1e-6);
}

/// Problems 2, 6, 13 and 16 of Moré, Garbow and Hillstrom (1981), with their published minima.
#[test]
fn singular_jacobians_and_large_residuals_converge() {
    let freudenstein_roth = from_vector_fn(|x| {
        [
            x[0] - 13.0 + ((5.0 - x[1]) * x[1] - 2.0) * x[1],
            x[0] - 29.0 + ((x[1] + 1.0) * x[1] - 14.0) * x[1],
        ]
    });
    let jennrich_sampson = from_vector_fn(|x| {
        grid(1.0, 10.0, 10)
            .into_iter()
            .map(|i| 2.0 + 2.0 * i - (i * x[0]).exp() - (i * x[1]).exp())
            .collect::<Vec<_>>()
    });
    let powell = from_vector_fn(|x| {
        let squares = [(x[1] - 2.0 * x[2]).powi(2), 10_f64.sqrt() * (x[0] - x[3]).powi(2)];
        [x[0] + 10.0 * x[1], 5_f64.sqrt() * (x[2] - x[3]), squares[0], squares[1]]
    });
    let brown_dennis = from_vector_fn(|x| {
        let residual = |t: f64| {
            (x[0] + t * x[1] - t.exp()).powi(2) + (x[2] + x[3] * t.sin() - t.cos()).powi(2)
        };
        grid(0.2, 4.0, 20).into_iter().map(residual).collect::<Vec<_>>()
    });
    for (fit, minimum) in [
        (least_squares(&freudenstein_roth, &[0.5, -2.0]), 48.9842),
        (least_squares(&jennrich_sampson, &[0.3, 0.4]), 124.362),
        (least_squares(&powell, &[3.0, -1.0, 0.0, 1.0]), 0.0),
        (least_squares(&brown_dennis, &[25.0, 5.0, -5.0, -1.0]), 85822.2),
    ] {
        let fit = fit.unwrap();
        assert!(fit.converged() && fit.iterations() < 100, "{fit}");
        assert_close(&[fit.rss()], &[minimum], 2e-6);
    }
}

#[test]
fn a_bound_may_be_the_edge_of_the_domain() {
    let (x, model) = (grid(0.0, 10.0, 11), from_model_fn(|p, row| (p[0] * row[0]).sqrt()));
    for (sign, start, expected) in [(1.0, 0.0, 4.0), (-1.0, 1.0, 0.0)] {
        let y: Vec<f64> = x.iter().map(|x| sign * 2.0 * x.sqrt()).collect();
        let fit = Fitter::curve(&model, &[&x], &y).bounds(&[(0.0, 9.0)]).run(&[start]).unwrap();
        assert!(fit.converged(), "{fit}");
        assert_close(fit.x(), &[expected], 1e-12);
    }
}

fn runner() -> TestRunner {
    let config =
        ProptestConfig { cases: 100, failure_persistence: None, ..ProptestConfig::default() };
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::XorShift))
}

/// A linear problem is convex, so the signs of the gradient prove its minimum.
#[test]
fn bounded_linear_fits_meet_the_optimality_conditions() {
    let inputs = (prop::array::uniform4((-2.0..2.0, 0.0..2.0)), 0..1000_usize, 1..8_usize);
    let outcome = runner().run(&inputs, |(sides, seed, rows)| {
        let entry = |i: usize, j: usize| jitter(seed + 5 * i + j) + 1.0;
        let residuals = from_vector_fn(|x| {
            (0..rows)
                .map(|i| (0..4).map(|j| x[j] * entry(i, j)).sum::<dualmin::Var>() - entry(i, 4))
                .collect::<Vec<_>>()
        });
        let bounds: [(f64, f64); 4] = sides.map(|(low, width)| (low, low + width));
        let fit = Fitter::new(&residuals).bounds(&bounds).run(&bounds.map(|side| side.1)).unwrap();
        let values: Vec<f64> = dualmin::VectorFunction::eval(&residuals, fit.x());
        for (j, (&x, (low, high))) in fit.x().iter().zip(bounds).enumerate() {
            let slope: f64 = (0..rows).map(|i| values[i] * entry(i, j)).sum();
            prop_assert!(fit.converged() && (low..=high).contains(&x), "{fit}");
            prop_assert!((slope < 1e-9 || x == low) && (slope > -1e-9 || x == high), "{fit}");
        }
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn hostile_residuals_give_no_false_success() {
    let inputs = (0..5_usize, -3.0..3.0, -3.0..3.0, -3.0..3.0);
    let outcome = runner().run(&inputs, |(kind, wall, a, b): (usize, f64, f64, f64)| {
        let residuals = from_vector_fn(|x| {
            let beyond = [f64::NAN, f64::INFINITY, 1e200, 50.0, 0.0][kind];
            let ripple = if kind == 4 { 1e-13 * (x[0] * 1e9).sin() } else { 0.0.into() };
            [
                x[0] - 1.0 + ripple,
                x[1] - x[0] * x[0],
                if x[0] > wall { beyond.into() } else { 0.0.into() },
            ]
        });
        let fit = least_squares(&residuals, &[a, b]).unwrap();
        let is_the_minimum = (fit.x()[0] - 1.0).abs() < 1e-4 && (fit.x()[1] - 1.0).abs() < 1e-4;
        prop_assert!(fit.x().iter().all(|x| x.is_finite()));
        prop_assert!(!fit.converged() || (is_the_minimum && fit.rss().is_finite()), "{fit}");
        Ok(())
    });
    outcome.unwrap();
}

#[test]
fn cauchys_loss_does_not_settle_on_a_few_rows_near_a_poor_start() {
    let t = grid(0.0, 5.0, 12);
    let mut y: Vec<f64> = t.iter().map(|&t| Decay.eval(&[64.0, 1.0, 21.0], &[t])).collect();
    y[3] -= 15.0;
    let fit = Fitter::curve(&Decay, &[&t], &y).loss(Loss::Cauchy(0.05)).run(&[50.0, 2.4, 20.0]);
    assert_close(fit.unwrap().x(), &[64.0, 1.0, 21.0], 1e-4);
}

#[test]
fn a_start_in_the_wrong_units_does_not_pass_for_a_straight_line() {
    let starts = [[1.0, 1.0, 1.0], [1.0, 1.0, 0.0]];
    for (seconds, volts) in
        [1.0, 1e-3, 1e-6].into_iter().flat_map(|s| [1.0, 1e-6, 1e-9].map(|v| (s, v)))
    {
        let (t, truth) = (grid(0.0, seconds, 30), [3.0 * volts, 4.0 / seconds, volts]);
        let measured = |(i, &t): (usize, &f64)| Decay.eval(&truth, &[t]) + 0.02 * volts * jitter(i);
        let y: Vec<f64> = t.iter().enumerate().map(measured).collect();
        for start in starts {
            let fit = curve_fit(&Decay, &[&t], &y, &start).unwrap();
            // With the rate a million times too small, rounding may hide the curve's bend.
            assert!(fit.converged() || seconds == 1e-6, "{seconds:e}, {volts:e}: {fit}");
            if fit.converged() {
                assert_close(fit.x(), &truth, 0.05);
            }
        }
    }
}

#[test]
fn a_robust_loss_does_not_disguise_a_rate_that_is_far_off() {
    let t = grid(0.0, 1e-6, 40);
    let noisy = |(i, t): (usize, &f64)| {
        3e-9 * (-4e6 * t).exp() + 1e-10 + 3e-11 * jitter(i) + if i % 13 == 3 { 1.5e-9 } else { 0.0 }
    };
    let y: Vec<f64> = t.iter().enumerate().map(noisy).collect();
    let model = from_model_fn(|p, row| p[0] * (-p[1] * row[0]).exp() + p[2]);
    for loss in [Loss::Squares, Loss::Huber(3e-11), Loss::SoftL1(3e-11), Loss::Cauchy(3e-11)] {
        let fit = Fitter::curve(&model, &[&t], &y).loss(loss).run(&[1.0, 1.0, 0.0]).unwrap();
        assert!(!fit.converged() || fit.x()[1] > 1e6, "{loss:?}: {fit}");
    }
}
