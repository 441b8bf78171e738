//! Answers that can be trusted: each kind of trap, and properties over random problems.

use crate::common::{METHODS, assert_near, formula, seeded};

use dualmin::{Method, Minimizer, Objective, Real, Run, from_fn, minimize};
use proptest::prelude::*;
use std::cell::Cell;

const CAREFUL: [Method; 4] = [Method::TrustRegion, Method::Newton, Method::Bfgs, Method::Lbfgs];

fn run(text: &str, start: &[f64], method: Method) -> Run {
    let f = formula(text, start.len());
    Minimizer::new(&f).method(method).max_iters(3000).run(start).unwrap()
}

#[test]
fn no_method_claims_a_minimum_where_there_is_none() {
    let cases: [(&str, &[f64]); 29] = [
        ("(v - u^2)^4 + u^9", &[1.0, 1.0]),
        ("(u - 2*v)^4 - 1e-3*v^4", &[0.0, 0.0]),
        ("(u - 2*v)^4 + v^5", &[0.0, 0.0]),
        ("(u^2 - v^3)^2 - v^7", &[0.0, 0.0]),
        ("(v - u^2)^2 * (v - 2*u^2) * v", &[0.0, 0.0]),
        ("(v - u^2)^2 + exp(-u) + 1000", &[0.0, 1.0]),
        ("(v - sin(u))^2 + exp(-u) + 100", &[0.0, 1.0]),
        ("u^3", &[1.0]),
        ("u^3", &[0.0]),
        ("-u^4", &[0.0]),
        ("u^5 + v^2", &[1.0, 1.0]),
        ("u^2 - v^2", &[1.0, 0.0]),
        ("u^2 - v^4", &[1.0, 0.0]),
        ("u^3 - 3*u*v^2", &[0.0, 0.0]),
        ("u*v*w", &[0.0, 0.0, 0.0]),
        ("(u - v)^2 + (u + v)^3", &[1.0, 1.0]),
        ("(v - u^2)^2 - 1e-3*u", &[0.0, 0.0]),
        ("(u - v)^2 + u + v", &[0.0, 1.0]),
        ("exp(-u)", &[0.0]),
        ("exp(-u^2)", &[0.0]),
        ("1/(1 + u^2)", &[0.0]),
        ("1 + 1/u", &[1.0]),
        ("tanh(u) + v^2", &[0.0, 1.0]),
        ("(u*v - 1)^2 + v^2", &[1.0, 2.0]),
        ("log(u)", &[1.0]),
        ("-1/u^2", &[1.0]),
        ("-log(u)", &[1.0]),
        ("1e-30*u", &[1.0]),
        ("1e20 + u", &[1.0]),
    ];
    for ((text, start), method) in cases.into_iter().flat_map(|case| METHODS.map(|m| (case, m))) {
        let run = run(text, start, method);
        assert!(!run.converged(), "{text} from {start:?} by {method}: {run} at {:?}", run.x());
    }
}

#[test]
fn a_narrow_way_down_is_found_among_other_flat_variables() {
    let names = ["a", "b", "c", "d", "e", "f"];
    for first in 0..names.len() {
        let name = |k: usize| names[(first + k) % names.len()];
        let [x, y, p, q, r, s] = [0, 1, 2, 3, 4, 5].map(name);
        let text = format!("({x} - 2*{y})^4 - {y}^4/100 + {p}^4 + {q}^4 + {r}^4 + {s}^4");
        let run = minimize(&dualmin::Formula::parse(&text, &names).unwrap(), &[0.0; 6]).unwrap();
        assert!(!run.converged(), "{text}: {run}");
    }
}

/// Spread about the mean, which leaves one direction, shared by all variables, to a power of the mean.
struct Spread {
    factor: f64,
    power: i32,
}

impl Objective for Spread {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let mean = x.iter().copied().sum::<D>() / x.len() as f64;
        x.iter().map(|&x| (x - mean).powi(2)).sum::<D>() + mean.powi(self.power) * self.factor
    }
}

#[test]
fn one_weak_direction_among_many_decides_the_verdict() {
    for (factor, power, is_minimum) in [(1.0, 3, false), (-0.01, 2, false), (0.01, 2, true)] {
        for method in [Method::TrustRegion, Method::Lbfgs] {
            let f = Spread { factor, power };
            let run = Minimizer::new(&f).method(method).max_iters(50).run(&[0.0; 1000]).unwrap();
            assert_eq!(run.converged(), is_minimum, "{factor} m^{power}: {}", run.message());
        }
    }
}

