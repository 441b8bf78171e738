//! Derivatives by passes of the function over dual numbers: the route for few variables.
//!
//! Each kind of number here is another copy of the user's function to compile, so they are few.

use super::function::Function;
use crate::graph::{Carrier, Jet, Number, Product, Slopes, Triangle};
use crate::linalg::Symmetric;
use num_dual::HyperDual64;
use std::ops::Range;

/// The variables of each pass of a gradient in `n` variables: as few passes as can be, about even.
pub(super) fn gradient_passes(n: usize) -> impl Iterator<Item = Range<usize>> {
    passes(n, even_width(n))
}

fn even_width(n: usize) -> usize {
    n.div_ceil(n.div_ceil(8)).next_multiple_of(2)
}

#[inline]
fn passes(n: usize, width: usize) -> impl Iterator<Item = Range<usize>> {
    let from = move |first: usize| (first < n).then(|| first..n.min(first + width));
    std::iter::successors(from(0), move |last| from(last.end))
}

/// The passes of a Hessian: one for every two pairs of variables.
pub(super) fn hessian_passes(n: usize) -> usize {
    let pairs = n.div_ceil(2);
    (pairs * pairs.saturating_sub(1) / 2).max(1)
}

/// The numbers that the function is called with, kept between calls.
#[derive(Default)]
pub(super) struct Lanes {
    /// The lanes of a gradient's pass. With two, second derivatives come from hyper-dual numbers.
    width: usize,
    plain: Vec<Number<f64>>,
    two: Vec<Slopes<2>>,
    four: Vec<Slopes<4>>,
    six: Vec<Slopes<6>>,
    eight: Vec<Slopes<8>>,
    hyper: Vec<Number<HyperDual64>>,
    triangle: Vec<Triangle>,
    product: Vec<Product>,
}

/// Fills `numbers` with the point, as constants.
#[inline(never)]
fn place<'a, T: Carrier>(numbers: &'a mut Vec<Number<T>>, x: &[f64]) -> &'a mut [Number<T>] {
    numbers.clear();
    numbers.extend(x.iter().map(|&x| Number(T::of(x))));
    numbers
}

#[inline(always)]
fn only_output<T: Carrier>(f: &impl Function, x: &[Number<T>]) -> T {
    let mut result = T::of(f64::NAN);
    f.call(x, |output| result = output.0);
    result
}

/// Fills the Jacobian's columns for `variables`, and `values`. Returns the number of outputs.
#[inline(never)]
fn pass<const N: usize>(
    f: &impl Function,
    numbers: &mut Vec<Slopes<N>>,
    x: &[f64],
    variables: Range<usize>,
    [values, jacobian]: [&mut [f64]; 2],
) -> usize {
    let numbers = place(numbers, x);
    for (lane, number) in numbers[variables.clone()].iter_mut().enumerate() {
        number.0.slopes = std::array::from_fn(|k| f64::from(k == lane));
    }
    let mut count = 0;
    f.call(numbers, |Number(output)| {
        if let Some(value) = values.get_mut(count) {
            *value = output.value;
            let row = &mut jacobian[count * x.len()..][variables.clone()];
            // A loop of fixed length is unrolled, where one over the row would become a call.
            for (k, slope) in output.slopes.into_iter().enumerate() {
                row.get_mut(k).into_iter().for_each(|entry| *entry = slope);
            }
        }
        count += 1;
    });
    count
}

impl Lanes {
    /// `narrow` lanes follow each operation's rule to the letter, where wider ones may round
    /// otherwise to save divisions.
    pub(super) fn new(variables: usize, narrow: bool) -> Self {
        Self { width: if narrow { 2 } else { even_width(variables) }, ..Self::default() }
    }

