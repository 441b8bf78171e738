//! When a fit begins again: each tactic has a turn from the start, until one reaches a clear minimum
//! that is lower than anything before it. If none does, the best attempt is taken up again.

use super::point::{Point, Problem};
use crate::error::Result;
use crate::report::Status;
use crate::solver::run::iteration::Entries;
use crate::solver::step::levenberg_marquardt::workspace::Workspace;
use crate::solver::step::levenberg_marquardt::{Descent, Tactic};
use crate::solver::verdict::MARGIN;
use crate::solver::verdict::fit::drift::Drift;
use crate::solver::verdict::fit::ending::Ending;
use serde::{Deserialize, Serialize};

const TACTICS: [Tactic; 3] = [
    Tactic { first_radius: 0.3, is_cautious: true, projects_from: 30 },
    Tactic { first_radius: 0.3, is_cautious: true, projects_from: 0 },
    Tactic { first_radius: 1.0, is_cautious: false, projects_from: 30 },
];

/// After this many iterations, and ten more for each parameter, the next tactic has its turn.
const TURN: u64 = 300;
/// The rounding of data below this underflows when it is squared.
const TINY: f64 = 1e-130;
/// Two attempts whose costs are within this share have found the same place.
const SAME: f64 = 1e-9;

/// The descent under way, and what earlier ones found.
// Checkpoints store these fields, and those within them, under their names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Course {
    pub start: Vec<f64>,
    pub tolerance: f64,
    /// The data are so small that the cost underflows before they are fitted.
    pub is_tiny: bool,
    tactic: usize,
    pub descent: Descent,
    pub drift: Drift,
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

impl Course {
    pub fn new(problem: &Problem, start: &Point, tolerance: f64) -> Self {
        let size = if problem.data_norm > 0.0 { problem.data_norm } else { start.cost.sqrt() };
        Self {
            start: start.x.clone(),
            tolerance,
            is_tiny: size < TINY,
            tactic: 0,
            descent: Descent::new(TACTICS[0], start.x.len()),
            drift: Drift::new(&start.x),
            best: None,
            ending: (!start.cost.is_finite()).then_some(Ending::NotFiniteAtStart),
        }
    }

    pub fn turn_is_over(&self) -> bool {
        self.tactic < TACTICS.len()
            && self.descent.iterations >= TURN + 10 * self.start.len() as u64
    }

    /// Ends the run at a minimum, or else keeps the attempt if it is the best and begins the next.
    pub fn conclude(
        &mut self,
        problem: &mut Problem,
        work: &mut Workspace,
        ending: Option<Ending>,
    ) -> Result<Option<Entries>> {
        let point = &work.current;
        let is_last = self.tactic >= TACTICS.len();
        // The same asymptote, reached in one leap, must not pass for a minimum.
        let is_best =
            |best: &Attempt| point.cost + MARGIN * point.noise() < best.cost * (1.0 - SAME);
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
        Ok(Some(Entries::noted(note)))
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
