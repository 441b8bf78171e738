//! Whether a point is a root: its residuals are within their rounding, and Newton's method
//! contracts there or the sum of their squares has a singular minimum.

use super::finding::Judgement;
use super::floor::Floor;
use super::merit::Merit;
use super::noise::rounding;
use super::regular::{CONTRACTION, STEPS_AHEAD};
use super::routes::routes;
use super::site::Site;
use super::valley::survey;
use crate::Result;
use crate::linalg::vector::scatter;
use crate::solver::bounds::Bounds;
use crate::solver::equations::linear::{Factors, Regularized};
use crate::solver::equations::point::{Point, ROUNDING, System};
use crate::solver::minimum::model::{Model, Scaling};
use crate::solver::minimum::point as minimum;
use std::collections::BTreeMap;

/// Contraction is tested over a change of this many times the residuals' rounding, so that it
/// outweighs the rounding even where the equations nearly cancel.
const CLEARANCE: f64 = 1024.0;
/// A few samples of noise miss the worst case by about this factor.
const UNSEEN: f64 = 4.0;

/// A point that may be a root.
pub(crate) struct Candidate<'a> {
    pub(crate) point: &'a Point,
    /// Where the run began.
    pub(crate) start: &'a [f64],
    /// The variables' typical sizes.
    pub(crate) sizes: &'a [f64],
    pub(crate) bounds: &'a Bounds,
    pub(crate) tolerance: f64,
    /// Whether the method can do no more.
    pub(crate) is_last: bool,
    /// The factors at an earlier point, which save new ones if they still fit.
    pub(crate) factors: Option<&'a Factors>,
}

