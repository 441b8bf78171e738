//! Derivatives by passes of the function over dual numbers: the route for few variables.

use super::function::{FirstOrder, FirstPass, Function, Pass, SecondOrder, SecondPass};
use crate::graph::{Carrier, Jet, Number, Product, Slopes, Triangle, WideProduct};
use crate::linalg::Symmetric;
use num_dual::HyperDual64;
use std::ops::Range;

/// The variables of each pass of a gradient in `n` variables: as few passes as can be, about even.
pub(super) fn gradient_passes(n: usize) -> impl Iterator<Item = Range<usize>> {
    passes(n, even_width(n))
}

fn even_width(n: usize) -> usize {
    const WIDEST: usize = 12;
    n.div_ceil(n.div_ceil(WIDEST)).next_multiple_of(2)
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
    two: Seeded<1>,
    four: Seeded<2>,
    six: Seeded<3>,
    eight: Seeded<4>,
    ten: Seeded<5>,
    twelve: Seeded<6>,
    hyper: Vec<Number<HyperDual64>>,
    triangle: Vec<Triangle>,
    product: Vec<Product>,
    wide_product: Vec<WideProduct>,
}

/// Fills `numbers` with the point, as constants.
fn place<'a, T: Carrier>(numbers: &'a mut Vec<Number<T>>, x: &[f64]) -> &'a mut [Number<T>] {
    numbers.clear();
    numbers.extend(x.iter().map(|&x| Number(T::of(x))));
    numbers
}

#[inline(always)]
fn seed<const N: usize, const M: usize>(number: &mut Number<Jet<N, M>>, lane: usize, slope: f64) {
    number.0 = number.0.with_slope(lane, slope);
}

/// The one output of `call`.
#[inline(always)]
fn only_output<T: Carrier>(call: impl FnOnce(&mut dyn FnMut(Number<T>))) -> T {
    let mut result = T::of(f64::NAN);
    call(&mut |output| result = output.0);
    result
}

/// A point in which each of `variables` moves along a lane of its own.
#[derive(Default)]
struct Seeded<const N: usize> {
    numbers: Vec<Slopes<N>>,
    variables: Range<usize>,
}

