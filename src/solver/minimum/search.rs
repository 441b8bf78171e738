//! One minimisation: a method's steps, the reasons to stop, and the verdict.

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
use crate::solver::run::store::{Store, Stored};
use crate::solver::step::line_search::ForeignSearch;
use crate::solver::step::stepper::Stepper;
use crate::solver::verdict::finding::{Evidence, Finding, Judgement};
use crate::solver::verdict::{Question, Verdict};

/// How often the verdict may hand a stuck method a lower point.
const MOST_ESCAPES: u64 = 200;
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

    /// The verdict on `here`. A claim stands only if the function is still the one that was recorded.
    fn judge(&mut self, oracle: &mut dyn Oracle, may_move: bool, last: bool) -> Result<Judgement> {
        let judgement = self.ask_verdict(oracle, may_move, last)?;
        if !(judgement.finding.is_solution() && oracle.refresh(&self.here.x)?) {
            return Ok(judgement);
        }
        Problem { oracle, bounds: &self.bounds, reach: &self.reach }.evaluate(&mut self.here)?;
        (self.stepper, self.gradient_norm) =
            (Stepper::new(&self.settings), norm(&self.here.gradient));
        self.schedule.restart(self.here.value);
        if self.here.is_finite() {
            self.ask_verdict(oracle, may_move, last)
        } else {
            Ok(Judgement::NONE)
        }
    }

    fn ask_verdict(
        &mut self,
        oracle: &mut dyn Oracle,
        may_move: bool,
        last: bool,
    ) -> Result<Judgement> {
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
        if matches!(judgement.evidence, Evidence::WrongSlope) {
            return Ok(self.act_on(judgement, Status::Stalled));
        }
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
        let minimum = judgement.finding.is_solution();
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
                Finding::Regular | Finding::Degenerate => Status::Converged,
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
        judgement.improved.then_some(Entries::noted(if minimum { "polish" } else { "escape" }))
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
        let minimum = judgement.finding.is_solution();
        self.gives_best =
            !by_rule && !minimum && self.settings.is_blind() && self.best.value < self.here.value;
        let judgement = if self.gives_best { Judgement::NONE } else { judgement };
        self.end(if minimum && !by_rule { Converged } else { status }, judgement);
        Ok(())
    }

    /// The last iterate, or the lowest one if the run has failed above it.
    pub(crate) fn reported(&self) -> &Point {
        if self.gives_best { &self.best } else { &self.here }
    }

    fn end(&mut self, status: Status, judgement: Judgement) {
        self.ending = Some((status, judgement));
    }

    /// A checkpoint of a run without bounds has no entry for them.
    fn exchange_bounds(&mut self, store: &mut Store) {
        let mut ends: Vec<f64> =
            self.given_bounds.iter().flatten().flat_map(|&(a, b)| [a, b]).collect();
        if !store.optional_vector("bounds", &mut ends) || ends.is_empty() {
            return;
        }
        let pairs =
            self.given_bounds.insert(ends.chunks_exact(2).map(|end| (end[0], end[1])).collect());
        if !self.here.x.is_empty() {
            let bounds = Bounds::new(pairs, self.here.x.len());
            store.require("bounds", bounds.is_ok());
            self.bounds = bounds.unwrap_or_default();
        }
        for (name, point) in [
            ("here.held", &mut self.here),
            ("spare.held", &mut self.spare),
            ("best.held", &mut self.best),
        ] {
            let mut held: Vec<f64> = point.held.iter().map(|&held| held.into()).collect();
            store.vector(name, &mut held);
            store.require(name, held.is_empty() || held.len() == point.x.len());
            point.held = held.iter().map(|&held| held != 0.0).collect();
        }
    }

    fn exchange_ending(&mut self, store: &mut Store) {
        let mut named = self.ending.map(|(s, j)| (s, j.finding, self.iterations, self.first_order));
        let mut numbers = self.ending.map_or(Vec::new(), |(_, j)| {
            vec![j.distance, j.relative_distance, self.settings.tolerance, self.reported().value]
        });
        store.value("outcome", &mut named);
        store.vector("evidence", &mut numbers);
        if let (Some((status, finding, ..)), &[distance, relative_distance, _, value]) =
            (named, &numbers[..])
        {
            self.end(status, Judgement { finding, distance, relative_distance, ..Judgement::NONE });
            self.gives_best = value < self.here.value;
        }
    }
}

impl Stored for Minimisation {
    type Settings = Settings;

    fn with_settings(settings: Settings) -> Self {
        Self::new(settings, Bounds::default())
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn exchange(&mut self, store: &mut Store) {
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
        self.exchange_bounds(store);
        self.exchange_ending(store);
        self.gradient_norm = norm(&self.here.gradient);

        let whole = [&self.here.gradient, &self.start, &self.reach].iter().all(|v| v.len() == n);
        let others = [&self.spare.x, &self.spare.gradient, &self.best.x, &self.best.gradient];
        store.require("here", whole && others.iter().all(|v| v.is_empty() || v.len() == n));
    }
}
