//! The Levenberg–Marquardt iteration from one start (Moré 1978, section 7), with two additions.
//!
//! Where large residuals slow Gauss–Newton down, the model takes the exact Hessian (Fletcher and Xu
//! 1987). Where a valley drags on, the parameters that enter linearly are solved for at every trial
//! point, which is variable projection (Golub and Pereyra 1973).

mod damping;
mod proposal;
pub(crate) mod workspace;

use crate::error::Result;
use crate::linalg::vector::norm;
use crate::solver::squares::point::Problem;
use proposal::Proposal;
use serde::{Deserialize, Serialize};
use workspace::Workspace;

/// A step is kept if it gains this share of what the model predicted.
const ACCEPTABLE_RATIO: f64 = 1e-4;
/// A change of this share of the cost moves the parameters by a tiny part of their standard errors.
pub(crate) const NEGLIGIBLE_CHANGE: f64 = 1e-10;
/// Rounding inside the user's function, which cannot be foreseen, may hide a relative move this small.
const NEGLIGIBLE_MOVE: f64 = 1e-7;
/// It may also change the cost by this share.
const HIDDEN_NOISE: f64 = 1e-5;
const LARGEST_RADIUS: f64 = 1e300;

/// How to set out from the start.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Tactic {
    /// The first radius, as a share of `|D x|`.
    pub first_radius: f64,
    /// Keeps a parameter with little influence from leaping by many times its size, onto a plateau.
    pub is_cautious: bool,
    /// The iteration from which linear parameters are solved for.
    pub projects_from: u64,
}

/// What became of an iteration.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Advance {
    Accepted,
    Rejected,
    /// The model sees nothing more to gain.
    Stationary,
    /// No step gains anything, though the model predicts a decrease.
    Stuck,
}

/// What an iteration hands to the next, beside the point.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Descent {
    tactic: Tactic,
    pub iterations: u64,
    pub radius: f64,
    largest_column_norms: Vec<f64>,
    linear: Vec<bool>,
    wants_hessian: bool,
    phase: Phase,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Phase {
    Advancing,
    /// The last step was rejected.
    Retreating,
    /// Shorter steps would be lost in rounding, so full Newton steps are tried.
    Polishing,
}

impl Descent {
    pub fn new(tactic: Tactic, n: usize) -> Self {
        Self {
            tactic,
            iterations: 0,
            radius: 0.0,
            largest_column_norms: vec![0.0; n],
            linear: vec![false; n],
            wants_hessian: false,
            phase: Phase::Advancing,
        }
    }

    /// Tries one step. `tolerance` bounds the relative move at which the point counts as stationary.
    pub fn advance(
        &mut self,
        problem: &mut Problem,
        work: &mut Workspace,
        start: &[f64],
        tolerance: f64,
    ) -> Result<Advance> {
        if self.iterations == self.tactic.projects_from {
            work.begin_projecting(problem, &mut self.linear)?;
        }
        self.iterations += 1;
        self.update_scale(work, start);
        let proposal = self.propose(problem, work)?;
        let (current, full_decrease) = (&work.current, work.full_decrease());
        let moves_less_than = |limit: f64| !proposal.is_damped && proposal.relative_move <= limit;
        let is_at_floor = full_decrease.sqrt() <= current.rounding / 8.0;
        if (moves_less_than(tolerance) && !proposal.is_cut_by_bounds) || is_at_floor {
            return Ok(Advance::Stationary);
        }
        let noise = current.noise();
        let is_close = full_decrease <= noise.max(NEGLIGIBLE_CHANGE * current.cost)
            || moves_less_than(NEGLIGIBLE_MOVE);

        work.trial.evaluate(problem)?;
        work.project_trial(problem, &self.linear)?;
        let gain = work.current.cost - work.trial.cost;
        (work.predicted_change, work.actual_change) = (-proposal.decrease, -gain);
        let ratio = (proposal.decrease > noise).then(|| gain / proposal.decrease);

        if let Some(ratio) = ratio.filter(|&ratio| ratio > ACCEPTABLE_RATIO) {
            self.update_radius(&proposal, ratio);
            self.choose_model(work, ratio);
            self.phase = Phase::Advancing;
        } else if ratio.is_none() && gain >= -noise && work.trial_meets_a_new_bound(problem) {
            self.phase = Phase::Advancing;
        } else if self.phase == Phase::Polishing || (is_close && !proposal.is_damped) {
            // The cost no longer tells points apart, but the gradient still does.
            let share_left = work.decrease_left() / full_decrease;
            if share_left <= 0.5 && gain >= -noise.max(HIDDEN_NOISE * work.current.cost) {
                self.wants_hessian |= share_left > 0.01;
            } else if self.wants_hessian {
                return Ok(if is_close { Advance::Stationary } else { Advance::Stuck });
            } else {
                return Ok(self.begin_polishing());
            }
        } else if let Some(ratio) = ratio {
            self.update_radius(&proposal, ratio);
            self.phase = Phase::Retreating;
            return Ok(Advance::Rejected);
        } else {
            return Ok(self.begin_polishing());
        }
        std::mem::swap(&mut work.current, &mut work.trial);
        Ok(Advance::Accepted)
    }

