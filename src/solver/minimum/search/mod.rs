//! One minimisation: a method's steps, and the reasons to stop.

mod judging;
mod stored;

use super::model::Model;
use super::oracle::{Counted, Oracle};
use super::point::{BOTTOMLESS, Point, Problem};
use super::schedule::Schedule;
use super::settings::Settings;
use crate::error::{Result, check_start};
use crate::linalg::vector::{assign, distance, largest, norm, update};
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::run::iteration::{Entries, Progress};
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::run::stopping::{Clock, CycleWatch};
use crate::solver::step::line_search::ForeignSearch;
use crate::solver::step::stepper::Stepper;
use crate::solver::verdict::finding::Judgement;
use crate::solver::verdict::{FLOOR, VAST, Verdict};

/// A step this short, relative to the point, is worth a verdict. Newton's next step is about the
/// square of its last, and the other methods' is not much shorter.
const PROMISING_FOR_NEWTON: f64 = 1e-4;
const PROMISING: f64 = 1e-7;
/// Iterates this many times larger than the start are on their way to infinity.
const RUNAWAY: f64 = 1e100;

/// What a minimisation is lent.
pub(crate) struct Task<'p> {
    pub(crate) oracle: &'p mut dyn Oracle,
    /// One of argmin's line searches, in place of the step rule.
    pub(crate) line_search: Option<ForeignSearch<'p>>,
    /// What may halt a step or a verdict half-way, since one can take thousands of evaluations.
    pub(crate) clock: Option<Clock<'p>>,
}

impl<'p> Task<'p> {
    pub(crate) fn new(oracle: &'p mut dyn Oracle) -> Self {
        Self { oracle, line_search: None, clock: None }
    }
}

#[derive(Clone)]
pub(crate) struct Minimisation {
    pub(crate) settings: Settings,
    pub(crate) here: Point,
    gradient_norm: f64,
    pub(crate) iterations: u64,
    /// Set once the run has ended.
    ending: Option<(Status, Judgement)>,
    /// Whether the oracle's Hessians are only differences of its gradients.
    pub(crate) first_order: bool,
    /// Those of an argmin solver, which are checked and take the place of `bounds` at the start.
    pub(crate) given_bounds: Option<Vec<(f64, f64)>>,
    bounds: Bounds,
    stepper: Stepper,
    /// The iterate before `here`, or the last trial.
    spare: Point,
    /// The lowest iterate, kept only where steps may rise.
    best: Point,
    gives_best: bool,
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

impl Minimisation {
    /// A run that has not started.
    pub(crate) fn new(settings: Settings, bounds: Bounds) -> Self {
        Self {
            stepper: Stepper::new(&settings),
            first_order: settings.differences.is_some(),
            settings,
            given_bounds: None,
            bounds,
            here: Point::default(),
            gradient_norm: f64::NAN,
            iterations: 0,
            ending: None,
            spare: Point::default(),
            best: Point::default(),
            gives_best: false,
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
}

impl Search for Minimisation {
    type Problem<'p> = Task<'p>;

    const MEASURES: &'static [&'static str] = &["f", "|grad|"];

    fn columns(&self) -> &'static [&'static str] {
        self.stepper.columns()
    }

    fn default_iters(&self, variables: usize) -> u64 {
        self.settings.method.default_iters(variables)
    }

    fn start(&mut self, task: &mut Task, start: &[f64]) -> Result<Entries> {
        let oracle = &mut *task.oracle;
        if !self.start.is_empty() {
            let fresh = Self::new(self.settings.clone(), self.bounds.clone());
            *self = Self {
                first_order: self.first_order,
                given_bounds: self.given_bounds.take(),
                ..fresh
            };
        }
        // The settings may have changed since `new`.
        self.stepper = Stepper::new(&self.settings);
        check_start(start)?;
        if let Some(pairs) = &self.given_bounds {
            self.bounds = Bounds::new(pairs, start.len())?;
        }
        self.settings.check(start.len(), !self.bounds.is_empty())?;
        assign(&mut self.here.x, start);
        self.bounds.project(&mut self.here.x);
        oracle.refresh(&self.here.x)?;
        let problem = &mut Problem { oracle, bounds: &self.bounds, reach: &[] };
        problem.evaluate(&mut self.here)?;
        // A bound is often the edge of the domain, as 0 is for ln x.
        if !self.here.is_finite() && self.bounds.step_inside(&mut self.here.x) {
            problem.evaluate(&mut self.here)?;
        }
        assign(&mut self.start, &self.here.x);
        self.reach = self.start.iter().map(|x| x.abs()).collect();
        (self.start_value, self.gradient_norm) = (self.here.value, norm(&self.here.gradient));

        let promising =
            if self.settings.method.uses_hessian() { PROMISING_FOR_NEWTON } else { PROMISING };
        self.schedule = Schedule::new(self.settings.tolerance.max(promising), self.here.value);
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

    fn advance(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        let iterations = self.iterations;
        let Some(clock) = task.clock else { return self.iterate(task.oracle, task.line_search) };
        let timed = &mut Counted { clock: Some(clock), ..Counted::new(task.oracle) };
        match self.iterate(timed, task.line_search) {
            Err(error) if error.is_halt() => {
                Ok((self.iterations > iterations).then(Entries::default))
            }
            result => result,
        }
    }

    fn finish(&mut self, task: &mut Task, reason: Status) -> Result<Outcome> {
        if self.ending.is_none() {
            self.stop(task.oracle, reason)?;
        }
        Ok(self.outcome().unwrap_or_else(|| self.unjudged(reason)))
    }

    #[inline]
    fn outcome(&self) -> Option<Outcome> {
        let (status, judgement) = self.ending?;
        Some(Outcome { judgement, value: self.reported().value, ..self.unjudged(status) })
    }

    fn unjudged(&self, status: Status) -> Outcome {
        let Self { iterations, first_order, .. } = *self;
        let goal = Goal::Minimum { tolerance: self.settings.tolerance, first_order };
        Outcome { status, judgement: Judgement::NONE, value: self.here.value, iterations, goal }
    }

    fn x(&self) -> &[f64] {
        &self.here.x
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        [self.here.value, self.gradient_norm]
    }

    fn answer(&self) -> &[f64] {
        &self.reported().x
    }
}

impl Minimisation {
    fn iterate(
        &mut self,
        oracle: &mut dyn Oracle,
        foreign: Option<ForeignSearch>,
    ) -> Result<Option<Entries>> {
        if let Some(step) = self.due.take() {
            let entries = self.consult_verdict(oracle, step)?;
            if entries.is_some() || self.ending.is_some() {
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
        let relative = step / size.max(FLOOR * self.reach[0].clamp(FLOOR, 1.0));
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
        if self.here.value < BOTTOMLESS && self.here.value < VAST * self.start_value.min(0.0) {
            return Some(Status::Unbounded);
        }
        if size <= RUNAWAY || size <= RUNAWAY * largest(&self.start) {
            None
        } else if change > 0.0 {
            Some(Status::Diverged)
        } else if VAST * change < self.here.value - self.start_value {
            Some(Status::Unbounded)
        } else {
            Some(Status::Flat)
        }
    }

    /// The last iterate, or the lowest one if the run has failed above it.
    pub(crate) fn reported(&self) -> &Point {
        if self.gives_best { &self.best } else { &self.here }
    }

    fn end(&mut self, status: Status, judgement: Judgement) {
        self.ending = Some((status, judgement));
    }
}
