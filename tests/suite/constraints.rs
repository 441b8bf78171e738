//! Constraints, their verdict and their sensitivities.

use crate::common::{assert_near, formula, seeded};
use dualmin::{
    Equations, ErrorKind, Method, Minimizer, Objective, Real, Run, Status, Stop, Var, from_fn,
    from_model_fn, from_vector_fn,
};
use proptest::prelude::*;
use std::sync::atomic::AtomicBool;

const INF: f64 = f64::INFINITY;
const EQUAL: (f64, f64) = (0.0, 0.0);
const AT_MOST: (f64, f64) = (-INF, 0.0);
const AT_LEAST: (f64, f64) = (0.0, INF);

/// Minimises a formula in u, v and w. Each constraint is `left = right`, with the range of their difference.
fn solve(f: &str, constraints: &[(&str, (f64, f64))], start: &[f64]) -> Run {
    let (texts, ranges): (Vec<_>, Vec<_>) = constraints.iter().copied().unzip();
    let g = Equations::parse(&texts, &["u", "v", "w"][..start.len()]).unwrap();
    Minimizer::new(&formula(f, start.len())).subject_to(&g, &ranges).run(start).unwrap()
}

#[track_caller]
fn assert_value(run: &Run, value: f64) {
    let is_right = (run.value() - value).abs() <= 1e-11 * value.abs().max(1e-3);
    assert!(run.converged() && is_right, "{run}\n{}", run.table());
}

fn rates(run: &Run) -> Vec<f64> {
    run.sensitivities().iter().map(|rate| rate.unwrap()).collect()
}

/// Problem 71 of Hock and Schittkowski, with both limits shifted.
fn hs71(shifts: [f64; 2]) -> Run {
    let f = from_fn(|x| x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]);
    let product = from_vector_fn(|x| [x[0] * x[1] * x[2] * x[3]]);
    let squares = from_vector_fn(|x| [x.iter().map(|x| x.powi(2)).sum()]);
    let mut problem = Minimizer::new(&f)
        .subject_to(&product, &[(25.0 + shifts[0], INF)])
        .subject_to(&squares, &[(40.0 + shifts[1], 40.0 + shifts[1])])
        .bounds(&[(1.0, 5.0); 4]);
    problem.run(&[1.0, 5.0, 5.0, 1.0]).unwrap()
}

#[test]
fn a_published_problem_ends_exactly_on_its_active_set() {
    let run = hs71([0.0; 2]);
    assert_near(run.x(), &[1.0, 4.7429996, 3.8211500, 1.3794083], 1e-7);
    assert!(run.converged() && !run.degenerate() && run.x()[0] == 1.0 && run.violation() < 1e-13);
    let rate = |[a, b]: [f64; 2]| (hs71([a, b]).value() - hs71([-a, -b]).value()) / 2e-5;
    assert_near(&rates(&run), &[rate([1e-5, 0.0]), rate([0.0, 1e-5])], 1e-8);
    snapshot!("constraints_hs71", format!("{}\n{run}", run.table()));
}

#[test]
fn constrained_saddles_maxima_and_inflections_are_left() {
    assert_value(&solve("u + v", &[("u^2 + v^2 = 2", EQUAL)], &[1.0, 1.0]), -2.0);
    assert_value(&solve("u^3 - 3*u*v^2", &[("u^2 + v^2 = 1", AT_MOST)], &[0.0, 0.0]), -1.0);
    assert_value(
        &solve("v^2 - u^2", &[("u", AT_LEAST), ("u + v^2 = 2", AT_MOST)], &[0.0; 2]),
        -4.0,
    );
    assert_value(&solve("v", &[("v = u^3", EQUAL), ("u = -2", AT_LEAST)], &[1.0, 1.0]), -8.0);
    assert_value(&solve("(v - u^2)^2 + u^5", &[("u = -2", AT_LEAST)], &[0.0, 0.0]), -32.0);
    // Here the curvature is negative only in directions that are not feasible.
    assert_value(&solve("u*v + (u+v)^4", &[("u", AT_LEAST), ("v", AT_LEAST)], &[0.0; 2]), 0.0);
}

