//! The verdict on shapes that are turned, shifted and rescaled at random: none without a solution is
//! claimed, and nearly all with one are.

use crate::common::assert_near;
use dualmin::{
    Equations, Formula, Method, Minimizer, Objective, Real, RootFinder, Status, from_fn,
    from_vector_fn, least_squares, minimize,
};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use std::cell::Cell;

const NAMES: [&str; 3] = ["x", "y", "z"];

struct Dice(TestRng);

impl Dice {
    fn within(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * f64::from(self.0.next_u32()) / f64::from(u32::MAX)
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.0.next_u32() as usize % choices.len()]
    }

    /// 1, or any of twelve decades.
    fn factor(&mut self) -> f64 {
        let decades = self.within(-6.0, 6.0);
        self.pick(&[1.0, 10_f64.powf(decades)])
    }

    /// `shape`, which is in U, V and W, in other coordinates, and a start in those.
    fn disguise(&mut self, shape: &str) -> (String, Vec<f64>) {
        let n = 1 + ['U', 'V', 'W'].iter().rposition(|&name| shape.contains(name)).unwrap();
        let (mut axes, mut start) = (Vec::new(), Vec::new());
        for name in &NAMES[..n] {
            let shifts = [0.0, self.within(-10.0, 10.0), 10_f64.powf(self.within(0.0, 4.0))];
            let (unit, shift) = (self.factor(), self.pick(&shifts));
            axes.push(format!("({name}*{unit:e} - {shift:e})"));
            start.push((self.within(-2.0, 2.0) + shift) / unit);
        }
        for i in (1..n).filter(|_| self.pick(&[true, true, true, false])).collect::<Vec<_>>() {
            let ((sin, cos), a, b) = (self.within(0.0, 6.3).sin_cos(), &axes[i - 1], &axes[i]);
            (axes[i - 1], axes[i]) =
                (format!("({cos:e}*{a} + {sin:e}*{b})"), format!("({cos:e}*{b} - {sin:e}*{a})"));
        }
        let substitute = |text: String, (name, axis): (&str, &String)| text.replace(name, axis);
        (["U", "V", "W"].into_iter().zip(&axes).fold(shape.into(), substitute), start)
    }
}

/// Solves each shape in several disguises, and lists the runs whose claim is not `expected`.
/// Equations are divided by `;`. After an objective, each `&` begins a constraint, which may end in `>= 0`.
fn surprises(shapes: &[&str], disguises: usize, expected: bool) -> Vec<String> {
    let mut dice = Dice(TestRng::deterministic_rng(RngAlgorithm::XorShift));
    let mut surprises = Vec::new();
    for shape in shapes.iter().flat_map(|shape| vec![shape; disguises]) {
        let (text, start) = dice.disguise(shape);
        let names = &NAMES[..start.len()];
        let (converged, report) = if text.contains(';') {
            let scaled = |equation| format!("{:e}*({equation})", dice.factor());
            let f = Equations::parse(&text.split(';').map(scaled).collect::<Vec<_>>(), names);
            let root = RootFinder::new(&f.unwrap()).max_iters(200).run(&start).unwrap();
            (root.converged(), root.to_string())
        } else if let Some((objective, rest)) = text.split_once('&') {
            let range = |text: &str| (0.0, if text.contains(">= 0") { f64::INFINITY } else { 0.0 });
            let (texts, ranges): (Vec<_>, Vec<_>) =
                rest.split('&').map(|text| (text.replace(">= 0", ""), range(text))).unzip();
            let f = Formula::parse(&format!("{:e}*({objective})", dice.factor()), names).unwrap();
            let g = Equations::parse(&texts, names).unwrap();
            let run =
                Minimizer::new(&f).subject_to(&g, &ranges).max_iters(400).run(&start).unwrap();
            (run.converged(), run.to_string())
        } else {
            let (factor, offset) = (dice.factor(), dice.pick(&[0.0, 0.0, 1.0, -3.0, 1e3]));
            let f = Formula::parse(&format!("{factor:e}*({text} + {offset})"), names).unwrap();
            let method = dice.pick(&[Method::TrustRegion, Method::Lbfgs, Method::Bfgs]);
            let run = Minimizer::new(&f).method(method).max_iters(400).run(&start).unwrap();
            (run.converged(), format!("{method}: {run}"))
        };
        if converged != expected {
            surprises.push(format!("{shape} as {text} from {start:?}: {report}"));
        }
    }
    surprises
}

fn assert_none_is_claimed(shapes: &[&str], disguises: usize) {
    let claimed = surprises(shapes, disguises, false);
    assert!(claimed.is_empty(), "{claimed:#?}");
}

