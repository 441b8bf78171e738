//! `Minimizer`: its methods, options, limits and refusals.

use crate::common::{METHODS, Rosenbrock, assert_near, formula};
use dualmin::{
    ErrorKind, Method, Minimizer, Objective, Status, Step, Stop, from_fn, from_scalar_fn,
    golden_section, minimize, minimize_scalar,
};
use std::f64::consts::LN_2;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

#[test]
fn any_direction_goes_with_any_step_rule() {
    let f = formula("exp(u) - 2*u + (v - u)^2", 2);
    let rules = [
        Step::Fixed(0.1),
        Step::GoldenSection(2.0),
        Step::Optimal,
        Step::Halving,
        Step::Armijo,
        Step::Wolfe,
    ];
    for (&method, rule) in METHODS[1..].iter().flat_map(|method| rules.map(|rule| (method, rule))) {
        let run = Minimizer::new(&f).method(method).step(rule).run(&[1.5, 1.0]).unwrap();
        assert!(run.converged(), "{method} with {rule:?}: {run}");
        assert_near(run.x(), &[LN_2; 2], 1e-7);
    }
}

#[test]
fn the_status_names_the_rule_that_fired() {
    for (rule, status) in [
        (Stop::Step(1e-2), Status::SmallStep),
        (Stop::Change(1e-2), Status::SmallChange),
        (Stop::Gradient(3.0), Status::SmallGradient),
    ] {
        let minimizer = Minimizer::new(&Rosenbrock).method(Method::Gradient);
        let run = minimizer.stop(Stop::Gradient(1e-9)).stop(rule).run(&[-1.2, 1.0]).unwrap();
        assert_eq!((run.status(), run.converged()), (status, false));
    }
}

#[test]
fn limits_end_a_run_at_its_best_point() {
    let (start, flag) = ([-1.2, 1.0], AtomicBool::new(false));
    let with = || Minimizer::new(&Rosenbrock);
    let raise = |table: &dualmin::Table| flag.store(table.len() == 5, Ordering::Relaxed);
    for (mut minimizer, status, iterations) in [
        (with().max_iters(3), Status::OutOfIterations, 3),
        (with().max_iters(0), Status::OutOfIterations, 0),
        (with().time_limit(Duration::ZERO), Status::OutOfTime, 0),
        (with().interrupt(&flag).on_row(raise), Status::Interrupted, 4),
    ] {
        let run = minimizer.run(&start).unwrap();
        assert_eq!((run.status(), run.iterations(), run.converged()), (status, iterations, false));
        let values = run.table().column("f").unwrap();
        assert_eq!(values.len() as u64, iterations + 1);
        assert_eq!(run.value(), values.into_iter().fold(f64::INFINITY, f64::min));
        assert_eq!(run.value(), Rosenbrock.eval(run.x()));
    }
}

#[test]
fn each_failure_has_a_name_and_a_table() {
    let cases = [
        ("log(u)", -1.0, Method::TrustRegion, None, Status::NotFiniteAtStart),
        ("1/u", 0.0, Method::Bfgs, None, Status::NotFiniteAtStart),
        ("-u^2", 1.0, Method::TrustRegion, None, Status::Unbounded),
        ("u", 1.0, Method::Lbfgs, None, Status::Unbounded),
        ("exp(-u)", 0.0, Method::TrustRegion, None, Status::Flat),
        ("u^2", 1.0, Method::Gradient, Some(Step::Fixed(1.0)), Status::Cycle),
        ("u^4", 2.0, Method::Gradient, Some(Step::Fixed(1.0)), Status::Diverged),
        ("u^3 + u", 0.0, Method::PlainNewton, None, Status::Singular),
        ("cos(u)", 0.1, Method::PlainNewton, None, Status::Saddle),
    ];
    let messages = cases.map(|(text, start, method, step, status)| {
        let f = formula(text, 1);
        let minimizer = Minimizer::new(&f).method(method);
        let run = step.into_iter().fold(minimizer, Minimizer::step).run(&[start]).unwrap();
        assert_eq!((run.status(), run.converged()), (status, false), "{text}: {run}");
        assert_eq!(run.table().len() as u64, run.iterations() + 1);
        format!("{text} from {start} by {method}\n  {status}: {}", run.message())
    });
    snapshot!("minimize_failures", messages.join("\n"));
}

