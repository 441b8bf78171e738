//! One constrained minimisation, as the run loop and checkpoints see it.

use super::gauge::size;
use super::phases::WARM;
use super::point::Point;
use super::program::{Form, Program};
use super::statement::Statement;
use super::system::System;
use crate::error::{Error, Result, check_start};
use crate::linalg::vector::{largest, norm};
use crate::report::Status;
use crate::solver::minimum::oracle::Evaluations;
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::run::store::{Store, Stored};
use crate::solver::step::interior::active_set::ActiveSet;
use crate::solver::step::interior::restoration::Restoration;
use crate::solver::step::interior::{Barrier, Opening, inside};
use crate::solver::verdict::constrained::account::Account;
use crate::solver::verdict::finding::{Finding, Judgement};

/// The count hardly grows with the problem's size, so a run that gets this far is lost.
const DEFAULT_ITERATIONS: u64 = 3000;

/// A statement, with the program and the factors that a search last made of it.
pub(crate) struct Task<'a> {
    pub(crate) statement: Statement<'a>,
    program: Option<Program<'a>>,
    system: System,
}

impl<'a> Task<'a> {
    pub(crate) fn new(statement: Statement<'a>) -> Self {
        Self { statement, program: None, system: System::default() }
    }

    /// The program of this form, with these pins if there are any.
    pub(super) fn parts(
        &mut self,
        form: &Form,
        pins: &[usize],
    ) -> Result<(&mut Program<'a>, &mut System)> {
        let counts = self.counts();
        let program = match self.program.take().filter(|program| program.form == *form) {
            Some(program) => program,
            None => Program::new(&self.statement, form.clone(), counts)?,
        };
        let program = self.program.insert(program);
        if !pins.is_empty() && program.pins() != pins {
            program.pin(pins);
        }
        Ok((program, &mut self.system))
    }

    pub(crate) fn counts(&self) -> Evaluations {
        self.program.as_ref().map(|program| program.counts).unwrap_or_default()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(super) enum Phase {
    #[default]
    Interior,
    Restoring,
    Finishing,
}

#[derive(Clone, Debug)]
pub(crate) struct Interior {
    pub(crate) settings: Settings,
    /// How many variables the statement has.
    pub(super) stated: usize,
    pub(super) form: Form,
    pub(super) pins: Vec<usize>,
    pub(super) here: Point,
    /// The interior point to go back to if the finish fails.
    pub(super) saved: Point,
    pub(super) phase: Phase,
    pub(super) barrier: Barrier,
    pub(super) restoration: Restoration,
    pub(super) set: ActiveSet,
    /// The largest magnitude that each variable has had, or 1 if it started at 0.
    pub(super) reach: Vec<f64>,
    pub(super) watch: Watch,
    pub(super) iterations: u64,
    /// The value, the violation and the optimality at `here`.
    pub(super) measures: [f64; 3],
    pub(super) ending: Option<(Status, Judgement)>,
    pub(crate) account: Account,
}

/// What keeps a run from going round in circles.
#[derive(Clone, Debug, Default)]
pub(super) struct Watch {
    /// The magnitudes of the start and of its value, or 1 if that is more.
    pub(super) start_size: f64,
    pub(super) start_value: f64,
    /// The weight and the iteration at which the finish was last tried, and how often at that weight.
    pub(super) tried_weight: f64,
    pub(super) tried_at: u64,
    pub(super) tries: u64,
    /// The setbacks at this weight: restorations, and steps that went nowhere.
    pub(super) setbacks: u64,
    /// The iteration at which the scaling was last checked.
    pub(super) scaled_at: u64,
    pub(super) restarts: u64,
    pub(super) stalls: u64,
}

impl Interior {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            settings,
            stated: 0,
            form: Form::default(),
            pins: Vec::new(),
            here: Point::default(),
            saved: Point::default(),
            phase: Phase::default(),
            barrier: Barrier::default(),
            restoration: Restoration::default(),
            set: ActiveSet::default(),
            reach: Vec::new(),
            watch: Watch::default(),
            iterations: 0,
            measures: [f64::NAN; 3],
            ending: None,
            account: Account::default(),
        }
    }

    fn check_settings(&self, variables: usize) -> Result<()> {
        let Settings { method, step, first_step, memory, differences, stops, .. } = &self.settings;
        if *method != Method::InteriorPoint {
            return Err(Error::setting(format!(
                "the {method} method cannot honour constraints: use interior-point, or leave the method out"
            )));
        }
        let options = [
            (step.is_some(), "step rule"),
            (first_step.is_some(), "first step"),
            (memory.is_some(), "memory"),
            (differences.is_some(), "differences"),
            (!stops.is_empty(), "stopping rule"),
        ];
        match options.iter().find(|(is_given, _)| *is_given) {
            Some((_, option)) => Err(Error::setting(format!(
                "the {method} method, which constraints need, takes no {option}"
            ))),
            None => self.settings.check(variables, false),
        }
    }

