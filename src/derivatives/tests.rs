//! Every route, forced in turn, gives num-dual's derivatives; and each shape gets its route.

use super::Derivatives;
use super::choice::Choice;
use super::route::Route;
use crate::{Objective, Real, VectorFunction, from_fn};
use num_dual::HyperDual64;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// A recurrence on four registers. Each step sets one from two others and a variable.
#[derive(Clone, Debug)]
struct Program {
    steps: Vec<(u8, [usize; 3], f64)>,
    rounds: usize,
}

fn step<D: Real>(kind: u8, [a, b, x]: [D; 3], c: f64) -> D {
    match kind {
        0 => a + b * c - x,
        1 => a * x * 0.5,
        2 => (a - c) / (b * b + 1.0),
        3 => (a.powi(2) + x.powi(4) + 1.0).sqrt() / 3.0,
        4 => a.sin() + (b * x).cos(),
        5 => (a.sin().exp() + x * x).ln(),
        6 => (D::from(c) * a + x).tanh(),
        7 => a.atan2(x * x + 0.5),
        8 => (a * a + 0.5).powd(x.sin() * 0.3),
        9 => a.max(x * 0.7 + 0.013).min(c + 2.5),
        10 => -(a + 0.017).abs() + (x * x + 1.5).recip(),
        11 if a > x * 0.9 + 0.011 => a * b.sin(),
        11 => x.cos() * 2.0,
        12 => a * (x.re() * 1.7 + 0.37).floor().clamp(-1.0, 1.0) + b * 0.1,
        13 => D::from(c),
        // Heron's square root, until it converges.
        _ => {
            let (square, mut root) = (a * a + x * x + 0.3, D::from(1.0));
            while (root * root - square).abs() > square * 1e-7 {
                root = (root + square / root) * 0.5;
            }
            root * 0.5
        }
    }
}

impl VectorFunction for Program {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let mut registers = vec![x[0], D::from(0.3), x[x.len() - 1], x[0] * 2.0];
        let rounds = (0..self.rounds).flat_map(|_| &self.steps);
        for (k, &(kind, [to, a, b], c)) in rounds.enumerate() {
            registers[to] = step(kind, [registers[a], registers[b], x[k % x.len()]], c);
        }
        registers
    }
}

impl Objective for Program {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let r = VectorFunction::eval(self, x);
        r[0] * r[1] + r[2].sin() - r[3]
    }
}

fn programs() -> impl Strategy<Value = Program> {
    let step = (0..15_u8, [0..4_usize, 0..4_usize, 0..4_usize], -1.0..1.0);
    (prop::collection::vec(step, 0..7), 1..6_usize)
        .prop_map(|(steps, rounds)| Program { steps, rounds })
}

/// `f`, held to one route. Lanes that cannot be recorded have nothing to fall back on.
fn on_route<F>(f: F, route: Route, prepare: impl FnOnce(&mut Derivatives<F>)) -> Derivatives<F> {
    let mut d = Derivatives::new(f);
    prepare(&mut d);
    d.engine.force(|shape, recording| match route {
        Route::Lanes => Choice::lanes_only(shape),
        Route::Tape => Choice::direct(super::route::Shape { takes_duals: false, ..shape }),
        Route::Graph => Choice::graph(shape, recording),
    });
    d
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], route: Route) {
    let scale = expected.iter().fold(1.0, |most: f64, v| most.max(v.abs()));
    assert_eq!(found.len(), expected.len());
    for (k, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= 1e-9 * scale, "{route:?}: entry {k} is {a}, not {b}");
    }
}

fn seeded(x: &[f64], i: usize, j: usize) -> Vec<HyperDual64> {
    let number = |k| HyperDual64::new(x[k], f64::from(k == i), f64::from(k == j), 0.0);
    (0..x.len()).map(number).collect()
}

