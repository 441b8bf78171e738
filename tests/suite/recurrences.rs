//! Functions that batches do not suit, under each entry point: recurrences, branches and threads.

#[path = "../../examples/ode_fit/kinetics.rs"]
mod kinetics;

use crate::common::assert_near;
use dualmin::argmin::core::{Executor, State};
use dualmin::solver::Lbfgs;
use dualmin::{Autodiff, Derivatives, Fitter, Model, Objective, Real, Var};
use dualmin::{curve_fit, from_fn, from_model_fn, from_vector_fn, minimize, root};
use rayon::prelude::*;

fn errors(fit: &dualmin::Fit) -> Vec<f64> {
    fit.standard_errors().into_iter().map(Option::unwrap).collect()
}

#[test]
fn an_ode_is_fitted_as_its_closed_form_is() {
    let fit = kinetics::fit().unwrap();
    let solution = from_model_fn(|p, row| {
        p[2] * p[0] / (p[1] - p[0]) * ((-p[0] * row[0]).exp() - (-p[1] * row[0]).exp())
    });
    let hours: Vec<f64> = (1..=12).map(f64::from).collect();
    let exact =
        Fitter::curve(&solution, &[&hours], &kinetics::MEASURED).run(&[1.0, 0.1, 1.0]).unwrap();
    assert!(fit.converged() && exact.converged());
    assert_near(fit.x(), exact.x(), 1e-8);
    assert_near(&errors(&fit), &errors(&exact), 1e-8);
    snapshot!("ode_fit", fit.table());
}

/// Σ uₖ² + (y − 1)², where y ← 0.99 y + uₖ.
struct Steering;

impl Objective for Steering {
    fn eval<D: Real>(&self, u: &[D]) -> D {
        let end = u.iter().fold(D::from(0.0), |y, &u| y * 0.99 + u);
        u.iter().map(|&u| u * u).sum::<D>() + (end - 1.0).powi(2)
    }
}

#[test]
fn a_long_recurrence_in_many_variables_is_minimised() {
    for n in [40, 400] {
        let gains: Vec<f64> = (0..n).rev().map(|k| 0.99_f64.powi(k)).collect();
        let square: f64 = gains.iter().map(|gain| gain * gain).sum();
        let exact: Vec<f64> = gains.iter().map(|gain| gain / (1.0 + square)).collect();
        let start = vec![0.1; exact.len()];
        let run = minimize(&Steering, &start).unwrap();
        assert!(run.converged(), "{run}");
        assert_near(run.x(), &exact, 1e-9);
        let executor = Executor::new(Autodiff::new(Steering), Lbfgs::new());
        let result = executor.configure(|state| state.param(start)).run().unwrap();
        assert_near(result.state.get_best_param().unwrap(), &exact, 1e-7);
    }
}

#[test]
fn a_boundary_problem_is_solved_by_shooting() {
    // The steps are exact for a falling body, which must be thrown at g/2 to land after 1 s.
    let height = from_vector_fn(|speed| {
        let step = |(y, v): (Var, Var), _| (y + 0.001 * v - 4.9e-6, v * 1.0 - 0.0098);
        [(0..1000).fold((Var::from(0.0), speed[0]), step).0]
    });
    let found = root(&height, &[1.0]).unwrap();
    assert!(found.converged(), "{found}");
    assert_near(found.x(), &[4.9], 1e-10);
}

#[test]
fn the_tape_takes_at_most_forty_bytes_an_operation_and_reuses_them() {
    const OPERATIONS: u64 = 300_000;
    let f = from_fn(|x| (0..OPERATIONS / 3).fold(x[0], |y, _| (y * x[1] + x[0]).sin()));
    let (mut d, mut gradient) = (Derivatives::new(&f), [0.0; 2]);
    let mut at = |x: f64| allocation_counter::measure(|| _ = d.gradient(&[x, 0.5], &mut gradient));
    assert!(at(0.1).bytes_current <= 40 * OPERATIONS as i64);
    assert_eq!(at(0.2).count_total, 0);
}

/// A polynomial whose terms are summed on rayon's threads.
struct Threaded;

impl Model for Threaded {
    fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
        p.par_iter().enumerate().map(|(k, &p)| p * row[0].powi(k as i32)).sum()
    }
}

#[test]
fn a_model_may_use_rayon_inside() {
    let t: Vec<f64> = (0..9).map(f64::from).collect();
    let y: Vec<f64> = t.iter().map(|t| 1.0 - 2.0 * t + 0.5 * t * t).collect();
    let fit = || {
        let fit = curve_fit(&Threaded, &[&t], &y, &[0.0; 3]).unwrap();
        assert!(fit.converged(), "{fit}");
        assert_near(fit.x(), &[1.0, -2.0, 0.5], 1e-9);
    };
    fit();
    // Inside a pool, whether a number leaves the calling thread is a matter of luck.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    (0..5).for_each(|_| pool.install(fit));
}

/// A line that bends at `p[2]`, written with `if`.
struct Bent;

impl Model for Bent {
    fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
        if row[0] < p[2] { p[0] } else { p[0] + p[1] * (row[0] - p[2]).powi(2) }
    }
}

#[test]
fn a_model_that_branches_is_fitted_as_its_twin_that_does_not() {
    let t: Vec<f64> = (0..700).map(|k| f64::from(k) / 100.0).collect();
    let y: Vec<f64> =
        t.iter().map(|&t| Bent.eval(&[1.0, 0.5, 3.0], &[t]) + 0.1 * (97.0 * t).sin()).collect();
    let twin = from_model_fn(|p, row| p[0] + p[1] * (row[0] - p[2]).max(0.0).powi(2));
    let start = [0.0, 1.0, 2.0];
    let exact = curve_fit(&twin, &[&t], &y, &start).unwrap();
    let closure = from_model_fn(|p, row| Bent.eval(p, row));
    for fit in [curve_fit(&Bent, &[&t], &y, &start), curve_fit(&closure, &[&t], &y, &start)] {
        let fit = fit.unwrap();
        assert!(fit.converged(), "{fit}");
        assert_near(fit.x(), exact.x(), 1e-9);
        assert_near(&errors(&fit), &errors(&exact), 1e-9);
    }
}