    fn begin_polishing(&mut self) -> Advance {
        (self.phase, self.wants_hessian) = (Phase::Polishing, true);
        Advance::Rejected
    }

    /// After a move by other means, the old region says nothing.
    pub fn forget_radius(&mut self) {
        (self.radius, self.phase) = (0.0, Phase::Advancing);
    }

    pub fn has_size(&self, n: usize) -> bool {
        self.largest_column_norms.len() == n && self.linear.len() == n
    }

    fn propose(&mut self, problem: &mut Problem, work: &mut Workspace) -> Result<Proposal> {
        const MAX_WIDENINGS: usize = 60;
        if self.wants_hessian {
            work.update_curvature(problem)?;
        }
        let (noise, with_hessian) = (work.current.noise(), self.wants_hessian);
        let mut propose = |radius| work.propose(problem, with_hessian, radius);
        let mut proposal =
            propose(if self.phase == Phase::Polishing { f64::INFINITY } else { self.radius });
        // A step whose gain would be lost in rounding teaches nothing.
        for _ in 0..MAX_WIDENINGS {
            if self.phase != Phase::Advancing
                || !proposal.is_damped
                || proposal.decrease > 100.0 * noise
            {
                break;
            }
            self.radius = (8.0 * self.radius).min(LARGEST_RADIUS);
            proposal = propose(self.radius);
        }
        Ok(proposal)
    }

    fn update_scale(&mut self, work: &mut Workspace, start: &[f64]) {
        let Workspace { current, scale, .. } = work;
        for (j, largest) in self.largest_column_norms.iter_mut().enumerate() {
            let column_norm = current.column_norm(j);
            *largest = largest.max(column_norm);
            // The floor lets a parameter cross zero.
            let size = current.x[j].abs().max(0.01 * start[j].abs());
            scale[j] = match self.linear[j] {
                true => (1e-5 * column_norm).max(f64::MIN_POSITIVE),
                false if self.tactic.is_cautious && start[j].abs() > 1e-100 => {
                    largest.max(current.cost.sqrt() / size)
                }
                false => *largest,
            };
        }
        if self.radius == 0.0 {
            work.trial
                .x
                .iter_mut()
                .enumerate()
                .for_each(|(j, scaled)| *scaled = scale[j] * current.x[j]);
            self.radius = self.tactic.first_radius
                * norm(&work.trial.x).max(current.cost.sqrt()).min(LARGEST_RADIUS);
        }
    }

    fn update_radius(&mut self, proposal: &Proposal, ratio: f64) {
        self.radius = match ratio {
            0.25..0.75 if proposal.is_damped => self.radius,
            0.25.. => self.radius.max(2.0 * proposal.length).min(LARGEST_RADIUS),
            -1.0.. => 0.5 * self.radius.min(proposal.length),
            _ => 0.25 * self.radius.min(proposal.length),
        };
    }

    /// The ratio's distance from 1 is the rate at which Gauss–Newton converges.
    fn choose_model(&mut self, work: &Workspace, ratio: f64) {
        let is_slow = work.trial.cost > 0.8 * work.current.cost;
        let hessian_helps = match self.wants_hessian {
            true => work.has_newton_model() && ratio > 0.25,
            false => (ratio - 1.0).abs() > 0.1,
        };
        self.wants_hessian = is_slow && hessian_helps;
    }
}