#[test]
fn awkward_minima_are_found() {
    // A formula, a start, the minimum's magnitudes, and their relative accuracy.
    let cases: [(&str, &[f64], &[f64], f64); 14] = [
        ("exp(u - 1) - u + exp(v) - 2*v", &[-150.0, 60.0], &[1.0, std::f64::consts::LN_2], 1e-9),
        ("1e-25*(u - 3)^2", &[0.0], &[3.0], 1e-9),
        ("1e25*(u - 3)^2", &[0.0], &[3.0], 1e-9),
        ("1e9 + (u - 3)^2", &[0.0], &[3.0], 1e-9),
        ("(1e9*u - 2)^2 + (1e-9*v - 5)^2", &[1e-9, 1e9], &[2e-9, 5e9], 1e-7),
        ("(u - 1)^4", &[4.0], &[1.0], 1e-5),
        ("(u - 2)^6 + (v - 1)^2", &[0.0, 0.0], &[2.0, 1.0], 1e-4),
        ("u - log(u)", &[40.0], &[1.0], 1e-9),
        ("u*log(u)", &[5.0], &[0.36787944117144233], 1e-9),
        ("u - 2*sqrt(u)", &[100.0], &[1.0], 1e-9),
        ("sqrt(1 + (u - 1)^2)", &[1e3], &[1.0], 1e-9),
        ("(u^2 - 4)^2", &[0.0], &[2.0], 1e-9),
        ("(u^2 - 1)^2 + (v - 3)^2", &[0.0, 0.0], &[1.0, 3.0], 1e-9),
        ("u^6/6 - u^4/4", &[0.0], &[1.0], 1e-9),
    ];
    for ((text, start, expected, accuracy), method) in
        cases.into_iter().flat_map(|case| CAREFUL.map(|method| (case, method)))
    {
        let run = run(text, start, method);
        let right =
            run.x().iter().zip(expected).all(|(x, e)| (x.abs() / e - 1.0).abs() <= accuracy);
        assert!(run.converged() && right, "{text} by {method}: {run} at {:?}", run.x());
    }
}

#[test]
fn cancellation_in_the_value_does_not_hide_a_minimum() {
    // The logarithm keeps about seven digits. Times 10⁹, it is the valley to nine.
    let valley = "(1 + (u - 1)^2 + 100*(v - u^2)^2)";
    let sharp = run(&format!("{valley} + 0.1*cosh(u)"), &[-0.7, 0.9], Method::TrustRegion);
    for method in [Method::TrustRegion, Method::Bfgs, Method::Lbfgs] {
        let blurred = run(&format!("log(1 + 1e-9*{valley}) + 1e-10*cosh(u)"), &[-0.7, 0.9], method);
        assert!(blurred.converged(), "{method}: {blurred}");
        assert_near(blurred.x(), sharp.x(), 1e-8);
    }
}

#[test]
fn a_valley_of_minima_is_degenerate() {
    for text in ["(u + v - 2)^2", "(u^2 + v^2 - 1)^2", "(u*v - 2)^2", "(u - 1)^2 + 0*v"] {
        for method in CAREFUL {
            let run = run(text, &[3.0, 0.5], method);
            assert!(run.degenerate() && run.value() < 1e-15, "{text} by {method}: {run}");
        }
    }
    assert!(!run("u^2 + v^2", &[3.0, 0.5], Method::TrustRegion).degenerate());
}

#[test]
fn bounds_hold_a_minimum_at_a_face_a_corner_or_the_domains_edge() {
    const OPEN: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
    let valley = "100*(v - u^2)^2 + (1 - u)^2";
    for (text, bounds, expected) in [
        (valley, [(f64::NEG_INFINITY, 0.5), OPEN], [0.5, 0.25]),
        (valley, [(2.0, 2.0), OPEN], [2.0, 4.0]),
        (valley, [(-5.0, 5.0); 2], [1.0, 1.0]),
        ("-u^2 - v", [(0.0, 3.0), (-1.0, 2.0)], [3.0, 2.0]),
        ("sqrt(u) + (v - 1)^2", [(0.0, f64::INFINITY), OPEN], [0.0, 1.0]),
        ("u - log(u) + v - sqrt(v)", [(0.3, 9.0), (0.0, 9.0)], [1.0, 0.25]),
        ("u + v", [(7.0, 7.0), (8.0, 8.0)], [7.0, 8.0]),
    ] {
        for method in [Method::TrustRegion, Method::Lbfgs] {
            let f = formula(text, 2);
            let run = Minimizer::new(&f).method(method).bounds(&bounds).run(&[0.25, -3.0]).unwrap();
            assert!(run.converged(), "{text} by {method}: {run}");
            assert_near(run.x(), &expected, 1e-8);
        }
    }
}

