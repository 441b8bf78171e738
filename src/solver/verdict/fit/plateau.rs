//! Points that are stationary only because a parameter has stopped mattering, as `k` has in `exp(-k t)` at 1000.
//!
//! To the gradient and the Hessian this looks like a redundant parameter, which is no failure. Only
//! the cost further off tells the two apart.

use crate::error::Result;
use crate::linalg::vector::scatter;
use crate::solver::squares::Loss;
use crate::solver::squares::Spread;
use crate::solver::squares::point::{Point, Problem, UNDERFLOW};
use crate::solver::squares::quadratic::Quadratic;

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
    for j in (0..n).filter(|&j| point.x[j].abs() * sensitivity(j) <= 1e4 * noise.sqrt()) {
        if axes.is_parabola(j, sensitivity(j))? { &mut vanishing } else { &mut suspects }.push(j);
    }
    // An amplitude that is zero but for rounding would still lend its rate an effect far off.
    for j in vanishing.into_iter().filter(|_| is_stationary && !suspects.is_empty()) {
        if let Some(change) = axes.change(j, 0.0)?.filter(|&change| change <= 1e4 * noise) {
            (axes.x[j], axes.cost) = (0.0, axes.cost + change);
        }
    }
    let mut survey = Survey::default();
    for j in suspects {
        let profile = axes.profile(j, sensitivity(j), point.triangle.slope(j))?;
        if profile.lowest_cost < point.cost - 100.0 * noise {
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

/// Finds a parameter that, moved far, makes columns of the Jacobian independent that stay dependent all around here.
///
/// Redundant parameters are dependent everywhere, and two terms that coincide part at the least nudge.
pub(crate) fn far_rank_gain(
    problem: &mut Problem,
    point: &Point,
    start: &[f64],
) -> Result<Option<usize>> {
    let n = point.x.len();
    let is_free: Vec<bool> = (0..n).map(|j| !point.is_held(problem, j)).collect();
    // Far off, a robust loss would discount nearly every row.
    let problem = &mut Problem { rows: &mut *problem.rows, loss: Loss::Squares, ..*problem };
    let (mut other, mut model) = (Point::zeros(n), Quadratic::with_capacity(n));
    let mut rank_at = |factor: &dyn Fn(usize) -> f64, least_pivot: f64| -> Result<usize> {
        (0..n).for_each(|j| other.x[j] = problem.bounds.clamp(j, point.x[j] * factor(j)));
        other.evaluate(problem)?;
        // A column near underflow has lost the digits that would show it to be dependent.
        let counts =
            |j: usize| is_free[j] && (least_pivot == 0.0 || other.triangle.column_norm(j) > 1e-250);
        model.factorize(&other.triangle, |j| other.cost.is_finite() && counts(j));
        Ok(model.pivots.partition_point(|&pivot| pivot > least_pivot))
    };
    let nearby = rank_at(&|_| 1.0, 0.0)?.max(rank_at(&|j| 1.0 + 0.01 * scatter(j, 0), 0.0)?);
    let determined = Spread::new(&point.triangle, |j| is_free[j]).determined;
    let is_loose = |j: usize| is_free[j] && !determined[j];
    let mut shrunk = 1.0;
    for j in (0..n).filter(|&j| is_loose(j)) {
        for factor in [0.25, 4.0, 1e-3, 1e3, 1e6, 1e-12] {
            if rank_at(&|i| if i == j { factor } else { 1.0 }, 1e-6)? > nearby {
                return Ok(Some(j));
            }
        }
        // Parameters that have grown together must come back together.
        while point.x[j].abs() * shrunk > 100.0 * if start[j] == 0.0 { 1.0 } else { start[j].abs() }
        {
            shrunk /= 100.0;
            if rank_at(&|i| if is_loose(i) { shrunk } else { 1.0 }, 1e-6)? > nearby {
                return Ok(Some(j));
            }
        }
    }
    Ok(None)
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
        let here = std::mem::replace(&mut self.x[j], value);
        let cost = self.problem.cost(&self.x);
        self.x[j] = here;
        Ok(Some(cost? - self.cost))
    }

    /// Whether the cost rises as its derivatives say. If so, the parameter has little effect only because it is small.
    fn is_parabola(&mut self, j: usize, sensitivity: f64) -> Result<bool> {
        let (step, expected) = (100.0 * self.noise.sqrt() / sensitivity, 1e4 * self.noise);
        let rises = [self.change(j, self.x[j] + step)?, self.change(j, self.x[j] - step)?];
        let is_at_bound = !self.problem.is_inside(&self.x, j);
        let agrees = |rise: f64| rise > expected / 4.0 && (is_at_bound || rise < 4.0 * expected);
        Ok(rises != [None; 2] && rises.into_iter().flatten().all(agrees))
    }

    fn profile(&mut self, j: usize, sensitivity: f64, slope: f64) -> Result<Profile> {
        const FACTORS: [f64; 16] = [
            2.0, 4.0, 8.0, 16.0, 64.0, 256.0, 4e3, 6e4, 1e7, 1e10, 1e13, 1e16, 1e20, 1e50, 1e100,
            1e160,
        ];
        let here = self.x[j];
        let size = if here == 0.0 { 1.0 } else { here };
        let near = [1e-3, -1e-3, 1.0, -0.5].map(|share| here + share * size);
        let inward = FACTORS.map(|factor| size / factor).into_iter().chain([-size]);
        // A parameter that creeps to a flat minimum at 0 matters again once it is far larger. That is no plateau.
        let creeps = here != 0.0 && sensitivity * sensitivity > UNDERFLOW;
        let outward = FACTORS.map(|factor| size * factor).into_iter().filter(|_| !creeps);

        let influence = here * sensitivity;
        let explained = 100.0 * (self.noise + 4.0 * influence * influence);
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
            profile.is_level_nearby |= probe < near.len() && change <= 4.0 * self.noise;
            profile.rises_further_off |= change > explained && value != newton;
            if self.cost + change < profile.lowest_cost {
                (profile.lowest_at, profile.lowest_cost) = (value, self.cost + change);
            }
        }
        Ok(profile)
    }
}