#[test]
fn redundant_constraints_and_vanishing_slopes_are_ordinary() {
    let twice = [("u + v = 2", EQUAL), ("0.1*u + 0.1*v = 0.2", EQUAL), ("w = 1", AT_LEAST)];
    let run = solve("(u-1)^2 + (v-2)^2 + w^2", &twice, &[0.0; 3]);
    assert_value(&run, 1.5);
    assert_eq!(run.sensitivities()[..2], [None, None]);
    assert_near(&[run.sensitivities()[2].unwrap()], &[2.0], 1e-12);
    assert_value(&solve("u^2 + v^2", &[("u*v = 1", EQUAL)], &[0.0, 0.0]), 2.0);
    assert_value(&solve("u^2 + v^2 + w^2", &[("u*v*w = 1", EQUAL)], &[0.0; 3]), 3.0);
    assert_value(&solve("1e8*(u^2 + 2*v^2)", &[("u^2 + v^2 = 1e-8", EQUAL)], &[0.0, 0.0]), 1.0);
    let flat = solve("u^2 + v^2", &[("u^2 + v^2 = 1", EQUAL)], &[0.3, 0.1]);
    assert!(flat.converged() && flat.degenerate());
}

#[test]
fn an_infeasible_problem_names_its_conflict() {
    let constraints = [("u^2 + v^2 = 1", AT_MOST), ("w = 5", EQUAL), ("u + v = 2", AT_LEAST)];
    let run = solve("u + w^2", &constraints, &[0.0; 3]);
    assert_eq!((run.status(), run.conflicts()), (Status::Infeasible, &[0, 2][..]));
    assert!(run.message().starts_with("constraints 1 and 3 cannot hold together"), "{run}");
    assert!(run.violation() > 0.1 && run.sensitivities() == [None; 3]);

    let (f, g) = (formula("u*v", 2), from_vector_fn(|x| [x[0] + x[1]]));
    let mut boxed = Minimizer::new(&f).subject_to(&g, &[(3.0, 4.0)]).bounds(&[(0.0, 1.0); 2]);
    let run = boxed.run(&[0.5, 0.2]).unwrap();
    assert!(run.message().starts_with("constraint 1 cannot hold within the bounds of x1 and x2"));
}

#[test]
fn a_control_problem_that_just_lacks_time_is_infeasible() {
    // From rest to rest over a distance of 1, with an acceleration of at most 1, takes a time of 2.
    let instants = 200;
    let defects = from_vector_fn(|x| {
        let half = x[3 * instants] / (2 * (instants - 1)) as f64;
        let pairs = x.chunks_exact(3).zip(x.chunks_exact(3).skip(1));
        let defects =
            pairs.flat_map(|(a, b)| [0, 1].map(|k| b[k] - a[k] - (a[k + 1] + b[k + 1]) * half));
        defects.collect::<Vec<_>>()
    });
    let mut bounds = [(-INF, INF), (-INF, INF), (-1.0, 1.0)].repeat(instants);
    bounds[..2].fill(EQUAL);
    bounds[3 * instants - 3..][..2].copy_from_slice(&[(1.0, 1.0), EQUAL]);
    bounds.push((0.1, 1.9));
    let (time, ranges) = (from_fn(|x| x[3 * instants]), vec![EQUAL; 2 * (instants - 1)]);
    let mut problem =
        Minimizer::new(&time).subject_to(&defects, &ranges).bounds(&bounds).max_iters(100);
    let run = problem.run(&[vec![0.0; 3 * instants], vec![1.0]].concat()).unwrap();
    assert_eq!(run.status(), Status::Infeasible, "{run}");
}

#[test]
fn the_corner_of_a_complementarity_is_not_claimed() {
    // The product's slope vanishes where both factors do, and its multiplier grows without bound.
    for turn in [0.8, 2.0, 4.0, 5.5f64] {
        let (sin, cos) = turn.sin_cos();
        let a = format!("(({cos})*u/10 - ({sin})*v*100 - 2.33)");
        let b = format!("(({sin})*u/10 + ({cos})*v*100 + 5.25)");
        let product = format!("{a}*{b}");
        let constraints = [(&product[..], AT_MOST), (&a[..], AT_LEAST), (&b[..], AT_LEAST)];
        let start = [(cos * 3.33 - sin * 4.75) * 10.0, (-sin * 3.33 - cos * 4.75) / 100.0];
        let run = solve(&format!("({a}-1)^2 + ({b}-1)^2"), &constraints, &start);
        assert!(!run.converged() || (run.value() - 1.0).abs() < 1e-8, "{turn}: {run}");
    }
}

