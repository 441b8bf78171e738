//! Derivatives by passes over num-dual's dual and hyper-dual numbers: the route for small problems.

use crate::graph::Number;
use crate::linalg::Symmetric;
use crate::objective::{Objective, VectorFunction};
use num_dual::{Dual64, HyperDual64};

/// The numbers that the function is called with, kept between calls.
#[derive(Default)]
pub(super) struct Passes {
    plain: Vec<Number<f64>>,
    dual: Vec<Number<Dual64>>,
    hyper: Vec<Number<HyperDual64>>,
}

#[inline(always)]
fn fill<T>(numbers: &mut Vec<T>, values: impl Iterator<Item = T>) -> &mut [T] {
    numbers.clear();
    numbers.extend(values);
    numbers
}

/// The gradient for a length known at compile time, so that the passes share their common work.
#[inline(always)]
fn unrolled_gradient<const N: usize>(f: &impl Objective, x: &[f64], gradient: &mut [f64]) -> f64 {
    let mut value = 0.0;
    for (i, slope) in gradient[..N].iter_mut().enumerate() {
        let seeded: [_; N] = std::array::from_fn(|k| Number(Dual64::new(x[k], f64::from(k == i))));
        Dual64 { re: value, eps: *slope } = f.eval(&seeded).0;
    }
    value
}

impl Passes {
    pub(super) fn value(&mut self, f: &impl Objective, x: &[f64]) -> f64 {
        f.eval(fill(&mut self.plain, x.iter().copied().map(Number))).0
    }

    #[inline(always)]
    pub(super) fn gradient(&mut self, f: &impl Objective, x: &[f64], gradient: &mut [f64]) -> f64 {
        match x.len() {
            2 => unrolled_gradient::<2>(f, x, gradient),
            _ => self.looped_gradient(f, x, gradient),
        }
    }

    #[inline(never)]
    fn looped_gradient(&mut self, f: &impl Objective, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        self.each_direction(x, |i, seeded| {
            Dual64 { re: value, eps: gradient[i] } = f.eval(seeded).0
        });
        value
    }

    #[inline(always)]
    fn each_direction(&mut self, x: &[f64], mut pass: impl FnMut(usize, &[Number<Dual64>])) {
        let numbers = fill(&mut self.dual, x.iter().map(|&x| Number(x.into())));
        for i in 0..x.len() {
            numbers[i].0.eps = 1.0;
            pass(i, numbers);
            numbers[i].0.eps = 0.0;
        }
    }

    pub(super) fn hessian_product(
        &mut self,
        f: &impl Objective,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        let seeded =
            x.iter().zip(direction).map(|(&x, &v)| Number(HyperDual64::new(x, 0.0, v, 0.0)));
        let numbers = fill(&mut self.hyper, seeded);
        for (i, entry) in product.iter_mut().enumerate() {
            numbers[i].0.eps1 = 1.0;
            *entry = f.eval(numbers).0.eps1eps2;
            numbers[i].0.eps1 = 0.0;
        }
    }

    pub(super) fn hessian(&mut self, f: &impl Objective, x: &[f64], hessian: &mut Symmetric) {
        let numbers = fill(&mut self.hyper, x.iter().map(|&x| Number(x.into())));
        hessian.reset_dense(x.len());
        hessian.map(|i, j, _| {
            (numbers[i].0.eps1, numbers[j].0.eps2) = (1.0, 1.0);
            let entry = f.eval(numbers).0.eps1eps2;
            (numbers[i].0.eps1, numbers[j].0.eps2) = (0.0, 0.0);
            entry
        });
    }

    pub(super) fn values(&mut self, f: &impl VectorFunction, x: &[f64]) -> Vec<f64> {
        let numbers = fill(&mut self.plain, x.iter().copied().map(Number));
        f.eval(numbers).into_iter().map(|number| number.0).collect()
    }

    /// Fills the Jacobian, row after row.
    pub(super) fn jacobian(&mut self, f: &impl VectorFunction, x: &[f64], jacobian: &mut [f64]) {
        self.each_direction(x, |i, seeded| {
            for (row, output) in jacobian.chunks_exact_mut(x.len()).zip(f.eval(seeded)) {
                row[i] = output.0.eps;
            }
        });
    }
}
