//! One search for a root: the steps, the reasons to stop, and the verdict.

mod steps;
mod stored;

use super::fallback::{FALLBACK_ITERATIONS, Fallback};
use super::linear::Factors;
use super::point::{Point, ROUNDING, System};
use crate::error::{Result, check_start, check_tolerance};
use crate::linalg::vector::{distance, largest, norm};
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::run::stopping::{CycleWatch, Stop};
use crate::solver::run::store::Stored;
use crate::solver::verdict::finding::{Finding, Judgement};
use crate::solver::verdict::root::Candidate;
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use steps::{FIRST_ITERATIONS, Next};

const REMEMBERED_STEPS: usize = 16;
/// The least tolerance for a point at which a stopping rule fired.
const RULE_TOLERANCE: f64 = 1e-8;

/// Checkpoints store the options under these names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub damped: bool,
    pub tolerance: f64,
    pub stops: Vec<Stop>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { damped: true, tolerance: ROUNDING, stops: Vec::new() }
    }
}

impl Settings {
    fn check(&self) -> Result<()> {
        check_tolerance(self.tolerance)?;
        self.stops.iter().try_for_each(|stop| stop.check(true))
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct RootSearch {
    pub settings: Settings,
    pub bounds: Bounds,
    /// The caller's limit on iterations, if it is known.
    pub limit: Option<u64>,
    here: Point,
    iterations: u64,
    /// Once the search has ended: why, and whether at a root.
    ending: Option<(Status, bool)>,
    previous: Vec<f64>,
    /// The iterate of least residual, without its Jacobian.
    best: Point,
    /// The least residual of this attempt, and the iterations since.
    lowest: f64,
    since_best: u64,
    /// The lengths of the last few steps.
    steps: Vec<f64>,
    start: Vec<f64>,
    /// The factors of the last Newton step.
    factors: Option<Arc<Factors>>,
    /// Whether damping has failed at `here`, with no descent to follow.
    is_stuck: bool,
    /// The last verdict on `here`.
    judgement: Option<Judgement>,
    /// The largest size of each variable so far.
    reach: Vec<f64>,
    /// Once damping has failed, the units in which the residual must fall.
    descent_units: Vec<f64>,
    shift: f64,
    restarts: u64,
    cycles: CycleWatch,
    /// Set once the attempt from the start has failed.
    fallback: Option<Fallback>,
}

impl Search for RootSearch {
    type Problem<'p> = dyn System + 'p;

    const MEASURES: &'static [&'static str] = &["residual"];

    /// The step's length, and its fraction of Newton's step.
    fn columns(&self) -> &'static [&'static str] {
        &["|step|", "damping"]
    }

    fn default_iters(&self, _: usize) -> u64 {
        FIRST_ITERATIONS + if self.settings.damped { FALLBACK_ITERATIONS } else { 0 }
    }

    fn start(&mut self, system: &mut Self::Problem<'_>, start: &[f64]) -> Result<Entries> {
        check_start(start)?;
        self.settings.check()?;
        let (bounds, limit) = (std::mem::take(&mut self.bounds), self.limit);
        *self = Self { bounds, limit, ..Self::with_settings(self.settings.clone()) };
        let mut point = Point { x: start.to_vec(), ..Point::default() };
        self.bounds.project(&mut point.x);
        point = Point::at(system, point.x)?;
        // A bound is often the edge of the domain, as 0 is for ln x.
        if !point.has_slope() && !point.is_small(ROUNDING) && self.bounds.step_inside(&mut point.x)
        {
            point = Point::at(system, point.x)?;
        }
        let start = &point.x;
        (self.start, self.reach) = (start.to_vec(), vec![0.0; start.len()]);
        self.here.x = start.to_vec();
        self.move_to(point);
        if !self.here.has_value() {
            self.end(Status::NotFiniteAtStart, false);
        } else {
            self.review(system, f64::NAN, f64::NAN)?;
            self.carry_on();
        }
        Ok(Entries::default())
    }

    fn advance(&mut self, system: &mut Self::Problem<'_>) -> Result<Option<Entries>> {
        let (point, damping, note) = match self.next(system)? {
            Next::Newton(point, fraction) => (point, Some(fraction), None),
            Next::Other(point, note) => (point, None, Some(note)),
            Next::Arrived => {
                self.end(Status::Converged, true);
                return Ok(None);
            }
            Next::Stuck(status) => {
                self.finish(system, status)?;
                self.carry_on();
                return Ok(None);
            }
            Next::Spent => return Ok(None),
        };
        let step = distance(&point.x, &self.here.x);
        let change = norm(&point.residual) - norm(&self.here.residual);
        self.move_to(point);
        self.iterations += 1;
        self.remember(step, damping == Some(1.0));
        // A later attempt's own steps may be short, or none, far from any root.
        let is_ruled = damping.is_some() || self.fallback.is_none();
        let [ruled_step, change] = if is_ruled { [step, change] } else { [f64::NAN; 2] };
        self.review(system, ruled_step, change)?;
        self.carry_on();
        Ok(Some(Entries { numbers: [Some(step), damping, None], note }))
    }