impl Candidate<'_> {
    pub(crate) fn judge(&self, system: &mut dyn System) -> Result<Judgement> {
        let point = self.point;
        if !point.has_value() {
            return Ok(Judgement::NONE);
        }
        // The graph is consulted only where the variables' own last digits do not explain enough.
        let mut errors = point.allowance(ROUNDING);
        let is_small = point.is_small(self.tolerance);
        if is_small
            && let Some(factors) = self.factors
            && self.contracts(system, factors, &errors)?
        {
            return Ok(Judgement::plain(true));
        }
        let (mut computed, factors) = (vec![0.0; errors.len()], Factors::new(point, self.sizes));
        if is_small
            && let Some(factors) = &factors
            && self.contracts(system, factors, &errors)?
        {
            return Ok(Judgement::plain(true));
        }
        let is_whole = system.rounding(&point.x, &mut computed)?.is_some() && !system.branches();
        if !is_small {
            let measured = self.measured_noise(system, factors.as_ref())?;
            if !is_whole {
                computed.iter_mut().zip(&measured).for_each(|(error, noise)| *error += noise);
            }
            // The bound is a worst case. While steps may still gain, the noise must also show.
            let allowance = point.allowance(self.tolerance);
            let is_noise = |i: usize| {
                let (shown, bound) = (measured[i].min(UNSEEN * computed[i]), computed[i]);
                point.residual[i].abs()
                    <= allowance[i] + if self.is_last { shown.max(bound) } else { shown }
            };
            if !(0..errors.len()).all(is_noise) {
                return Ok(Judgement::NONE);
            }
        }
        errors.iter_mut().zip(computed).for_each(|(error, computed)| *error = error.max(computed));
        match factors {
            Some(factors) if self.contracts(system, &factors, &errors)? => {
                Ok(Judgement::plain(true))
            }
            _ => self.as_singular(system, &errors),
        }
    }

    /// Whether Newton's step toward other right sides, a little beyond the residuals and their
    /// `errors`, gets there. Kantorovich's theorem then puts a root within that step.
    fn contracts(
        &self,
        system: &mut dyn System,
        factors: &Factors,
        errors: &[f64],
    ) -> Result<bool> {
        let point = self.point;
        // Variables that are exactly 0 have no last digits.
        let least =
            point.sensitivity(self.sizes).into_iter().map(|size| ROUNDING * ROUNDING * size);
        let reach = errors.iter().zip(&point.residual).zip(least);
        let reach: Vec<_> =
            reach.map(|((e, r), least)| CLEARANCE * e.max(least) + STEPS_AHEAD * r.abs()).collect();
        for draw in 0..2 {
            let share = |i: usize| scatter(i, draw) + scatter(i, draw).signum();
            let mut change: Vec<_> =
                reach.iter().enumerate().map(|(i, reach)| share(i) * reach).collect();
            let Some(step) = factors.step(&change) else { return Ok(false) };
            if change.len() > step.len() {
                // More equations than variables cannot reach every right side.
                change.fill(0.0);
                point.entries().for_each(|(i, j, slope)| change[i] -= slope * step[j]);
            }
            let mut is_tested = false;
            for side in [1.0, -1.0] {
                let x = point.along(&step, side);
                if x.iter().enumerate().any(|(j, &x)| self.bounds.clamp(j, x) != x) {
                    continue;
                }
                let there = system.residual_at(&x)?;
                let miss = |i: usize| (there[i] - point.residual[i] + side * change[i]).abs();
                is_tested = (0..there.len()).all(|i| miss(i) < CONTRACTION * reach[i]);
                if !is_tested {
                    break;
                }
            }
            if !is_tested {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn as_singular(&self, system: &mut dyn System, errors: &[f64]) -> Result<Judgement> {
        let Self { point, start, sizes, bounds, .. } = *self;
        let units = self.units(system)?;
        let oracle = &mut Merit::new(system, units, errors);
        let problem = &mut minimum::Problem { oracle, bounds, reach: sizes };
        let (here, model) = (&mut minimum::Point::default(), &mut Model::default());
        here.x.clone_from(&point.x);
        problem.evaluate(here)?;
        model.load(problem, here, Scaling::Curvature)?;
        let (value, rounding) = (here.value, rounding(problem, here)?);
        let site =
            Site { x: &point.x, start, bounds, value, rounding, slack: value, is_root: true };
        let routes = routes(problem, model, &site, &[])?;
        let (finding, evidence) = survey(&mut Floor::new(problem), &site, &routes)?.finding(&site);
        Ok(Judgement { finding, evidence, ..Judgement::NONE })
    }

    /// The size of each equation's terms a little way from the point, since they may vanish at it.
    /// It is their size near the start if that is less, so that they still show on the way back.
    fn units(&self, system: &mut dyn System) -> Result<Vec<f64>> {
        /// The little way, as a share of each variable's travel.
        const ASIDE: f64 = 0.1;
        let mut units = vec![f64::INFINITY; self.point.residual.len()];
        for centre in [&self.point.x[..], self.start] {
            let aside = |(j, &x): (usize, &f64)| {
                let travel =
                    (self.point.x[j] - self.start[j]).abs().max(ASIDE * self.sizes[j].min(1.0));
                let shift = ASIDE * travel.min(x.abs().max(1.0)) * (2.0 + scatter(j, 0));
                self.bounds.clamp(
                    j,
                    if self.bounds.blocks(j, x + shift, 1.0) { x - shift } else { x + shift },
                )
            };
            let near = Point::at(system, centre.iter().enumerate().map(aside).collect())?;
            for ((unit, terms), r) in units.iter_mut().zip(near.allowance(1.0)).zip(&near.residual)
            {
                let size = terms.max(r.abs());
                *unit = if size.is_normal() { unit.min(size) } else { *unit };
            }
        }
        let fallback = units.into_iter().zip(self.point.equation_sizes(self.sizes));
        Ok(fallback.map(|(unit, size)| if unit.is_finite() { unit } else { size }).collect())
    }

    /// What the linear model fails to predict while the Jacobian stays steady. It must show on both
    /// sides of the point, which a jump does not.
    fn measured_noise(
        &self,
        system: &mut dyn System,
        factors: Option<&Factors>,
    ) -> Result<Vec<f64>> {
        /// Just enough to give a singular Jacobian a step.
        const SHIFT: f64 = 1e-12;
        let point = self.point;
        let shifted = || Regularized::new(point, &point.equation_sizes(self.sizes)).step(SHIFT);
        let newton = factors.and_then(|factors| factors.step(&point.residual));
        let Some(step) = newton.or_else(shifted) else {
            return Ok(vec![0.0; point.residual.len()]);
        };
        let (ahead, behind) = (self.noise(system, &step, 1.0)?, self.noise(system, &step, -1.0)?);
        Ok(ahead
            .into_iter()
            .zip(behind)
            .map(|(ahead, behind)| UNSEEN * ahead.min(behind))
            .collect())
    }

    fn noise(&self, system: &mut dyn System, step: &[f64], side: f64) -> Result<Vec<f64>> {
        const FRACTIONS: [f64; 10] = [1e-9, 1e-7, 1e-5, 1e-3, 0.01, 0.05, 0.13, 0.37, 1.1, 2.9];
        let (point, m) = (self.point, self.point.residual.len());
        let (mut noise, mut steady) = (vec![0.0_f64; m], vec![true; m]);
        for fraction in FRACTIONS {
            let mut x = point.along(step, side * fraction);
            self.bounds.project(&mut x);
            let there = Point::at(system, x)?;
            let change: Vec<_> = there.x.iter().zip(&point.x).map(|(a, b)| a - b).collect();
            // Every term's own change counts as curvature, so that two cannot cancel.
            let (mut predicted, mut terms) = (vec![0.0; m], BTreeMap::new());
            for (i, j, slope) in point.entries() {
                predicted[i] += slope * change[j];
                terms.insert((i, j), slope);
            }
            there.entries().for_each(|(i, j, slope)| *terms.entry((i, j)).or_insert(0.0) -= slope);
            let mut curvature = vec![0.0; m];
            terms.into_iter().for_each(|((i, j), bend)| curvature[i] += (bend * change[j]).abs());
            for (i, reach) in point.sensitivity(&change).into_iter().enumerate() {
                steady[i] &= curvature[i] <= CONTRACTION * reach && there.has_value();
                if steady[i] {
                    let miss = (there.residual[i] - point.residual[i] - predicted[i]).abs();
                    noise[i] = noise[i].max(miss - curvature[i]);
                }
            }
            if !steady.contains(&true) {
                break;
            }
        }
        Ok(noise)
    }
}
