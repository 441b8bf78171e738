//! A whole run: descents from the start under a few tactics, each judged where it ends.
//!
//! `Fitter` and the argmin solver both run this.

use super::descent::{Descent, Outcome, Tactic};
use super::drift::Drift;
use super::ending::Ending;
use super::judgement::{Arrival, Judgement, judge};
use super::point::{Point, Problem, UNDERFLOW};
use super::workspace::Workspace;
use crate::error::{Error, Result, check_positive};
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::iteration::Entries;
use serde::{Deserialize, Serialize};

/// Tried in turn, until one reaches a minimum that is lower than anything before it.
const TACTICS: [Tactic; 3] = [
    Tactic { first_radius: 0.3, is_cautious: true, projects_from: 30 },
    Tactic { first_radius: 0.3, is_cautious: true, projects_from: 0 },
    Tactic { first_radius: 1.0, is_cautious: false, projects_from: 30 },
];

/// After this many iterations, and ten more for each parameter, the next tactic has its turn.
const TURN: u64 = 300;

/// The largest move, relative to each parameter, that is not worth making.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-14;

pub(crate) fn default_iters(parameters: usize) -> u64 {
    2000 + 50 * parameters as u64
}

/// The state of a run, beside its workspace.
// Checkpoints store these fields, and those within them, under their names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Search {
    start: Vec<f64>,
    tolerance: f64,
    /// The data are so small that the cost underflows before they are fitted.
    is_tiny: bool,
    tactic: usize,
    descent: Descent,
    drift: Drift,
    best: Option<Attempt>,
    pub ending: Option<Ending>,
}

/// Where a descent ended, or was set aside.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Attempt {
    x: Vec<f64>,
    cost: f64,
    drift: Drift,
    ending: Option<Ending>,
}

impl Search {
    /// Evaluates the start, moved within the bounds.
    pub fn begin(
        problem: &mut Problem,
        work: &mut Workspace,
        start: &[f64],
        tolerance: f64,
    ) -> Result<Self> {
        problem.loss.check()?;
        check_positive("the tolerance", tolerance)?;
        if tolerance >= 1.0 {
            return Err(Error::setting(format!(
                "the tolerance is relative and must be below 1, but is {tolerance}"
            )));
        }
        let mut start = start.to_vec();
        problem.bounds.project(&mut start);
        work.move_to(problem, &start)?;
        let ending = (!work.current.cost.is_finite()).then_some(Ending::NotFiniteAtStart);
        let size =
            if problem.data_norm > 0.0 { problem.data_norm } else { work.current.cost.sqrt() };
        let (descent, drift) = (Descent::new(TACTICS[0], start.len()), Drift::new(&start));
        Ok(Self {
            start,
            tolerance,
            is_tiny: size < 1e-130,
            tactic: 0,
            descent,
            drift,
            best: None,
            ending,
        })
    }

    /// Makes one iteration and returns its entries for the table, unless the run ends without one.
    pub fn advance(
        &mut self,
        problem: &mut Problem,
        work: &mut Workspace,
    ) -> Result<Option<Entries>> {
        if self.tactic < TACTICS.len()
            && self.descent.iterations >= TURN + 10 * self.start.len() as u64
        {
            return self.conclude(problem, work, None);
        }
        let outcome = self.descent.advance(problem, work, &self.start, self.tolerance)?;
        let numbers = [self.descent.radius, work.predicted_change, work.actual_change].map(Some);
        match outcome {
            Outcome::Accepted => {
                self.drift.observe(work.previous_x(), &work.stepper.model);
                return Ok(Some(Entries { numbers, note: None }));
            }
            Outcome::Rejected => return Ok(Some(Entries { numbers, note: Some("rejected") })),
            Outcome::Stationary | Outcome::Stuck => {
                self.drift.observe(&work.current.x, &work.stepper.model)
            }
        }
        let is_stationary = outcome == Outcome::Stationary;
        let arrival = Arrival {
            start: &self.start,
            drift: &self.drift,
            is_stationary,
            tolerance: self.tolerance,
        };
        match judge(problem, work, arrival)? {
            Judgement::Ends(_) if self.underflows(&work.current) => {
                self.conclude(problem, work, Some(Ending::Underflow))
            }
            Judgement::Ends(ending) => self.conclude(problem, work, Some(ending)),
            Judgement::Lower(x) if work.try_move_to(problem, &x)? => {
                self.descent.forget_radius();
                Ok(Some(Entries { note: Some("escape"), ..Entries::default() }))
            }
            Judgement::Lower(_) => self.conclude(problem, work, Some(Ending::Saddle)),
        }
    }

    fn underflows(&self, point: &Point) -> bool {
        self.is_tiny
            && point.cost < UNDERFLOW
            && norm(point.triangle.projected_residuals()) > 1e3 * point.rounding
    }

    /// Ends the run at a minimum, or else keeps the attempt if it is the best and begins the next.
    fn conclude(
        &mut self,
        problem: &mut Problem,
        work: &mut Workspace,
        ending: Option<Ending>,
    ) -> Result<Option<Entries>> {
        let point = &work.current;
        let is_last = self.tactic >= TACTICS.len();
        // The same asymptote, reached in one leap, must not pass for a minimum.
        let is_best = |best: &Attempt| point.cost + 10.0 * point.noise() < best.cost * (1.0 - 1e-9);
        if is_last || self.best.as_ref().is_none_or(is_best) {
            // Where columns nearly merge, a valley may be too narrow to follow, and another way may
            // lead lower.
            let is_final =
                ending.as_ref().is_some_and(|ending| ending.status() == Status::Converged)
                    && (work.stepper.model.is_well_conditioned()
                        || point.cost <= point.noise()
                        || point.cost.sqrt() <= f64::EPSILON * problem.cost(&self.start)?.sqrt());
            if is_last || is_final {
                self.ending = ending;
                return Ok(None);
            }
            self.best = Some(Attempt {
                x: point.x.clone(),
                cost: point.cost,
                drift: self.drift.clone(),
                ending,
            });
        }
        self.tactic += 1;
        let mut note = "restart";
        if let Some(&tactic) = TACTICS.get(self.tactic) {
            work.move_to(problem, &self.start)?;
            (self.descent, self.drift) =
                (Descent::new(tactic, self.start.len()), Drift::new(&self.start));
        } else if let Some(best) = self.best.take() {
            work.move_to(problem, &best.x)?;
            (self.descent, self.drift) = (Descent::new(TACTICS[1], self.start.len()), best.drift);
            (self.ending, note) = (best.ending, "best so far");
        }
        Ok(Some(Entries { note: Some(note), ..Entries::default() }))
    }

    /// Ends the run at a limit, going back to an earlier attempt if that was better.
    pub fn cut_short(
        &mut self,
        problem: &mut Problem,
        work: &mut Workspace,
        limit: Status,
    ) -> Result<()> {
        self.ending = Some(Ending::Limit(limit));
        match &self.best {
            Some(best) if best.cost < work.current.cost => work.move_to(problem, &best.x),
            _ => Ok(()),
        }
    }

    /// Whether a state that was read from a checkpoint is for `n` parameters throughout.
    pub fn has_size(&self, n: usize) -> bool {
        let best_fits =
            self.best.as_ref().is_none_or(|best| best.x.len() == n && best.drift.has_size(n));
        self.start.len() == n && self.descent.has_size(n) && self.drift.has_size(n) && best_fits
    }
}
