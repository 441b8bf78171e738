//! The tests on one box in a minimisation (Hansen and Walster 2004, chapter 12).

use super::cover::{Region, best_by};
use super::curvature::Curvature;
use super::domain::{Side, has_shrunk};
use super::evaluator::Evaluator;
use super::incumbent::Incumbent;
use super::linear::Linear;
use super::program::Program;
use super::progress::Allowance;
use super::residuals::Residuals;
use super::subdivide::{Examiner, Outcome};
use super::system::MOST_VARIABLES;
use crate::Cell;
use crate::interval::{Interval, Regularity};

/// Bounds an objective on boxes, and narrows them to where a global minimiser may be.
pub(super) struct Bounder<'a> {
    function: Evaluator,
    pub(super) domain: &'a [Side],
    pub(super) tolerance: f64,
    pub(super) incumbent: Incumbent<'a>,
    /// What the other parts of a separable objective add to the minimum, for the table.
    pub(super) rest: Interval,
    /// A lower bound on the minimum.
    pub(super) floor: f64,
    /// A lower bound on the objective in what is left of the last box.
    pub(super) lower: f64,
    /// How far rounding blurs the value at the last box's centre.
    pub(super) rounding: f64,
    /// The mean-value form on the last box, or just its gradient.
    linear: Linear,
    curvature: Option<Curvature>,
    second_order: Allowance,
    residuals: Option<Residuals>,
    local_search: Allowance,
    before: Region,
}

impl Examiner for Bounder<'_> {
    fn domain(&self) -> &[Side] {
        self.domain
    }

    fn examine(&mut self, x: &mut [Interval], resolution: f64) -> Outcome {
        self.round(x, resolution).unwrap_or(Outcome::Excluded)
    }

    fn summary(&self) -> Cell {
        (Interval::new(self.floor, self.incumbent.upper) + self.rest).to_string().into()
    }
}

impl<'a> Bounder<'a> {
    pub(super) fn new(program: Program, domain: &'a [Side], tolerance: f64) -> Self {
        Self {
            incumbent: Incumbent::new(program.clone(), domain),
            residuals: Residuals::new(&program),
            function: Evaluator::new(program),
            domain,
            tolerance,
            rest: Interval::ZERO,
            floor: f64::NEG_INFINITY,
            lower: f64::NEG_INFINITY,
            rounding: 0.0,
            linear: Linear::default(),
            curvature: None,
            second_order: Allowance::default(),
            local_search: Allowance::default(),
            before: Vec::new(),
        }
    }

    /// `None` where the box holds no global minimiser.
    fn round(&mut self, x: &mut [Interval], resolution: f64) -> Option<Outcome> {
        self.before.clear();
        self.before.extend_from_slice(x);
        (self.lower, self.rounding) = (f64::NEG_INFINITY, 0.0);
        let regularity = self.function.forward(x.iter().copied());
        self.raise_lower(self.function.output(0).lo)?;
        self.function.jacobian(&mut self.linear.slopes);
        if regularity >= Regularity::Continuous {
            self.follow_slopes(x, regularity)?;
        }
        let upper = self.incumbent.upper;
        if regularity < Regularity::Smooth {
            // A corner or the domain's edge is often at a round number, and must be hit exactly.
            self.incumbent.offer(&x.iter().map(|side| side.simplest()).collect::<Vec<_>>());
        }
        self.mean_value_form(x, regularity)?;
        self.function.narrow(&[Interval::at_most(self.incumbent.upper)], x).then_some(())?;
        if let Some(residuals) = &mut self.residuals {
            residuals.note_ranges(&self.function);
        }
        if self.local_search.earn(0.1) || self.incumbent.upper < upper - self.tolerance {
            self.search_locally(x);
        }
        let has_improved = self.incumbent.upper < upper - self.tolerance;
        if has_improved || has_shrunk(self.domain, &self.before, x, resolution) {
            return Some(Outcome::Narrowed);
        }
        if let Some(residuals) = &mut self.residuals
            && residuals.narrow(x, self.domain, resolution)?
        {
            return Some(Outcome::Narrowed);
        }
        if regularity == Regularity::Smooth && self.use_curvature(x, resolution)? {
            return Some(Outcome::Narrowed);
        }
        let axis = self.choose_axis(x, resolution, regularity);
        Some(axis.map_or(Outcome::Kept, |axis| Outcome::bisect(x, axis)))
    }

    /// Only a bound strictly above the incumbent rules a box out, or ties would be lost.
    fn raise_lower(&mut self, bound: f64) -> Option<()> {
        self.lower = self.lower.max(bound);
        (bound <= self.incumbent.upper).then_some(())
    }

