//! A sum of weighted losses over rows, reduced block by block and, where it pays, on several threads.
//!
//! The rows are cut into segments by their number alone, and the segments' results are combined in
//! order, so the bits do not depend on the number of threads.

use super::loss::{Loss, Weights};
use super::triangle::Triangle;
use crate::error::{Error, Result};
use crate::linalg::vector::{dot, is_finite};
use crate::threads;
use std::ops::Range;
use std::sync::OnceLock;

/// Fewer rows than this are not worth waking a thread for.
const MIN_SEGMENT_ROWS: usize = 8192;
const MAX_SEGMENTS: usize = 32;

/// The factor is dense, so an iteration takes time in the cube of this number.
const MAX_PARAMETERS: usize = 2000;
/// For a source that gives all rows at once.
const MAX_JACOBIAN_ENTRIES: usize = 1 << 28;

/// Whether a Jacobian that is held whole is within those limits.
pub(crate) fn fits_densely(rows: usize, parameters: usize) -> bool {
    parameters <= MAX_PARAMETERS && rows.saturating_mul(parameters) <= MAX_JACOBIAN_ENTRIES
}

/// A source of residuals and their derivatives, a block of rows at a time.
pub(crate) trait Residuals {
    /// The most rows that one call may ask for. A source that gives all rows at once keeps the default.
    const BLOCK_ROWS: usize = usize::MAX;

    /// Whether the residuals compare or read values, so that their slopes may not be their values'.
    fn branches(&self) -> bool {
        false
    }

    fn values(&mut self, x: &[f64], rows: Range<usize>, values: &mut [f64]) -> Result<()>;

    /// Fills `block` with the columns of the Jacobian, one after another, and then the residuals.
    fn jacobian(&mut self, x: &[f64], rows: Range<usize>, block: &mut [f64]) -> Result<()>;

    /// Adds each residual's Hessian, times its coefficient, to the lower triangle of `sum`.
    fn add_hessians(
        &mut self,
        x: &[f64],
        rows: Range<usize>,
        coefficients: &[f64],
        sum: &mut [f64],
    ) -> Result<()>;
}

/// The cost that Levenberg–Marquardt minimises.
pub(crate) trait SumOfSquares {
    /// As [`Residuals::branches`].
    fn branches(&self) -> bool {
        false
    }

    /// The sum of `term` over the weighted residuals.
    fn sum(&mut self, x: &[f64], term: &(dyn Fn(f64) -> f64 + Sync)) -> Result<f64>;

    /// Every residual, with no weight.
    fn residuals(&mut self, x: &[f64]) -> Result<Vec<f64>>;

    /// Factors the weighted Jacobian and residuals into `triangle`, and returns the cost.
    fn linearize(&mut self, x: &[f64], loss: Loss, triangle: &mut Triangle) -> Result<f64>;

    /// Fills `curvature` with what half the cost's Hessian has beyond `RᵀR`.
    fn curvature(&mut self, x: &[f64], loss: Loss, curvature: &mut [f64]) -> Result<()>;
}

type Job<'j, R> = &'j (dyn Fn(&mut Segment<R>) -> Result<()> + Sync);

/// The rows of a fit.
pub(crate) struct Rows<'a, R> {
    weights: Weights<'a>,
    segments: Vec<Segment<R>>,
    for_each: fn(&mut [Segment<R>], Job<R>) -> Result<()>,
}

impl<'a, R: Residuals> Rows<'a, R> {
    /// Refuses a problem that is too large, before anything of its size is built.
    pub(crate) fn check_size(rows: usize, parameters: usize) -> Result<()> {
        let excess = if parameters > MAX_PARAMETERS {
            format!("a fit may have {MAX_PARAMETERS} parameters, but this one has {parameters}")
        } else if rows.min(R::BLOCK_ROWS).saturating_mul(parameters) > MAX_JACOBIAN_ENTRIES {
            format!("a Jacobian may have 2^28 entries, but this one is {rows} × {parameters}")
        } else {
            return Ok(());
        };
        Err(Error::unsupported(format!("{excess}: use `minimize` on the sum of squares")))
    }

    pub(crate) fn serial(source: R, rows: usize, parameters: usize, weights: Weights<'a>) -> Self {
        let segments = vec![Segment::new(source, 0..rows, parameters)];
        Self { weights, segments, for_each: |segments, job| segments.iter_mut().try_for_each(job) }
    }

