//! The course of a constrained run: interior steps, restoration where they are blocked, the finish
//! on the active set, and what follows from the verdict.

use super::gauge::{Gauge, NOISE, size, sizes};
use super::state::{Interior, Phase, Task, WARM};
use crate::error::Result;
use crate::linalg::vector::largest;
use crate::report::Status;
use crate::solver::run::iteration::Entries;
use crate::solver::step::interior::Opening;
use crate::solver::step::interior::active_set::{ActiveSet, Stationary, Turn};
use crate::solver::step::interior::restoration::Restoration;
use crate::solver::verdict::constrained::account::Account;
use crate::solver::verdict::constrained::{Ruling, Trial, conflict};
use crate::solver::verdict::finding::Finding;

/// The finish is tried from the first of these weights on if the active set is clear, from the
/// second if it nearly is, and from the third anyway. A cold start's weights fall just below each.
const FINISH_WEIGHTS: [f64; 3] = [2e-4, 1e-8, 1e-12];
/// The set is nearly clear if no more than this many walls, and this share of all, are in doubt.
/// More of them lie in layers, as at the edge of a contact, and each step of the finish mends one.
const FEW_UNCLEAR: (usize, f64) = (20, 0.01);
/// If a weight's problem is never solved, the finish is tried after so many iterations, and then
/// after twice as many.
const FINISH_INTERVAL: u64 = 12;
/// A run that still drifts without gain after so many of those is on an asymptote. Beside an
/// inflection of the fifth order, it has come to rest by then.
const MOST_IDLE_TRIES: u64 = 5;
/// The scaling is checked after so many iterations, which is more than a well-scaled run takes.
const SCALING_INTERVAL: u64 = 20;
/// A step of less than this share of the variables goes nowhere.
const NOWHERE: f64 = 1e-11;
/// A step this much shorter than Newton's may have met a kink.
const CUT_SHORT: f64 = 1e-3;
/// This share of the infeasibility is no progress, and of a constraint's size no great miss.
const LITTLE: f64 = 1e-3;
/// After an escape the walls together weigh this share of its gain, so they cannot push it back.
const ESCAPE_SHARE: f64 = 0.01;
/// After so many setbacks, the weight is lowered though its problem is not solved.
const MOST_SETBACKS: u64 = 10;
/// How often a run may start again from a better point, and how often from where it stalled.
const MOST_RESTARTS: u64 = 200;
const MOST_STALLS: u64 = 2;
/// Iterates or values this many times the start's are on their way to infinity.
const RUNAWAY: f64 = 1e20;
/// Rounding may slow the fall before that, so less will do once a run has taken this long.
const SLOW_RUNAWAY: (f64, u64) = (1e12, 300);
/// Even a logarithm has fallen to this many times its first value by then.
const FALLING: f64 = 10.0;

fn row(weight: Option<f64>, length: Option<f64>, note: Option<&'static str>) -> Option<Entries> {
    Some(Entries { numbers: [weight, length, None], note })
}

impl Interior {
    /// Makes an iteration, or changes the phase, or ends the run.
    pub(super) fn turn(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        match self.phase {
            Phase::Interior => self.interior_turn(task),
            Phase::Restoring => self.restoring_turn(task),
            Phase::Finishing => self.finishing_turn(task),
        }
    }

    /// The row of a fresh start.
    fn fresh_row(&self, note: &'static str) -> Option<Entries> {
        row(Some(self.barrier.weight), None, Some(note))
    }

