//! Operations on slices.

use crate::simd::{BLOCK, total, vectorized};

/// Runs a loop over `length` entries, with vector instructions if it is long enough to gain.
#[inline(always)]
pub(crate) fn looped<R>(length: usize, work: impl FnOnce() -> R) -> R {
    if length < BLOCK { work() } else { vectorized(work) }
}

/// The sum of `term(aᵢ, bᵢ)`.
#[inline(always)]
fn sum_over(a: &[f64], b: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
    let ((a_blocks, a_rest), (b_blocks, b_rest)) =
        (a.as_chunks::<BLOCK>(), b[..a.len()].as_chunks::<BLOCK>());
    let mut sum = 0.0;
    if !a_blocks.is_empty() {
        sum = vectorized(
            #[inline(always)]
            || {
                let mut partial = [0.0; BLOCK];
                for (a, b) in a_blocks.iter().zip(b_blocks) {
                    for k in 0..BLOCK {
                        partial[k] += term(a[k], b[k]);
                    }
                }
                total(partial)
            },
        );
    }
    a_rest.iter().zip(b_rest).fold(sum, |sum, (&a, &b)| sum + term(a, b))
}

#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sum_over(a, b, |a, b| a * b)
}

/// The Euclidean norm, without overflow or underflow.
#[inline]
pub(crate) fn norm(x: &[f64]) -> f64 {
    distance_by(x, x, |x, _| x)
}

/// The Euclidean distance, without overflow or underflow.
#[inline]
pub(crate) fn distance(a: &[f64], b: &[f64]) -> f64 {
    distance_by(a, b, |a, b| a - b)
}

#[inline(always)]
fn distance_by(a: &[f64], b: &[f64], entry: impl Fn(f64, f64) -> f64) -> f64 {
    let square = sum_over(a, b, |a, b| entry(a, b) * entry(a, b));
    if (1e-280..1e280).contains(&square) || square.is_nan() {
        return square.sqrt();
    }
    a.iter().zip(b).fold(0.0, |norm, (&a, &b)| libm::hypot(norm, entry(a, b)))
}

/// The largest magnitude.
pub(crate) fn largest(x: &[f64]) -> f64 {
    x.iter().fold(0.0, |most, v| v.abs().max(most))
}

#[inline]
pub(crate) fn is_finite(x: &[f64]) -> bool {
    sum_over(x, x, |x, _| x * 0.0) == 0.0
}

/// Sets each `outᵢ` to `formula(outᵢ, aᵢ, bᵢ)`.
#[inline(always)]
pub(crate) fn update(
    out: &mut [f64],
    a: &[f64],
    b: &[f64],
    formula: impl Fn(f64, f64, f64) -> f64,
) {
    looped(
        out.len(),
        #[inline(always)]
        || {
            for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
                *out = formula(*out, a, b);
            }
        },
    );
}

/// `y += factor · x`.
#[inline]
pub(crate) fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    update(y, x, x, |y, x, _| y + factor * x);
}

/// Sets each `yᵢ` to `formula(yᵢ, xᵢ)`, and returns the new `y · z`, in one pass.
#[inline(always)]
pub(crate) fn update_and_dot(
    y: &mut [f64],
    x: &[f64],
    z: &[f64],
    formula: impl Fn(f64, f64) -> f64,
) -> f64 {
    // Pieces that fit the first-level cache, so that the second loop reads no memory again.
    const PIECE: usize = 1024;
    let pieces = y.chunks_mut(PIECE).zip(x.chunks(PIECE)).zip(z.chunks(PIECE));
    pieces.fold(0.0, |sum, ((y, x), z)| {
        update(y, x, x, |y, x, _| formula(y, x));
        sum + dot(y, z)
    })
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