    fn finish(&mut self, system: &mut Self::Problem<'_>, reason: Status) -> Result<Outcome> {
        let (status, converged) = match reason {
            Status::Interrupted | Status::OutOfTime => (reason, false),
            _ if self.is_root(system, self.settings.tolerance)? => (Status::Converged, true),
            Status::OutOfIterations => (reason, false),
            _ if self.has_run_off() => (Status::Diverged, false),
            _ if self.iterations == 0 && !self.here.has_slope() => {
                (Status::NotFiniteAtStart, false)
            }
            _ => (reason, false),
        };
        self.end(status, converged);
        Ok(self.outcome_for(status, converged))
    }

    fn outcome(&self) -> Option<Outcome> {
        self.ending.map(|(status, converged)| self.outcome_for(status, converged))
    }

    fn unjudged(&self, status: Status) -> Outcome {
        self.outcome_for(status, false)
    }

    fn x(&self) -> &[f64] {
        &self.here.x
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        [norm(&self.here.residual)]
    }

    fn answer(&self) -> &[f64] {
        &self.ending.map_or(&self.here, |(status, converged)| self.reported(status, converged)).x
    }
}

impl RootSearch {
    fn move_to(&mut self, point: Point) {
        (self.judgement, self.is_stuck) = (None, false);
        self.previous = std::mem::replace(&mut self.here, point).x;
        let Point { x, residual, .. } = &self.here;
        self.reach.iter_mut().zip(x).for_each(|(reach, x)| *reach = reach.max(x.abs()));
        self.since_best += 1;
        let (size, is_start) = (norm(residual), self.best.x.is_empty());
        if is_start || size < self.lowest {
            (self.lowest, self.since_best) = (size, 0);
        }
        if is_start || size < norm(&self.best.residual) {
            self.best = Point { x: x.clone(), residual: residual.clone(), ..Point::default() };
        }
    }

    fn remember(&mut self, step: f64, is_full: bool) {
        // Noise in one equation can hide from the residual that another still converges.
        if is_full && self.steps.iter().all(|&earlier| step < 0.99 * earlier) {
            self.since_best = 0;
        }
        if self.steps.len() == REMEMBERED_STEPS {
            self.steps.remove(0);
        }
        self.steps.push(step);
    }

    /// Ends the search if the point just reached calls for that.
    fn review(&mut self, system: &mut dyn System, step: f64, change: f64) -> Result<()> {
        let Settings { damped, tolerance, ref stops } = self.settings;
        let has_rules = !stops.is_empty();
        let residual = norm(&self.here.residual);
        if let Some(status) = stops.iter().find_map(|stop| stop.fires(step, change, residual)) {
            let converged = self.is_root(system, tolerance.max(RULE_TOLERANCE))?;
            self.end(status, converged);
            return Ok(());
        }
        // Undamped steps never get stuck: at the rounding floor they only stop gaining.
        let is_idle = !damped && change >= 0.0 && step <= 1e-4 * largest(&self.reach);
        let is_candidate = !has_rules && (is_idle || self.here.is_small(tolerance));
        if is_candidate && self.is_root(system, tolerance)? {
            self.end(Status::Converged, true);
        } else if is_candidate
            && (norm(&self.here.residual) == 0.0 || self.finding() == Finding::Flat)
        {
            self.end(Status::Flat, false);
        } else if !damped && self.cycles.repeats(self.iterations, &self.here.x, step) {
            self.finish(system, Status::Cycle)?;
        }
        Ok(())
    }

    fn judge(&self, system: &mut dyn System, point: &Point, tolerance: f64) -> Result<Judgement> {
        let (start, sizes, bounds) = (&self.start, &self.sizes(), &self.bounds);
        let factors = self.factors.as_deref();
        Candidate {
            point,
            start,
            sizes,
            bounds,
            tolerance,
            is_last: self.is_stuck || !self.descent_units.is_empty(),
            factors,
        }
        .judge(system)
    }

    /// Judges the current point, and keeps the evidence for the message.
    fn is_root(&mut self, system: &mut dyn System, tolerance: f64) -> Result<bool> {
        if system.refresh(&self.here.x)? {
            self.here = Point::at(system, self.here.x.clone())?;
        }
        self.judgement = Some(self.judge(system, &self.here, tolerance)?);
        Ok(self.finding().is_solution())
    }

    fn finding(&self) -> Finding {
        self.judgement.map_or(Finding::Elsewhere, |judgement| judgement.finding)
    }

    fn end(&mut self, status: Status, converged: bool) {
        self.ending = Some((status, converged));
    }

    fn outcome_for(&self, status: Status, converged: bool) -> Outcome {
        let judgement = self.judgement.filter(|judged| judged.finding.is_solution() == converged);
        let (judgement, iterations) =
            (judgement.unwrap_or(Judgement::plain(converged)), self.iterations);
        let value = norm(&self.reported(status, converged).residual);
        let goal = Goal::Root { damped: self.settings.damped };
        Outcome { status, judgement, value, iterations, goal }
    }

    fn reported(&self, status: Status, converged: bool) -> &Point {
        if converged || is_by_rule(status) { &self.here } else { &self.best }
    }

    /// Whether the iterates are far from the start, and still leaving.
    fn has_run_off(&self) -> bool {
        let size = largest(&self.here.x);
        size > 1e15 * largest(&self.start).max(1.0) && size >= largest(&self.reach)
    }

    /// Each variable's typical size.
    fn sizes(&self) -> Vec<f64> {
        self.reach.iter().map(|&reach| if reach > 0.0 { reach } else { 1.0 }).collect()
    }
}

fn is_by_rule(status: Status) -> bool {
    matches!(status, Status::SmallStep | Status::SmallChange | Status::SmallResidual)
}
