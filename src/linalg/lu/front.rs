//! Gaussian elimination in a dense front, stored row after row.

use crate::simd::{self, formula, vectorized};
use pulp::{Simd, WithSimd};

/// Eliminates the first `pivots` columns, swapping `labels` along with the rows. Returns whether
/// each had a pivot.
pub(super) fn eliminate(
    front: &mut [f64],
    width: usize,
    pivots: usize,
    labels: &mut [u32],
) -> bool {
    for k in 0..pivots {
        let size = |i: usize| front[i * width + k].abs();
        let best = (k..labels.len()).fold(k, |best, i| if size(i) > size(best) { i } else { best });
        if !size(best).is_normal() {
            return false;
        }
        labels.swap(k, best);
        let (pivot, below) = front[k * width..].split_at_mut(width);
        if best > k {
            pivot.swap_with_slice(&mut below[(best - k - 1) * width..][..width]);
        }
        for row in below.chunks_exact_mut(width).filter(|row| row[k] != 0.0) {
            row[k] /= pivot[k];
            let (multiplier, rest) = (row[k], row[k + 1..pivots].iter_mut());
            rest.zip(&pivot[k + 1..]).for_each(|(entry, above)| *entry -= multiplier * above);
        }
    }
    vectorized(Tails { front, width, pivots });
    true
}

/// Brings the columns after the pivots up to date.
struct Tails<'a> {
    front: &'a mut [f64],
    width: usize,
    pivots: usize,
}

impl WithSimd for Tails<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { front, width, pivots } = self;
        for i in 1..front.len() / width {
            let (above, row) = front[..(i + 1) * width].split_at_mut(i * width);
            let (multipliers, tail) = row.split_at_mut(pivots);
            // Four pivots' rows at a time, so that the tail is read and written less often.
            let mut used = (0..i.min(pivots)).filter(|&k| multipliers[k] != 0.0).peekable();
            while let Some(&first) = used.peek() {
                let (mut factors, mut rows) = ([0.0; 4], [&above[first * width + pivots..]; 4]);
                for (at, k) in (0..4).zip(&mut used) {
                    (factors[at], rows[at]) = (-multipliers[k], &above[k * width + pivots..]);
                }
                let [p, q, r, s] = factors;
                let four = formula!([p, q, r, s] 4, |a, b, c, d| (a * p + b * q) + (c * r + d * s));
                simd::write::<S, 4, true>(simd, tail, rows, four);
            }
        }
    }
}
