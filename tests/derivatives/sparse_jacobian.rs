//! The sparse Jacobian, against num-dual's own numbers.

use dualmin::num_dual::Dual64;
use dualmin::{Derivatives, ErrorKind, Real, SparseJacobian, VectorFunction, from_vector_fn};

#[derive(Clone, Copy, Debug)]
pub enum Kind {
    Stencil,
    SharedAndRepeated,
    Irregular,
    DenseRows,
    FewVariablesLongRecurrence,
    FewOutputsLongRecurrence,
    Branches,
    ReadsValues,
    Selects,
}

impl VectorFunction for Kind {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let n = x.len();
        let other = |i: usize, k: usize| x[(i * i + 7 * k) % n];
        let stencil = x.windows(3).map(|x| x[0] - x[1] * 2.0 + x[2] + x[1].exp());
        match self {
            Self::Stencil => stencil.chain([x[0], D::from(3.0)]).collect(),
            Self::SharedAndRepeated => {
                let turns: Vec<D> = x[..5].iter().map(|x| x.sin() * x.cos()).collect();
                let pair = |i: usize| {
                    let depth = turns[i % 5] * other(i, 1) + x[i] * x[i] + (i as f64 + 2.0);
                    [other(i, 2) / depth, other(i, 3) / depth, depth]
                };
                (0..n).flat_map(pair).collect()
            }
            Self::Irregular => (0..n)
                .map(|i| {
                    (0..8).fold(x[i], |value, bit| match (i * 37) >> bit & 1 {
                        0 => value.sin() + other(i, bit),
                        _ => value * other(i, bit),
                    })
                })
                .collect(),
            Self::DenseRows => {
                let square: D = x.iter().map(|&x| x * x).sum();
                let product = x.iter().fold(D::from(1.0), |all, &x| all * (x * 1e-2 + 1.0));
                [square.sqrt()].into_iter().chain(stencil).chain([product * square]).collect()
            }
            Self::FewVariablesLongRecurrence => {
                let mut state = (x[0], x[1]);
                let step = |_| {
                    state = (state.0 + state.1 * 0.01, state.1 - state.0.sin() * x[2] * 0.01);
                    state.0
                };
                (0..n).map(step).collect()
            }
            Self::FewOutputsLongRecurrence => {
                let step = |(p, v): (D, D), &u: &D| (p + v * 0.01, v + (u - p.sin()) * 0.01);
                let (position, speed) = x.iter().fold((D::from(0.0), D::from(0.0)), step);
                vec![position, speed]
            }
            Self::Branches => {
                (0..n).map(|i| if x[i] > 0.0 { x[i] * other(i, 1) } else { other(i, 2) }).collect()
            }
            Self::ReadsValues => {
                (0..n).map(|i| x[i] * x[(x[i].re().abs() * 9.0) as usize]).collect()
            }
            Self::Selects => (0..n).map(|i| Real::max(x[i], other(i, 1) * 0.5)).collect(),
        }
    }
}

fn point(n: usize, draw: usize) -> Vec<f64> {
    (0..n).map(|i| ((i * 13 + draw * 5 + 1) as f64).sin()).collect()
}

/// Checks the Jacobian's product with a direction that has no zero, at points that move.
fn check(kind: Kind, n: usize) -> SparseJacobian {
    let (mut derivatives, mut jacobian) = (Derivatives::new(kind), SparseJacobian::new());
    for draw in 0..2 {
        let (x, direction) = (point(n, draw), point(n, draw + 9));
        let seeded: Vec<_> = x.iter().zip(&direction).map(|(&x, &v)| Dual64::new(x, v)).collect();
        let expected = kind.eval(&seeded);
        let (mut values, mut product) = (vec![0.0; expected.len()], vec![0.0; expected.len()]);
        derivatives.sparse_jacobian(&x, &mut values, &mut jacobian).unwrap();
        jacobian.entries().for_each(|(i, j, slope)| product[i] += slope * direction[j]);
        for (i, dual) in expected.iter().enumerate() {
            let near = |a: f64, b: f64| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
            assert!(near(values[i], dual.re) && near(product[i], dual.eps), "{kind:?}, row {i}");
        }
    }
    jacobian
}

#[test]
fn every_kind_of_recording_gives_the_true_jacobian() {
    use Kind::*;
    for kind in [
        Stencil,
        SharedAndRepeated,
        Irregular,
        DenseRows,
        FewVariablesLongRecurrence,
        FewOutputsLongRecurrence,
        Branches,
        ReadsValues,
        Selects,
    ] {
        for n in [10, 700] {
            check(kind, n);
        }
    }
}

/// In quadratic time, these would take many minutes.
#[test]
fn long_recurrences_and_dense_rows_stay_sparse() {
    let n = 12_000;
    assert_eq!(check(Kind::DenseRows, n).entries().count(), 3 * (n - 2) + 2 * n);
    assert_eq!(check(Kind::FewVariablesLongRecurrence, n).entries().count(), 3 * n - 1);
    assert_eq!(check(Kind::FewOutputsLongRecurrence, n).entries().count(), 2 * n - 1);
}

#[test]
fn an_infinite_slope_that_is_passed_over_does_no_harm() {
    let f = from_vector_fn(|x| [(x[0].sqrt() - 1.0).max(x[1])]);
    let mut jacobian = SparseJacobian::new();
    Derivatives::new(&f).sparse_jacobian(&[0.0, 2.0], &mut [0.0], &mut jacobian).unwrap();
    assert!(jacobian.entries().eq([(0, 1, 1.0)]));
    assert_eq!([jacobian.get(0, 1), jacobian.get(0, 0), jacobian.get(1, 9)], [1.0, 0.0, 0.0]);
}

#[test]
fn a_function_on_threads_of_its_own_is_stored_densely() {
    struct Threaded;
    impl VectorFunction for Threaded {
        fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
            std::thread::scope(|scope| scope.spawn(|| vec![x[0] * x[1], x[1]]).join().unwrap())
        }
    }
    let mut jacobian = SparseJacobian::new();
    Derivatives::new(Threaded).sparse_jacobian(&[2.0, 3.0], &mut [0.0; 2], &mut jacobian).unwrap();
    assert!(jacobian.entries().eq([(0, 0, 3.0), (0, 1, 2.0), (1, 1, 1.0)]));
}

#[test]
fn senseless_calls_are_refused() {
    let kind = |f: Kind, x: &[f64], rows: usize| {
        let (values, jacobian) = (&mut vec![0.0; rows], &mut SparseJacobian::new());
        Derivatives::new(f).sparse_jacobian(x, values, jacobian).unwrap_err().kind()
    };
    assert_eq!(kind(Kind::Stencil, &[], 0), ErrorKind::Input);
    assert_eq!(kind(Kind::Stencil, &[1.0; 4], 3), ErrorKind::Input);
    assert_eq!(kind(Kind::FewVariablesLongRecurrence, &[1.0; 2], 2), ErrorKind::Input);

    let centred = from_vector_fn(|x| {
        let sum: dualmin::Var = x.iter().copied().sum();
        x.iter().map(|&x| x - sum).collect::<Vec<_>>()
    });
    let (x, values) = (vec![1.0; 20_000], &mut vec![0.0; 20_000]);
    let error = Derivatives::new(&centred).sparse_jacobian(&x, values, &mut SparseJacobian::new());
    assert!(error.unwrap_err().to_string().contains("20000 × 20000 Jacobian is too dense"));
}