    pub(crate) fn parallel(source: R, rows: usize, parameters: usize, weights: Weights<'a>) -> Self
    where
        R: Clone + Send,
    {
        // Each segment has a triangle of its own, which its rows must outweigh.
        let count = (rows / MIN_SEGMENT_ROWS.max(100 * parameters)).min(MAX_SEGMENTS);
        if count < 2 {
            return Self::serial(source, rows, parameters, weights);
        }
        let segment = |range| Segment::new(source.clone(), range, parameters);
        let segments = pieces(0..rows, rows.div_ceil(count)).map(segment).collect();
        Self { weights, segments, for_each: Self::on_threads }
    }

    fn on_threads(segments: &mut [Segment<R>], job: Job<R>) -> Result<()>
    where
        R: Send,
    {
        let failure = OnceLock::new();
        threads::for_each(segments.iter_mut(), &mut Vec::new(), |segment, (): &mut ()| {
            if let Err(error) = job(segment) {
                failure.get_or_init(|| error);
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    fn total(&self) -> f64 {
        self.segments.iter().map(|segment| segment.total).sum()
    }
}

impl<R: Residuals> SumOfSquares for Rows<'_, R> {
    fn branches(&self) -> bool {
        self.segments[0].source.branches()
    }

    fn sum(&mut self, x: &[f64], term: &(dyn Fn(f64) -> f64 + Sync)) -> Result<f64> {
        let weights = self.weights;
        (self.for_each)(&mut self.segments, &|segment| segment.sum(x, weights, term))?;
        Ok(self.total())
    }

    fn residuals(&mut self, x: &[f64]) -> Result<Vec<f64>> {
        let mut residuals = vec![0.0; self.segments.last().map_or(0, |last| last.rows.end)];
        for segment in &mut self.segments {
            for rows in pieces(segment.rows.clone(), R::BLOCK_ROWS) {
                segment.source.values(x, rows.clone(), &mut residuals[rows])?;
            }
        }
        Ok(residuals)
    }

    fn linearize(&mut self, x: &[f64], loss: Loss, triangle: &mut Triangle) -> Result<f64> {
        let weights = self.weights;
        (self.for_each)(&mut self.segments, &|segment| segment.linearize(x, weights, loss))?;
        std::mem::swap(triangle, &mut self.segments[0].triangle);
        self.segments[1..].iter_mut().for_each(|segment| triangle.merge(&mut segment.triangle));
        Ok(self.total())
    }

    fn curvature(&mut self, x: &[f64], loss: Loss, curvature: &mut [f64]) -> Result<()> {
        let (weights, n) = (self.weights, x.len());
        (self.for_each)(&mut self.segments, &|segment| segment.curvature(x, weights, loss))?;
        for (i, j) in lower_triangle(n) {
            curvature[i * n + j] =
                self.segments.iter().map(|segment| segment.curvature[i * n + j]).sum();
            curvature[j * n + i] = curvature[i * n + j];
        }
        Ok(())
    }
}

/// A run of rows, with its own workspace and results.
struct Segment<R> {
    source: R,
    rows: Range<usize>,
    block: Vec<f64>,
    /// Two columns.
    spare: Vec<f64>,
    nudged: Vec<f64>,
    total: f64,
    triangle: Triangle,
    curvature: Vec<f64>,
}

impl<R: Residuals> Segment<R> {
    fn new(source: R, rows: Range<usize>, n: usize) -> Self {
        let height = rows.len().min(R::BLOCK_ROWS);
        let (block, spare) = (vec![0.0; height * (n + 1)], vec![0.0; height * 2]);
        let (triangle, curvature) = (Triangle::zeros(n), vec![0.0; n * n]);
        Self { source, rows, block, spare, nudged: vec![0.0; n], total: 0.0, triangle, curvature }
    }

    fn sum(&mut self, x: &[f64], weights: Weights, term: &dyn Fn(f64) -> f64) -> Result<()> {
        self.total = 0.0;
        for rows in pieces(self.rows.clone(), R::BLOCK_ROWS) {
            let residuals = &mut self.block[..rows.len()];
            self.source.values(x, rows.clone(), residuals)?;
            let factors = rows.map(|row| weights.factor(row));
            let counted = factors.zip(residuals).filter(|&(factor, _)| factor != 0.0);
            self.total += counted.map(|(factor, residual)| term(factor * *residual)).sum::<f64>();
        }
        Ok(())
    }

    fn linearize(&mut self, x: &[f64], weights: Weights, loss: Loss) -> Result<()> {
        self.total = 0.0;
        self.triangle.clear();
        for rows in pieces(self.rows.clone(), R::BLOCK_ROWS) {
            let height = rows.len();
            self.weighted_jacobian(x, rows, weights)?;
            let block = &mut self.block[..height * (x.len() + 1)];
            let residuals = &block[height * x.len()..];
            if loss == Loss::Squares {
                self.total += dot(residuals, residuals);
            } else {
                self.total += residuals.iter().map(|&r| loss.value(r)).sum::<f64>();
                let factors = &mut self.spare[..height];
                factors
                    .iter_mut()
                    .zip(residuals)
                    .for_each(|(factor, &r)| *factor = loss.damping(r).sqrt());
                scale_rows(block, factors);
            }
            self.triangle.absorb(block);
        }
        Ok(())
    }

    fn curvature(&mut self, x: &[f64], weights: Weights, loss: Loss) -> Result<()> {
        let n = x.len();
        self.curvature.fill(0.0);
        for rows in pieces(self.rows.clone(), R::BLOCK_ROWS) {
            let height = rows.len();
            let column = |j: usize| j * height..(j + 1) * height;
            if loss == Loss::Squares {
                self.source.values(x, rows.clone(), &mut self.block[column(n)])?;
                self.weigh(column(n), rows.clone(), weights);
            } else {
                self.weighted_jacobian(x, rows.clone(), weights)?;
                let (excess, scaled) = self.spare[..2 * height].split_at_mut(height);
                excess
                    .iter_mut()
                    .zip(&self.block[column(n)])
                    .for_each(|(e, &r)| *e = loss.bend(r) - loss.damping(r));
                for i in 0..n {
                    scaled.copy_from_slice(&self.block[column(i)]);
                    scale_rows(scaled, excess);
                    (0..=i).for_each(|j| {
                        self.curvature[i * n + j] += dot(scaled, &self.block[column(j)])
                    });
                }
                self.block[column(n)].iter_mut().for_each(|r| *r *= loss.damping(*r));
            }
            self.weigh(column(n), rows.clone(), weights);
            self.source.add_hessians(x, rows, &self.block[column(n)], &mut self.curvature)?;
        }
        Ok(())
    }

    /// Multiplies a part of the block by its rows' weights.
    fn weigh(&mut self, part: Range<usize>, rows: Range<usize>, weights: Weights) {
        if !matches!(weights, Weights::Equal) {
            let factors = &mut self.spare[..rows.len()];
            factors.iter_mut().zip(rows).for_each(|(factor, row)| *factor = weights.factor(row));
            scale_rows(&mut self.block[part], factors);
        }
    }

    fn weighted_jacobian(&mut self, x: &[f64], rows: Range<usize>, weights: Weights) -> Result<()> {
        let (height, n) = (rows.len(), x.len());
        self.source.jacobian(x, rows.clone(), &mut self.block[..height * (n + 1)])?;
        if !is_finite(&self.block[..height * n]) {
            (0..n).try_for_each(|j| self.mend_slopes(x, j, rows.clone()))?;
        }
        self.weigh(0..height * (n + 1), rows, weights);
        Ok(())
    }

    /// Takes a difference quotient where the chain rule gives no number, as for `sqrt(k t)` with k or t at 0.
    #[cold]
    fn mend_slopes(&mut self, x: &[f64], j: usize, rows: Range<usize>) -> Result<()> {
        let height = rows.len();
        let (slopes, residuals) = self.block.split_at_mut(x.len() * height);
        let slopes = &mut slopes[j * height..][..height];
        let needs_mending = |slope: f64, i: usize| !slope.is_finite() && residuals[i].is_finite();
        if !(0..height).any(|i| needs_mending(slopes[i], i)) {
            return Ok(());
        }
        let step = 6e-6 * if x[j] == 0.0 { 1.0 } else { x[j].abs() };
        let (above, below) = self.spare[..2 * height].split_at_mut(height);
        self.nudged.copy_from_slice(x);
        for (shift, values) in [(step, &mut *above), (-step, &mut *below)] {
            self.nudged[j] = x[j] + shift;
            self.source.values(&self.nudged, rows.clone(), values)?;
        }
        for (i, slope) in
            slopes.iter_mut().enumerate().filter(|(i, slope)| needs_mending(**slope, *i))
        {
            let rises =
                [(above[i] - below[i]) / 2.0, above[i] - residuals[i], residuals[i] - below[i]];
            *slope = rises.into_iter().find(|rise| rise.is_finite()).unwrap_or(f64::NAN) / step;
        }
        Ok(())
    }
}

/// A row with the factor zero becomes zero, whatever it held.
fn scale_rows(columns: &mut [f64], factors: &[f64]) {
    for column in columns.chunks_exact_mut(factors.len()) {
        for (entry, &factor) in column.iter_mut().zip(factors) {
            *entry = if factor == 0.0 { 0.0 } else { *entry * factor };
        }
    }
}

fn pieces(rows: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    rows.clone().step_by(length).map(move |start| start..rows.end.min(start.saturating_add(length)))
}

/// The indices `(i, j)` with `j <= i < n`.
pub(crate) fn lower_triangle(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n).flat_map(|i| (0..=i).map(move |j| (i, j)))
}

/// Second derivatives only hasten the iteration, so one that does not exist is left out.
pub(crate) fn finite_or_zero(value: f64) -> f64 {
    if value.is_finite() { value } else { 0.0 }
}