    /// Begins at the extended point `x`, whose variables have been as large as `reach`, and which is on the concave
    /// kinks in `pinned`.
    pub(crate) fn open(
        &mut self,
        task: &mut Task,
        x: &[f64],
        reach: &[f64],
        pinned: Vec<usize>,
    ) -> Result<()> {
        let opening = if pinned.is_empty() { Opening::Cold } else { WARM };
        *self = Self::new(self.settings.clone());
        self.reach =
            reach.iter().map(|&reach| if reach == 0.0 { 1.0 } else { reach.abs() }).collect();
        self.stated = x.len() - task.statement.parameters.len();
        self.account = Account::blank(task.statement.ranges().count());
        self.reform(task, x, pinned, opening)?;
        self.observe(task)?;
        self.watch.start_size = largest(x).max(1.0);
        self.watch.start_value = self.measures[0];
        Ok(())
    }

    /// Makes a new program at `x`, with the concave kinks in `pinned` lifted, and starts there.
    pub(super) fn reform(
        &mut self,
        task: &mut Task,
        x: &[f64],
        pinned: Vec<usize>,
        opening: Opening,
    ) -> Result<()> {
        let bounds = task.statement.checked_bounds(x.len())?;
        let x: Vec<f64> =
            x.iter().zip(bounds).map(|(&x, bounds)| inside(x, bounds, opening.margin())).collect();
        self.reach.truncate(x.len());
        let sizes = x.iter().zip(&self.reach).map(|(&x, &reach)| size(x, reach)).collect();
        self.form = Form { x, sizes, pinned };
        let (program, _) = task.parts(&self.form, &[])?;
        self.pins = program.first_pins.clone();
        self.reach.resize(program.variables(), 1.0);
        let start = program.start.clone();
        self.restart(task, &start, opening)
    }

    /// Starts the present program again from `x`.
    pub(super) fn restart(&mut self, task: &mut Task, x: &[f64], opening: Opening) -> Result<()> {
        let (program, system) = task.parts(&self.form, &self.pins)?;
        (self.barrier, self.here) = Barrier::open(program, system, x, opening)?;
        (self.phase, self.watch.setbacks, self.watch.tried_weight) =
            (Phase::Interior, 0, f64::INFINITY);
        let is_finite = self.here.value.is_finite() && self.here.infeasibility().is_finite();
        if !is_finite || !program.differentiate(&self.here, 1.0)? {
            self.end(if self.iterations == 0 { Status::NotFiniteAtStart } else { Status::Stalled });
        }
        Ok(())
    }

    /// Finds the measures at `here`.
    pub(super) fn observe(&mut self, task: &mut Task) -> Result<()> {
        let (program, _) = task.parts(&self.form, &self.pins)?;
        let (value, violation) = program.value_and_violation(&self.here);
        let objective = program.factors[program.factors.len() - 1];
        let optimality = match self.phase {
            Phase::Restoring if !program.differentiate(&self.here, 0.0)? => f64::NAN,
            Phase::Restoring => Barrier::imbalance(program, &self.here, 0.0),
            _ if !program.differentiate(&self.here, 1.0)? => f64::NAN,
            Phase::Interior => Barrier::imbalance(program, &self.here, 0.0) / objective,
            Phase::Finishing => {
                let mut slopes = program.slopes(&self.here.multipliers);
                slopes.iter_mut().zip(&self.set.held).filter(|s| *s.1).for_each(|s| *s.0 = 0.0);
                largest(&slopes) / objective
            }
        };
        self.measures = [value, violation, optimality];
        for (reach, x) in self.reach.iter_mut().zip(&self.here.entries) {
            *reach = reach.max(x.abs());
        }
        Ok(())
    }

    pub(super) fn end(&mut self, status: Status) {
        let finding = if status == Status::Flat { Finding::Flat } else { Finding::Elsewhere };
        self.ending = Some((status, Judgement { finding, ..Judgement::NONE }));
    }

    pub(super) fn judgement(&self, finding: Finding, step: &[f64], accuracy: f64) -> Judgement {
        let distance = norm(&step[..self.stated]);
        Judgement { finding, distance, relative_distance: accuracy, ..Judgement::NONE }
    }

    pub(super) fn extended_x(&self) -> Vec<f64> {
        self.here.entries[..self.form.x.len()].to_vec()
    }

    pub(crate) fn has_parameters(&self) -> bool {
        self.stated < self.form.x.len()
    }

    pub(crate) fn violation(&self) -> f64 {
        self.measures[1]
    }

