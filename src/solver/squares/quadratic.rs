//! The quadratic model of the cost over the free parameters, kept as a square root so that no digits are lost.

use super::reflection::{PANEL, Reflection};
use super::rows::lower_triangle;
use super::triangle::Triangle;
use crate::linalg::vector::{add_scaled, dot, looped, norm};
use crate::linalg::{Cholesky, Symmetric};
use crate::threads;

/// A column of length one that is this close to the span of the others depends on them.
const DEPENDENT: f64 = 1e-13;

/// Forming the Hessian squares the pivots, so below this it has too few digits to be judged by.
const SMALLEST_PIVOT: f64 = 1e-5;

/// The model `|T p + b|² - |b|²` of the change in the cost, with `T` upper trapezoidal and of full row rank.
///
/// Vectors in its methods have one entry for each of its parameters, in the order of `parameters`.
#[derive(Default)]
pub(crate) struct Quadratic {
    /// The free parameters in pivot order: the first `rank` of them are independent.
    pub parameters: Vec<usize>,
    pub rank: usize,
    /// For each independent column, scaled to length one, its distance from the span of those before it.
    pub pivots: Vec<f64>,
    /// Whether the model has the exact Hessian, and not only `JᵀJ`.
    pub is_newton: bool,
    /// The rows of `[T b]`.
    rows: Vec<f64>,
    work: Vec<f64>,
    /// The length of what is left of each column of `work`.
    remainders: Vec<f64>,
    whitened: Symmetric,
    cholesky: Cholesky,
}

impl Quadratic {
    pub fn with_capacity(n: usize) -> Self {
        let matrix = || Vec::with_capacity(n * (n + 1));
        Self {
            parameters: Vec::with_capacity(n),
            pivots: Vec::with_capacity(n),
            rows: matrix(),
            work: matrix(),
            remainders: Vec::with_capacity(n + 1),
            ..Self::default()
        }
    }

    /// Whether every column is clearly independent of the others.
    pub fn is_well_conditioned(&self) -> bool {
        self.rank == self.parameters.len() && self.pivots.iter().all(|&p| p >= SMALLEST_PIVOT)
    }

    /// Row `i` of `[T b]`.
    pub fn row(&self, i: usize) -> &[f64] {
        let width = self.parameters.len() + 1;
        &self.rows[i * width..][..width]
    }

    /// Sets up the Gauss–Newton model by QR with column pivoting (Golub and Van Loan 2013, Algorithm 5.4.1).
    ///
    /// Columns are first scaled to length one, so that the rank does not depend on the parameters' units.
    pub fn factorize(&mut self, triangle: &Triangle, is_free: impl Fn(usize) -> bool) {
        let n = triangle.projected_residuals().len();
        self.parameters.clear();
        self.work.clear();
        for j in (0..n).filter(|&j| is_free(j)) {
            let length = triangle.column_norm(j);
            if length > 0.0 {
                self.parameters.push(j);
                self.work.extend(triangle.column(j).iter().map(|entry| entry / length));
            }
        }
        self.work.extend(triangle.projected_residuals());

        let size = self.parameters.len();
        (self.rank, self.is_newton) = (0, false);
        self.pivots.clear();
        self.remainders.clear();
        self.remainders.extend((0..=size).map(|j| norm(&self.work[j * n..][..n])));
        for k in 0..size {
            let remainders = (k..size).map(|j| (j, self.remainders[j]));
            let (pivot, remainder) =
                remainders.fold((k, 0.0), |best, next| if next.1 > best.1 { next } else { best });
            if remainder <= DEPENDENT {
                break;
            }
            self.rank += 1;
            self.pivots.push(remainder);
            self.parameters.swap(k, pivot);
            (0..n).for_each(|i| self.work.swap(k * n + i, pivot * n + i));
            let (column, later) = self.work[k * n..].split_at_mut(n);
            let (head, tail) = column.split_at_mut(k + 1);
            let reflection = Reflection::onto_head(&mut head[k], tail);
            let parts = later.chunks_mut(PANEL * n).zip(self.remainders[k + 1..].chunks_mut(PANEL));
            threads::share(3 * (n - k) * (size - k), parts, |(columns, remainders)| {
                for (column, remainder) in columns.chunks_exact_mut(n).zip(remainders) {
                    let (head, tail) = column.split_at_mut(k + 1);
                    reflection.inspect(|reflection| reflection.apply(&mut head[k], tail));
                    *remainder = norm(tail);
                }
            });
        }

        self.rows.clear();
        self.rows.resize(self.rank * (size + 1), 0.0);
        for j in 0..=size {
            let length =
                self.parameters.get(j).map_or(1.0, |&parameter| triangle.column_norm(parameter));
            for i in 0..self.rank.min(j + 1) {
                self.rows[i * (size + 1) + j] = self.work[j * n + i] * length;
            }
        }
    }

