//! The cost of sparse residuals, with their weights and losses, and what is known at one point.

use crate::derivatives::{BlockRecording, Residuals};
use crate::error::{Error, Result};
use crate::linalg::SparseRows;
use crate::linalg::vector::{assign, dot, is_finite, norm};
use crate::solver::bounds::Bounds;
use crate::solver::squares::point::UNDERFLOW;
use crate::solver::squares::{Loss, Weights};
use crate::solver::step::levenberg_marquardt::NEGLIGIBLE_CHANGE;
use std::ops::Range;

/// The square below which a column counts as 0: products with its rounding would underflow.
const FAINT: f64 = f64::MIN_POSITIVE / (f64::EPSILON * f64::EPSILON);
/// A square's error is twice its root's, and a comparison has the errors of two costs.
const NOISE_MARGIN: f64 = 4.0;

/// A cost to minimise within bounds.
pub(crate) struct Cost<'a> {
    pub(crate) function: Residuals<'a>,
    pub(crate) recording: BlockRecording,
    pub(crate) rows: usize,
    pub(crate) weights: Weights<'a>,
    pub(crate) loss: Loss,
    pub(crate) groups: Groups<'a>,
    pub(crate) bounds: &'a Bounds,
}

/// The sizes of the runs of residuals that share a loss. They repeat until the rows are used up.
#[derive(Clone, Copy)]
pub(crate) struct Groups<'a>(pub(crate) &'a [usize]);

/// A point with its cost and its linearisation.
///
/// The residuals and the Jacobian are weighted, by the loss too, as in iteratively reweighted least
/// squares. Slopes and curvatures are those of half the cost.
#[derive(Default)]
pub(crate) struct Linearized {
    pub(crate) x: Vec<f64>,
    /// Infinite where the residuals or their derivatives are not finite.
    pub(crate) cost: f64,
    /// The rounding error to expect in the cost.
    pub(crate) noise: f64,
    pub(crate) residuals: Vec<f64>,
    pub(crate) jacobian: SparseRows,
    /// Each column's product with the residuals, and with itself.
    columns: Vec<[f64; 2]>,
    /// What each row was multiplied by. Empty if that is 1 throughout.
    factors: Vec<f64>,
    /// For each group under a robust loss: its curvature along its residuals, beyond that of their
    /// weighted squares, over the square of their norm.
    bends: Vec<f64>,
}

impl Groups<'_> {
    pub(crate) const SINGLE: Self = Self(&[1]);

    pub(crate) fn check(self, rows: usize) -> Result<()> {
        if self.0.is_empty() || self.0.contains(&0) {
            return Err(Error::setting("each group must have at least one residual"));
        }
        let period = self.0.iter().fold(0usize, |sum, &size| sum.saturating_add(size));
        if !rows.is_multiple_of(period) {
            return Err(Error::setting(format!(
                "the groups' sizes add up to {period}, which does not divide the {rows} residuals"
            )));
        }
        Ok(())
    }

    pub(crate) fn among(self, rows: usize) -> impl Iterator<Item = Range<usize>> {
        self.0.iter().cycle().scan(0, move |end, size| {
            *end += size;
            (*end <= rows).then(|| *end - size..*end)
        })
    }
}

