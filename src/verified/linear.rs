//! The linear enclosure `F(x) ∈ F(c) + J (x - c)` of a system on a box, and what follows from it.

use crate::interval::Interval;
use crate::linalg::vector::{add_scaled, dot};
use nalgebra::DMatrix;

/// Equations `residual + slopes * (x - centre) ∋ 0` that every solution in a box satisfies.
#[derive(Default)]
pub(super) struct Linear {
    pub(super) centre: Vec<f64>,
    pub(super) residual: Vec<Interval>,
    /// Row after row.
    pub(super) slopes: Vec<Interval>,
    /// For each variable, an open interval that the two-piece division found free of solutions.
    pub(super) gaps: Vec<Interval>,
    /// The bounded equations as midpoints and radii: the slopes of each, then its residual.
    middles: Vec<f64>,
    radii: Vec<f64>,
    preconditioner: Vec<f64>,
    /// For each equation, how many variables it and those before it reach.
    extents: Vec<usize>,
    scratch: Vec<f64>,
    row: Vec<Interval>,
    sums: Vec<Interval>,
}

/// What a Gauss–Seidel sweep found.
#[derive(PartialEq)]
pub(super) enum Sweep {
    NoSolution,
    /// Every preconditioned row is dominated by its diagonal, so a proof is likely to succeed.
    Regular,
    Unclear,
}

impl Linear {
    pub(super) fn rows(&self) -> impl Iterator<Item = (&[Interval], Interval)> {
        self.slopes.chunks_exact(self.centre.len()).zip(self.residual.iter().copied())
    }

    /// Interval Newton on each equation and one variable at a time, with the others held as
    /// intervals (Kearfott 1996). Returns whether anything is left of the box.
    pub(super) fn project(&mut self, x: &mut [Interval]) -> bool {
        let Self { centre, residual, slopes, gaps, sums, .. } = self;
        gaps.clear();
        gaps.resize(x.len(), Interval::EMPTY);
        for (row, &residual) in slopes.chunks_exact(x.len()).zip(residual.iter()) {
            let term = |j: usize, x: &[Interval]| row[j] * (x[j] - Interval::point(centre[j]));
            let used = (0..x.len()).filter(|&j| row[j] != Interval::ZERO);
            // Sums from the right and from the left give each variable the sum of the others.
            sums.clear();
            let mut after = Interval::ZERO;
            for j in used.clone().rev() {
                sums.push(after);
                after = after + term(j, x);
            }
            if !(residual + after).contains(0.0) {
                return false;
            }
            let mut before = residual;
            for (j, &after) in used.zip(sums.iter().rev()) {
                let steps = (-(before + after)).solve(row[j]);
                let [lower, upper] = steps.map(|step| step + Interval::point(centre[j]));
                x[j] = x[j].intersect_either([lower, upper]);
                if x[j].is_empty() {
                    return false;
                }
                if lower.hi < upper.lo {
                    gaps[j] = Interval::new(lower.hi, upper.lo);
                }
                before = before + term(j, x);
            }
        }
        true
    }

    /// One preconditioned Gauss–Seidel sweep (Hansen and Sengupta 1981).
    pub(super) fn gauss_seidel(&mut self, x: &mut [Interval]) -> Sweep {
        let equations = self.split_rows();
        if equations == 0 || !x.iter().all(|side| side.is_bounded()) {
            return Sweep::Unclear;
        }
        self.precondition_for_width(x);
        let mut regular = equations >= x.len();
        for i in 0..x.len() {
            if !self.combine_rows(i) {
                regular &= x[i].is_point();
                continue;
            }
            let (rest, diagonal) = (self.off_diagonal(i, x), self.row[i]);
            let coupling = rest.width() - self.row[x.len()].width();
            regular &= diagonal.lo > 0.0 && coupling <= 0.5 * diagonal.lo * x[i].width();
            let centre = Interval::point(self.centre[i]);
            let step = (-rest).solve_within(diagonal, x[i] - centre);
            x[i] = x[i].intersect(centre + step);
            if x[i].is_empty() {
                return Sweep::NoSolution;
            }
        }
        if regular { Sweep::Regular } else { Sweep::Unclear }
    }

