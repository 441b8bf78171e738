//! One sparse fit: Levenberg–Marquardt's steps, and the verdict where they end.

use super::cost::{Cost, Linearized};
use super::frame::{self, Frame};
use super::system::{FLOOR, System};
use crate::error::{Result, check_start, check_tolerance};
use crate::linalg::vector::largest;
use crate::report::Status;
use crate::solver::minimum::settings;
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::squares::search::DEFAULT_TOLERANCE;
use crate::solver::step::sparse_marquardt::{GOOD_RATIO, Marquardt, Proposal};
use crate::solver::verdict::finding::Judgement;
use crate::solver::verdict::fit::ending::Ending;
use crate::solver::verdict::fit::sparse::{Answer, Inquiry, jittered, relative};

/// Gauss–Newton counts as slow if a step leaves this share of the decrease before it, though that
/// was less than `SMALL_GAIN` of the cost. Newton's dearer steps then pay.
const SLOW_RATE: f64 = 0.1;
const SMALL_GAIN: f64 = 1e-3;
/// No parameter's size is less than this share of what moves the residuals as much as the largest does.
const SHARED_SIZE: f64 = 1e-4;
/// Steps that the cost cannot show go on while each is this much shorter than the last. Toward the
/// minimum of x⁸ they are 6/7 as long, and along an asymptote no shorter.
const POLISHING_RATE: f64 = 0.9;
/// As for a dense fit, but with none for each parameter, of which there may be millions.
const MOST_ITERATIONS: u64 = 2000;

pub(crate) struct SparseSearch {
    tolerance: f64,
    /// The note on the start's row.
    pub(crate) first_note: Option<&'static str>,
    here: Linearized,
    trial: Linearized,
    system: System,
    rule: Marquardt,
    frame: Frame,
    start: Vec<f64>,
    /// The largest magnitude that each parameter has had.
    reach: Vec<f64>,
    /// The decrease that was predicted for the last step that was kept.
    last_decrease: f64,
    /// The relative length of the last step that was too small for the cost to show.
    last_polish: f64,
    /// Whether the last step was rejected.
    is_retreating: bool,
    /// The cost at which the run last stepped off a point of low rank.
    stepped_off: f64,
    ending: Option<Ending>,
    gradient_norm: f64,
    iterations: u64,
}

impl Search for SparseSearch {
    type Problem<'p> = Cost<'p>;

    const MEASURES: &'static [&'static str] = &["f", "|grad|"];

    fn columns(&self) -> &'static [&'static str] {
        &["damping", "pred", "ared"]
    }

    fn default_iters(&self, _: usize) -> u64 {
        MOST_ITERATIONS
    }

    fn start(&mut self, cost: &mut Cost, start: &[f64]) -> Result<Entries> {
        check_start(start)?;
        cost.loss.check()?;
        check_tolerance(self.tolerance)?;
        let mut x = start.to_vec();
        cost.bounds.project(&mut x);
        cost.linearize(&mut self.here, &x)?;
        self.ending = self.here.cost.is_infinite().then_some(Ending::NotFiniteAtStart);
        self.reach = x.iter().map(|x| x.abs()).collect();
        (self.rule, self.start, self.iterations) = (Marquardt::new(x.len()), x, 0);
        [self.last_decrease, self.last_polish, self.stepped_off] = [f64::INFINITY; 3];
        (self.gradient_norm, self.is_retreating) = (self.here.gradient_norm(cost.bounds), false);
        Ok(Entries { note: self.first_note, ..Entries::default() })
    }

    fn advance(&mut self, cost: &mut Cost) -> Result<Option<Entries>> {
        let entries = self.iterate(cost)?;
        self.gradient_norm = self.here.gradient_norm(cost.bounds);
        self.iterations += u64::from(entries.is_some());
        Ok(entries)
    }

    fn finish(&mut self, _: &mut Cost, reason: Status) -> Result<Outcome> {
        Ok(self.unjudged(reason))
    }

    fn outcome(&self) -> Option<Outcome> {
        self.ending.clone().map(|ending| self.outcome_for(ending))
    }

    fn unjudged(&self, status: Status) -> Outcome {
        self.outcome_for(Ending::Limit(status))
    }

    fn x(&self) -> &[f64] {
        &self.here.x
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        [self.here.cost, self.gradient_norm]
    }
}

impl SparseSearch {
    pub(crate) fn new(tolerance: Option<f64>) -> Self {
        Self {
            tolerance: tolerance.unwrap_or(DEFAULT_TOLERANCE),
            first_note: None,
            here: Linearized::default(),
            trial: Linearized::default(),
            system: System::default(),
            rule: Marquardt::new(0),
            frame: Frame::default(),
            start: Vec::new(),
            reach: Vec::new(),
            last_decrease: f64::INFINITY,
            last_polish: f64::INFINITY,
            is_retreating: false,
            stepped_off: f64::INFINITY,
            ending: None,
            gradient_norm: f64::NAN,
            iterations: 0,
        }
    }

    /// The last point, its normal equations, and the frame that the verdict held.
    pub(crate) fn into_parts(self) -> (Linearized, System, Frame) {
        (self.here, self.system, self.frame)
    }

