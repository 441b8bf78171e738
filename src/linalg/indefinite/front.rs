//! Elimination within one dense front, by pivots of one or two rows (Duff and Reid 1983).

use crate::linalg::vector::looped;

/// In a matrix whose rows have a largest entry near 1, a column this small is rounding.
const NEGLIGIBLE: f64 = 2e-14;
/// A pair's diagonals may multiply to this share of its coupling's square. That leaves it one
/// eigenvalue of each sign, with no cancellation.
const PAIRED: f64 = 0.5;

/// A row of the block diagonal factor D, or of its inverse.
#[derive(Clone, Copy, Default)]
pub(super) struct Pivot {
    pub(super) diagonal: f64,
    /// The entry that joins this row to the next.
    pub(super) coupling: f64,
}

#[derive(Default)]
pub(super) struct Front {
    /// Each row's place in the order of elimination.
    pub(super) rows: Vec<u32>,
    /// Column after column. The candidates' columns are whole, and the others start at the diagonal.
    pub(super) values: Vec<f64>,
    /// How many of the first rows are fully summed, and so may be pivots.
    pub(super) candidates: usize,
    /// The pivots so far, whose columns hold L.
    pub(super) pivots: Vec<Pivot>,
    /// How many pivots each candidate's column has been updated with.
    applied: Vec<usize>,
    weights: Vec<(usize, f64)>,
}

impl Front {
    /// Makes the front a zero matrix over its rows.
    pub(super) fn clear(&mut self) {
        self.values.clear();
        self.values.resize(self.rows.len().pow(2), 0.0);
    }

    #[inline]
    pub(super) fn column(&self, j: usize) -> &[f64] {
        &self.values[j * self.rows.len()..][..self.rows.len()]
    }

    /// Eliminates every candidate that has a pivot of at least `threshold` times its column, from a
    /// front whose lower triangle is assembled. The other columns become the Schur complement.
    pub(super) fn eliminate(&mut self, threshold: f64) {
        let (size, candidates) = (self.rows.len(), self.candidates);
        for j in 0..candidates {
            (0..j).for_each(|i| self.values[j * size + i] = self.values[i * size + j]);
        }
        self.pivots.clear();
        self.applied.clear();
        self.applied.resize(candidates, 0);
        loop {
            let before = self.pivots.len();
            for j in before..candidates {
                if j >= self.pivots.len() {
                    self.try_pivot(j, threshold);
                }
            }
            if self.pivots.len() == before {
                break;
            }
        }
        (candidates..size).for_each(|j| self.update(j, 0, j));
    }

    fn try_pivot(&mut self, j: usize, threshold: f64) {
        let done = self.pivots.len();
        self.catch_up(j);
        let (a, beside) = (self.column(j)[j], self.largest(j, j));
        if a.abs() <= NEGLIGIBLE && beside <= NEGLIGIBLE {
            return self.take_single(j, 0.0);
        }
        if a.abs() > NEGLIGIBLE && a.abs() >= threshold * beside {
            return self.take_single(j, a);
        }
        let size_at = |i: &usize| self.column(j)[*i].abs();
        let others = (done..self.candidates).filter(|&i| i != j);
        let Some(k) = others.max_by(|p, q| size_at(p).total_cmp(&size_at(q))) else { return };
        self.catch_up(k);
        let (b, c) = (self.column(j)[k], self.column(k)[k]);
        let (first, second) = (self.largest(j, k), self.largest(k, j));
        let growth = (c.abs() * first + b.abs() * second).max(b.abs() * first + a.abs() * second);
        let is_stable = threshold * growth <= b * b - a * c;
        if b.abs() > NEGLIGIBLE && is_stable && (a * c).abs() <= PAIRED * b * b {
            self.swap(done, j);
            self.swap(done + 1, if k == done { j } else { k });
            self.take_pair(a, b, c);
        }
    }

    /// The largest magnitude in what is left of column `j`, but for its diagonal and row `skipped`.
    #[inline]
    fn largest(&self, j: usize, skipped: usize) -> f64 {
        let rest = self.column(j).iter().enumerate().skip(self.pivots.len());
        let sizes = rest.map(|(i, v)| if i == j || i == skipped { 0.0 } else { v.abs() });
        sizes.fold(0.0, |most, size| if size > most { size } else { most })
    }

    fn take_single(&mut self, j: usize, pivot: f64) {
        let (done, size) = (self.pivots.len(), self.rows.len());
        self.swap(done, j);
        let inverse = if pivot == 0.0 { 0.0 } else { 1.0 / pivot };
        self.values[done * size..][done + 1..size].iter_mut().for_each(|entry| *entry *= inverse);
        self.pivots.push(Pivot { diagonal: pivot, coupling: 0.0 });
    }

    fn take_pair(&mut self, a: f64, b: f64, c: f64) {
        let (done, size) = (self.pivots.len(), self.rows.len());
        let (first, second) = self.values[done * size..][..2 * size].split_at_mut(size);
        let inverse = 1.0 / (a * c - b * b);
        first[done + 1] = 0.0;
        for (u, v) in first.iter_mut().zip(second).skip(done + 2) {
            (*u, *v) = ((c * *u - b * *v) * inverse, (a * *v - b * *u) * inverse);
        }
        self.pivots.push(Pivot { diagonal: a, coupling: b });
        self.pivots.push(Pivot { diagonal: c, coupling: 0.0 });
    }

    /// Exchanges two candidates.
    fn swap(&mut self, j: usize, k: usize) {
        let size = self.rows.len();
        if j != k {
            self.rows.swap(j, k);
            self.applied.swap(j, k);
            (0..size).for_each(|i| self.values.swap(j * size + i, k * size + i));
            (0..self.candidates).for_each(|i| self.values.swap(i * size + j, i * size + k));
        }
    }

    fn catch_up(&mut self, j: usize) {
        let done = self.pivots.len();
        let first = std::mem::replace(&mut self.applied[j], done);
        self.update(j, first, done);
    }

    /// Applies the pivots from `first` on to column `j`, from row `top` down.
    fn update(&mut self, j: usize, first: usize, top: usize) {
        let size = self.rows.len();
        let (lower, column) = self.values.split_at_mut(j * size);
        self.weights.clear();
        let mut carried = 0.0;
        for (k, pivot) in self.pivots.iter().enumerate().skip(first) {
            let own = lower[k * size + j];
            let mut weight = pivot.diagonal * own + std::mem::take(&mut carried);
            if pivot.coupling != 0.0 {
                weight += pivot.coupling * lower[(k + 1) * size + j];
                carried = pivot.coupling * own;
            }
            if weight != 0.0 {
                self.weights.push((k * size + top, weight));
            }
        }
        subtract_columns(&mut column[top..size], lower, &self.weights);
    }
}

/// Subtracts weighted stretches of `source`, four at a time so that `column` is stored less often.
#[inline]
fn subtract_columns(column: &mut [f64], source: &[f64], weights: &[(usize, f64)]) {
    looped(
        column.len(),
        #[inline(always)]
        move |n| {
            let column = &mut column[..n];
            let (fours, others) = weights.as_chunks::<4>();
            for &[(a, p), (b, q), (c, r), (d, s)] in fours {
                let [a, b, c, d] =
                    [&source[a..][..n], &source[b..][..n], &source[c..][..n], &source[d..][..n]];
                for i in 0..n {
                    column[i] -= (p * a[i] + q * b[i]) + (r * c[i] + s * d[i]);
                }
            }
            for &(start, weight) in others {
                column.iter_mut().zip(&source[start..][..n]).for_each(|(x, l)| *x -= weight * l);
            }
        },
    );
}
