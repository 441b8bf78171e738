//! The cost on a sample as a function of the nonlinear parameters alone, and a quick way down it.
//!
//! This is variable projection with Kaufman's (1975) Jacobian. It gives no verdict: it only ranks starts.

use super::sample::Sample;
use super::slopes::Slopes;
use crate::error::Result;
use crate::linalg::vector::{add_scaled, dot, is_finite, norm};
use crate::solver::bounds::Bounds;
use crate::solver::squares::{Loss, Triangle, finite_or_zero};

/// A column that adds less than this share of its length to those before it is dependent.
const DEPENDENT: f64 = 1e-13;
/// A column that adds less than this share is lost in `JᵀJ`, as it is far along an asymptote.
const WEAK: f64 = 1e-7;
/// Enough reweighted solves for outliers to lose most of their pull.
const ROBUST_PASSES: usize = 3;
/// What an evaluation costs apart from its rows, in additions.
const OVERHEAD: usize = 6000;
/// Marquardt's damping: its first value, its limits, and its factors after a success and a failure.
const DAMPING: f64 = 1e-2;
const DAMPING_RANGE: (f64, f64) = (1e-16, 1e6);
const DAMPING_FACTORS: (f64, f64) = (0.1, 10.0);

/// What all samples share.
pub struct Terrain<'a> {
    /// In the linear parameters.
    pub basis: Slopes<'a>,
    /// In the linear parameters and then the others.
    pub jacobian: Slopes<'a>,
    pub bounds: &'a Bounds,
    pub loss: Loss,
}

/// How far to descend.
#[derive(Clone, Copy)]
pub struct Effort {
    pub steps: usize,
    /// A step that lowers the cost by less than this share is the last.
    pub gain: f64,
}

pub struct Surface<'a> {
    terrain: &'a Terrain<'a>,
    pub sample: &'a Sample,
    /// Roughly how many additions have been made.
    pub work: usize,
    /// Unweighted, at the point last projected.
    pub residuals: Vec<f64>,
    factors: Vec<f64>,
    plain_factors: Vec<f64>,
    block: Vec<f64>,
    weighted: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Surface<'a> {
    pub fn new(terrain: &'a Terrain<'a>, sample: &'a Sample) -> Self {
        let rows = sample.factors.iter().zip(&sample.counts);
        let factors: Vec<_> = rows.map(|(factor, count)| factor * count.sqrt()).collect();
        let [residuals, block, weighted, scratch] = Default::default();
        let plain_factors = factors.clone();
        Self {
            terrain,
            sample,
            work: 0,
            residuals,
            factors,
            plain_factors,
            block,
            weighted,
            scratch,
        }
    }

    fn fill(&mut self, slopes: &Slopes, x: &[f64]) -> Result<()> {
        self.work += slopes.cost * self.sample.rows() + OVERHEAD;
        slopes.fill(x, self.sample, &mut self.block, &mut self.scratch)
    }

    /// The unweighted residuals at `x` as it stands.
    pub fn residuals_at(&mut self, x: &[f64]) -> Result<&[f64]> {
        self.fill(&self.terrain.basis, x)?;
        Ok(&self.block[self.block.len() - self.sample.rows()..])
    }

    /// Gives the linear parameters in `x` their best values, and returns the cost, or infinity.
    pub fn project(&mut self, x: &mut [f64]) -> Result<f64> {
        let Terrain { basis, bounds, loss, .. } = self.terrain;
        basis.parameters.iter().for_each(|&j| x[j] = 0.0);
        self.fill(basis, x)?;
        if !is_finite(&self.block) || !is_finite(x) {
            return Ok(f64::INFINITY);
        }
        let (rows, linear) = (self.sample.rows(), &basis.parameters);
        let limits: Vec<_> = linear.iter().map(|&j| bounds.of(j)).collect();
        self.factors.copy_from_slice(&self.plain_factors);
        for _ in 0..if *loss == Loss::Squares { 1 } else { ROBUST_PASSES } {
            let values = solve_within(&self.factor(), &[], &limits);
            self.residuals.clear();
            self.residuals.extend(&self.block[rows * linear.len()..]);
            for ((&j, value), column) in linear.iter().zip(values).zip(self.block.chunks(rows)) {
                x[j] = value;
                add_scaled(&mut self.residuals, value, column);
            }
            self.reweigh();
        }
        let cost = if *loss == Loss::Squares {
            self.weighted.clear();
            self.weighted.extend(self.residuals.iter().zip(&self.factors).map(|(r, f)| r * f));
            dot(&self.weighted, &self.weighted)
        } else {
            let rows = self.residuals.iter().zip(&self.sample.factors).zip(&self.sample.counts);
            rows.map(|((residual, factor), count)| count * loss.value(residual * factor)).sum()
        };
        Ok(if cost.is_finite() { cost } else { f64::INFINITY })
    }

    /// Makes the rows' factors those of the loss at the residuals.
    fn reweigh(&mut self) {
        if self.terrain.loss != Loss::Squares {
            for (i, factor) in self.factors.iter_mut().enumerate() {
                let damping = self.terrain.loss.damping(self.residuals[i] * self.sample.factors[i]);
                *factor = self.plain_factors[i] * damping.sqrt();
            }
        }
    }

    /// The triangle of the weighted block.
    fn factor(&mut self) -> Triangle {
        let rows = self.sample.rows();
        self.weighted.clear();
        for column in self.block.chunks_exact(rows) {
            self.weighted.extend(column.iter().zip(&self.factors).map(|(entry, f)| entry * f));
        }
        let mut triangle = Triangle::zeros(self.block.len() / rows - 1);
        triangle.absorb(&mut self.weighted);
        triangle
    }

    fn linearize(&mut self, x: &[f64]) -> Result<Triangle> {
        self.fill(&self.terrain.jacobian, x)?;
        if !is_finite(&self.block) {
            self.block.iter_mut().for_each(|entry| *entry = finite_or_zero(*entry));
        }
        Ok(self.factor())
    }

    /// How many parameters have an effect at `x` that the others cannot all but match.
    pub fn clear_rank(&mut self, x: &[f64]) -> Result<usize> {
        let triangle = self.linearize(x)?;
        let is_clear = |&k: &usize| triangle.column(k)[k].abs() > WEAK * triangle.column_norm(k);
        Ok((0..self.terrain.jacobian.parameters.len()).filter(is_clear).count())
    }

    /// Moves `x` downhill, and returns the cost there.
    pub fn descend(&mut self, x: &mut Vec<f64>, effort: Effort) -> Result<f64> {
        let Terrain { basis, jacobian, bounds, .. } = self.terrain;
        let (order, linear) = (&jacobian.parameters, basis.parameters.len());
        let (mut cost, mut damping, mut trial) = (self.project(x)?, DAMPING, x.clone());
        let mut steps = if cost.is_finite() && order.len() > linear { effort.steps } else { 0 };
        while steps > 0 {
            let triangle = self.linearize(x)?;
            let room = |&j: &usize| (bounds.of(j).0 - x[j], bounds.of(j).1 - x[j]);
            let limits: Vec<_> = order.iter().map(room).collect();
            // Below the linear parameters' rows is what those cannot make up for.
            let scales: Vec<_> =
                (0..order.len()).map(|k| norm(&triangle.column(k)[linear..])).collect();
            let gain = loop {
                let diagonal: Vec<_> = scales.iter().map(|scale| scale * damping.sqrt()).collect();
                for (&j, step) in order.iter().zip(solve_within(&triangle, &diagonal, &limits)) {
                    trial[j] = bounds.clamp(j, x[j] + step);
                }
                let reached = self.project(&mut trial)?;
                steps -= 1;
                if reached < cost {
                    std::mem::swap(x, &mut trial);
                    damping = (damping * DAMPING_FACTORS.0).max(DAMPING_RANGE.0);
                    break 1.0 - reached / std::mem::replace(&mut cost, reached);
                }
                damping *= DAMPING_FACTORS.1;
                let is_level = reached <= cost * (1.0 + effort.gain);
                if steps == 0 || is_level || damping > DAMPING_RANGE.1 {
                    break 0.0;
                }
            };
            if gain < effort.gain {
                break;
            }
        }
        Ok(cost)
    }
}

