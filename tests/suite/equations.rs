//! Newton's method for equations.

use crate::common::{assert_near, seeded};
use dualmin::{
    Complex64, Equations, ErrorKind, Root, RootFinder, Status, Stop, from_scalar_fn,
    from_vector_fn, root, root_complex, root_scalar,
};
use proptest::prelude::*;
use std::f64::consts::{FRAC_PI_2, LN_2, PI};

fn solve(texts: &[&str], start: &[f64], damped: bool) -> Root {
    let f = Equations::parse(texts, &["u", "v"][..start.len()]).unwrap();
    RootFinder::new(&f).damped(damped).run(start).unwrap()
}

#[test]
fn damping_rescues_what_the_plain_iteration_loses() {
    for (text, start, plain, expected) in [
        ("atan(u)", 2.0, Status::Diverged, 0.0),
        ("u^3 - 2*u + 2", 0.0, Status::Cycle, -1.7692923542386314),
        ("log(u)", 5.0, Status::Diverged, 1.0),
        ("u^3 - 8", 0.0, Status::Singular, 2.0),
    ] {
        let failed = solve(&[text], &[start], false);
        assert_eq!((failed.status(), failed.converged()), (plain, false), "{text}");
        assert_eq!(failed.table().column("x1").unwrap()[0], start);
        let rescued = solve(&[text], &[start], true);
        assert!(rescued.converged(), "{text}: {rescued}");
        assert_near(rescued.x(), &[expected], 1e-14);
    }
}

#[test]
fn a_small_residual_or_a_short_step_alone_is_no_root() {
    let cases: [(&[&str], &[f64]); 8] = [
        (&["u^2 + 1"], &[1.0]),
        (&["u^2 + 1e-12"], &[1.0]),
        (&["1e-30*(u^2 + 1)"], &[1.0]),
        (&["exp(-u)"], &[0.0]),
        (&["1/u"], &[1.0]),
        (&["tanh(u) = 1"], &[0.0]),
        (&["u + v = 1", "u + v = 2"], &[0.0, 0.0]),
        (&["u*v = 1", "v"], &[1.0, 1.0]),
    ];
    for ((texts, start), damped) in cases.into_iter().flat_map(|case| [(case, true), (case, false)])
    {
        let found = solve(texts, start, damped);
        assert!(!found.converged(), "{texts:?}: {found} at {:?}", found.x());
    }
}

#[test]
fn roots_are_found_at_any_scale_and_multiplicity() {
    for (text, start, expected, accuracy) in [
        ("1e-40*(exp(u) - 2)", 3.0, LN_2, 1e-15),
        ("1e40*(exp(u) - 2)", 3.0, LN_2, 1e-15),
        ("(1e12*u)^2 = 9", 1.0, 3e-12, 1e-26),
        ("(u - 2)^3", 5.0, 2.0, 1e-9),
        ("u^2", 1.0, 0.0, 1e-9),
    ] {
        let found = solve(&[text], &[start], true);
        assert!(found.converged(), "{text}: {found}");
        assert_near(found.x(), &[expected], accuracy);
    }
    let cosine = root_scalar(&from_scalar_fn(|x| x.cos()), 1.0).unwrap();
    assert_near(&[cosine.x(), cosine.residual_norm()], &[FRAC_PI_2, 0.0], 1e-15);
}

#[test]
fn the_rule_on_the_residual_is_named_and_judged() {
    let f = from_scalar_fn(|x| x * x - 2.0);
    let found = RootFinder::scalar(&f).stop(Stop::Residual(0.01)).run(1.0).unwrap();
    assert_eq!((found.status(), found.converged()), (Status::SmallResidual, false));
    assert_near(&[found.x()], &[17.0 / 12.0], 1e-15);
}

#[test]
fn complex_roots_need_an_analytic_function() {
    let start = Complex64::new(0.2, 3.0);
    let z = root_complex(&from_scalar_fn(|z| z.exp() + 1.0), start).unwrap().x();
    assert_near(&[z.re, z.im], &[0.0, PI], 1e-15);
    let error = root_complex(&from_scalar_fn(|z| z.abs() - 1.0), start).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
}

#[test]
fn senseless_calls_name_their_cause() {
    let f = from_vector_fn(|x| [x[0] - 1.0]);
    for (result, cause) in [
        (root(&f, &[]), "empty"),
        (root(&f, &[f64::INFINITY]), "not finite"),
        (root(&from_vector_fn(|_| []), &[1.0]), "no equation"),
        (RootFinder::new(&f).bounds(&[(0.0, 1.0); 2]).run(&[0.0]), "list of bounds"),
        (RootFinder::new(&f).stop(Stop::Gradient(1.0)).run(&[0.0]), "the rule on the residual"),
        (RootFinder::new(&f).tolerance(-1.0).run(&[0.0]), "the tolerance"),
    ] {
        assert!(result.unwrap_err().to_string().contains(cause), "{cause}");
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn hostile_values_give_no_false_root(
        poison in prop::sample::select(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300, 1e-9]),
        (kind, damped) in (0..3, any::<bool>()),
        edge in -2.0..4.0,
        start in [-3.0..5.0, -3.0..5.0],
    ) {
        let f = from_vector_fn(|x| {
            let draw = (x[0].re().to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as f64 / 256.0;
            let fault = match kind {
                0 if x[0] < edge => poison,
                1 if draw < 0.2 => poison,
                2 => poison * (draw + 0.1),
                _ => 0.0,
            };
            [x[0].sinh() + x[1] - 1.0 + fault, x[1].atan() - 1_f64.atan()]
        });
        let found = RootFinder::new(&f).damped(damped).max_iters(100).run(&start).unwrap();
        // 10³⁰⁰ moves the root to where sinh makes up for it.
        if found.converged() && found.x()[0] > -600.0 {
            assert_near(found.x(), &[0.0, 1.0], 1e-7);
        }
    }
}
