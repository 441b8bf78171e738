//! Points that are stationary only because a parameter has stopped mattering, as `k` has in `exp(-k t)` at 1000.
//!
//! To the gradient and the Hessian this looks like a redundant parameter, which is no failure. Only
//! the cost further off tells the two apart.

use crate::error::Result;
use crate::solver::squares::point::{Point, Problem, UNDERFLOW};

/// A change in the cost is clear at this many times its noise, which is an estimate.
pub(super) const CLEAR: f64 = 100.0;
/// The rise, in units of noise, at which a parabola is tested: its residuals change clearly.
const PROBED: f64 = CLEAR * CLEAR;
/// Two changes agree if they are within this factor, as those of steps within a factor of 2 are.
const ROUGHLY: f64 = 4.0;
/// The moves that are near, as shares of the parameter.
const NEAR: [f64; 4] = [1e-3, -1e-3, 1.0, -0.5];
/// The far ones are by these factors, which quicken so as to span the floats.
const FACTORS: [f64; 16] =
    [2.0, 4.0, 8.0, 16.0, 64.0, 256.0, 4e3, 6e4, 1e7, 1e10, 1e13, 1e16, 1e20, 1e50, 1e100, 1e160];

/// What the cost does along the parameters whose effect is near rounding.
#[derive(Default)]
pub(crate) struct Survey {
    /// The parameters that have no effect anywhere.
    pub idle: Vec<usize>,
    /// A parameter that has no effect here, but has one further off.
    pub plateau: Option<usize>,
    pub lower: Option<Vec<f64>>,
}

/// `curvature` is the part of half the Hessian beyond `JᵀJ`.
pub(crate) fn survey(
    problem: &mut Problem,
    point: &Point,
    curvature: &[f64],
    is_stationary: bool,
) -> Result<Survey> {
    let (n, noise) = (point.x.len(), point.noise());
    let sensitivity =
        |j: usize| libm::hypot(point.triangle.column_norm(j), curvature[j * n + j].abs().sqrt());
    let mut axes = Axes { problem, x: point.x.clone(), cost: point.cost, noise };
    let (mut vanishing, mut suspects) = (Vec::new(), Vec::new());
    for j in (0..n).filter(|&j| point.x[j].abs() * sensitivity(j) <= PROBED * noise.sqrt()) {
        if axes.is_parabola(j, sensitivity(j))? { &mut vanishing } else { &mut suspects }.push(j);
    }
    // An amplitude that is zero but for rounding would still lend its rate an effect far off.
    for j in vanishing.into_iter().filter(|_| is_stationary && !suspects.is_empty()) {
        if let Some(change) = axes.change(j, 0.0)?.filter(|&change| change <= PROBED * noise) {
            (axes.x[j], axes.cost) = (0.0, axes.cost + change);
        }
    }
    let mut survey = Survey::default();
    for j in suspects {
        let profile = axes.profile(j, sensitivity(j), point.triangle.slope(j))?;
        if profile.lowest_cost < point.cost - CLEAR * noise {
            axes.x[j] = profile.lowest_at;
            return Ok(Survey { lower: Some(axes.x), ..survey });
        }
        match (profile.is_level_nearby, profile.rises_further_off) {
            (true, true) => survey.plateau = survey.plateau.or(Some(j)),
            (true, false) => survey.idle.push(j),
            (false, _) => {}
        }
    }
    Ok(survey)
}

/// Drops from `idle` each parameter along which the cost rises just as its slope says. One that has
/// crept to a kink at 0 is held as if it had no effect, but the data do determine it.
pub(super) fn drop_sloping(
    problem: &mut Problem,
    point: &Point,
    idle: &mut Vec<usize>,
) -> Result<()> {
    let mut axes = Axes { problem, x: point.x.clone(), cost: point.cost, noise: point.noise() };
    let expected = PROBED * axes.noise;
    for j in std::mem::take(idle) {
        let rise = axes.change(j, point.x[j] + expected / (2.0 * point.triangle.slope(j)))?;
        if !rise.is_some_and(|rise| (rise - expected).abs() <= CLEAR * axes.noise) {
            idle.push(j);
        }
    }
    Ok(())
}

/// Whether the cost rises along every axis as the Jacobian says, which shows that rounding is no worse than expected.
pub(crate) fn is_smooth(problem: &mut Problem, point: &Point) -> Result<bool> {
    let mut axes = Axes { problem, x: point.x.clone(), cost: point.cost, noise: point.noise() };
    for j in 0..point.x.len() {
        let sensitivity = point.triangle.column_norm(j);
        if sensitivity > 0.0
            && !point.is_held(axes.problem, j)
            && !axes.is_parabola(j, sensitivity)?
        {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The cost along each axis through a point.
struct Axes<'a, 'p> {
    problem: &'a mut Problem<'p>,
    x: Vec<f64>,
    cost: f64,
    noise: f64,
}

struct Profile {
    is_level_nearby: bool,
    rises_further_off: bool,
    lowest_at: f64,
    lowest_cost: f64,
}

impl Axes<'_, '_> {
    /// The change in the cost with parameter `j` at `value`, if that is within its bounds.
    fn change(&mut self, j: usize, value: f64) -> Result<Option<f64>> {
        if !value.is_finite() || self.problem.bounds.clamp(j, value) != value {
            return Ok(None);
        }
        self.problem.check_clock()?;
        let here = std::mem::replace(&mut self.x[j], value);
        let cost = self.problem.cost(&self.x);
        self.x[j] = here;
        Ok(Some(cost? - self.cost))
    }

    /// Whether the cost rises as its derivatives say. If so, the parameter has little effect only because it is small.
    fn is_parabola(&mut self, j: usize, sensitivity: f64) -> Result<bool> {
        let (step, expected) = (CLEAR * self.noise.sqrt() / sensitivity, PROBED * self.noise);
        let rises = [self.change(j, self.x[j] + step)?, self.change(j, self.x[j] - step)?];
        let is_at_bound = !self.problem.is_inside(&self.x, j);
        let agrees =
            |rise: f64| rise > expected / ROUGHLY && (is_at_bound || rise < ROUGHLY * expected);
        Ok(rises != [None; 2] && rises.into_iter().flatten().all(agrees))
    }

    fn profile(&mut self, j: usize, sensitivity: f64, slope: f64) -> Result<Profile> {
        let here = self.x[j];
        let size = if here == 0.0 { 1.0 } else { here };
        let near = NEAR.map(|share| here + share * size);
        let inward = FACTORS.map(|factor| size / factor).into_iter().chain([-size]);
        // A parameter that creeps to a flat minimum at 0 matters again once it is far larger. That is no plateau.
        let creeps = here != 0.0 && sensitivity * sensitivity > UNDERFLOW;
        let outward = FACTORS.map(|factor| size * factor).into_iter().filter(|_| !creeps);

        let influence = here * sensitivity;
        let explained = CLEAR * (self.noise + ROUGHLY * influence * influence);
        let mut profile = Profile {
            is_level_nearby: false,
            rises_further_off: false,
            lowest_at: here,
            lowest_cost: self.cost,
        };
        let newton = here - slope / sensitivity / sensitivity;
        for (probe, value) in
            near.into_iter().chain(inward).chain(outward).chain([newton]).enumerate()
        {
            let Some(change) = self.change(j, value)? else { continue };
            profile.is_level_nearby |= probe < near.len() && change <= ROUGHLY * self.noise;
            profile.rises_further_off |= change > explained && value != newton;
            if self.cost + change < profile.lowest_cost {
                (profile.lowest_at, profile.lowest_cost) = (value, self.cost + change);
            }
        }
        Ok(profile)
    }
}
