//! What a recording must survive: panics, threads, nesting, depth and bad calls.

use dualmin::{Derivatives, ErrorKind, Objective, Real, SparseHessian, Var, from_fn};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

fn gradient(f: &impl Objective, x: &[f64]) -> dualmin::Result<Vec<f64>> {
    let mut gradient = vec![0.0; x.len()];
    Derivatives::new(f).gradient(x, &mut gradient).map(|_| gradient)
}

#[test]
fn a_panic_leaves_nothing_broken() {
    let f = from_fn(|x| if x[0] > 1.0 { panic!("out of range") } else { x[0] * x[0] });
    let (mut d, mut slope) = (Derivatives::new(&f), [0.0]);
    d.gradient(&[0.5], &mut slope).unwrap();
    assert!(catch_unwind(AssertUnwindSafe(|| d.gradient(&[2.0], &mut slope))).is_err());
    assert_eq!((d.gradient(&[0.25], &mut slope).unwrap(), slope), (0.0625, [0.5]));
}

#[test]
fn recordings_nest() {
    let f = from_fn(|x| x[0] * x[0] * gradient(&from_fn(|y| y[0].powi(3)), &[2.0]).unwrap()[0]);
    assert_eq!(gradient(&f, &[1.5]).unwrap(), [36.0]);
}

struct Threaded;

impl Objective for Threaded {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let (left, right) = x.split_at(x.len() / 2);
        let squares = |x: &[D]| x.iter().map(|&x| x * x).sum::<D>();
        std::thread::scope(|scope| scope.spawn(|| squares(left)).join().unwrap()) + squares(right)
    }
}

#[test]
fn an_objective_that_uses_threads_still_gets_its_derivatives() {
    let x: Vec<f64> = (0..40).map(f64::from).collect();
    assert_eq!(gradient(&Threaded, &x).unwrap(), x.iter().map(|x| 2.0 * x).collect::<Vec<_>>());
}

#[test]
fn a_closure_whose_numbers_stray_is_refused() {
    let compares_elsewhere = from_fn(|x| {
        let positive = std::thread::scope(|scope| scope.spawn(|| x[0] > 0.0).join().unwrap());
        if positive { x[0] } else { -x[0] }
    });
    let kept: Cell<Option<Var>> = Cell::new(None);
    let keeps = from_fn(|x| kept.replace(Some(x[0])).unwrap_or(x[0]) * x[0]);
    gradient(&keeps, &[1.0]).unwrap();
    let captures =
        from_fn(|x| x[0] + gradient(&from_fn(|y| y[0] * x[0]), &[1.0]).map_or(0.0, |g| g[0]));
    for result in [
        gradient(&compares_elsewhere, &[1.0]),
        gradient(&keeps, &[1.0]),
        gradient(&captures, &[1.0]),
    ] {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Unsupported);
    }
}

#[test]
fn a_chain_of_a_million_nodes_is_ordinary() {
    let f = from_fn(|x| (0..500_000).fold(x[0], |y, _| (y * y).sqrt()));
    assert!((gradient(&f, &[2.0]).unwrap()[0] - 1.0).abs() < 1e-9);
}

#[test]
fn a_chain_has_a_tridiagonal_hessian() {
    let f = from_fn(|x| x.windows(2).map(|w| (w[1] - w[0]).powi(2)).sum());
    let mut hessian = SparseHessian::new();
    Derivatives::new(&f).sparse_hessian(&vec![1.0; 30_000], &mut hessian).unwrap();
    assert_eq!(hessian.entries().count(), 59_999);
    assert_eq!(
        [hessian.get(0, 0), hessian.get(7, 7), hessian.get(7, 8), hessian.get(7, 9)],
        [2.0, 4.0, -2.0, 0.0]
    );
}

#[test]
fn senseless_calls_name_their_cause() {
    let f = from_fn(|x| x[0] * x[2]);
    let message = |result: dualmin::Result<f64>| result.unwrap_err().to_string();
    let mut d = Derivatives::new(&f);
    assert!(message(d.value(&[])).contains("empty"));
    assert_eq!(
        message(d.gradient(&[1.0; 3], &mut [0.0; 2])),
        "the gradient has length 2, but 3 is needed"
    );
    assert_eq!(
        message(d.value(&[1.0; 2])),
        "the point has length 2, but the function reads index 2"
    );
    assert_eq!(d.value(&[2.0, 0.0, 3.0]).unwrap(), 6.0);

    let dense = from_fn(|x| x.iter().sum::<Var>().powi(2));
    let refusal =
        Derivatives::new(&dense).sparse_hessian(&vec![1.0; 30_000], &mut SparseHessian::new());
    assert!(refusal.unwrap_err().to_string().contains("hessian_product"));
}
