//! One minimisation: a method's steps, the reasons to stop, and the verdict.
//!
//! `Minimizer` and the argmin solvers both run this.

use super::bounds::Bounds;
use super::iteration::{Entries, Progress};
use super::line_search::ForeignSearch;
use super::model::Model;
use super::oracle::Oracle;
use super::outcome::Outcome;
use super::point::{BOTTOMLESS, Point, Problem};
use super::schedule::Schedule;
use super::settings::Settings;
use super::stepper::Stepper;
use super::stopping::CycleWatch;
use super::store::Store;
use super::verdict::{Finding, Judgement, Question, Verdict};
use crate::error::{Result, check_start};
use crate::linalg::vector::{assign, distance, largest, norm, update};
use crate::report::Status;

/// How often the verdict may hand a stuck method a lower point.
const MOST_ESCAPES: u64 = 200;
/// Iterates this many times larger than the start are on their way to infinity.
const RUNAWAY: f64 = 1e100;

#[derive(Clone)]
pub(crate) struct Driver {
    pub(crate) settings: Settings,
    pub(crate) here: Point,
    pub(crate) gradient_norm: f64,
    pub(crate) iterations: u64,
    /// Set once the run has ended.
    pub(crate) outcome: Option<Outcome>,
    /// Whether the oracle's Hessians are only differences of its gradients.
    pub(crate) first_order: bool,
    bounds: Bounds,
    stepper: Stepper,
    /// The iterate before `here`, or the last trial.
    spare: Point,
    /// The lowest iterate, kept only where steps may rise.
    best: Point,
    start: Vec<f64>,
    start_value: f64,
    reach: Vec<f64>,
    schedule: Schedule,
    cycles: CycleWatch,
    escapes: u64,
    /// A verdict that is due before the next step: the length of the step that suggested it.
    due: Option<f64>,
    model: Model,
    verdict: Verdict,
}

impl Driver {
    /// A run that has not started.
    pub(crate) fn new(settings: Settings, bounds: Bounds) -> Self {
        Self {
            stepper: Stepper::new(&settings),
            first_order: settings.differences.is_some(),
            settings,
            bounds,
            here: Point::default(),
            gradient_norm: f64::NAN,
            iterations: 0,
            outcome: None,
            spare: Point::default(),
            best: Point::default(),
            start: Vec::new(),
            start_value: f64::NAN,
            reach: Vec::new(),
            schedule: Schedule::new(0.0, f64::NAN),
            cycles: CycleWatch::default(),
            escapes: 0,
            due: None,
            model: Model::default(),
            verdict: Verdict::default(),
        }
    }