#[test]
fn huge_multipliers_do_not_hide_the_step_that_is_left() {
    let (a, b) = ("(1000*u - 1.75)", "(0.001*v + 2.29)");
    let limits = [format!("0.001*({a}*{b})"), format!("0.1*{a}"), format!("100*{b}")];
    let constraints = [(&*limits[0], AT_MOST), (&*limits[1], AT_LEAST), (&*limits[2], AT_LEAST)];
    let run = solve(&format!("0.01*(({a}-1)^2 + ({b}-1)^2)"), &constraints, &[0.00275, -1790.0]);
    assert!(run.converged() && (run.value() - 0.01).abs() < 1e-12, "{run}");
}

#[test]
fn no_minimum_is_claimed_where_there_is_none() {
    for (f, constraint) in [
        ("-u", ("v = u^2", EQUAL)),
        ("v + 1", ("u*v = 1", EQUAL)),
        ("v + 5", ("v = exp(-u)", AT_LEAST)),
        ("u + v^2", ("u^2", AT_LEAST)),
        ("v^2 - log(u)", ("u = v", AT_LEAST)),
        ("v^2", ("v = tanh(40*u) - 1", EQUAL)),
    ] {
        let run = solve(f, &[constraint], &[1.0, 1.0]);
        assert!(!run.converged(), "{f}: {run}");
    }
}

#[test]
fn a_slope_that_cancels_to_nothing_makes_no_regular_minimum() {
    for start in [-40.0, 1.3] {
        let run = solve("sqrt(u^2 + 1) - u + abs(v)", &[("w", EQUAL)], &[start, 0.5, 0.5]);
        assert!(!run.converged(), "{run}");
    }
}

#[test]
fn no_leap_to_a_soaring_value_is_taken_for_its_feasibility() {
    let above = [("v = cosh(100*u + 0.3591773748)", AT_LEAST)];
    assert_value(&solve("1e-3*(v + w^2)", &above, &[0.0135, -0.0376, 0.8157]), 1e-3);
}

#[test]
fn a_steep_constraint_is_reached_from_far_outside() {
    for u in [8.0, -40.0] {
        assert_value(&solve("v + w^2", &[("v = cosh(u)", AT_LEAST)], &[u, -1.3, 1.2]), 1.0);
        assert_value(&solve("v + w^2 + 1", &[("v = u^4", AT_LEAST)], &[u, -1.3, 1.2]), 1.0);
    }
}

#[test]
fn the_scale_of_the_start_does_not_limit_the_answer() {
    assert_value(&solve("exp(u) + exp(v)", &[("u + v", EQUAL)], &[60.0, 0.0]), 2.0);
    assert_value(&solve("1e9*(u + v)", &[("u^2 + v^2 = 2e-18", AT_MOST)], &[1.0, 0.0]), -2.0);
    assert_value(&solve("1e-9*(u + v)", &[("u^2 + v^2 = 2e18", AT_MOST)], &[1.0, 0.0]), -2.0);
}

#[test]
fn a_restoration_frees_steps_that_have_jammed() {
    // Wächter and Biegler's example, on which the steps of the method alone stall.
    let constraints = [
        ("u^2 - v = 1", EQUAL),
        ("u - w = 0.5", EQUAL),
        ("v", AT_LEAST),
        ("w", AT_LEAST),
        ("u^2 + v^2 = 1e6", AT_MOST),
    ];
    let run = solve("u", &constraints, &[-2.0, 3.0, 1.0]);
    assert_value(&run, 1.0);
    assert!(
        run.iterations() < 100 && run.table().to_string().contains("restoration"),
        "{}",
        run.table()
    );
}

