//! Equations with bounds or a bracket, of any shape and size, and where damped Newton steps fail.

use crate::common::assert_near;
use dualmin::{
    Equations, ErrorKind, Root, RootFinder, Status, Var, VectorFunction, from_scalar_fn,
    from_vector_fn, root,
};

const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);

/// Solves equations in u, v and w, and checks that they are evaluated only within the bounds.
fn solve(texts: &[&str], start: &[f64], bounds: &[(f64, f64)]) -> Root {
    let f = Equations::parse(texts, &["u", "v", "w"][..start.len()]).unwrap();
    let watched = from_vector_fn(|x| {
        let inside = x.iter().zip(bounds).all(|(x, (low, high))| (low..=high).contains(&&x.re()));
        assert!(inside, "{texts:?} at {x:?}");
        f.eval(x)
    });
    let bounds = if bounds.is_empty() { &vec![FREE; start.len()] } else { bounds };
    let found = RootFinder::new(&f).bounds(bounds).run(start).unwrap();
    assert_eq!(
        RootFinder::new(&watched).bounds(bounds).run(start).unwrap().status(),
        found.status()
    );
    if found.converged() {
        assert_near(&f.eval(found.x()), &vec![0.0; texts.len()], 1e-9);
    }
    found
}

#[track_caller]
fn assert_root(found: &Root, expected: &[f64]) {
    assert!(found.converged(), "{found}\n{}", found.table().abridged(20, 20));
    assert_near(found.x(), expected, 1e-9);
}

#[test]
fn bounds_choose_among_roots() {
    assert_root(&solve(&["u^3 - 7*u - 6"], &[0.5], &[POSITIVE]), &[3.0]);
    assert_root(&solve(&["u^2 = 4"], &[9.0], &[(-5.0, 1.0)]), &[-2.0]);
    assert_root(&solve(&["u*v = 6", "u - v = 1"], &[-1.0, -4.0], &[POSITIVE; 2]), &[3.0, 2.0]);
    assert_root(
        &solve(&["log(u) + v", "u*v^2"], &[0.0, 0.0], &[(0.0, 9.0), (0.0, 0.0)]),
        &[1.0, 0.0],
    );
}

#[test]
fn a_root_may_lie_on_a_bound() {
    assert_root(&solve(&["exp(u) = 1"], &[3.0], &[POSITIVE]), &[0.0]);
    assert_root(&solve(&["sqrt(u)"], &[3.0], &[POSITIVE]), &[0.0]);
    assert_root(
        &solve(&["u^2 + v = 5", "u*v = 2"], &[1.9, 0.5], &[(1.0, 2.0), (0.0, 1.0)]),
        &[2.0, 1.0],
    );
}

#[test]
fn a_box_with_no_root_gives_its_least_residual() {
    let found = solve(&["u^2 = 4"], &[0.5], &[(-1.0, 1.5)]);
    assert_eq!((found.status(), found.x()), (Status::Stalled, &[1.5][..]));
    let f = from_scalar_fn(|x| x - 1.0);
    let crossed = RootFinder::scalar(&f).bounds(&[(2.0, 1.0)]).run(0.0);
    assert_eq!(crossed.unwrap_err().kind(), ErrorKind::Input);
}

#[test]
fn a_bound_turns_no_asymptote_into_a_root() {
    let wide = [(-50.0, 50.0); 2];
    assert!(!solve(&["u - v + exp(-u)", "u - v"], &[1.0, 2.0], &wide).converged());
    assert!(!solve(&["u + 0.1*v - exp(v)", "u + 0.1*v"], &[-2.0, 2.0], &wide).converged());
    assert!(!solve(&["exp(-u)"], &[1.0], &[(0.0, 1000.0)]).converged());
    assert!(solve(&["(u - 1)^2"], &[3.0], &[(1.0, 9.0)]).converged());
}

#[test]
fn more_equations_than_variables_must_all_hold() {
    let distances = ["hypot(u, v) = 5", "hypot(u - 6, v) = 5", "hypot(u - 3, v - 9) = 5"];
    assert_root(&solve(&distances, &[1.0, 1.0], &[]), &[3.0, 4.0]);
    assert_root(&solve(&["u^2 = 4", "u^3 = -8"], &[3.0], &[]), &[-2.0]);

    let at_odds = solve(&["u = 1", "v = 1", "u + v = 2.003"], &[0.0, 0.0], &[]);
    assert!(!at_odds.converged() && at_odds.message().contains("least squares"), "{at_odds}");
    assert_near(at_odds.x(), &[1.001, 1.001], 1e-6);
}

#[test]
fn fewer_equations_take_the_shortest_steps() {
    assert_root(&solve(&["u + 2*v = 5"], &[0.0, 0.0], &[]), &[1.0, 2.0]);
    assert_root(&solve(&["u^2 + v^2 = 25"], &[0.3, 0.4], &[]), &[3.0, 4.0]);
    assert_root(&solve(&["u + 2*v = 5"], &[0.0, 0.0], &[FREE, (0.0, 1.0)]), &[3.0, 1.0]);
    assert!(solve(&["u^2 + v^2 + w^2 = 1"], &[0.0; 3], &[]).converged());
    assert!(solve(&["u*v = w", "2*u*v = 2*w"], &[1.0, 2.0, 3.0], &[]).converged());
    assert!(!solve(&["u^2 + v^2 + 1"], &[1.0, 2.0], &[]).converged());
}

