//! What a constrained run carries from one iteration to the next, and how it starts.

use super::gauge::{reach, sizes};
use super::point::Point;
use super::program::{Form, Program};
use super::statement::Statement;
use super::system::System;
use crate::error::Result;
use crate::linalg::vector::{largest, norm};
use crate::report::Status;
use crate::solver::minimum::oracle::Evaluations;
use crate::solver::minimum::settings::Settings;
use crate::solver::step::interior::active_set::ActiveSet;
use crate::solver::step::interior::restoration::Restoration;
use crate::solver::step::interior::{Barrier, Opening, inside};
use crate::solver::verdict::constrained::account::Account;
use crate::solver::verdict::finding::{Finding, Judgement};

/// How a run starts again near a solution: with a weight that moves the point by 10⁻³ at most.
pub(super) const WARM: Opening = Opening::Warm(1e-6);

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
    /// The stated variables' first values, which a smooth method may have had.
    pub(super) start: Vec<f64>,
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

    /// Begins at the extended point `x`, which a run has reached from `start`, and which is on the
    /// concave kinks in `pinned`.
    pub(crate) fn open(
        &mut self,
        task: &mut Task,
        x: &[f64],
        start: &[f64],
        pinned: Vec<usize>,
    ) -> Result<()> {
        let opening = if pinned.is_empty() { Opening::Cold } else { WARM };
        *self = Self::new(self.settings.clone());
        (self.reach, self.stated) = (reach(start, x), x.len() - task.statement.parameters.len());
        self.watch.start = start[..self.stated].to_vec();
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
        self.form = Form { sizes: sizes(&x, &self.reach), x, pinned };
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
                let mut slopes = program.slopes.clone();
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
}