fn assert_99_percent_are_claimed(shapes: &[&str], disguises: usize) {
    let missed = surprises(shapes, disguises, true);
    assert!(100 * missed.len() <= shapes.len() * disguises, "{missed:#?}");
}

#[test]
fn no_exponential_tail_is_a_minimum() {
    let shapes = [
        "V^2 + exp(-U)",
        "V^2 - tanh(U)",
        "V^2 + 1/cosh(U)",
        "V^2 + exp(-U^2)",
        "V^4 + exp(-U)",
        "V^2 + erfc(U)",
        "exp(-U) + V^2 + W^4",
        "exp(-U) + V^2 + 0*W",
        "exp(-U) + exp(-V) + W^2",
        "log(1 + exp(U + V)) + log(1 + exp(U + 2*V)) + log(1 + exp(-U - 3*V))",
    ];
    assert_none_is_claimed(&shapes, 6);
}

#[test]
fn no_endless_valley_has_a_minimum() {
    let shapes = [
        "V^2 + 1/(1 + U^2)",
        "V^2 + U/sqrt(1 + U^2)",
        "V^2 + atan(U)",
        "V^2 - log(1 + U^2)",
        "V^2 + sqrt(1 + U^2) - U",
        "(U*V - 1)^2 + V^2",
        "(V - 1/U)^2 + 1/(1 + U^2)",
        "V^2 + U/1e6",
    ];
    assert_none_is_claimed(&shapes, 6);
}

#[test]
fn no_inflection_is_a_minimum() {
    let shapes = [
        "V^2 + U^3",
        "V^2 + U^5",
        "V^4 + U^3",
        "(V - U^2)^2 - U^6",
        "U^4 + V^4 - 3*U^2*V^2",
        "V^2 + W^2 + U^7",
    ];
    assert_none_is_claimed(&shapes, 6);
}

#[test]
fn singular_minima_are_claimed() {
    let shapes = [
        "U^4 + V^2",
        "U^4 + V^4",
        "U^8 + V^2",
        "(V - U^2)^2 + U^4",
        "(U^2 + V^2)^2",
        "cosh(U) - U^2/2 + V^2",
        "U^4 + V^2 + W^2",
        "(U - V)^2 + 1e-8*(U + V)^2",
        "U^6",
        "log(1 + U^4) + V^2",
    ];
    assert_99_percent_are_claimed(&shapes, 10);
}

#[test]
fn valleys_and_regions_of_minima_are_claimed() {
    let shapes = [
        "V^2 + 0*U",
        "(U^2 + V^2 - 1)^2",
        "(U*V - 1)^2",
        "(V - U^2)^2",
        "(V - sin(U))^2",
        "max(0, U)^2 + V^2",
        "max(0, U^2 + V^2 - 1)^2",
        "U^4 + V^2 + 0*W",
        "1 - cos(U - V)",
        "(V - exp(U))^2",
    ];
    assert_99_percent_are_claimed(&shapes, 10);
}

#[test]
fn no_asymptote_under_constraints_is_a_minimum() {
    let shapes = [
        "V + W^2 & V - exp(U) >= 0",
        "V + W^2 & V - exp(-U) >= 0 & V >= 0",
        "W & W - exp(U) >= 0 & W - V >= 0 & W + V >= 0",
        "W^2 & V - exp(-U) & V",
        "W^2 & U*V - 1 & U",
        "V + W^2 & V - U^5 >= 0",
        "abs(V - exp(-U)) + abs(V) & W >= 0",
        "max(1/(1 + U^2), abs(V)) & W",
    ];
    assert_none_is_claimed(&shapes, 4);
}

#[test]
fn valleys_and_faces_of_constrained_minima_are_claimed() {
    let shapes = [
        "(U*V - 1)^2 + W & W - 2 >= 0",
        "-U - V & 1 - U - V >= 0 & U >= 0 & V >= 0 & W >= 0 & 1 - W >= 0",
        "max(0, U) + max(0, V) & W",
        "W & W + 1 - U^2 - V^2 >= 0 & W >= 0",
        "V + W^2 & V - cosh(U) >= 0",
        "U^6 + V^4 + W & W >= 0",
        "U^2 + V^2 + W & (U - 1)^3 >= 0 & W >= 0",
    ];
    assert_99_percent_are_claimed(&shapes, 4);
}