proptest! {
    #![proptest_config(Config {
        cases: 120, rng_seed: RngSeed::Fixed(11), failure_persistence: None, ..Config::default()
    })]

    #[test]
    fn all_routes_agree(f in programs(), start in prop::collection::vec(-1.5..1.5_f64, 1..15)) {
        let n = start.len();
        let direction: Vec<f64> = (0..n).map(|k| (k as f64 * 1.7 + 0.3).sin()).collect();
        let mut routes = [Route::Lanes, Route::Tape, Route::Graph].map(|route| {
            let scalar = on_route(&f, route, |d| _ = d.value(&start));
            (route, scalar, on_route(&f, route, |d| _ = d.value_count(&start)))
        });
        for shift in [0.0, 0.6] {
            let x: Vec<f64> = start.iter().zip(&direction).map(|(x, v)| x + shift * v).collect();
            let pairs: Vec<_> = (0..n * n).map(|k| Objective::eval(&f, &seeded(&x, k / n, k % n))).collect();
            let gradient: Vec<f64> = pairs[..n].iter().map(|pair| pair.eps2).collect();
            let hessian: Vec<f64> = pairs.iter().map(|pair| pair.eps1eps2).collect();
            let times = |row: &[f64]| row.iter().zip(&direction).map(|(h, v)| h * v).sum();
            let product: Vec<f64> = hessian.chunks(n).map(times).collect();
            let columns: Vec<_> = (0..n).map(|j| VectorFunction::eval(&f, &seeded(&x, j, j))).collect();
            let jacobian: Vec<f64> = (0..4 * n).map(|k| columns[k % n][k / n].eps1).collect();

            for (route, scalar, vector) in &mut routes {
                let (mut found, mut values) = (vec![f64::NAN; n], [f64::NAN; 4]);
                let value = [scalar.value(&x).unwrap(), scalar.gradient(&x, &mut found).unwrap()];
                assert_close(&value, &[pairs[0].re; 2], *route);
                assert_close(&found, &gradient, *route);
                scalar.hessian_product(&x, &direction, &mut found).unwrap();
                assert_close(&found, &product, *route);
                found.resize(n * n, f64::NAN);
                scalar.hessian(&x, &mut found).unwrap();
                assert_close(&found, &hessian, *route);
                found.resize(4 * n, f64::NAN);
                vector.jacobian(&x, &mut values, &mut found).unwrap();
                assert_close(&found, &jacobian, *route);
                assert_close(&values, &VectorFunction::eval(&f, &x), *route);
            }
        }
    }
}

/// The route after gradients at each of `points`, and whether the function was ever recorded.
fn route_after(f: impl Objective, points: impl IntoIterator<Item = Vec<f64>>) -> (Route, bool) {
    let mut d = Derivatives::new(f);
    for x in points {
        assert!(d.gradient(&x, &mut x.clone()).unwrap().is_finite());
    }
    d.engine.route_and_recording()
}

struct Recurrence;

impl Objective for Recurrence {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        (0..500).fold(x[0], |y, k| (y * x[k % x.len()] + 1.0).sin())
    }
}

struct Huber;

impl Objective for Huber {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.iter().map(|&x| if x.abs() < 1.0 { x * x } else { x.abs() * 2.0 - 1.0 }).sum()
    }
}

struct RootOfZero;

impl Objective for RootOfZero {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        Recurrence.eval(x) + D::from(0.0).sqrt()
    }
}

#[test]
fn each_shape_gets_its_route() {
    let point = |n: usize| [vec![0.5; n]];
    assert_eq!(route_after(Recurrence, point(5)), (Route::Lanes, false));
    assert_eq!(route_after(Recurrence, point(100)), (Route::Tape, false));
    assert_eq!(route_after(from_fn(|x| Recurrence.eval(x)), point(5)), (Route::Tape, false));
    assert_eq!(route_after(RootOfZero, point(5)), (Route::Tape, false));
    let sum = from_fn(|x| x.windows(2).map(|x| (x[0] * x[1]).sin()).sum());
    assert_eq!(route_after(sum, point(1000)), (Route::Graph, true));
}

#[test]
fn branches_are_batched_only_while_they_hold() {
    let steady = |calls: usize| vec![vec![0.5; 1000]; calls];
    assert_eq!(route_after(Huber, steady(30)), (Route::Tape, false));
    assert_eq!(route_after(Huber, steady(60)).0, Route::Graph);
    let flipping = (0..40).map(|k| vec![0.5 + f64::from(k % 2); 1000]);
    assert_eq!(route_after(Huber, steady(60).into_iter().chain(flipping)).0, Route::Tape);
}

#[test]
fn what_no_output_reads_may_be_undefined() {
    let f = from_fn(|x| Recurrence.eval(x) + (x[0] * x[1]).sqrt().powd(x[1]).min(x[0] - 1.0));
    assert_eq!(route_after(f, [vec![0.0, 0.5]]), (Route::Tape, false));
}