#[test]
fn the_functions_are_never_evaluated_outside_the_bounds() {
    struct Entropy;
    impl Objective for Entropy {
        fn eval<D: Real>(&self, x: &[D]) -> D {
            assert!(x.iter().all(|x| (0.0..=1.0).contains(&x.re())));
            x.iter().map(|&x| x * x.ln()).sum::<D>() + x[1] * 5.0 + x[2] * 14.0
        }
    }
    let total = from_vector_fn(|x| [x[0] + x[1] + x[2]]);
    let mut problem =
        Minimizer::new(&Entropy).subject_to(&total, &[(1.0, 1.0)]).bounds(&[(0.0, 1.0); 3]);
    let run = problem.run(&[-3.0, 0.0, 7.0]).unwrap();
    assert_value(&run, -((-5f64).exp() + (-14f64).exp()).ln_1p());
}

#[test]
fn a_maximum_keeps_the_users_signs() {
    let (area, sum) = (formula("u*v", 2), from_vector_fn(|x| [x[0] + x[1]]));
    let run = Minimizer::new(&area)
        .maximize()
        .subject_to(&sum, &[(10.0, 10.0)])
        .run(&[1.0, 2.0])
        .unwrap();
    assert_value(&run, 25.0);
    assert_near(&rates(&run), &[5.0], 1e-12);
    assert!(run.message().starts_with("a maximum") && run.table().column("f").unwrap()[0] == 2.0);
}

#[test]
fn the_solution_moves_with_parameters_in_the_objective_and_the_constraints() {
    // The point of a disc of radius p₂ nearest to (p₀, p₁) is p₂ (p₀, p₁) / ‖(p₀, p₁)‖.
    let distance = from_model_fn(|x, p| (x[0] - p[0]).powi(2) + (x[1] - p[1]).powi(2));
    let disc = from_vector_fn(|z| [z[0] * z[0] + z[1] * z[1] - z[4] * z[4]]);
    let mut problem =
        Minimizer::parametric(&distance, &[3.0, 4.0, 2.0]).subject_to_parametric(&disc, &[AT_MOST]);
    let run = problem.run(&[0.0, 0.0]).unwrap();
    let slopes = problem.solution_jacobian(&run).unwrap();
    assert_near(slopes.as_slice(), &[0.256, -0.192, 0.6, -0.192, 0.144, 0.8], 1e-12);

    problem.set_parameters(&[3.0, 4.0, 9.0]).unwrap();
    assert!(problem.solution_jacobian(&run).is_err());
    let inside = problem.run(&[0.0, 0.0]).unwrap();
    let slopes = problem.solution_jacobian(&inside).unwrap();
    assert_near(slopes.as_slice(), &[1.0, 0.0, 0.0, 0.0, 1.0, 0.0], 1e-12);

    problem.set_parameters(&[3.0, 4.0, 5.0]).unwrap();
    let grazing = problem.run(&[0.0, 0.0]).unwrap();
    let error = problem.solution_jacobian(&grazing).unwrap_err();
    assert!(grazing.converged() && error.to_string().contains("degenerate"), "{error}");
}

#[test]
fn a_long_sum_inside_a_square_keeps_the_problem_sparse() {
    // Its Hessian is dense: a factor of that would take minutes here.
    let n = 3000;
    let f = from_fn(|x| {
        (x.iter().copied().sum::<Var>() - 1.0).powi(2) + x.iter().map(|x| x.powi(2)).sum::<Var>()
    });
    let first = from_vector_fn(|x| [x[0]]);
    let run = Minimizer::new(&f).subject_to(&first, &[(0.5, 0.5)]).run(&vec![0.0; n]).unwrap();
    assert_value(&run, 0.25 + 0.25 / n as f64);
}

#[test]
fn constraints_of_many_variables_each_keep_the_problem_sparse() {
    let f = from_fn(|x| x.iter().map(|&x| (x - 1.0).powi(2)).sum());
    let products =
        |block: &[Var]| block.chunks(2).map(|pair| pair[0] * pair[1]).sum::<Var>() / 60.0;
    let means = from_vector_fn(|x| x.chunks(120).map(products).collect::<Vec<_>>());
    let run = Minimizer::new(&f).subject_to(&means, &[(0.64, 0.64); 20]).run(&[2.0; 2400]).unwrap();
    assert_value(&run, 2400.0 * 0.2 * 0.2);
}

