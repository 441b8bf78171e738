//! Random expressions: both routes agree with each other and with plain num-dual numbers.

use crate::common::seeded;
use dualmin::num_dual::{Dual64, HyperDual64};
use dualmin::{Derivatives, Objective, Real, SparseHessian, VectorFunction, from_fn};
use proptest::prelude::*;

/// Each step combines two earlier values, so subexpressions are shared. All are smooth and tame
/// away from their branches.
type Steps = Vec<(u8, usize, usize, f64)>;

fn run<D: Real>(steps: &Steps, mut values: Vec<D>, datum: f64) -> D {
    for &(kind, a, b, c) in steps {
        let pick = |k: usize| values[values.len() - 1 - k % values.len()];
        let (a, b) = (pick(a), pick(b));
        values.push(match kind {
            0 | 1 => a + b,
            2 => a - b * c,
            3 | 4 => a * b * 0.5,
            5 => a / (b * b + 1.0),
            6 => a * datum + c,
            7 => -a.powi(2) * 0.3,
            8 => (a * a + 1.5).powi(-3),
            9 => (a * a + 1.0).sqrt(),
            10 => a.sin() + b.cos(),
            11 => (a.sin().exp() + 1.0).ln(),
            12 => a.tanh(),
            13 => a.atan2(b * b + 0.5),
            14 => (a * a + 0.5).powd(b.sin()),
            15 => a.max(b * 0.7 + 0.013),
            16 => (a + 0.017).abs().min(c + 2.0),
            17 => D::from(c) / (a.cos().exp() + 1.0),
            18 if a > b * 0.9 + 0.011 => a * b.sin(),
            18 => b.cos() * 2.0,
            _ => a * (b.re() * 0.7 + 0.37).floor().clamp(-2.0, 2.0),
        });
    }
    values[values.len() - 1]
}

/// Copies of one term over many variables, with shared values and sums inside sums.
#[derive(Clone, Debug)]
struct Model {
    term: Steps,
    outer: Steps,
    copies: usize,
    stride: usize,
    layout: u8,
}

impl Model {
    fn terms<D: Real>(&self, x: &[D]) -> Vec<D> {
        let n = x.len();
        let shared: Vec<D> = x.iter().map(|&x| x.sin() * x).collect();
        let mean = (0..70).map(|k| x[k % n] * x[k % n] * (1.0 + k as f64)).sum::<D>() / 2500.0;
        let term = |t: usize| {
            let (i, j) = (t % n, (t * self.stride + 1) % n);
            let third = match self.layout {
                0 => x[0],
                1 => shared[(t + 2) % n],
                2 => mean,
                3 => {
                    (0..66).map(|k| x[(k + t % 2) % n] * (0.01 * (k + t) as f64).sin()).sum::<D>()
                        * 0.1
                }
                _ => x[(t + 1 + 2 * (t % 2)) % n],
            };
            run(&self.term, vec![x[i], x[j], third], (t as f64).cos())
        };
        (0..self.copies).map(term).collect()
    }
}

impl Objective for Model {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let terms = self.terms(x);
        let first: D = terms.iter().copied().sum();
        let second =
            terms.iter().step_by(2).fold(D::from(1.0), |sum, &term| term * term - sum * 0.99);
        let scale = self.copies as f64;
        first * 0.5 + run(&self.outer, vec![x[0], second / scale, first / scale], 1.5)
    }
}

struct Terms<'a>(&'a Model);

impl VectorFunction for Terms<'_> {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        self.0.terms(x)
    }
}

struct Small(Steps);

impl Objective for Small {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        run(&self.0, x.to_vec(), 0.8)
    }
}

fn steps(kinds: u8, most: usize) -> impl Strategy<Value = Steps> {
    prop::collection::vec((0..kinds, 0..3usize, 0..6usize, -2.0..2.0), 0..most)
}

fn models() -> impl Strategy<Value = Model> {
    let term = prop_oneof![3 => steps(18, 9), 1 => steps(19, 9), 1 => steps(20, 6)];
    (term, steps(19, 4), 1..130usize, 0..4usize, 0..5u8).prop_map(
        |(term, outer, copies, stride, layout)| Model { term, outer, copies, stride, layout },
    )
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let scale = expected.iter().fold(1.0, |most: f64, v| most.max(v.abs()));
    for (k, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!((a - b).abs() <= 1e-9 * scale, "entry {k} is {a}, not {b}");
    }
}

fn second_derivative(f: &impl Objective, x: &[f64], u: &[f64], v: &[f64]) -> HyperDual64 {
    f.eval(&(0..x.len()).map(|k| HyperDual64::new(x[k], u[k], v[k], 0.0)).collect::<Vec<_>>())
}