    pub(crate) fn columns(&self) -> &'static [&'static str] {
        self.stepper.columns()
    }

    /// Evaluates the start, moved within the bounds, and returns the entries of row 0.
    pub(crate) fn start(&mut self, oracle: &mut dyn Oracle, start: &[f64]) -> Result<Entries> {
        check_start(start)?;
        self.settings.check(start.len(), !self.bounds.is_empty())?;
        assign(&mut self.here.x, start);
        self.bounds.project(&mut self.here.x);
        let problem = &mut Problem { oracle, bounds: &self.bounds, reach: &[] };
        problem.evaluate(&mut self.here)?;
        // A bound is often the edge of the domain, as 0 is for ln x.
        if !self.here.is_finite() && self.bounds.step_inside(&mut self.here.x) {
            problem.evaluate(&mut self.here)?;
        }
        assign(&mut self.start, &self.here.x);
        self.reach = self.start.iter().map(|x| x.abs()).collect();
        (self.start_value, self.gradient_norm) = (self.here.value, norm(&self.here.gradient));

        // Newton's next step is about the square of its last; the other methods' is not much shorter.
        let tolerance = self.settings.tolerance;
        let promising = if self.settings.method.uses_hessian() {
            tolerance.max(1e-4)
        } else {
            tolerance.max(1e-7)
        };
        self.schedule = Schedule::new(promising, self.here.value);
        if self.settings.is_blind() {
            self.best.copy_from(&self.here);
        }
        if !self.here.is_finite() {
            self.end(Status::NotFiniteAtStart, Judgement::NONE);
        } else if let Some(status) = self.fired_rule(f64::NAN, f64::NAN) {
            self.stop(oracle, status)?;
        }
        Ok(self.stepper.first_entries())
    }

    /// Makes one iteration and returns its entries, unless the run ends without one.
    pub(crate) fn advance(
        &mut self,
        oracle: &mut dyn Oracle,
        foreign: Option<ForeignSearch>,
    ) -> Result<Option<Entries>> {
        if let Some(step) = self.due.take() {
            let entries = self.consult_verdict(oracle, step)?;
            if entries.is_some() || self.outcome.is_some() {
                return Ok(entries);
            }
        }
        let mut entries = Entries::default();
        let problem = &mut Problem { oracle, bounds: &self.bounds, reach: &self.reach };
        let progress = self.stepper.advance(
            problem,
            &mut self.model,
            foreign,
            &self.here,
            &mut self.spare,
            &mut entries,
        )?;
        match progress {
            Progress::Stuck(status) => return self.when_stuck(oracle, status),
            Progress::Moved => self.move_to_spare(),
            Progress::Rejected => entries.note = Some("rejected"),
        }
        self.iterations += 1;
        self.review_step(oracle, progress == Progress::Moved)?;
        Ok(Some(entries))
    }

    fn move_to_spare(&mut self) {
        std::mem::swap(&mut self.here, &mut self.spare);
        self.gradient_norm = norm(&self.here.gradient);
        update(&mut self.reach, &self.here.x, &self.here.x, |reach, x, _| {
            if x.abs() > reach { x.abs() } else { reach }
        });
        if self.settings.is_blind() && self.here.value <= self.best.value {
            self.best.copy_from(&self.here);
        }
    }

    /// Ends the run if the step just tried calls for that, or notes that a verdict is due.
    fn review_step(&mut self, oracle: &mut dyn Oracle, moved: bool) -> Result<()> {
        let (step, size) = (distance(&self.here.x, &self.spare.x), norm(&self.here.x));
        let change = self.here.value - self.spare.value;
        let blind = self.settings.is_blind();
        if moved && let Some(status) = self.runaway(size, change) {
            return self.stop(oracle, status);
        }
        if moved && let Some(status) = self.fired_rule(step, change) {
            return self.stop(oracle, status);
        }
        if blind && self.cycles.repeats(self.iterations, &self.here.x, step) {
            return self.stop(oracle, Status::Cycle);
        }
        let relative = step / size.max(1e-4 * self.reach[0].clamp(1e-4, 1.0));
        if !blind && self.schedule.is_idle_after(self.here.value) {
            self.due = Some(f64::NAN);
        } else if self.settings.stops.is_empty()
            && self.schedule.is_due(self.iterations, relative, change.abs() <= self.here.rounding())
        {
            self.due = Some(relative);
        }
        Ok(())
    }

    fn fired_rule(&self, step: f64, change: f64) -> Option<Status> {
        self.settings.stops.iter().find_map(|stop| stop.fires(step, change, self.gradient_norm))
    }

    /// Why the run must end, if the value or the point is on its way to infinity.
    fn runaway(&self, size: f64, change: f64) -> Option<Status> {
        if self.here.value < BOTTOMLESS && self.here.value < 1e6 * self.start_value.min(0.0) {
            return Some(Status::Unbounded);
        }
        if size <= RUNAWAY || size <= RUNAWAY * largest(&self.start) {
            None
        } else if change > 0.0 {
            Some(Status::Diverged)
        } else if change < 1e-6 * (self.here.value - self.start_value) {
            Some(Status::Unbounded)
        } else {
            Some(Status::Flat)
        }
    }

    /// Whether the verdict may move the point. In a reproduction only the method does.
    fn may_move(&self) -> bool {
        self.settings.stops.is_empty() && !self.settings.is_blind() && self.escapes < MOST_ESCAPES
    }

    fn judge(&mut self, oracle: &mut dyn Oracle, may_move: bool, last: bool) -> Result<Judgement> {
        self.stepper.forget_model();
        let problem = &mut Problem { oracle, bounds: &self.bounds, reach: &self.reach };
        let question = Question {
            here: &self.here,
            start: &self.start,
            start_value: self.start_value,
            tolerance: self.settings.tolerance,
            may_move,
            last,
            may_descend: true,
        };
        let judgement = self.verdict.judge(problem, &mut self.model, question)?;
        Ok(Judgement { improved: judgement.improved && may_move, ..judgement })
    }

    /// Asks for a verdict after a short `step`, or after none for too long if that is NaN.
    fn consult_verdict(&mut self, oracle: &mut dyn Oracle, step: f64) -> Result<Option<Entries>> {
        if step.is_nan() {
            return self.when_stuck(oracle, Status::Stalled);
        }
        let judgement = self.judge(oracle, self.may_move(), false)?;
        if judgement.finding == Finding::Elsewhere
            || (judgement.finding == Finding::Flat && !self.settings.is_blind())
        {
            let shortfall = judgement.relative_distance / self.settings.tolerance.max(1e-5);
            self.schedule.postpone(self.iterations, step, shortfall);
            if judgement.finding == Finding::Elsewhere
                || self.here.value < self.spare.value - self.here.rounding()
            {
                return Ok(None);
            }
        }
        Ok(self.act_on(judgement, Status::Stalled))
    }

    fn when_stuck(&mut self, oracle: &mut dyn Oracle, status: Status) -> Result<Option<Entries>> {
        if matches!(status, Status::Unbounded | Status::Diverged) {
            return self.stop(oracle, status).map(|()| None);
        }
        let judgement = self.judge(oracle, self.may_move(), true)?;
        Ok(self.act_on(judgement, status))
    }

    /// Moves to the verdict's better point if it has one, and ends the run unless that is an escape.
    fn act_on(&mut self, judgement: Judgement, otherwise: Status) -> Option<Entries> {
        let minimum = judgement.finding.is_minimum();
        if judgement.improved {
            std::mem::swap(&mut self.spare, &mut self.verdict.better);
            self.move_to_spare();
            self.iterations += 1;
        }
        if judgement.improved && !minimum {
            self.escapes += 1;
            self.stepper = Stepper::new(&self.settings);
            self.schedule.restart(self.here.value);
            if let Some(status) =
                self.runaway(norm(&self.here.x), self.here.value - self.spare.value)
            {
                self.end(status, Judgement::NONE);
            }
        } else {
            let status = match judgement.finding {
                Finding::Minimum | Finding::DegenerateMinimum => Status::Converged,
                Finding::Saddle => Status::Saddle,
                Finding::Flat => Status::Flat,
                // Stuck beside a pole.
                Finding::Elsewhere if self.here.value < -1e12 * self.start_value.abs().max(1.0) => {
                    Status::Unbounded
                }
                Finding::Elsewhere => otherwise,
            };
            self.end(status, judgement);
        }
        judgement.improved.then_some(Entries {
            note: Some(if minimum { "polish" } else { "escape" }),
            ..Entries::default()
        })
    }

    /// Ends the run for a reason other than the verdict, and judges the point where that is useful.
    fn stop(&mut self, oracle: &mut dyn Oracle, status: Status) -> Result<()> {
        use Status::*;
        let judgement = match status {
            SmallStep | SmallChange | SmallGradient | OutOfIterations | Cycle => {
                self.judge(oracle, false, true)?
            }
            Flat => Judgement { finding: Finding::Flat, ..Judgement::NONE },
            _ => Judgement::NONE,
        };
        let by_rule = matches!(status, SmallStep | SmallChange | SmallGradient);
        let minimum = judgement.finding.is_minimum();
        if !by_rule && !minimum && self.settings.is_blind() && self.best.value < self.here.value {
            let value = self.best.value;
            self.outcome = Some(Outcome { value, ..self.outcome_for(status, Judgement::NONE) });
        } else {
            self.end(if minimum && !by_rule { Converged } else { status }, judgement);
        }
        Ok(())
    }

    /// The last iterate, or the lowest one if the run has failed above it.
    pub(crate) fn answer(&self) -> &Point {
        let is_above = self.outcome.is_some_and(|outcome| outcome.value < self.here.value);
        if is_above { &self.best } else { &self.here }
    }

    /// Ends the run for the caller's reason, unless it has ended.
    pub(crate) fn finish(&mut self, oracle: &mut dyn Oracle, status: Status) -> Result<Outcome> {
        if self.outcome.is_none() {
            self.stop(oracle, status)?;
        }
        Ok(self.outcome.unwrap_or(self.outcome_for(status, Judgement::NONE)))
    }

    fn end(&mut self, status: Status, judgement: Judgement) {
        self.outcome = Some(self.outcome_for(status, judgement));
    }

    pub(crate) fn outcome_for(&self, status: Status, judgement: Judgement) -> Outcome {
        let Self { iterations, first_order, .. } = *self;
        Outcome {
            status,
            judgement,
            tolerance: self.settings.tolerance,
            value: self.here.value,
            iterations,
            first_order,
        }
    }

    /// Saves or restores a run without bounds.
    pub(crate) fn exchange(&mut self, store: &mut Store) {
        self.here.exchange("here", store);
        self.spare.exchange("spare", store);
        self.best.exchange("best", store);
        store.vector("start", &mut self.start);
        store.vector("reach", &mut self.reach);
        store.number("start value", &mut self.start_value);
        store.count("iterations", &mut self.iterations);
        store.count("escapes", &mut self.escapes);
        store.flag("first order", &mut self.first_order);
        store.flag("slow to iterate", &mut self.model.slow_to_iterate);
        let mut due = Vec::from_iter(self.due);
        store.vector("due", &mut due);
        self.due = due.first().copied();
        let n = self.here.x.len();
        self.schedule.exchange(store);
        self.cycles.exchange(store);
        self.stepper.exchange(n, store);
        Outcome::exchange(&mut self.outcome, store);
        self.gradient_norm = norm(&self.here.gradient);

        let whole = [&self.here.gradient, &self.start, &self.reach].iter().all(|v| v.len() == n);
        let others = [&self.spare.x, &self.spare.gradient, &self.best.x, &self.best.gradient];
        store.require("here", whole && others.iter().all(|v| v.is_empty() || v.len() == n));
    }
}