    fn interior_turn(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        let (program, system) = task.parts(&self.form, &self.pins)?;
        program.differentiate(&self.here, 1.0)?;
        if self.iterations >= self.watch.scaled_at + SCALING_INTERVAL {
            self.watch.scaled_at = self.iterations;
            if program.is_outdated(self.here.x())? {
                self.start_afresh(task)?;
                return Ok(self.fresh_row("rescale"));
            }
            program.differentiate(&self.here, 1.0)?;
        }
        let before = self.barrier.weight;
        self.barrier.tighten(program, &self.here);
        let (weight, watch) = (self.barrier.weight, &mut self.watch);
        if weight < before {
            (watch.setbacks, watch.tries, watch.tried_at) = (0, 0, self.iterations);
        }
        if !self.barrier.factor(program, system, &self.here)? {
            return self.when_blocked(task);
        }
        let is_new = weight < before.min(watch.tried_weight);
        let is_overdue = self.iterations
            >= watch.tried_at + (FINISH_INTERVAL << watch.tries.min(u32::BITS.into()));
        if weight <= FINISH_WEIGHTS[0] && (is_new || is_overdue) {
            (watch.tried_weight, watch.tried_at) = (weight, self.iterations);
            watch.tries += u64::from(is_overdue);
            let most_unclear = match weight {
                _ if is_overdue || weight <= FINISH_WEIGHTS[2] => usize::MAX,
                _ if weight > FINISH_WEIGHTS[1] => 0,
                _ => FEW_UNCLEAR.0 + (FEW_UNCLEAR.1 * program.walls.len() as f64) as usize,
            };
            if let Some((set, point)) = ActiveSet::guess(program, system, &self.here, most_unclear)?
            {
                self.saved = std::mem::replace(&mut self.here, point);
                (self.set, self.phase) = (set, Phase::Finishing);
                return Ok(None);
            }
            program.differentiate(&self.here, 1.0)?;
        }
        let Some((next, length)) = self.barrier.step(program, system, &self.here)? else {
            return self.when_blocked(task);
        };
        let moves = next.x().iter().zip(self.here.x()).zip(&self.reach);
        let is_still = moves
            .clone()
            .all(|((new, &old), &reach)| (new - old).abs() <= NOWHERE * size(old, reach));
        let is_stuck =
            is_still && next.infeasibility() >= (1.0 - LITTLE) * self.here.infeasibility();
        // The scaled objective had slopes of 1 or more, so this gain is nothing beside those.
        let is_idle = (next.value - self.here.value).abs() <= NOISE * next.value.abs().max(1.0)
            && next.infeasibility() <= NOISE;
        self.here = next;
        if length < CUT_SHORT && self.lift_ties(task)? {
            return Ok(self.fresh_row("kink"));
        }
        if is_stuck && !self.feasibility(task, 1.0)?.1 {
            self.when_blocked(task)?;
        } else if is_still && self.note_setback() {
            self.when_stalled(task)?;
        } else if is_idle && self.watch.tries >= MOST_IDLE_TRIES {
            self.end(Status::Flat);
        }
        Ok(row(Some(weight), Some(length), None))
    }

    /// Returns whether nothing is left to try.
    fn note_setback(&mut self) -> bool {
        self.watch.setbacks += 1;
        if self.watch.setbacks >= MOST_SETBACKS {
            self.barrier.give_up_weight();
        }
        self.watch.setbacks >= MOST_SETBACKS && self.barrier.is_exhausted()
    }

    fn when_blocked(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        if self.lift_ties(task)? {
            return Ok(self.fresh_row("kink"));
        }
        let is_feasible = self.feasibility(task, 1.0)?.1;
        if is_feasible {
            self.watch.setbacks = MOST_SETBACKS;
        }
        if self.note_setback() {
            self.when_stalled(task)?;
        } else if !is_feasible {
            let (program, _) = task.parts(&self.form, &self.pins)?;
            self.restoration = Restoration::begin(&mut self.barrier, program, &mut self.here);
            self.phase = Phase::Restoring;
        }
        Ok(None)
    }

    /// The gauge at `here` for the objective times `weight`, and whether the constraints hold there.
    fn feasibility(&self, task: &mut Task, weight: f64) -> Result<(Gauge, bool)> {
        let (program, _) = task.parts(&self.form, &self.pins)?;
        program.differentiate(&self.here, weight)?;
        let gauge = Gauge::at(program, &self.here, &self.reach, &vec![false; program.limits.len()]);
        let is_feasible = gauge.is_feasible(program, &self.here)?;
        Ok((gauge, is_feasible))
    }

    /// The scaling was chosen at the start, and may be what holds the run up here.
    fn when_stalled(&mut self, task: &mut Task) -> Result<()> {
        if self.watch.stalls >= MOST_STALLS {
            self.end(Status::Stalled);
            return Ok(());
        }
        self.watch.stalls += 1;
        self.start_afresh(task)
    }

    fn start_afresh(&mut self, task: &mut Task) -> Result<()> {
        let (x, pinned) = (self.extended_x(), self.form.pinned.clone());
        self.reform(task, &x, pinned, WARM)
    }

    /// Starts again with the concave kinks that the point is on lifted, if any of them is not yet.
    pub(super) fn lift_ties(&mut self, task: &mut Task) -> Result<bool> {
        let (x, (program, _)) = (self.extended_x(), task.parts(&self.form, &self.pins)?);
        let ties = program.concave_ties(&x, &sizes(&x, &self.reach));
        if ties.iter().all(|tie| self.form.pinned.binary_search(tie).is_ok()) {
            return Ok(false);
        }
        if self.may_restart(Status::Stalled) {
            self.reform(task, &x, ties, WARM)?;
        }
        Ok(true)
    }

    /// Counts a restart, or ends the run with `status` if there have been too many.
    fn may_restart(&mut self, status: Status) -> bool {
        self.watch.restarts += 1;
        if self.watch.restarts > MOST_RESTARTS {
            self.end(status);
        }
        self.ending.is_none()
    }

    fn restoring_turn(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        let (program, system) = task.parts(&self.form, &self.pins)?;
        let weight = self.restoration.weight;
        let Some((next, length)) = self.restoration.step(program, system, &self.here)? else {
            return self.at_least_violation(task);
        };
        self.here = next;
        if self.restoration.has_succeeded(&self.barrier, program, &self.here)
            || self.feasibility(task, 0.0)?.1
        {
            self.leave_restoration(task)?;
        }
        Ok(row(Some(weight), Some(length), Some("restoration")))
    }