/// Checks every derivative at several points, some close together so that recordings are reused.
fn check(f: &impl Objective, reference: &impl Objective, start: &[f64]) {
    let n = start.len();
    let mut d = Derivatives::new(f);
    let (mut gradient, mut product, mut dense) = (vec![0.0; n], vec![0.0; n], vec![0.0; n * n]);
    let mut sparse = SparseHessian::new();
    let direction: Vec<f64> = (0..n).map(|k| (k as f64 * 1.7 + 0.3).sin()).collect();
    for shift in [0.0, 1e-9, 0.4] {
        let x: Vec<f64> = start.iter().zip(&direction).map(|(x, v)| x + shift * v).collect();
        let unit = |i: usize| (0..n).map(|k| f64::from(k == i)).collect::<Vec<_>>();
        let exact: Vec<_> =
            (0..n).map(|i| second_derivative(reference, &x, &unit(i), &direction)).collect();
        let exact_product: Vec<f64> = exact.iter().map(|e| e.eps1eps2).collect();

        let values = [d.gradient(&x, &mut gradient).unwrap(), d.value(&x).unwrap()];
        assert_close(&values, &[exact[0].re; 2]);
        assert_close(&gradient, &exact.iter().map(|e| e.eps1).collect::<Vec<_>>());
        d.hessian_product(&x, &direction, &mut product).unwrap();
        assert_close(&product, &exact_product);

        d.hessian(&x, &mut dense).unwrap();
        let times = |row: &[f64]| row.iter().zip(&direction).map(|(h, v)| h * v).sum();
        assert_close(&dense.chunks(n).map(times).collect::<Vec<f64>>(), &exact_product);
        d.sparse_hessian(&x, &mut sparse).unwrap();
        assert_close(&(0..n * n).map(|k| sparse.get(k / n, k % n)).collect::<Vec<_>>(), &dense);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn small_expressions(steps in steps(20, 14), x in prop::collection::vec(-1.5..1.5, 1..4)) {
        let f = Small(steps);
        check(&f, &f, &x);
        // A closure always takes the graph.
        check(&from_fn(|x| f.eval(x)), &f, &x);
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn sums_of_like_terms(model in models(), x in prop::collection::vec(-1.5..1.5, 2..30)) {
        check(&model, &model, &x);
    }

    #[test]
    fn jacobians(model in models(), x in prop::collection::vec(-1.5..1.5, 2..12)) {
        let (f, n) = (Terms(&model), x.len());
        let (mut values, mut jacobian) = (vec![0.0; model.copies], vec![0.0; model.copies * n]);
        let mut d = Derivatives::new(&f);
        for _ in 0..5 {
            d.jacobian(&x, &mut values, &mut jacobian).unwrap();
        }
        assert_close(&values, &f.eval(&x));
        for j in 0..n {
            let seeded: Vec<_> = (0..n).map(|k| Dual64::new(x[k], f64::from(k == j))).collect();
            let exact: Vec<f64> = f.eval(&seeded).iter().map(|value| value.eps).collect();
            assert_close(&jacobian[j..].iter().copied().step_by(n).collect::<Vec<_>>(), &exact);
        }
    }
}

#[test]
fn large_sums_have_the_same_bits_on_any_number_of_threads() {
    let term = vec![(3, 0, 1, 0.0), (10, 0, 3, 0.0), (6, 0, 0, 0.2)];
    let cases =
        [(0, 1, 9000), (1, 1, 9000), (2, 1, 9000), (4, 1, 9000), (4, 7919, 9000), (0, 3, 20)];
    for (layout, stride, n) in cases {
        let model = Model {
            term: term.clone(),
            outer: vec![(12, 0, 0, 0.0)],
            copies: 9000,
            stride,
            layout,
        };
        let x: Vec<f64> = (0..n).map(|k| (k as f64).sin()).collect();
        let mut d = Derivatives::new(&model);
        let results = [1, 2, 3].map(|threads| {
            let (mut gradient, mut product) = (vec![1.0; n], vec![1.0; n]);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let value = pool.install(|| {
                d.hessian_product(&x, &x, &mut product).unwrap();
                d.gradient(&x, &mut gradient).unwrap()
            });
            (value, gradient, product)
        });
        assert!(results[0] == results[1] && results[0] == results[2]);

        let (value, gradient, product) = &results[0];
        let u: Vec<f64> = (0..n).map(|k| (k as f64 * 0.37).cos()).collect();
        let along = |v: &[f64]| v.iter().zip(&u).map(|(a, b)| a * b).sum::<f64>();
        let exact = second_derivative(&model, &x, &u, &x);
        assert_close(
            &[*value, along(gradient), along(product)],
            &[exact.re, exact.eps1, exact.eps1eps2],
        );
    }
}

/// Long loops that add to a sum, with what can break their pattern.
struct Looped {
    steps: Steps,
    passes: usize,
    /// The variables that a pass reads are these multiples of its number.
    strides: [usize; 2],
    twist: u8,
}

impl Objective for Looped {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let shared = (x[0] * x[1]).sin();
        let (mut sum, mut kept) = (if self.twist == 1 { shared } else { x[1] }, x[0]);
        for k in 0..self.passes {
            let [a, b] = self.strides.map(|stride| x[k * stride % x.len()]);
            let third = match self.twist {
                1 | 2 => shared,
                3 => sum.tanh() * 0.01,
                4 if k == self.passes / 2 => a.cos(),
                _ => a,
            };
            let term = run(&self.steps, vec![a, b, third], (k as f64).sin()).tanh();
            sum += term;
            if self.twist == 5 {
                sum -= term * b;
            }
            if k == 70 {
                kept = [term, sum, kept][usize::from(self.twist % 3)];
            }
        }
        (sum * 0.01).sin() + kept * shared + if self.twist == 6 { sum * 0.5 } else { x[0] }
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn long_loops(
        (steps, passes, twist) in (steps(12, 5), 60..300_usize, 0..9_u8),
        strides in [0..4_usize, 0..4_usize],
        x in prop::collection::vec(-1.5..1.5, 2..7),
    ) {
        let f = Looped { steps, passes, strides, twist };
        check(&from_fn(|x| f.eval(x)), &f, &x);
    }
}