#[test]
fn senseless_calls_name_their_cause() {
    let with = || Minimizer::new(&Rosenbrock);
    let start = [0.0, 0.0];
    let errors = [
        with().run(&[]),
        with().run(&[1.0, f64::NAN]),
        minimize(&from_fn(|x| x[0] * x[2]), &start),
        with().bounds(&[(0.0, 1.0)]).run(&start),
        with().bounds(&[(0.0, 1.0), (2.0, 1.0)]).run(&start),
        with().bounds(&[(0.0, f64::NAN), (0.0, 1.0)]).run(&start),
        with().names(&["a"]).run(&start),
        with().tolerance(-1.0).run(&start),
        with().tolerance(2.0).run(&start),
        with().first_step(0.0).run(&start),
        with().memory(0).run(&start),
        with().differences(3).run(&start),
        with().stop(Stop::Step(f64::NAN)).run(&start),
        with().step(Step::Fixed(-1.0)).run(&start),
        with().step(Step::WolfeWith { decrease: 0.5, curvature: 0.1 }).run(&start),
        with().method(Method::TrustRegion).step(Step::Wolfe).run(&start),
        with().method(Method::Bfgs).bounds(&[(0.0, 1.0); 2]).run(&start),
        with().method(Method::ScalarTrustRegion).run(&start),
        with().method(Method::Bfgs).run(&vec![0.0; 30_000]),
    ];
    let errors = errors.map(Result::unwrap_err);
    assert!(errors[..7].iter().all(|error| error.kind() == ErrorKind::Input));
    assert!(errors[7..].iter().all(|error| error.kind() == ErrorKind::Setting));
    snapshot!("minimize_errors", errors.map(|error| error.to_string()).join("\n"));
}

#[test]
fn functions_of_one_variable_take_and_return_numbers() {
    let f = from_scalar_fn(|x| x.exp() - 2.0 * x);
    assert_near(&[minimize_scalar(&f, 5.0).unwrap().x()], &[LN_2], 1e-14);
    // Reflecting the inner point would turn the interval inside out long before this width.
    assert_near(&[golden_section(&f, (0.0, 2.0), 1e-300).unwrap().x()], &[LN_2], 1e-7);
    let on_edge = golden_section(&f, (1.0, 2.0), 1e-6).unwrap();
    assert!(on_edge.converged() && on_edge.x() == 1.0);
    assert!(golden_section(&f, (2.0, 1.0), 1e-6).is_err());
}

#[test]
fn the_hard_case_leaves_a_ridge_at_once() {
    // The gradient has nothing along v, the only direction of negative curvature.
    let run = minimize(&formula("u^2 + (v^2 - 1)^2", 2), &[1.0, 0.0]).unwrap();
    assert_near(&[run.x()[0], run.x()[1].abs()], &[0.0, 1.0], 1e-10);
    let notes = (0..run.table().len()).map(|row| run.table().get(row, "note").unwrap().to_string());
    assert!(run.converged() && notes.into_iter().all(|note| note != "escape"), "{}", run.table());
}

#[test]
fn further_iterations_allocate_only_for_the_table() {
    let closure = from_fn(|x| Rosenbrock.eval(x));
    for (method, n) in METHODS.into_iter().flat_map(|method| [(method, 6), (method, 120)]) {
        let count = |mut minimizer: Minimizer, iterations: u64| {
            // The flag ends the run with no verdict, which is no steady-state work.
            static FLAG: AtomicBool = AtomicBool::new(false);
            let raise = move |table: &dualmin::Table| {
                FLAG.store(table.len() as u64 > iterations, Ordering::Relaxed);
            };
            minimizer =
                minimizer.method(method).keep_iterates(false).interrupt(&FLAG).on_row(raise);
            let start = vec![-0.5; n];
            let run =
                || assert_eq!(minimizer.run(&start).unwrap().iterations(), iterations, "{method}");
            allocation_counter::measure(run).count_total
        };
        if method != Method::PlainNewton {
            assert_eq!(
                count(Minimizer::new(&Rosenbrock), 19),
                count(Minimizer::new(&Rosenbrock), 13),
                "{method}, {n}"
            );
            assert_eq!(
                count(Minimizer::new(&closure), 19),
                count(Minimizer::new(&closure), 13),
                "{method}, {n}"
            );
        }
    }
}

#[test]
fn the_optimal_step_is_exact_on_a_quadratic() {
    let f = formula("u - v + 2*u^2 + 2*u*v + v^2", 2);
    let descent = Minimizer::new(&f).method(Method::Gradient).step(Step::Optimal);
    let run = descent.max_iters(4).run(&[0.0, 0.0]).unwrap();
    assert_near(&run.table().column("step").unwrap()[1..], &[1.0, 0.2, 1.0, 0.2], 1e-13);
}

#[test]
fn a_halt_does_not_wait_for_the_end_of_an_iteration() {
    use std::sync::atomic::{AtomicBool, Ordering};
    let flag = AtomicBool::new(false);
    // The line search would go on doubling its step down this slope for hundreds of evaluations.
    let f = dualmin::from_fn(|x| {
        flag.store(x[0].re() < -1e3, Ordering::Relaxed);
        x[0]
    });
    let run = Minimizer::new(&f).method(Method::Lbfgs).interrupt(&flag).run(&[0.0]).unwrap();
    assert_eq!((run.status(), run.x()), (Status::Interrupted, &[0.0][..]));
    assert!(run.evaluations().gradients < 20, "{:?}", run.evaluations());
}