    /// Krawczyk's operator (1969). Its image holds every solution in `x`, and if it lies inside
    /// `x` there is exactly one. `None` where the slopes are unbounded or their middle singular.
    pub(super) fn krawczyk(&mut self, x: &[Interval]) -> Option<Vec<Interval>> {
        let n = x.len();
        if self.residual.len() != n || self.split_rows() != n {
            return None;
        }
        // The inverse of the transpose, stored by columns, is the inverse stored by rows.
        let transpose = DMatrix::from_fn(n, n, |j, i| self.middles[i * (n + 1) + j]);
        self.preconditioner = transpose.lu().try_inverse()?.data.into();
        let image = |i: usize| {
            self.combine_rows(i).then(|| {
                let centre = Interval::point(self.centre[i]);
                let own = (Interval::ONE - self.row[i]) * (x[i] - centre);
                centre + (own - self.off_diagonal(i, x))
            })
        };
        (0..n).map(image).collect()
    }

    /// The combined row's residual plus its terms in every variable but `i`.
    fn off_diagonal(&self, i: usize, x: &[Interval]) -> Interval {
        let others = (0..x.len()).filter(|&j| j != i);
        let term = |j: usize| self.row[j] * (x[j] - Interval::point(self.centre[j]));
        others.fold(self.row[x.len()], |sum, j| sum + term(j))
    }

    /// Fills `middles` and `radii`, and returns the number of their rows.
    fn split_rows(&mut self) -> usize {
        let n = self.centre.len();
        // A dot product of m floats errs by less than this share of its terms' sizes.
        let rounding = (self.residual.len() + 2) as f64 * f64::EPSILON;
        self.middles.clear();
        self.radii.clear();
        for (row, residual) in self.slopes.chunks_exact(n).zip(&self.residual) {
            if row.iter().chain([residual]).all(|entry| entry.is_bounded()) {
                for entry in row.iter().chain([residual]) {
                    let (middle, radius) = entry.ball();
                    self.middles.push(middle);
                    self.radii.push(radius + (rounding * middle.abs()).max(UNDERFLOW));
                }
            }
        }
        self.middles.len() / (n + 1)
    }