#[test]
fn limits_and_interrupts_end_a_run_at_its_last_point() {
    let (f, g) = (formula("u + v", 2), from_vector_fn(|x| [x[0] * x[0] + x[1] * x[1]]));
    let problem = || Minimizer::new(&f).subject_to(&g, &[(0.0, 2.0)]);
    let run = problem().max_iters(2).run(&[3.0, 1.0]).unwrap();
    assert_eq!((run.status(), run.table().len()), (Status::OutOfIterations, 3));
    assert_eq!(run.value(), run.x()[0] + run.x()[1]);
    let raised = AtomicBool::new(true);
    let run = problem().interrupt(&raised).run(&[3.0, 1.0]).unwrap();
    assert_eq!((run.status(), run.violation()), (Status::Interrupted, 8.0));
}

#[test]
fn senseless_constraints_are_refused() {
    let (f, g) = (formula("u + v", 2), from_vector_fn(|x| [x[0] * x[1]]));
    let with = |ranges: &[(f64, f64)]| Minimizer::new(&f).subject_to(&g, ranges);
    let beyond = from_vector_fn(|x| [x[2]]);
    for (mut problem, kind, words) in [
        (with(&[(2.0, 1.0)]), ErrorKind::Input, "constraint 1 is crossed"),
        (with(&[(f64::NAN, 1.0)]), ErrorKind::Input, "holds no number"),
        (with(&[EQUAL; 2]), ErrorKind::Input, "has 1 values, but the list of ranges has length 2"),
        (with(&[EQUAL]).subject_to(&beyond, &[EQUAL]), ErrorKind::Input, "reads index 2"),
        (with(&[EQUAL]).bounds(&[EQUAL]), ErrorKind::Input, "the list of bounds"),
        (with(&[EQUAL]).method(Method::Bfgs), ErrorKind::Setting, "cannot honour constraints"),
        (with(&[EQUAL]).stop(Stop::Step(0.1)), ErrorKind::Setting, "takes no stopping rule"),
    ] {
        let error = problem.run(&[1.0, 1.0]).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{error}");
    }
    let run = solve("u", &[("log(v)", EQUAL)], &[1.0, -1.0]);
    assert_eq!(run.status(), Status::NotFiniteAtStart);
}

proptest! {
    #![proptest_config(seeded(24))]

    /// The nearest point of the simplex is max(pᵢ − θ, 0), for a θ that sorting gives.
    #[test]
    fn a_projection_is_found_at_any_scale(
        point in prop::collection::vec(-2.0..2.0f64, 1..7),
        powers in prop::array::uniform3(-8..8),
    ) {
        let [unit, weight, factor] = powers.map(|power| 10f64.powi(power));
        let f = from_fn(|x| x.iter().zip(&point).map(|(&x, &p)| (x / unit - p).powi(2) * weight).sum());
        let total = from_vector_fn(|x| [x.iter().map(|&x| x / unit * factor).sum()]);
        let signs = from_vector_fn(|x| x.to_vec());
        let run = Minimizer::new(&f)
            .subject_to(&total, &[(factor, factor)])
            .subject_to(&signs, &vec![AT_LEAST; point.len()])
            .run(&vec![unit; point.len()])
            .unwrap();
        let mut sorted = point.clone();
        sorted.sort_by(|a, b| b.total_cmp(a));
        let level = |k: usize| (sorted[..k].iter().sum::<f64>() - 1.0) / k as f64;
        let theta = (1..=point.len()).map(level).fold(-INF, f64::max);
        prop_assert!(run.converged(), "{run}");
        let found: Vec<f64> = run.x().iter().map(|x| x / unit).collect();
        assert_near(&found, &point.iter().map(|p| (p - theta).max(0.0)).collect::<Vec<_>>(), 1e-11);
        assert_near(&[rates(&run)[0] * factor / weight], &[-2.0 * theta], 1e-10);
    }
}
