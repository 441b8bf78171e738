//! Operations on slices.

use crate::simd::{self, BLOCK, Formula, formula, vectorized};
use pulp::{Simd, WithSimd};

/// Runs a loop over `length` entries, with vector instructions if it is long enough to gain.
///
/// What `work` captures by reference might alias what it writes, which keeps the compiler from
/// vectorising it. So closures here are `move`.
#[inline(always)]
pub(crate) fn looped<R>(length: usize, work: impl FnOnce(usize) -> R) -> R {
    match length {
        // In the plane, setting up a loop would cost more than its work.
        2 => work(2),
        ..BLOCK => work(length),
        _ => vectorized(
            #[inline(always)]
            move || work(length),
        ),
    }
}

/// The sum of a formula over slices as long as the first.
struct Sum<'a, F, const N: usize>([&'a [f64]; N], F);

impl<F: Formula<N>, const N: usize> WithSimd for Sum<'_, F, N> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        simd::sum(simd, self.0[0].len(), self.0, self.1)
    }
}

#[inline(always)]
fn sum<const N: usize>(inputs: [&[f64]; N], term: impl Formula<N>) -> f64 {
    match inputs[0].len() {
        2 => simd::entry(inputs, 1, term) + simd::entry(inputs, 0, term),
        length @ ..BLOCK => (0..length).fold(0.0, |sum, k| sum + simd::entry(inputs, k, term)),
        _ => vectorized(Sum(inputs, term)),
    }
}

#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum([a, b], formula!([] 2, |a, b| a * b))
}

/// The Euclidean norm, without overflow or underflow.
#[inline]
pub(crate) fn norm(x: &[f64]) -> f64 {
    root_of(dot(x, x), x.iter().copied())
}

/// The Euclidean distance, without overflow or underflow.
#[inline]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    let square = sum([a, b], formula!([] 2, |a, b| (a - b) * (a - b)));
    root_of(square, a.iter().zip(b).map(|(a, b)| a - b))
}

/// The norm of `entries`, from the sum of their squares if that is in range.
#[inline(always)]
fn root_of(square: f64, entries: impl Iterator<Item = f64>) -> f64 {
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    entries.filter(|&entry| entry != 0.0).fold(0.0, libm::hypot)
}

/// The largest magnitude.
pub(crate) fn largest(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |most, v| v.abs().max(most))
}

/// The power of two at or below `size`, or 1 if there is none. Scaling by it rounds nothing.
pub(crate) fn power_of_two(size: f64) -> f64 {
    if size > 0.0 && size.is_finite() { libm::scalbn(1.0, libm::ilogb(size)) } else { 1.0 }
}

#[inline]
pub(crate) fn is_finite(x: &[f64]) -> bool {
    sum([x], formula!([] 1, |x| x * 0.0)) == 0.0
}

/// Sets each `outᵢ` to `formula(outᵢ, aᵢ, bᵢ)`. The formula must capture by value.
#[inline(always)]
pub(crate) fn update(
    out: &mut [f64],
    a: &[f64],
    b: &[f64],
    formula: impl Fn(f64, f64, f64) -> f64 + 'static,
) {
    looped(
        out.len(),
        #[inline(always)]
        move |n| {
            for ((out, &a), &b) in out[..n].iter_mut().zip(&a[..n]).zip(&b[..n]) {
                *out = formula(*out, a, b);
            }
        },
    );
}

/// `y += factor · x`.
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    update(y, x, x, move |y, x, _| y + factor * x);
}

struct UpdateAndDot<'a, F>(&'a mut [f64], [&'a [f64]; 2], F);

impl<F: Formula<2>> WithSimd for UpdateAndDot<'_, F> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        /// The entries that are added up apart. Locked tables of L-BFGS depend on it.
        const PIECE: usize = 1024;
        let (Self(y, [x, z], formula), mut sum) = (self, 0.0);
        for ((y, x), z) in y.chunks_mut(PIECE).zip(x.chunks(PIECE)).zip(z.chunks(PIECE)) {
            sum += simd::write_and_dot(simd, y, [x, z], formula);
        }
        sum
    }
}

/// Sets each `yᵢ` to the formula of `yᵢ` and `xᵢ`, and returns the new `y · z`, in one pass.
#[inline(always)]
pub(crate) fn update_and_dot(y: &mut [f64], x: &[f64], z: &[f64], formula: impl Formula<2>) -> f64 {
    match y.len() {
        2 => simd::write_and_dot_singly(0.0, &mut y[..2], [&x[..2], &z[..2]], formula),
        ..BLOCK => simd::write_and_dot_singly(0.0, y, [x, z], formula),
        _ => vectorized(UpdateAndDot(y, [x, z], formula)),
    }
}

/// Makes `target` a copy of `source`, reusing its memory.
#[inline]
pub(crate) fn assign(target: &mut Vec<f64>, source: &[f64]) {
    target.clear();
    target.extend_from_slice(source);
}

/// A fixed pseudo-random number in [−1, 1) for each pair of whole numbers.
pub(crate) fn scatter(index: usize, draw: usize) -> f64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut bits = (index as u64 + 1).wrapping_add((draw as u64) << 32).wrapping_mul(GOLDEN);
    for _ in 0..2 {
        bits = (bits ^ (bits >> 29)).wrapping_mul(GOLDEN);
    }
    (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
}