#[test]
fn a_change_of_sign_in_a_bracket_is_always_found() {
    type Case = (fn(Var) -> Var, [f64; 2], f64);
    let cases: [Case; 5] = [
        (|x| (1e4 * (x - 0.3)).tanh(), [-1.0, 50.0], 0.3),
        (|x| (x - 7.0).cbrt(), [100.0, -3.0], 7.0),
        (|x| x.ln() + 600.0, [1e-300, 1e300], (-600f64).exp()),
        (|x| (x - 9.5) * (2.0 + (40.0 * x).sin()), [-30.0, 10.0], 9.5),
        (|x| x.atan() - 0.5, [f64::MIN, f64::MAX], 0.5f64.tan()),
    ];
    for (f, [low, high], expected) in cases {
        let found = RootFinder::scalar(&from_scalar_fn(f)).bracket((low, high)).unwrap();
        assert!(found.converged(), "{expected}: {found}\n{}", found.table().abridged(20, 20));
        assert_near(&[found.x() / expected], &[1.0], 1e-12);
    }
}

#[test]
fn a_pole_or_a_jump_in_a_bracket_is_no_root() {
    let jump = |x: Var| if x < 0.3 { x - 1.0 } else { x + 1.0 };
    for f in [|x: Var| 1.0 / (x - 0.3), |x: Var| (x + 1.0).tan(), jump] {
        assert!(!RootFinder::scalar(&from_scalar_fn(f)).bracket((0.0, 1.0)).unwrap().converged());
    }
    let f = from_scalar_fn(|x| x * x - 1.0);
    assert!(RootFinder::scalar(&f).bracket((-2.0, 3.0)).unwrap().converged());
    assert!(RootFinder::scalar(&f).bracket((0.0, f64::INFINITY)).is_err());
}

#[test]
fn other_ways_are_tried_where_damping_fails() {
    let beyond_dips = solve(&["u/4 + 2*cos(u) + 9 = 1 + 2*cos(32)"], &[2.0], &[]);
    assert!(beyond_dips.converged(), "{beyond_dips}");
    let exponentials = ["u + v*exp(w) = 0.05", "u + v*exp(2*w) = 0.09", "u + v*exp(3*w) = 0.17"];
    assert_root(&solve(&exponentials, &[0.1; 3], &[]), &[0.01, 0.02, 2f64.ln()]);
    let freudenstein_roth = ["u + ((5-v)*v - 2)*v = 13", "u + ((v+1)*v - 14)*v = 29"];
    assert_root(&solve(&freudenstein_roth, &[0.5, -2.0], &[(-99.0, 99.0); 2]), &[5.0, 4.0]);
}

/// −u″ = λ eᵘ on a grid over (0, 1), with u = 0 at both ends.
fn bratu(u: &[Var], lambda: Var) -> Vec<Var> {
    let h = 1.0 / (u.len() + 1) as f64;
    let at = |i: usize| u.get(i).copied().unwrap_or(0.0.into());
    (0..u.len())
        .map(|i| 2.0 * u[i] - at(i.wrapping_sub(1)) - at(i + 1) - lambda * h * h * u[i].exp())
        .collect()
}

#[test]
fn sparse_systems_of_any_shape_are_solved() {
    const N: usize = 399;
    // With θ = 1, the equation's solution has this λ, and this height in the middle.
    let (lambda, height) = (0.5 / 0.25f64.cosh().powi(2), 2.0 * 0.25f64.cosh().ln());
    let square = from_vector_fn(|u| bratu(u, lambda.into()));
    let found = root(&square, &[0.0; N]).unwrap();
    assert!(found.converged() && found.iterations() < 8, "{found}");
    assert_near(&[found.x()[N / 2]], &[height], 1e-6);

    // λ is a variable too: first on its own, and then with an equation that reads all the others.
    let mean = found.x().iter().sum::<f64>() / N as f64;
    let wide = from_vector_fn(|x| bratu(&x[1..], x[0]));
    assert!(root(&wide, &[0.1; N + 1]).unwrap().converged());
    let bordered = from_vector_fn(|x| {
        [bratu(&x[1..], x[0]), vec![x[1..].iter().sum::<Var>() / N as f64 - mean]].concat()
    });
    let found = root(&bordered, &[0.0; N + 1]).unwrap();
    assert!(found.converged(), "{found}");
    assert_near(&[found.x()[0]], &[lambda], 1e-7);

    let tall = from_vector_fn(|x| {
        x.windows(2)
            .flat_map(|w| [w[0] * w[1] - 4.0, w[0].powi(3) + w[1] - 10.0])
            .collect::<Vec<_>>()
    });
    assert_root(&root(&tall, &[3.0; 300]).unwrap(), &[2.0; 300]);
}

#[test]
fn a_system_too_large_for_dense_factors_is_solved() {
    let f = from_vector_fn(|x| {
        let link = x.windows(2).map(|w| w[1].powi(3) + w[0] - 10.0);
        link.chain([x[0] - 2.0]).collect::<Vec<_>>()
    });
    assert_root(&root(&f, &[2.1; 4001]).unwrap(), &[2.0; 4001]);
}

#[test]
fn a_sparse_system_may_be_singular_at_the_start() {
    let f = from_vector_fn(|x| {
        let link = x.windows(2).map(|w| w[1].powi(3) + w[0] - 10.0);
        link.chain([x[0] - 2.0]).collect::<Vec<_>>()
    });
    let mut start = [1.0; 200];
    start[199] = 0.0;
    assert_root(&root(&f, &start).unwrap(), &[2.0; 200]);
    start[..].fill(0.0);
    start[199] = 1.0;
    assert_root(&RootFinder::new(&f).bounds(&[POSITIVE; 200]).run(&start).unwrap(), &[2.0; 200]);
}