    /// The largest slope of the Lagrangian that no limit holds.
    pub(crate) fn optimality(&self) -> f64 {
        self.measures[2]
    }

    /// Refuses a problem other than the one that a checkpoint was made for.
    fn check_fit(&self, task: &mut Task) -> Result<()> {
        let (program, _) = task.parts(&self.form, &self.pins)?;
        let fits = |point: &Point| {
            (point.entries.len(), point.variables(), point.forces.len())
                == (program.limits.len(), program.variables(), program.walls.len())
        };
        let is_finishing = self.phase == Phase::Finishing;
        if fits(&self.here) && (!is_finishing || fits(&self.saved)) {
            return Ok(());
        }
        Err(Error::input(
            "the solver's state is for other constraints or bounds than the problem's",
        ))
    }
}

impl Search for Interior {
    type Problem<'p> = Task<'p>;

    const MEASURES: &'static [&'static str] = &["f", "violation", "optimality"];

    fn columns(&self) -> &'static [&'static str] {
        &["barrier", "step"]
    }

    fn default_iters(&self, _: usize) -> u64 {
        DEFAULT_ITERATIONS
    }

    fn start(&mut self, task: &mut Task, start: &[f64]) -> Result<Entries> {
        check_start(start)?;
        self.check_settings(start.len())?;
        let start = task.statement.extended(start);
        self.open(task, &start, &start, Vec::new())?;
        Ok(Entries { numbers: [Some(self.barrier.weight), None, None], note: None })
    }

    fn advance(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        self.check_fit(task)?;
        let mut entries = None;
        while entries.is_none() && self.ending.is_none() {
            entries = self.turn(task)?;
        }
        self.iterations += u64::from(entries.is_some());
        self.observe(task)?;
        if self.ending.is_none() {
            self.end_if_running_away(task)?;
        }
        Ok(entries)
    }

    fn finish(&mut self, _: &mut Task, reason: Status) -> Result<Outcome> {
        if self.ending.is_none() {
            self.end(reason);
        }
        Ok(self.outcome().unwrap_or_else(|| self.unjudged(reason)))
    }

    fn outcome(&self) -> Option<Outcome> {
        let (status, judgement) = self.ending?;
        Some(Outcome { judgement, ..self.unjudged(status) })
    }

    fn unjudged(&self, status: Status) -> Outcome {
        let [value, violation, _] = self.measures;
        let (tolerance, account) = (self.settings.tolerance, self.account.clone().into());
        let goal = Goal::Constrained { tolerance, violation, account };
        Outcome { status, judgement: Judgement::NONE, value, iterations: self.iterations, goal }
    }

    fn x(&self) -> &[f64] {
        &self.here.entries[..self.stated]
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        self.measures
    }
}

impl Stored for Interior {
    type Settings = Settings;

    fn with_settings(settings: Settings) -> Self {
        Self::new(settings)
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn exchange(&mut self, store: &mut Store) {
        store.vector("form", &mut self.form.x);
        store.vector("sizes", &mut self.form.sizes);
        store.value("variables", &mut self.stated);
        store.value("pinned", &mut self.form.pinned);
        store.value("pins", &mut self.pins);
        self.here.exchange("here", store);
        self.saved.exchange("saved", store);
        store.value("phase", &mut self.phase);
        self.barrier.exchange(store);
        self.restoration.exchange(store);
        self.set.exchange(store);
        store.vector("reach", &mut self.reach);
        store.count("iterations", &mut self.iterations);
        store.value("account", &mut self.account);
        for (name, measure) in Self::MEASURES.iter().zip(&mut self.measures) {
            store.number(name, measure);
        }
        let watch = &mut self.watch;
        store.number("start size", &mut watch.start_size);
        store.number("start value", &mut watch.start_value);
        store.number("tried weight", &mut watch.tried_weight);
        store.count("tried at", &mut watch.tried_at);
        store.count("tries", &mut watch.tries);
        store.count("setbacks", &mut watch.setbacks);
        store.count("scaled at", &mut watch.scaled_at);
        store.count("restarts", &mut watch.restarts);
        store.count("stalls", &mut watch.stalls);
        let mut ending = self.ending.map(|(status, judgement)| (status, judgement.finding));
        store.value("outcome", &mut ending);
        self.ending =
            ending.map(|(status, finding)| (status, Judgement { finding, ..Judgement::NONE }));

        let (extended, order) = (self.form.x.len(), self.here.entries.len());
        let fits = self.reach.len() + self.here.multipliers.len() == order
            && (extended..=order).contains(&self.reach.len())
            && self.form.sizes.len() == extended
            && self.stated <= extended
            && (self.phase != Phase::Finishing || self.set.held.len() == order);
        store.require("here", fits);
    }
}