/// The `p` that makes `|R p + q|² + |diagonal · p|²` small. An entry that passes a limit is held there.
fn solve_within(triangle: &Triangle, diagonal: &[f64], limits: &[(f64, f64)]) -> Vec<f64> {
    let n = limits.len();
    let mut held = vec![None; n];
    loop {
        let mut p = match diagonal.is_empty() && held.iter().all(Option::is_none) {
            true => back_substitute(triangle, n),
            false => back_substitute(&restricted(triangle, diagonal, &held), n),
        };
        let mut is_settled = true;
        for ((entry, held), &(low, high)) in p.iter_mut().zip(&mut held).zip(limits) {
            if held.is_none() && (*entry < low || *entry > high) {
                (*held, is_settled) = (Some(entry.clamp(low, high)), false);
            }
            *entry = held.unwrap_or(*entry);
        }
        if is_settled {
            return p;
        }
    }
}

/// The triangle with a diagonal below it, and without the `held` columns.
fn restricted(triangle: &Triangle, diagonal: &[f64], held: &[Option<f64>]) -> Triangle {
    let n = held.len();
    let mut block = vec![0.0; 2 * n * (n + 1)];
    let (columns, right) = block.split_at_mut(2 * n * n);
    right[..n].copy_from_slice(triangle.projected_residuals());
    for (k, column) in columns.chunks_exact_mut(2 * n).enumerate() {
        match held[k] {
            Some(value) => add_scaled(&mut right[..n], value, triangle.column(k)),
            None => {
                column[..n].copy_from_slice(triangle.column(k));
                column[n + k] = diagonal.get(k).copied().unwrap_or(0.0);
            }
        }
    }
    let mut result = Triangle::zeros(n);
    result.absorb(&mut block);
    result
}

/// Solves `R p = −q`, with 0 for each dependent column.
fn back_substitute(triangle: &Triangle, n: usize) -> Vec<f64> {
    let mut p: Vec<_> = triangle.projected_residuals().iter().map(|q| -q).collect();
    for k in (0..n).rev() {
        let column = triangle.column(k);
        let largest = column.iter().fold(0.0, |largest, entry| entry.abs().max(largest));
        let value = if column[k].abs() > DEPENDENT * largest { p[k] / column[k] } else { 0.0 };
        p.iter_mut().zip(&column[..k]).for_each(|(entry, above)| *entry -= value * above);
        p[k] = value;
    }
    p
}