    /// The monotonicity test: where a slope has one sign, only the downhill face matters.
    fn follow_slopes(&self, x: &mut [Interval], regularity: Regularity) -> Option<()> {
        // Lower points lie beyond that face, if the function and the domain go on there.
        let goes_on = regularity >= Regularity::Lipschitz && x.iter().all(|x| x.is_bounded());
        for ((x, slope), side) in x.iter_mut().zip(&self.linear.slopes).zip(self.domain) {
            let (end, face) = match *x {
                Interval { lo, .. } if slope.lo > 0.0 => {
                    (lo, side.reaches_low(*x).then_some(side.low))
                }
                Interval { hi, .. } if slope.hi < 0.0 => {
                    (hi, side.reaches_high(*x).then_some(side.high))
                }
                _ => continue,
            };
            match face {
                _ if end.is_infinite() => {}
                Some(face) => *x = x.intersect(face),
                None if goes_on => return None,
                None => *x = Interval::point(end),
            }
        }
        Some(())
    }

    /// `f(x) ∈ f(c) + g · (x - c)`, around the centre that gives the best lower bound (Baumann
    /// 1988). It bounds the box, and cuts off the parts that lie above the incumbent.
    fn mean_value_form(&mut self, x: &mut [Interval], regularity: Regularity) -> Option<()> {
        let Linear { centre, residual, slopes, .. } = &mut self.linear;
        let is_continuous = regularity >= Regularity::Continuous;
        centre.clear();
        centre.extend(x.iter().zip(slopes.iter()).map(|(side, slope)| {
            let share = -slope.lo / slope.width();
            let is_usable = is_continuous && share.is_finite() && side.is_bounded();
            side.at(if is_usable { share.clamp(0.0, 1.0) } else { 0.5 })
        }));
        let Some(value) = self.incumbent.offer(centre).filter(|_| is_continuous) else {
            return Some(());
        };
        self.function.slopes_from(Some(&self.incumbent.function), slopes);
        self.rounding = if value.is_bounded() { value.width() } else { 0.0 };
        let term = |i: usize| slopes[i] * (x[i] - Interval::point(centre[i]));
        let form = (0..x.len()).map(term).fold(value, |sum, term| sum + term);
        residual.clear();
        residual.push(value - Interval::at_most(self.incumbent.upper));
        self.raise_lower(form.lo)?;
        self.linear.project(x).then_some(())
    }

    /// Looks for a lower incumbent, starting where the box would reach its lower bound.
    fn search_locally(&mut self, x: &[Interval]) {
        let (upper, evaluations) = (self.incumbent.upper, self.incumbent.evaluations);
        let mut hopeful = x.to_vec();
        let target = [Interval::at_most(self.lower + self.tolerance)];
        let start = match (0..2).all(|_| self.function.propagate(&target, &mut hopeful)) {
            true => hopeful.iter().map(|side| side.middle()).collect(),
            false => self.linear.centre.clone(),
        };
        let everywhere: Region = self.domain.iter().map(|side| side.outer()).collect();
        self.incumbent.descend(start, &everywhere);
        let cost = 2.0 + (self.incumbent.evaluations - evaluations) as f64 / 2.0;
        self.local_search.settle(cost, false);
        if self.incumbent.upper < upper - self.tolerance {
            self.local_search.earn(cost);
        }
    }

    /// Applies the tests on the Hessian as often as they pay. Returns whether the box shrank.
    fn use_curvature(&mut self, x: &mut [Interval], resolution: f64) -> Option<bool> {
        let n = x.len();
        if n > MOST_VARIABLES || !x.iter().all(|x| x.is_bounded()) || !self.second_order.earn(0.1) {
            return Some(false);
        }
        let program = &self.function.program;
        let curvature = self.curvature.get_or_insert_with(|| Curvature::new(program));
        self.before.copy_from_slice(x);
        let lower = curvature.narrow(x, self.domain, resolution, &mut self.incumbent);
        let shrank = lower.is_none() || has_shrunk(self.domain, &self.before, x, resolution);
        self.second_order.settle(curvature.cost(), shrank);
        self.raise_lower(lower?)?;
        Some(shrank)
    }

    /// The side along which the objective may change most (Ratz and Csendes 1995), if any is wide.
    fn choose_axis(
        &self,
        x: &[Interval],
        resolution: f64,
        regularity: Regularity,
    ) -> Option<usize> {
        let slopes = &self.linear.slopes;
        let wide = (0..x.len()).filter(|&i| self.domain[i].spread(x[i]) > resolution);
        let change = |i: usize| slopes[i].magnitude() * x[i].width();
        if regularity < Regularity::Continuous {
            return best_by(wide, |i| x[i].width());
        }
        let axis = best_by(wide.clone().filter(|&i| slopes[i] != Interval::ZERO), change)?;
        if change(axis).is_finite() { Some(axis) } else { best_by(wide, |i| x[i].width()) }
    }
}