    /// Whether `x`, which other steps have reached from `start`, is a minimum with a free frame.
    pub(crate) fn is_free_minimum(
        &mut self,
        cost: &mut Cost,
        start: &[f64],
        x: &[f64],
    ) -> Result<bool> {
        self.start(cost, start)?;
        cost.linearize(&mut self.trial, x)?;
        if self.trial.cost.is_infinite() {
            return Ok(false);
        }
        self.take_trial(f64::INFINITY);
        let bound = self.find_frame(cost, false)?;
        Ok(!self.frame.held.is_empty()
            && matches!(
                self.ask(cost, bound, true, true)?,
                Answer::Ends(Ending::DegenerateMinimum { .. })
            ))
    }

    fn ask(
        &mut self,
        cost: &mut Cost,
        bound: Vec<bool>,
        is_last: bool,
        may_step_off: bool,
    ) -> Result<Answer> {
        let (sizes, tolerance) = (&self.sizes(), self.tolerance);
        let Self { here, trial, system, frame, start, .. } = self;
        Inquiry { cost, system, here, other: trial, frame, bound, start, sizes, tolerance }
            .answer(is_last, may_step_off)
    }

    fn outcome_for(&self, ending: Ending) -> Outcome {
        let (status, value, iterations) = (ending.status(), self.here.cost, self.iterations);
        let judgement = Judgement::plain(status == Status::Converged);
        Outcome { status, judgement, value, iterations, goal: Goal::Fit(ending) }
    }

    fn iterate(&mut self, cost: &mut Cost) -> Result<Option<Entries>> {
        if self.iterations == 0 && self.wakes_idle_parameters(cost)? {
            return Ok(Some(self.escape()));
        }
        let mut proposal = self.rule.propose(cost, &mut self.system, &self.here)?;
        if self.is_negligible(&proposal) && !self.is_retreating && self.rule.relax() {
            proposal = self.rule.propose(cost, &mut self.system, &self.here)?;
        }
        if self.is_negligible(&proposal) {
            return self.conclude(cost, proposal);
        }
        cost.linearize(&mut self.trial, &proposal.x)?;
        let mut note = None;
        if self.here.cost - self.trial.cost < GOOD_RATIO * proposal.decrease
            && let Some(x) = self.rule.corrected(cost, &self.system, &self.here, &self.trial)
            && cost.value(&x)? < self.trial.cost.min(self.here.cost)
        {
            cost.linearize(&mut self.trial, &x)?;
            note = Some("corrected");
        }
        let gain = self.here.cost - self.trial.cost;
        self.is_retreating = !self.rule.accepts(&self.here, &proposal, gain);
        let numbers = [self.rule.damping, -proposal.decrease, -gain].map(Some);
        if self.is_retreating {
            return Ok(Some(Entries { numbers, note: Some("rejected") }));
        }
        let is_slow = proposal.decrease > SLOW_RATE * self.last_decrease
            && self.last_decrease < SMALL_GAIN * self.here.cost
            && note.is_none();
        let is_blunted = self.rule.damping == 0.0 && self.floor_share(&proposal) > SLOW_RATE;
        self.take_trial(proposal.decrease);
        if (is_slow || is_blunted) && self.rule.newton.is_none() {
            self.find_frame(cost, false)?;
            self.begin_newton_steps();
        }
        Ok(Some(Entries { numbers, note }))
    }

    /// A length that suits each parameter: the largest magnitude that it has had, unless rounding in
    /// the others swamps that.
    fn sizes(&self) -> Vec<f64> {
        let (here, farthest) = (&self.here, largest(&self.reach));
        let energy =
            here.x.iter().enumerate().fold(0.0, |most, (j, x)| (x * x * here.square(j)).max(most));
        let size = |(j, &reach): (usize, &f64)| match (energy / here.square(j)).sqrt().min(farthest)
        {
            floor if floor > 0.0 && here.square(j) > 0.0 => reach.max(SHARED_SIZE * floor),
            _ if reach > 0.0 => reach,
            _ => 1.0,
        };
        self.reach.iter().enumerate().map(size).collect()
    }

    /// How much of a step's predicted decrease is owed to the factor's floor. It is much where the
    /// floor outweighs directions that matter, as the long waves of a chain.
    fn floor_share(&self, proposal: &Proposal) -> f64 {
        let moves = proposal.x.iter().zip(&self.here.x).enumerate();
        let square: f64 =
            moves.map(|(j, (to, from))| self.here.square(j) * (to - from) * (to - from)).sum();
        FLOOR * square / proposal.decrease
    }

    fn length(&self, proposal: &Proposal) -> f64 {
        let step: Vec<f64> =
            proposal.x.iter().zip(&self.here.x).map(|(to, from)| to - from).collect();
        relative(&step, &self.sizes())
    }

    /// Whether rounding would hide a step's gain, or it is within the tolerance. After a rejection
    /// that is the verdict's, since rounding inside the function may be what stops the steps.
    fn is_negligible(&self, proposal: &Proposal) -> bool {
        let least = if self.is_retreating { settings::DEFAULT_TOLERANCE } else { 0.0 };
        proposal.decrease.abs() <= self.here.noise
            || self.rule.damping.is_infinite()
            || self.length(proposal) <= self.tolerance.max(least)
    }

