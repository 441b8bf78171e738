//! The Cholesky factor of one eliminated group, row after row, with its diagonal inverted.

/// Factors a lower triangle in place. Returns whether it is positive definite.
#[inline(always)]
pub(super) fn factor(square: &mut [f64], size: usize) -> bool {
    let mut is_definite = true;
    for i in 0..size {
        let (done, rest) = square.split_at_mut(i * size);
        solve_lower(done, size, &mut rest[..i]);
        let pivot = rest[..i].iter().fold(rest[i], |rest, entry| rest - entry * entry);
        is_definite &= pivot >= f64::MIN_POSITIVE;
        rest[i] = 1.0 / pivot.sqrt();
    }
    is_definite
}

/// Replaces `x` by `L⁻¹ x`, for as many leading rows as it has entries.
#[inline(always)]
pub(super) fn solve_lower(square: &[f64], size: usize, x: &mut [f64]) {
    for i in 0..x.len() {
        let row = &square[i * size..][..=i];
        x[i] = (0..i).fold(x[i], |rest, k| rest - row[k] * x[k]) * row[i];
    }
}

/// Replaces `x` by `L⁻ᵀ L⁻¹ x`.
#[inline(always)]
pub(super) fn solve(square: &[f64], x: &mut [f64]) {
    solve_lower(square, x.len(), x);
    for i in (0..x.len()).rev() {
        let row = &square[i * x.len()..][..=i];
        x[i] *= row[i];
        (0..i).for_each(|k| x[k] -= row[k] * x[i]);
    }
}