    /// Adds the rest `S` of the Hessian, if the sum is positive definite; `curvature(i, j)` is an entry of `S`.
    ///
    /// With `I + T⁻ᵀ S T⁻¹ = L Lᵀ`, the new model has `Lᵀ T` for `T` and `L⁻¹ b` for `b`.
    pub fn add_curvature(&mut self, triangle: &Triangle, curvature: impl Fn(usize, usize) -> f64) {
        let (rank, width) = (self.rank, self.parameters.len() + 1);
        // Where a column all but vanishes, its entry of `S` would swamp the identity. It goes into `T` first.
        let dominates = |j: usize| curvature(j, j).sqrt() > 1e3 * triangle.column_norm(j);
        for (k, &j) in self.parameters[..rank].iter().enumerate().filter(|&(_, &j)| dominates(j)) {
            self.work.clear();
            self.work.resize(width, 0.0);
            self.work[k] = curvature(j, j).sqrt();
            (k..rank).for_each(|i| {
                rotate_into(&mut self.rows[i * width..][i..width], &mut self.work[i..])
            });
        }
        let rest = |i: usize, j: usize| if i == j && dominates(j) { 0.0 } else { curvature(i, j) };
        let mut matrix = std::mem::take(&mut self.work);
        matrix.clear();
        for &i in &self.parameters[..rank] {
            matrix.extend(self.parameters[..rank].iter().map(|&j| rest(i, j)));
        }
        self.solve_each_transposed(&mut matrix);
        lower_triangle(rank).for_each(|(i, j)| matrix.swap(i * rank + j, j * rank + i));
        self.solve_each_transposed(&mut matrix);
        self.whitened.reset_dense(rank);
        self.whitened.map(|i, j, _| matrix[i * rank + j]);
        self.work = matrix;

        self.cholesky.prepare(&self.whitened);
        self.is_newton = self.cholesky.factor(&self.whitened, 1.0);
        let lower = |i: usize, j: usize| self.cholesky.dense_entry(i, j);
        let (rows, last) = (&mut self.rows, width - 1);
        for i in (0..rank).filter(|_| self.is_newton) {
            // The model knows no curvature for dependent parameters, so they stay where they are.
            rows[i * width..][rank..last].fill(0.0);
            let (own, below) = rows[i * width..].split_at_mut(width);
            let diagonal = lower(i, i);
            own[i..rank].iter_mut().for_each(|entry| *entry *= diagonal);
            for (k, row) in (i + 1..rank).zip(below.chunks_exact(width)) {
                add_scaled(&mut own[k..rank], lower(k, i), &row[k..rank]);
            }
            let known: f64 = (0..i).map(|k| lower(i, k) * rows[k * width + last]).sum();
            rows[i * width + last] = (rows[i * width + last] - known) / diagonal;
        }
    }

    /// The decrease that the model predicts for its own minimiser.
    pub fn full_decrease(&self) -> f64 {
        (0..self.rank).map(|i| self.row(i)[self.parameters.len()]).map(|b| b * b).sum()
    }

    /// The decrease that the model predicts for a step.
    pub fn decrease(&self, step: &[f64]) -> f64 {
        let size = self.parameters.len();
        let of_row = |row: &[f64]| {
            let change = dot(&row[..size], step);
            -change * (2.0 * row[size] + change)
        };
        (0..self.rank).map(|i| of_row(self.row(i))).sum()
    }

    /// Solves `T v = right` in place, over the independent parameters.
    pub fn solve(&self, right: &mut [f64]) {
        solve_upper(&self.rows, self.parameters.len() + 1, &mut right[..self.rank]);
    }

    /// Solves `Tᵀ v = right` in place, over the independent parameters.
    pub fn solve_transposed(&self, right: &mut [f64]) {
        solve_upper_transposed(&self.rows, self.parameters.len() + 1, &mut right[..self.rank]);
    }

    /// The same for each row of a square matrix.
    pub fn solve_each_transposed(&self, matrix: &mut [f64]) {
        let (rank, rows, width) = (self.rank, &self.rows, self.parameters.len() + 1);
        threads::share(rank * matrix.len() / 2, matrix.chunks_mut(PANEL * rank.max(1)), |panel| {
            for (i, row) in rows.chunks_exact(width).enumerate() {
                panel
                    .chunks_exact_mut(rank)
                    .for_each(|right| eliminate(&row[i..], &mut right[i..]));
            }
        });
    }
}

/// Back substitution, with an upper triangle whose rows are `width` apart.
pub(crate) fn solve_upper(rows: &[f64], width: usize, right: &mut [f64]) {
    for i in (0..right.len()).rev() {
        let row = &rows[i * width..][..right.len()];
        right[i] = (right[i] - dot(&row[i + 1..], &right[i + 1..])) / row[i];
    }
}

/// Forward substitution, with the transpose of an upper triangle whose rows are `width` apart.
pub(crate) fn solve_upper_transposed(rows: &[f64], width: usize, right: &mut [f64]) {
    (0..right.len()).for_each(|i| eliminate(&rows[i * width + i..], &mut right[i..]));
}

/// A step of forward substitution, with both slices cut to begin at the diagonal.
#[inline]
fn eliminate(row: &[f64], right: &mut [f64]) {
    let solved = right[0] / row[0];
    right[0] = solved;
    add_scaled(&mut right[1..], -solved, &row[1..]);
}

/// A Givens rotation of two rows that clears the first entry of `extra`.
pub(crate) fn rotate_into(row: &mut [f64], extra: &mut [f64]) {
    if extra[0] == 0.0 {
        return;
    }
    let length = libm::hypot(row[0], extra[0]);
    let (cos, sin) = (row[0] / length, extra[0] / length);
    looped(
        row.len(),
        #[inline(always)]
        move |n| {
            for (upper, lower) in row[..n].iter_mut().zip(&mut extra[..n]) {
                (*upper, *lower) = (cos * *upper + sin * *lower, cos * *lower - sin * *upper);
            }
        },
    );
}