#[test]
fn no_asymptote_or_near_miss_is_a_root() {
    let shapes = [
        "V - exp(U); V",
        "U^2 - V^2 - 1; U - V",
        "U*V - 1; V",
        "U^2 + 1e-9; V",
        "tanh(U) - 1; V",
        "1/(1 + U^2); V",
        "U - V; sin(U) - sin(V) + 1e-9",
        "U - V + exp(-U); U - V",
        "1/U; V",
        "V - U^2 - 1e-8; V",
        "V - sqrt(1 + U^2); V - U",
    ];
    assert_none_is_claimed(&shapes, 8);
}

#[test]
fn multiple_roots_and_curves_of_roots_are_claimed() {
    let shapes = [
        "U^2; V",
        "U^3; V",
        "V - U^2; V",
        "U^2 + V^2 - 1; U - 1",
        "U^2 - V^2; U*V",
        "U + V; 2*U + 2*V",
        "U^2 + V^2 - 1; 3*(U^2 + V^2 - 1)",
        "sin(U) - U; V",
        "1 - cos(U); V",
        "U^4; V",
        "U*V; U + V",
        "U^3 - 3*U^2 + 3*U - 1; V",
    ];
    assert_99_percent_are_claimed(&shapes, 10);
}

#[test]
fn a_start_that_shows_nothing_is_not_claimed() {
    for (text, start) in [
        ("exp(-(x/1e9)^4) + y^2", [0.0, 0.0]),
        ("(y - 1 - (x/1e12)^2)^2 - (x/1e12)^6", [0.0, 1.0]),
        ("x^2000 + y^2", [0.5, 0.0]),
        ("erfc(x) + y^2", [40.0, 1.0]),
        ("1 + exp(-(x + y)^2) + (x - y)^2", [30.0, 29.0]),
        ("x^2 - 5*(x < 0) + y^2", [0.0, 0.0]),
    ] {
        let run = minimize(&Formula::parse(text, &NAMES[..2]).unwrap(), &start).unwrap();
        assert!(!run.converged() || run.value() < -4.0, "{text}: {run}");
    }
}

#[test]
fn tiny_exponentials_under_a_logarithm_are_no_plateau() {
    // Softmax with a redundant class, from where every exponential is 10⁻⁶⁵.
    let f = Formula::parse("3*log(exp(x) + exp(y)) - 2*x - y", &NAMES[..2]).unwrap();
    let run = minimize(&f, &[-150.0, -150.0]).unwrap();
    assert!(run.degenerate(), "{run}");
    assert_near(&[run.x()[0] - run.x()[1]], &[2_f64.ln()], 1e-6);
}

#[test]
fn a_slope_that_was_lost_to_re_is_named() {
    // The minimum is at x = 0. The part that keeps its slope has one at x = 1.
    let f = from_fn(|x| (x[0] - 1.0).powi(2) + 2.0 * x[0].re() + (x[1] - 2.0).powi(2));
    let residuals = from_vector_fn(|x| [x[0] - 1.0, x[1] - 2.0, (x[0].re() + 3.0).into()]);
    for start in [[3.0, 0.0], [1.0, 2.0], [-4.0, 1.0]] {
        let (run, fit) =
            (minimize(&f, &start).unwrap(), least_squares(&residuals, &start).unwrap());
        assert!(run.status() == Status::Stalled && run.message().contains(".re()"), "{run}");
        assert!(!fit.converged() && fit.message().contains(".re()"), "{fit}");
    }
    let harmless = from_fn(|x| (x[0] - 1.0).powi(2) * [1.0, 3.0][usize::from(x[0].re() > 5.0)]);
    assert!(minimize(&harmless, &[9.0]).unwrap().converged());
}

/// A sum that is long enough to be recorded, with its minimum where every variable is at the centre.
struct Moving<'a>(&'a Cell<f64>);

impl Objective for Moving<'_> {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.iter().map(|&x| (x - self.0.get()).cosh()).sum()
    }
}

#[test]
fn data_that_change_between_runs_or_within_one_are_noticed() {
    let centre = Cell::new(1.0);
    let f = Moving(&centre);
    let mut minimizer = Minimizer::new(&f);
    for value in [1.0, 2.0] {
        centre.set(value);
        assert_near(minimizer.run(&[0.0; 500]).unwrap().x(), &[value; 500], 1e-9);
    }
    let moves = |table: &dualmin::Table| centre.set(if table.len() > 1 { 3.0 } else { 2.0 });
    let run = Minimizer::new(&f).on_row(moves).run(&[0.0; 500]).unwrap();
    assert!(run.converged(), "{run}");
    assert_near(run.x(), &[3.0; 500], 1e-9);
}
