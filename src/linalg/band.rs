//! LDLᵀ of a matrix whose rows have `N` entries, up to the diagonal.
//!
//! With `N` known, the last few rows stay in registers, and a chain factors several times quicker
//! than by its envelope. The first rows are padded with zeros. Diagonal entries end up inverted.

/// Whether a pivot is positive, and can be inverted.
#[inline]
pub(super) fn is_pivot(pivot: f64) -> bool {
    (f64::MIN_POSITIVE..=f64::MAX).contains(&pivot)
}

/// Factors `rows + shift · I` in place. Returns whether that is positive definite.
pub(super) fn factor<const N: usize>(values: &mut [f64], shift: f64) -> bool {
    // `recent[k]` is the factored row that column `k` of the current one meets.
    let mut recent = [[0.0; N]; N];
    for stored in values.as_chunks_mut::<N>().0 {
        let mut row = *stored;
        for k in 1..N - 1 {
            for j in 0..k {
                row[k] -= row[j] * recent[k][N - 1 - k + j];
            }
        }
        let mut pivot = row[N - 1] + shift;
        for k in 0..N - 1 {
            let scaled = row[k] * recent[k][N - 1];
            pivot -= scaled * row[k];
            row[k] = scaled;
        }
        if !is_pivot(pivot) {
            return false;
        }
        row[N - 1] = 1.0 / pivot;
        (*stored, recent[N - 1]) = (row, row);
        recent = std::array::from_fn(|k| recent[(k + 1) % N]);
    }
    true
}

/// Replaces `x` by the factored matrix's inverse times it.
pub(super) fn solve<const N: usize>(values: &[f64], x: &mut [f64]) {
    let rows = values.as_chunks::<N>().0;
    let mut recent = [0.0; N];
    for (row, x) in rows.iter().zip(&mut *x) {
        recent[N - 1] = (0..N - 1).fold(*x, |rest, k| rest - row[k] * recent[k]);
        *x = recent[N - 1] * row[N - 1];
        recent = std::array::from_fn(|k| recent[(k + 1) % N]);
    }
    let mut owed = [0.0; N];
    for (row, x) in rows.iter().zip(x).rev() {
        *x -= owed[N - 1];
        owed = std::array::from_fn(|k| if k == 0 { 0.0 } else { owed[k - 1] + row[k - 1] * *x });
    }
}