/// A bent valley with its one minimum at `centre`, in other units.
struct Rescaled {
    centre: [f64; 3],
    factor: f64,
    units: [f64; 3],
}

impl Objective for Rescaled {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let [a, b, c] = [0, 1, 2].map(|i| x[i] / self.units[i] - self.centre[i]);
        ((b - a * a).powi(2) * 20.0 + a * a + (c - a).cosh()) * self.factor
    }
}

/// Fails the test if it is evaluated outside the bounds. It reads its point, so no recording of it
/// is ever reused.
struct Fenced<'a>(Rescaled, &'a [(f64, f64)]);

impl Objective for Fenced<'_> {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        assert!(x.iter().zip(self.1).all(|(x, &(low, high))| (low..=high).contains(&x.re())));
        self.0.eval(x)
    }
}

fn decades() -> impl Strategy<Value = f64> {
    (-8.0..8.0).prop_map(|exponent| 10_f64.powf(exponent))
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn units_change_neither_the_answer_nor_the_verdict(
        centre in [0.5..2.0, -2.0..-0.5, 0.5..2.0],
        start in [-3.0..3.0, -3.0..3.0, -3.0..3.0],
        factor in decades(),
        units in [decades(), decades(), decades()],
    ) {
        let start = [0, 1, 2].map(|i| start[i] * units[i]);
        let run = minimize(&Rescaled { centre, factor, units }, &start).unwrap();
        assert!(run.converged() && !run.degenerate(), "{run}");
        assert_near(&[0, 1, 2].map(|i| run.x()[i] / units[i]), &centre, 1e-9);

        let [u, v, _] = units;
        let inflection = from_fn(|x| factor * ((x[0] / u - 1.0).powi(3) + (x[1] / v - 1.0).powi(2)));
        assert!(!minimize(&inflection, &[2.0 * u, start[1]]).unwrap().converged());
    }

    #[test]
    fn bounds_are_never_crossed_and_end_in_a_minimum(
        sides in prop::array::uniform3((-2.0..2.0, 0.0..3.0, 0..6_u8)),
        start in [-3.0..3.0, -3.0..3.0, -3.0..3.0],
        method in prop::sample::select(&[Method::TrustRegion, Method::Lbfgs]),
    ) {
        let bounds = sides.map(|(low, width, kind): (f64, f64, u8)| match kind {
            0 => (low, low),
            1 => (low, f64::INFINITY),
            2 => (f64::NEG_INFINITY, low),
            _ => (low, low + width),
        });
        let f = Fenced(Rescaled { centre: [0.5, -0.5, 1.0], factor: 1.0, units: [1.0; 3] }, &bounds);
        let run = Minimizer::new(&f).method(method).bounds(&bounds).run(&start).unwrap();
        assert!(run.converged(), "{run}");
        for (i, shift) in (0..3).flat_map(|i| [(i, 1e-5), (i, -1e-5)]) {
            let mut x = run.x().to_vec();
            x[i] = (x[i] + shift).clamp(bounds[i].0, bounds[i].1);
            assert!(f.eval(&x) >= run.value() * (1.0 - 1e-14));
        }
    }

    #[test]
    fn hostile_values_give_no_panic_hang_or_false_success(
        method in prop::sample::select(&METHODS),
        poison in prop::sample::select(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e300, 0.3, 1e-4]),
        kind in 0..4,
        edge in -2.0..4.0,
        start in [-3.0..5.0, -3.0..5.0],
    ) {
        let calls = Cell::new(0_u32);
        let f = from_fn(|x| {
            let bowl = (x[0] - 1.0).powi(2) + (x[1] - x[0]).powi(2) * 3.0;
            calls.set(calls.get() + 1);
            let hash = (x[0].re().to_bits() ^ x[1].re().to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
            let draw = (hash >> 40) as f64 / f64::from(1 << 24);
            match kind {
                0 if x[0] < edge => bowl + poison,
                1 if draw < 0.2 => bowl + poison,
                2 => bowl + poison * draw,
                3 if calls.get() > 6 => bowl + poison,
                _ => bowl,
            }
        });
        let run = Minimizer::new(&f).method(method).max_iters(300).run(&start).unwrap();
        // Only at the bowl's bottom is the slope 0.
        if run.converged() {
            assert!(run.value().is_finite());
            assert_near(run.x(), &[1.0, 1.0], 1e-5);
        }
    }
}