impl<const N: usize> Seeded<N>
where
    Jet<N, 0>: Carrier,
{
    #[inline(never)]
    fn move_along(&mut self, x: &[f64], variables: Range<usize>) {
        let numbers = &mut place(&mut self.numbers, x)[variables.clone()];
        numbers.iter_mut().enumerate().for_each(|(lane, number)| seed(number, lane, 1.0));
        self.variables = variables;
    }

    /// Fills the Jacobian's columns for `variables`, and `values`. Returns the number of outputs.
    #[inline(always)]
    fn pass(
        &mut self,
        call: impl FnOnce(Pass<Slopes<N>>),
        x: &[f64],
        variables: Range<usize>,
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> usize {
        if self.variables != variables {
            self.move_along(x, variables.clone());
        }
        self.numbers.iter_mut().zip(x).for_each(|(number, &x)| number.0.value = x);
        let mut count = 0;
        call(Pass(&self.numbers, &mut |Number(output)| {
            if let Some(value) = values.get_mut(count) {
                *value = output.value;
                let row = &mut jacobian[count * x.len()..][variables.clone()];
                // A pass has at most one lane to spare, and a copy of fixed length is no call.
                let (surely, last) = row.split_at_mut(2 * N - 1);
                surely.iter_mut().enumerate().for_each(|(k, entry)| *entry = output.slope(k));
                last.first_mut().into_iter().for_each(|entry| *entry = output.slope(2 * N - 1));
            }
            count += 1;
        }));
        count
    }
}

impl Lanes {
    /// `narrow` lanes follow each operation's rule to the letter, where wider ones may round
    /// otherwise to save divisions.
    pub(super) fn new(variables: usize, narrow: bool) -> Self {
        Self { width: if narrow { 2 } else { even_width(variables) }, ..Self::default() }
    }

    /// Fills as much of `values` as there are outputs, and returns their number.
    pub(super) fn values(&mut self, f: &dyn FirstOrder, x: &[f64], values: &mut [f64]) -> usize {
        let mut count = 0;
        let mut store = |output: f64| {
            values.get_mut(count).into_iter().for_each(|value| *value = output);
            count += 1;
        };
        // A value must have the same bits with and without its slopes.
        if self.width == 2 {
            self.two.variables = 0..0;
            let numbers = place(&mut self.two.numbers, x);
            f.first_order(FirstPass::Two(Pass(numbers, &mut |output| store(output.0.value))));
        } else {
            let numbers = place(&mut self.plain, x);
            f.first_order(FirstPass::Plain(Pass(numbers, &mut |output| store(output.0))));
        }
        count
    }

    /// The value and the gradient in two variables. With seeds that the compiler can see, a short
    /// function becomes its own gradient.
    #[inline(always)]
    pub(super) fn gradient_in_two(f: &impl Function, x: [f64; 2]) -> (f64, [f64; 2]) {
        let [a, b] = Jet::in_plane(x);
        let mut output = Jet::of(f64::NAN);
        f.call(&[Number(a), Number(b)], |result| output = result.0);
        (output.value, [output.slope(0), output.slope(1)])
    }

    /// Fills `values` and the Jacobian, row after row. Returns the number of outputs.
    #[inline(always)]
    pub(super) fn jacobian(
        &mut self,
        f: &dyn FirstOrder,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> usize {
        let mut count = 0;
        for variables in passes(x.len(), self.width) {
            macro_rules! pass {
                ($numbers:ident, $kind:ident) => {{
                    let call = |pass: Pass<_>| f.first_order(FirstPass::$kind(pass));
                    self.$numbers.pass(call, x, variables, values, jacobian)
                }};
            }
            count = match variables.len().div_ceil(2) {
                1 => pass!(two, Two),
                2 => pass!(four, Four),
                3 => pass!(six, Six),
                4 => pass!(eight, Eight),
                5 => pass!(ten, Ten),
                _ => pass!(twelve, Twelve),
            };
        }
        count
    }

    pub(super) fn hessian_product(
        &mut self,
        f: &dyn SecondOrder,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) {
        if self.width == 2 {
            let numbers = place(&mut self.hyper, x);
            numbers.iter_mut().zip(direction).for_each(|(number, &v)| number.0.eps2 = v);
            for (i, entry) in product.iter_mut().enumerate() {
                numbers[i].0.eps1 = 1.0;
                *entry = hyper_dual(f, numbers);
                numbers[i].0.eps1 = 0.0;
            }
            return;
        }
        for (first, entries) in (0..).step_by(6).zip(product.chunks_mut(6)) {
            if entries.len() <= 4 {
                let call = |pass: Pass<_>| f.second_order(SecondPass::Product(pass));
                product_pass(call, place(&mut self.product, x), direction, first, entries);
            } else {
                let call = |pass: Pass<_>| f.second_order(SecondPass::WideProduct(pass));
                product_pass(call, place(&mut self.wide_product, x), direction, first, entries);
            }
        }
    }

    pub(super) fn hessian(&mut self, f: &dyn SecondOrder, x: &[f64], hessian: &mut Symmetric) {
        let n = x.len();
        hessian.reset_dense(n);
        if self.width == 2 {
            let numbers = place(&mut self.hyper, x);
            return hessian.map(|i, j, _| {
                (numbers[i].0.eps1, numbers[j].0.eps2) = (1.0, 1.0);
                let entry = hyper_dual(f, numbers);
                (numbers[i].0.eps1, numbers[j].0.eps2) = (0.0, 0.0);
                entry
            });
        }
        for high in (2..n).step_by(2) {
            for low in (0..high).step_by(2) {
                let variables = [low, low + 1, high, high + 1];
                let numbers = place(&mut self.triangle, x);
                for (lane, i) in variables.into_iter().enumerate().filter(|&(_, i)| i < n) {
                    seed(&mut numbers[i], lane, 1.0);
                }
                let output =
                    only_output(|out| f.second_order(SecondPass::Triangle(Pass(numbers, out))));
                store(output, variables, hessian);
            }
        }
    }
}

/// Fills `entries` of the Hessian times `direction`, from number `first` on.
fn product_pass<const N: usize, const M: usize>(
    call: impl FnOnce(Pass<Number<Jet<N, M>>>),
    numbers: &mut [Number<Jet<N, M>>],
    direction: &[f64],
    first: usize,
    entries: &mut [f64],
) where
    Jet<N, M>: Carrier,
{
    numbers.iter_mut().zip(direction).for_each(|(number, &v)| seed(number, 2 * M, v));
    (0..entries.len()).for_each(|lane| seed(&mut numbers[first + lane], lane, 1.0));
    let output = only_output(|out| call(Pass(numbers, out)));
    entries.iter_mut().enumerate().for_each(|(k, entry)| *entry = output.curvature(k));
}

fn hyper_dual(f: &dyn SecondOrder, x: &[Number<HyperDual64>]) -> f64 {
    only_output(|out| f.second_order(SecondPass::Hyper(Pass(x, out)))).eps1eps2
}

fn store(output: Jet<2, 5>, variables: [usize; 4], hessian: &mut Symmetric) {
    for k in 0..10 {
        let (i, j) = Jet::<2, 5>::pair(k);
        if variables[i] < hessian.order() {
            *hessian.dense_entry(variables[i], variables[j]) = output.curvature(k);
        }
    }
}