    fn take_trial(&mut self, decrease: f64) {
        std::mem::swap(&mut self.here, &mut self.trial);
        self.reach.iter_mut().zip(&self.here.x).for_each(|(reach, x)| *reach = reach.max(x.abs()));
        (self.last_decrease, self.is_retreating) = (decrease, false);
    }

    /// Moves to the trial point, which no step led to.
    fn escape(&mut self) -> Entries {
        self.take_trial(f64::INFINITY);
        (self.rule, self.last_polish) = (Marquardt::new(self.here.x.len()), f64::INFINITY);
        Entries::noted("escape")
    }

    /// Whether parameters with no slope at the start, such as a rotation of exactly 0 in code that
    /// takes a shortcut there, have one beside it. The trial point is then there.
    fn wakes_idle_parameters(&mut self, cost: &mut Cost) -> Result<bool> {
        let (here, bounds) = (&self.here, cost.bounds);
        let mut is_read = vec![cost.recording.branches(); here.x.len()];
        here.jacobian
            .pattern
            .blocks()
            .flat_map(|block| block.columns)
            .for_each(|&j| is_read[j as usize] = true);
        let is_idle = |j: usize| here.square(j) == 0.0 && is_read[j] && !here.is_held(bounds, j);
        if !(0..here.x.len()).any(is_idle) {
            return Ok(false);
        }
        let beside = jittered(&here.x, &self.sizes(), bounds, is_idle);
        cost.linearize(&mut self.trial, &beside)?;
        let wakes = |j: usize| is_idle(j) && self.trial.square(j) > 0.0;
        Ok(self.trial.cost.is_finite() && (0..here.x.len()).any(wakes))
    }

    /// Finds the frame and holds it. Returns which parameters are on a bound.
    fn find_frame(&mut self, cost: &Cost, is_factored: bool) -> Result<Vec<bool>> {
        let bound: Vec<_> =
            (0..self.here.x.len()).map(|j| self.here.is_held(cost.bounds, j)).collect();
        if !is_factored {
            frame::factor(&mut self.system, &self.here, |j| bound[j])?;
        }
        self.frame = Frame::find(&mut self.system, &self.here, &bound)?;
        Ok(bound)
    }

    fn begin_newton_steps(&mut self) {
        let mut held = vec![false; self.here.x.len()];
        self.frame.held.iter().for_each(|&j| held[j] = self.here.square(j) > 0.0);
        self.rule.newton = Some(held);
    }

    /// Asks the verdict about a point that the steps cannot improve, and ends the run or goes on.
    fn conclude(&mut self, cost: &mut Cost, proposal: Proposal) -> Result<Option<Entries>> {
        let is_as_bound = |j| {
            !self.system.is_held(j)
                || self.here.is_held(cost.bounds, j)
                || self.here.square(j) == 0.0
        };
        let is_factored = self.rule.damping == 0.0 && (0..self.here.x.len()).all(is_as_bound);
        let bound = self.find_frame(cost, is_factored)?;
        let (length, was_newton) = (self.length(&proposal), self.rule.newton.is_some());
        let gains = length < POLISHING_RATE * self.last_polish && length > self.tolerance;
        let is_last = was_newton && (self.is_retreating || !gains);
        let may_step_off = self.here.cost < self.stepped_off - self.here.noise;
        match self.ask(cost, bound, is_last, may_step_off)? {
            Answer::Ends(ending) => self.ending = Some(ending),
            Answer::EndsBeyond(ending) => {
                let numbers = [0.0, -proposal.decrease, self.trial.cost - self.here.cost].map(Some);
                self.take_trial(proposal.decrease);
                self.ending = Some(ending);
                return Ok(Some(Entries { numbers, note: None }));
            }
            Answer::Lower(x) => {
                cost.linearize(&mut self.trial, &x)?;
                return Ok(Some(self.escape()));
            }
            Answer::Beside => {
                self.stepped_off = self.here.cost;
                return Ok(Some(self.escape()));
            }
            // The cost no longer tells points apart, but the gradient still does.
            Answer::NotYet if !is_last => {
                self.begin_newton_steps();
                self.rule.relax();
                cost.linearize(&mut self.trial, &proposal.x)?;
                let gain = self.here.cost - self.trial.cost;
                let numbers = [0.0, -proposal.decrease, -gain].map(Some);
                let is_kept = gain >= -self.here.noise;
                if is_kept {
                    self.take_trial(proposal.decrease);
                }
                self.is_retreating = false;
                if was_newton {
                    self.last_polish = if is_kept { length } else { 0.0 };
                }
                return Ok(Some(Entries { numbers, note: (!is_kept).then_some("rejected") }));
            }
            Answer::NotYet => {
                self.rule.relax();
                let decrease = self.rule.propose(cost, &mut self.system, &self.here)?.decrease;
                self.ending = Some(Ending::Stuck { decrease, noise: self.here.noise });
            }
        }
        Ok(None)
    }
}