    fn leave_restoration(&mut self, task: &mut Task) -> Result<()> {
        let (program, system) = task.parts(&self.form, &self.pins)?;
        self.phase = Phase::Interior;
        Restoration::hand_back(&mut self.barrier, program, system, &mut self.here)
    }

    fn at_least_violation(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        let (gauge, is_feasible) = self.feasibility(task, 0.0)?;
        if is_feasible {
            return self.leave_restoration(task).map(|()| None);
        }
        let (program, system) = task.parts(&self.form, &self.pins)?;
        if let Some(nearer) = conflict::nearer_to_feasible(program, system, &self.here, &gauge)? {
            self.here = nearer;
            self.restoration.restart(program, &mut self.here);
            self.may_restart(Status::Stalled);
            return Ok(row(None, None, Some("escape")));
        }
        (self.account.conflicts, self.account.pressed) = conflict::parties(program, &self.here)?;
        // A pinned kink shuts out the pieces beyond it.
        self.end(if self.pins.is_empty() { Status::Infeasible } else { Status::Stalled });
        Ok(None)
    }

    fn finishing_turn(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        let (program, system) = task.parts(&self.form, &self.pins)?;
        let standard = (&self.reach[..], self.settings.tolerance);
        match self.set.advance(program, system, &mut self.here, standard)? {
            Turn::Stepped => Ok(row(Some(0.0), Some(1.0), Some("active-set"))),
            Turn::Settled(evidence) => self.act_on_verdict(task, &evidence),
            Turn::Failed => Ok(self.leave_finish()),
        }
    }

    fn leave_finish(&mut self) -> Option<Entries> {
        (self.here, self.phase) = (std::mem::take(&mut self.saved), Phase::Interior);
        self.watch.tried_at = self.iterations;
        None
    }

    fn act_on_verdict(
        &mut self,
        task: &mut Task,
        evidence: &Stationary,
    ) -> Result<Option<Entries>> {
        let (program, system) = task.parts(&self.form, &self.pins)?;
        let (point, set, reach) = (&self.here, &self.set, &self.reach[..]);
        let account = Account::of(program, system, (point, set), evidence);
        let start = &self.watch.start[..];
        let mut trial = Trial { program, system, point, set, reach, start, evidence };
        let (x, opening, note) = match trial.judge()? {
            Ruling::Found(Finding::Elsewhere) => return Ok(self.leave_finish()),
            Ruling::Found(finding) => return self.conclude(task, finding, evidence, account),
            Ruling::RanOff => {
                self.end(Status::Diverged);
                return Ok(None);
            }
            Ruling::Repin(pins) => {
                self.pins = pins;
                (point.x().to_vec(), WARM, "kink")
            }
            Ruling::Lower(lower) => {
                let weight =
                    ESCAPE_SHARE * (point.value - lower.value) / program.walls.len().max(1) as f64;
                (lower.x().to_vec(), Opening::Warm(weight.min(FINISH_WEIGHTS[0])), "escape")
            }
        };
        if self.may_restart(Status::Saddle) {
            self.restart(task, &x, opening)?;
        }
        Ok(self.fresh_row(note))
    }

    fn conclude(
        &mut self,
        task: &mut Task,
        finding: Finding,
        Stationary { gauge, step, .. }: &Stationary,
        account: Account,
    ) -> Result<Option<Entries>> {
        if self.lift_ties(task)? {
            return Ok(self.fresh_row("kink"));
        }
        let status = match finding {
            Finding::Saddle => Status::Saddle,
            Finding::Flat => Status::Flat,
            _ => {
                self.account = account;
                Status::Converged
            }
        };
        self.ending =
            Some((status, self.judgement(finding, &step.entries, gauge.accuracy(&step.entries))));
        // The point has moved onto the active set, which the table has yet to show.
        Ok(if self.set.has_stepped() { None } else { row(Some(0.0), None, Some("active-set")) })
    }

    pub(super) fn end_if_running_away(&mut self, task: &mut Task) -> Result<()> {
        let (value, first) = (self.measures[0], self.watch.start_value);
        let depth = if self.iterations > SLOW_RUNAWAY.1 { SLOW_RUNAWAY.0 } else { RUNAWAY };
        let has_plunged = value < -depth * first.abs().max(1.0);
        if !has_plunged
            && largest(&self.here.entries[..self.stated]) <= RUNAWAY * self.watch.start_size
        {
            return Ok(());
        }
        let sizes = self.feasibility(task, 1.0)?.0.sizes;
        let residuals = self.here.residuals().into_iter().zip(&sizes[self.here.variables()..]);
        let is_near = residuals.clone().all(|(residual, size)| residual.abs() <= LITTLE * size);
        let is_falling = value < -FALLING * first.abs().max(1.0);
        self.end(match (is_near, has_plunged || is_falling) {
            (true, true) => Status::Unbounded,
            (true, false) if value <= FALLING * first.abs().max(1.0) => Status::Flat,
            _ => Status::Diverged,
        });
        Ok(())
    }
}