impl Cost<'_> {
    /// Multiplies the residuals by their weights' roots. A row of weight 0 does not count.
    fn weigh(&self, residuals: &mut [f64], factors: &mut Vec<f64>) {
        factors.clear();
        if !matches!((self.weights, self.loss), (Weights::Equal, Loss::Squares)) {
            factors.extend((0..self.rows).map(|row| self.weights.factor(row)));
        }
        for (residual, &factor) in residuals.iter_mut().zip(&*factors) {
            *residual = if factor == 0.0 { 0.0 } else { *residual * factor };
        }
    }

    fn total(&self, residuals: &[f64]) -> f64 {
        match self.loss {
            Loss::Squares => dot(residuals, residuals),
            loss => {
                self.groups.among(self.rows).map(|rows| loss.value(norm(&residuals[rows]))).sum()
            }
        }
    }

    pub(crate) fn value(&mut self, x: &[f64]) -> Result<f64> {
        let mut residuals = vec![0.0; self.rows];
        self.recording.values(self.function, x, &mut residuals)?;
        self.weigh(&mut residuals, &mut Vec::new());
        Ok(self.total(&residuals))
    }

    /// Moves `point` to `x`.
    pub(crate) fn linearize(&mut self, point: &mut Linearized, x: &[f64]) -> Result<()> {
        assign(&mut point.x, x);
        point.columns.resize(x.len(), [0.0; 2]);
        point.cost = f64::INFINITY;
        if !is_finite(x) {
            return Ok(());
        }
        let Linearized { residuals, jacobian, columns, factors, bends, .. } = point;
        residuals.resize(self.rows, 0.0);
        self.recording.jacobian(self.function, x, residuals, jacobian)?;
        self.weigh(residuals, factors);
        let cost = self.total(residuals);
        bends.clear();
        for rows in self.groups.among(if self.loss == Loss::Squares { 0 } else { self.rows }) {
            let size = norm(&residuals[rows.clone()]);
            let damping = self.loss.damping(size);
            let bend = (self.loss.bend(size) / damping - 1.0) / (damping * size * size);
            bends.push(if bend.is_finite() { bend } else { 0.0 });
            for values in [&mut residuals[rows.clone()], &mut factors[rows]] {
                values.iter_mut().for_each(|value| *value *= damping.sqrt());
            }
        }
        if !factors.is_empty() {
            jacobian.scale_rows(factors);
        }
        jacobian.column_products(residuals, columns);
        // A column whose square is about to underflow has no digits left to work with.
        columns
            .iter_mut()
            .filter(|[_, square]| *square < FAINT)
            .for_each(|column| *column = [0.0; 2]);

        // Each residual rounds at the size of its terms, and their sum as a random walk does.
        let terms: f64 = x.iter().zip(&*columns).map(|(x, [_, square])| x * x * square).sum();
        let rounding = f64::EPSILON * (terms.sqrt() + (cost * self.rows as f64).sqrt());
        point.noise = NOISE_MARGIN * rounding * (cost.sqrt() + rounding) + UNDERFLOW;
        if point.noise.is_finite() && is_finite(columns.as_flattened()) {
            point.cost = cost;
        }
        Ok(())
    }

    /// Fills `product` with half the cost's exact Hessian at `point`, less a `margin` of `JᵀJ`,
    /// times `direction`.
    pub(crate) fn hessian_product(
        &mut self,
        point: &Linearized,
        margin: f64,
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        let Linearized { x, residuals, jacobian, factors, bends, .. } = point;
        let mut rows = Vec::new();
        if bends.is_empty() {
            jacobian.multiply_normal(direction, product);
            product.iter_mut().for_each(|entry| *entry *= 1.0 - margin);
        } else {
            rows.resize(self.rows, 0.0);
            jacobian.multiply(direction, &mut rows);
            for (own, bend) in self.groups.among(self.rows).zip(bends) {
                let (residuals, moves) = (&residuals[own.clone()], &mut rows[own]);
                let along = bend * dot(residuals, moves);
                moves
                    .iter_mut()
                    .zip(residuals)
                    .for_each(|(moved, r)| *moved += along * r - margin * *moved);
            }
            jacobian.multiply_transposed(&rows, product);
        }
        rows.clear();
        rows.extend(residuals.iter().zip(factors).map(|(residual, factor)| residual * factor));
        let coefficients = if factors.is_empty() { residuals } else { &rows };
        self.recording.add_curvature(self.function, x, coefficients, direction, product)
    }
}

impl Linearized {
    #[inline]
    pub(crate) fn slope(&self, j: usize) -> f64 {
        self.columns[j][0]
    }

    /// A smaller fall in the cost may be rounding inside the function.
    pub(crate) fn least_fall(&self) -> f64 {
        self.noise.max(NEGLIGIBLE_CHANGE * self.cost)
    }

    /// The square of a column's norm.
    #[inline]
    pub(crate) fn square(&self, j: usize) -> f64 {
        self.columns[j][1]
    }

    /// How far the residuals at `other` are from what this linearisation predicts.
    pub(crate) fn misses(&self, other: &Self) -> Vec<f64> {
        let step: Vec<f64> = other.x.iter().zip(&self.x).map(|(to, from)| to - from).collect();
        let mut misses = vec![0.0; self.residuals.len()];
        self.jacobian.multiply(&step, &mut misses);
        for (row, miss) in misses.iter_mut().enumerate() {
            let weights =
                self.factors.get(row).zip(other.factors.get(row)).filter(|(_, f)| **f > 0.0);
            let reweighed =
                other.residuals[row] * weights.map_or(1.0, |(own, theirs)| own / theirs);
            *miss = reweighed - self.residuals[row] - *miss;
        }
        misses
    }

    /// Whether a bound keeps parameter `j` from moving downhill.
    #[inline]
    pub(crate) fn is_held(&self, bounds: &Bounds, j: usize) -> bool {
        bounds.blocks(j, self.x[j], -self.slope(j))
    }

    /// The norm of the cost's gradient, without the parameters that bounds hold.
    pub(super) fn gradient_norm(&self, bounds: &Bounds) -> f64 {
        let free = (0..self.x.len()).filter(|&j| !self.is_held(bounds, j));
        2.0 * norm(&free.map(|j| self.slope(j)).collect::<Vec<_>>())
    }
}