    /// Fills as much of `values` as there are outputs, and returns their number.
    pub(super) fn values(&mut self, f: &impl Function, x: &[f64], values: &mut [f64]) -> usize {
        let mut count = 0;
        f.call(place(&mut self.plain, x), |output| {
            values.get_mut(count).into_iter().for_each(|value| *value = output.0);
            count += 1;
        });
        count
    }

    #[inline(always)]
    pub(super) fn gradient(&mut self, f: &impl Function, x: &[f64], gradient: &mut [f64]) -> f64 {
        // With seeds that the compiler can see, a short function becomes its own gradient.
        if let (&[a, b], [da, db]) = (x, &mut *gradient) {
            let seeded = |value, slopes| Number(Jet { value, slopes, curvatures: [] });
            let output = only_output(f, &[seeded(a, [1.0, 0.0]), seeded(b, [0.0, 1.0])]);
            [*da, *db] = output.slopes;
            return output.value;
        }
        let mut value = [f64::NAN];
        self.jacobian(f, x, &mut value, gradient);
        value[0]
    }

    /// Fills `values` and the Jacobian, row after row. Returns the number of outputs.
    #[inline(never)]
    pub(super) fn jacobian(
        &mut self,
        f: &impl Function,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> usize {
        let mut count = 0;
        for variables in passes(x.len(), self.width) {
            let out = [&mut *values, &mut *jacobian];
            count = match variables.len() {
                ..=2 => pass(f, &mut self.two, x, variables, out),
                3..=4 => pass(f, &mut self.four, x, variables, out),
                5..=6 => pass(f, &mut self.six, x, variables, out),
                _ => pass(f, &mut self.eight, x, variables, out),
            };
        }
        count
    }

    pub(super) fn hessian_product(
        &mut self,
        f: &impl Function,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        if self.width == 2 {
            let numbers = place(&mut self.hyper, x);
            numbers.iter_mut().zip(direction).for_each(|(number, &v)| number.0.eps2 = v);
            for (i, entry) in product.iter_mut().enumerate() {
                numbers[i].0.eps1 = 1.0;
                *entry = only_output(f, numbers).eps1eps2;
                numbers[i].0.eps1 = 0.0;
            }
            return;
        }
        for (first, entries) in (0..).step_by(4).zip(product.chunks_mut(4)) {
            let numbers = place(&mut self.product, x);
            numbers.iter_mut().zip(direction).for_each(|(number, &v)| number.0.slopes[4] = v);
            (0..entries.len()).for_each(|lane| numbers[first + lane].0.slopes[lane] = 1.0);
            entries.copy_from_slice(&only_output(f, numbers).curvatures[..entries.len()]);
        }
    }

    pub(super) fn hessian(&mut self, f: &impl Function, x: &[f64], hessian: &mut Symmetric) {
        let n = x.len();
        hessian.reset_dense(n);
        if self.width == 2 {
            let numbers = place(&mut self.hyper, x);
            return hessian.map(|i, j, _| {
                (numbers[i].0.eps1, numbers[j].0.eps2) = (1.0, 1.0);
                let entry = only_output(f, numbers).eps1eps2;
                (numbers[i].0.eps1, numbers[j].0.eps2) = (0.0, 0.0);
                entry
            });
        }
        for high in (2..n).step_by(2) {
            for low in (0..high).step_by(2) {
                let variables = [low, low + 1, high, high + 1];
                let numbers = place(&mut self.triangle, x);
                for (lane, i) in variables.into_iter().enumerate().filter(|&(_, i)| i < n) {
                    numbers[i].0.slopes[lane] = 1.0;
                }
                store(only_output(f, numbers), variables, hessian);
            }
        }
    }
}

fn store(output: Jet<4, 10>, variables: [usize; 4], hessian: &mut Symmetric) {
    for (k, curvature) in output.curvatures.into_iter().enumerate() {
        let (i, j) = Jet::<4, 10>::pair(k);
        if variables[i] < hessian.order() {
            *hessian.dense_entry(variables[i], variables[j]) = curvature;
        }
    }
}