    /// Sets `row` to an enclosure of the equations' sum, weighted by row `i` of the preconditioner
    /// (Rump 1999: a product in midpoints and radii). Returns whether it is bounded and of use.
    fn combine_rows(&mut self, i: usize) -> bool {
        let columns = self.centre.len() + 1;
        let equations = self.middles.len() / columns;
        let weights = &self.preconditioner[i * equations..][..equations];
        self.scratch.clear();
        self.scratch.resize(2 * columns, 0.0);
        let (middles, radii) = self.scratch.split_at_mut(columns);
        for (k, &weight) in weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            add_scaled(middles, weight, &self.middles[k * columns..]);
            add_scaled(radii, weight.abs(), &self.radii[k * columns..]);
        }
        let growth = 1.0 + (equations + 4) as f64 * f64::EPSILON;
        self.row.clear();
        self.row.extend(middles.iter().zip(radii.iter()).map(|(&middle, radius)| {
            let radius = radius * growth + UNDERFLOW;
            Interval::point(middle) + Interval::new(-radius, radius)
        }));
        weights.iter().any(|&weight| weight != 0.0) && self.row.iter().all(|r| r.is_bounded())
    }

    /// Chooses, for each variable, the weights that leave it the narrowest image in the
    /// least-squares sense: `Y = W² Aᵀ (A W² Aᵀ + R²)⁻¹`, where `A` holds the middle slopes, `W`
    /// the box's radii and `R` each equation's uncertainty.
    ///
    /// On a small box this is the inverse of `A`. On a wide one it leans on the equations that are
    /// nearly linear, and it exists for singular and non-square systems. Any weights are sound.
    fn precondition_for_width(&mut self, x: &[Interval]) {
        let n = x.len();
        let m = self.middles.len() / (n + 1);
        let radius = |j: usize| 0.5 * x[j].width();
        // Gram–Schmidt on the rows of [A W, R], with the identity alongside to record the steps.
        let length = n + 2 * m;
        self.scratch.clear();
        self.scratch.resize(m * length, 0.0);
        self.preconditioner.clear();
        self.preconditioner.resize(n * m, 0.0);
        self.extents.clear();
        for k in 0..m {
            let (earlier, later) = self.scratch.split_at_mut(k * length);
            let row = &mut later[..length];
            let (middles, radii) = (&self.middles[k * (n + 1)..], &self.radii[k * (n + 1)..]);
            (0..n).for_each(|j| row[j] = middles[j] * radius(j));
            row[n + k] = (0..n).map(|j| radii[j] * radius(j)).sum::<f64>() + radii[n];
            let size = row.iter().fold(0.0, |size: f64, entry| size.max(entry.abs()));
            row[n + m + k] = 1.0;
            row.iter_mut().for_each(|entry| *entry /= size);
            // In a banded system, most earlier rows end before this one begins.
            let first = row[..n].iter().position(|&entry| entry != 0.0).unwrap_or(n);
            let apart = self.extents.partition_point(|&extent| extent <= first);
            let end = row[..n].iter().rposition(|&entry| entry != 0.0).map_or(0, |j| j + 1);
            self.extents.push(self.extents.last().map_or(end, |&extent| extent.max(end)));
            for (l, basis) in earlier.chunks_exact(length).enumerate().skip(apart) {
                let overlap = dot(&basis[..=n + l], row);
                if overlap != 0.0 {
                    add_scaled(row, -overlap, basis);
                }
            }
            let norm = dot(&row[..=n + k], row).sqrt();
            row.iter_mut().for_each(|entry| *entry /= norm);
            if !row.iter().all(|entry| entry.is_finite()) {
                row.fill(0.0);
            }
            for (j, weights) in self.preconditioner.chunks_exact_mut(m).enumerate() {
                if row[j].abs() > NEGLIGIBLE {
                    add_scaled(&mut weights[..=k], radius(j) * row[j], &row[n + m..]);
                }
            }
        }
    }
}

/// Covers what products lose to underflow, and is large enough to keep clear of slow subnormals.
const UNDERFLOW: f64 = 1e-280;
/// An entry of a unit vector that adds nothing to a preconditioner.
const NEGLIGIBLE: f64 = 1e-40;

/// Whether every symmetric matrix in an interval matrix is positive definite.
#[derive(Debug, PartialEq)]
pub(super) enum Definiteness {
    Positive,
    /// Each of them has a direction of negative curvature.
    Negative,
    Unknown,
}

/// Interval Cholesky (Alefeld and Mayer 1993) on the lower triangle of an `n` by `n` matrix.
pub(super) fn definiteness(mut matrix: Vec<Interval>, n: usize) -> Definiteness {
    if (0..n).any(|k| matrix[k * n + k].hi < 0.0) {
        return Definiteness::Negative;
    }
    for k in 0..n {
        let pivot = matrix[k * n + k];
        if pivot.hi < 0.0 {
            return Definiteness::Negative;
        }
        if pivot.is_empty() || pivot.lo <= 0.0 {
            let minor = |i: usize| pivot * matrix[i * n + i] - matrix[i * n + k].square();
            let is_indefinite = (k + 1..n).any(|i| minor(i).hi < 0.0);
            return if is_indefinite { Definiteness::Negative } else { Definiteness::Unknown };
        }
        for i in k + 1..n {
            let entry = matrix[i * n + k];
            if entry == Interval::ZERO {
                continue;
            }
            let factor = entry / pivot;
            for j in k + 1..i {
                matrix[i * n + j] = matrix[i * n + j] - factor * matrix[j * n + k];
            }
            matrix[i * n + i] = matrix[i * n + i] - entry.square() / pivot;
        }
    }
    Definiteness::Positive
}
