//! When a minimisation asks for a verdict, and what it does with the answer.

use super::Minimisation;
use crate::error::Result;
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::minimum::oracle::Oracle;
use crate::solver::minimum::point::Problem;
use crate::solver::run::iteration::Entries;
use crate::solver::step::stepper::Stepper;
use crate::solver::verdict::finding::{Evidence, Finding, Judgement};
use crate::solver::verdict::{POLISHABLE, Question};

/// How often the verdict may hand a stuck method a lower point.
const MOST_ESCAPES: u64 = 200;
/// A method that is stuck this many times deeper than its start's size is beside a pole.
const POLE: f64 = 1e12;

impl Minimisation {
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
    pub(super) fn consult_verdict(
        &mut self,
        oracle: &mut dyn Oracle,
        step: f64,
    ) -> Result<Option<Entries>> {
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
            let shortfall = judgement.relative_distance / self.settings.tolerance.max(POLISHABLE);
            self.schedule.postpone(self.iterations, step, shortfall);
            if judgement.finding == Finding::Elsewhere
                || self.here.value < self.spare.value - self.here.rounding()
            {
                return Ok(None);
            }
        }
        Ok(self.act_on(judgement, Status::Stalled))
    }

    pub(super) fn when_stuck(
        &mut self,
        oracle: &mut dyn Oracle,
        status: Status,
    ) -> Result<Option<Entries>> {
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
                Finding::Elsewhere if self.here.value < -POLE * self.start_value.abs().max(1.0) => {
                    Status::Unbounded
                }
                Finding::Elsewhere => otherwise,
            };
            self.end(status, judgement);
        }
        judgement.improved.then_some(Entries::noted(if minimum { "polish" } else { "escape" }))
    }

    /// Ends the run for a reason other than the verdict, and judges the point where that is useful.
    pub(super) fn stop(&mut self, oracle: &mut dyn Oracle, status: Status) -> Result<()> {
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
}
