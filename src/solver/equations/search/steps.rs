//! The choice of the next point: by Newton's method, or by whichever attempt has taken over.

use super::{RootSearch, is_by_rule};
use crate::error::Result;
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::equations::fallback::{FALLBACK_ITERATIONS, Fallback, Ground, Move};
use crate::solver::equations::linear::MOST_DENSE;
use crate::solver::equations::point::{Point, System, generic_direction};
use crate::solver::step::damped_newton::{damped_step, descent_step, newton_step};
use std::sync::Arc;

/// The iterations allowed from the start itself. exp(t) = 2 takes one for each unit of t, and has a
/// value up to t = 709.
pub(super) const FIRST_ITERATIONS: u64 = 1000;
/// Damped steps without a new lowest residual or shortest full step, before only descent is allowed.
const PATIENCE: u64 = 20;
/// How far each restart moves, relative to the variables' sizes.
const RESTARTS: [f64; 3] = [0.01, -0.5, 2.0];

/// What came of looking for the next point.
pub(super) enum Next {
    /// The point, and the fraction of the Newton step that led there.
    Newton(Point, f64),
    /// The point, and the name of the other kind of step that led there.
    Other(Point, &'static str),
    /// The residual here is rounding noise around a root.
    Arrived,
    Stuck(Status),
    /// Every attempt has failed, and the search has ended.
    Spent,
}

impl RootSearch {
    /// Turns the failure of an attempt into the cue for the next. The caller's rules on steps and
    /// changes end the search only in the first, which they were meant for.
    pub(super) fn carry_on(&mut self) {
        if let Some((status, false)) = self.ending.filter(|_| self.settings.damped)
            && status != Status::SmallResidual
            && (self.fallback.is_some() || !is_by_rule(status))
        {
            self.ending = None;
            self.fallback.get_or_insert(Fallback::new(status, self.judgement)).give_up();
        }
    }

    pub(super) fn next(&mut self, system: &mut dyn System) -> Result<Next> {
        let Some(fallback) = &mut self.fallback else {
            let share = self.limit.unwrap_or(0).saturating_sub(FALLBACK_ITERATIONS);
            return match self.settings.damped && self.iterations >= share.max(FIRST_ITERATIONS) {
                true => Ok(Next::Stuck(Status::OutOfIterations)),
                false => self.by_newton(system),
            };
        };
        match fallback.advance(system, &self.bounds, &self.here)? {
            Move::To(point, note) => return Ok(Next::Other(point, note)),
            Move::Newton => return self.by_newton(system),
            Move::HandOver => {
                (self.lowest, self.since_best) = (norm(&self.here.residual), 0);
                self.steps.clear();
                return self.by_newton(system);
            }
            Move::GiveUp => {}
        }
        let ground = Ground { bounds: &self.bounds, start: &self.start, best: &self.best.x };
        let Some(point) = fallback.begin(system, &ground)? else {
            (self.ending, self.judgement) = (Some((fallback.failure, false)), fallback.judgement);
            return Ok(Next::Spent);
        };
        self.reach = self.start.iter().map(|x| x.abs()).collect();
        (self.lowest, self.factors) = (f64::MAX, None);
        self.descent_units.clear();
        self.steps.clear();
        Ok(Next::Other(point, "restart"))
    }

    fn by_newton(&mut self, system: &mut dyn System) -> Result<Next> {
        if let Some(point) = self.root_with_zeros(system)? {
            self.steps.clear();
            return Ok(Next::Other(point, "zeroed"));
        }
        let (factors, newton) = newton_step(&self.here, &self.sizes(), &self.bounds).unzip();
        let factors = factors.map(Arc::new);
        self.factors.clone_from(&factors);
        if !self.settings.damped {
            return self.full_step(system, newton.as_deref());
        }
        let is_first = self.fallback.is_none();
        if self.descent_units.is_empty() {
            // In its own size, the rounding in a variable that stays near 0 can drown all progress.
            let least = if is_first { 0.0 } else { 1.0 };
            let units: Vec<_> = self.reach.iter().map(|reach| reach.max(least)).collect();
            if let Some((factors, step)) = factors.zip(newton.as_deref())
                && self.since_best < PATIENCE
                && let Some((point, fraction)) =
                    damped_step(system, &self.bounds, &self.here, &factors, step, &units)?
            {
                return Ok(Next::Newton(point, fraction));
            }
            // Descent from where damping failed is for the plain, dense problem. Others fall back.
            let n = self.start.len();
            if !(is_first && self.bounds.is_empty() && system.equations() == n && n <= MOST_DENSE) {
                self.is_stuck = true;
                return Ok(Next::Stuck(stuck(newton.is_some())));
            }
            if self.is_root(system, self.settings.tolerance)? {
                return Ok(Next::Arrived);
            }
            (self.descent_units, self.shift) = (self.here.equation_sizes(&self.sizes()), 0.0);
        }
        // Units that were right far away make the descent crawl.
        if self.iterations.is_multiple_of(PATIENCE) {
            self.descent_units = self.here.equation_sizes(&self.sizes());
        }
        let (units, shift) = (&self.descent_units, &mut self.shift);
        match descent_step(system, &self.here, newton.as_deref(), units, shift)? {
            Some(point) => Ok(Next::Other(point, "descent")),
            None if self.is_root(system, self.settings.tolerance)? => Ok(Next::Arrived),
            None => self.restart(system, newton.is_some()),
        }
    }

    /// The textbook step, x − J⁻¹F, wherever it leads.
    fn full_step(&self, system: &mut dyn System, newton: Option<&[f64]>) -> Result<Next> {
        let Some(step) = newton else { return Ok(Next::Stuck(Status::Singular)) };
        let point = Point::at(system, self.here.along_within(&self.bounds, step, 1.0))?;
        Ok(if point.has_value() { Next::Newton(point, 1.0) } else { Next::Stuck(Status::Diverged) })
    }

    /// A variable that tends to 0 never becomes accurate relative to itself, so 0 is tried for it.
    fn root_with_zeros(&self, system: &mut dyn System) -> Result<Option<Point>> {
        let mut x = self.here.x.clone();
        for ((x, previous), reach) in x.iter_mut().zip(&self.previous).zip(&self.reach) {
            if x.abs() <= 1e-8 * reach && (*x - previous).abs() >= 0.01 * x.abs() {
                *x = 0.0;
            }
        }
        self.bounds.project(&mut x);
        if x == self.here.x || !self.settings.stops.is_empty() {
            return Ok(None);
        }
        let point = Point::at(system, x)?;
        let judgement = self.judge(system, &point, self.settings.tolerance)?;
        Ok(judgement.finding.is_solution().then_some(point))
    }

    /// Steps off a point where the residual is stationary, such as one on an axis of symmetry.
    fn restart(&mut self, system: &mut dyn System, regular: bool) -> Result<Next> {
        while let Some(&length) = RESTARTS.get(self.restarts as usize)
            && !self.has_run_off()
        {
            self.restarts += 1;
            let point =
                Point::at(system, self.here.along(&generic_direction(&self.sizes()), length))?;
            if point.has_value() && point.has_slope() {
                (self.descent_units, self.since_best) = (Vec::new(), 0);
                return Ok(Next::Other(point, "restart"));
            }
        }
        Ok(Next::Stuck(stuck(regular)))
    }
}

/// Why no step helps, given whether the Jacobian is `regular`.
fn stuck(regular: bool) -> Status {
    if regular { Status::Stalled } else { Status::Singular }
}
