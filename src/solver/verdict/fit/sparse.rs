//! What kind of point a sparse descent has come to: the regular case in the metric of Gauss–Newton,
//! whose factor is at hand, then the common verdict, and last whether the frame is one.

use super::ending::Ending;
use crate::error::Result;
use crate::graph::Motion;
use crate::linalg::Solution;
use crate::linalg::vector::{add_scaled, dot, largest, scatter};
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::{Point, Problem};
use crate::solver::minimum::settings::DEFAULT_TOLERANCE;
use crate::solver::squares::point::UNDERFLOW;
use crate::solver::squares::sparse::frame::{self, Frame};
use crate::solver::squares::sparse::{AsObjective, Cost, Linearized, System};
use crate::solver::verdict::finding::Finding;
use crate::solver::verdict::regular::{CONTRACTION, LEAST_SHARE, POLISHABLE};
use crate::solver::verdict::slope::{Flaw, slope_flaw};
use crate::solver::verdict::{Question, Verdict};

/// At a regular minimum the Hessian has at least this share of `JᵀJ`, in every direction.
const FIRMNESS: f64 = 1e-3;
/// The chance that a random vector has too little of a direction for that one to show.
const OVERSIGHT: f64 = 1e-2;
/// How far a point is moved to make it an ordinary one, as a share of each parameter's size. The
/// cube of it still stands out from rounding.
const JITTER: f64 = 1e-3;
/// The steps end at a decrease within rounding. Found again with the frame held, it may be a little more.
const LEEWAY: f64 = 2.0;
/// Each try at a lower point is this much shorter than the last: about a dozen reach down to rounding.
const SHORTENING: f64 = 4.0;

pub(crate) enum Answer {
    Ends(Ending),
    /// It ends at the other point, one last step on.
    EndsBeyond(Ending),
    /// The descent should go on from this point.
    Lower(Vec<f64>),
    /// The rank is higher at the other point, just beside this one. The descent should try from there.
    Beside,
    NotYet,
}

pub(crate) struct Inquiry<'a, 'c> {
    pub(crate) cost: &'a mut Cost<'c>,
    /// Factored at `here`, with the frame held.
    pub(crate) system: &'a mut System,
    pub(crate) here: &'a Linearized,
    pub(crate) other: &'a mut Linearized,
    pub(crate) frame: &'a mut Frame,
    /// Whether a bound holds each parameter.
    pub(crate) bound: Vec<bool>,
    pub(crate) start: &'a [f64],
    /// A length that suits each parameter.
    pub(crate) sizes: &'a [f64],
    pub(crate) tolerance: f64,
}

/// The largest entry of a move, relative to its parameter's size.
pub(crate) fn relative(step: &[f64], sizes: &[f64]) -> f64 {
    step.iter().zip(sizes).fold(0.0, |most, (entry, size)| most.max(entry.abs() / size))
}

/// `x` with some parameters moved a little at random, within the bounds.
pub(crate) fn jittered(
    x: &[f64],
    sizes: &[f64],
    bounds: &Bounds,
    moves: impl Fn(usize) -> bool,
) -> Vec<f64> {
    let moved = |(j, &x): (usize, &f64)| {
        let (draw, size) = (scatter(j, 0), sizes[j]);
        let shift = if moves(j) { JITTER * size * (draw + draw.signum()) / 2.0 } else { 0.0 };
        let ahead = bounds.clamp(j, x + shift);
        if ahead == x { bounds.clamp(j, x - shift) } else { ahead }
    };
    x.iter().enumerate().map(moved).collect()
}

impl Inquiry<'_, '_> {
    /// With `is_last`, the steps can do no more.
    pub(crate) fn answer(mut self, is_last: bool, may_step_off: bool) -> Result<Answer> {
        let here = self.here;
        if here.cost < UNDERFLOW && largest(&here.residuals) > 0.0 {
            return Ok(Answer::Ends(Ending::Underflow));
        }
        if self.cost.recording.branches() && here.cost > here.noise {
            match self.as_objective(&[], true, slope_flaw)?.flatten() {
                Some(Flaw::Passing(lower)) => return Ok(Answer::Lower(lower.x)),
                Some(Flaw::Lasting) => return Ok(Answer::Ends(Ending::WrongSlope)),
                None => {}
            }
        }
        let answer = match self.as_regular(is_last)? {
            Some(answer) => answer,
            None if is_last => self.ask_verdict(&self.frame.held.clone(), true)?,
            None => Answer::NotYet,
        };
        let is_claimed =
            matches!(&answer, Answer::Ends(ending) if ending.status() == Status::Converged);
        if !is_claimed || self.frame.held.is_empty() {
            return Ok(answer);
        }
        // No point has a higher rank than an ordinary one, so one test far off serves for all around.
        let far = self.is_free_around(self.start)?;
        if far == Some(true) {
            return self.unless_faded(answer);
        }
        match self.is_free_around(&here.x)? {
            Some(true) if far.is_none() || here.cost <= here.noise => self.unless_faded(answer),
            Some(true) => Ok(Answer::Ends(Ending::Plateau {
                parameter: self.frame.held[self.frame.held.len() - 1],
            })),
            _ if here.cost <= here.noise => Ok(answer),
            Some(false) if may_step_off => Ok(Answer::Beside),
            near => {
                // Only what is free all around may be held. The verdict must examine the rest.
                let mut ordinary = Frame::default();
                if near.is_some() {
                    frame::factor(self.system, self.other, |j| self.bound[j])?;
                    ordinary = Frame::find(self.system, self.other, &self.bound)?;
                }
                self.ask_verdict(&ordinary.held, false)
            }
        }
    }

    /// A plateau that holds the start too passes for a frame. But along a frame the parameters' effects
    /// on each residual cancel, and on a plateau they are only small.
    fn unless_faded(&mut self, claim: Answer) -> Result<Answer> {
        let Self { cost, here, .. } = self;
        if here.cost <= here.noise {
            return Ok(claim);
        }
        let motions = self.frame.motions(here, self.sizes);
        let unfaded = cost.recording.unfaded_motions(cost.function, &here.x, &motions)?;
        for row in (0..cost.rows).filter(|&row| cost.weights.factor(row) > 0.0) {
            let (columns, slopes) = here.jacobian.row(row);
            let columns = columns.iter().map(|&j| j as usize);
            let add = |sum: Motion, (j, &slope): (usize, &f64)| sum.plus(slope, motions[j]);
            let own = columns.clone().zip(slopes).fold(Motion::default(), add);
            let pace = |&j: &usize| motions[j].rate.abs() / self.sizes[j];
            if (own.is_clear() || unfaded.get(row).is_some_and(|motion| motion.is_clear()))
                && let Some(parameter) = columns.max_by(|i, j| pace(i).total_cmp(&pace(j)))
            {
                return Ok(Answer::Ends(Ending::Plateau { parameter }));
            }
        }
        Ok(claim)
    }

    /// Whether the frame is free at an ordinary point beside `x`, if the cost is finite there.
    fn is_free_around(&mut self, x: &[f64]) -> Result<Option<bool>> {
        let mut x = jittered(x, self.sizes, self.cost.bounds, |_| true);
        (0..x.len()).filter(|&j| self.bound[j]).for_each(|j| x[j] = self.here.x[j]);
        self.cost.linearize(self.other, &x)?;
        let is_finite = self.other.cost.is_finite();
        is_finite.then(|| self.frame.is_free_at(self.system, self.other, &self.bound)).transpose()
    }

    fn solution(&self, is_regular: bool) -> Ending {
        match is_regular && self.frame.held.is_empty() {
            _ if self.frame.held.is_empty() && self.here.cost <= self.here.noise => {
                Ending::ExactFit { idle: Vec::new() }
            }
            true => Ending::Minimum,
            false => Ending::DegenerateMinimum { idle: Vec::new() },
        }
    }

    /// `here` plus a multiple of `step`, within the bounds.
    fn moved(&self, length: f64, step: &[f64]) -> Vec<f64> {
        let mut x = self.here.x.clone();
        add_scaled(&mut x, length, step);
        self.cost.bounds.project(&mut x);
        x
    }

    /// The answer if Gauss–Newton's step is negligible and contracts, and the Hessian bears it out.
    fn as_regular(&mut self, is_last: bool) -> Result<Option<Answer>> {
        let here = self.here;
        let downhill: Vec<f64> = (0..here.x.len()).map(|j| -here.slope(j)).collect();
        let mut step = downhill.clone();
        let is_solved = self.system.solve(&here.jacobian, &mut step);
        let hidden = if is_last { here.least_fall() } else { here.noise };
        let (decrease, relative) = (dot(&downhill, &step), relative(&step, self.sizes));
        if here.cost <= here.noise && relative <= POLISHABLE {
            return Ok(Some(Answer::Ends(self.solution(true))));
        }
        if !(is_solved
            && (decrease <= LEEWAY * hidden || relative <= self.tolerance.max(DEFAULT_TOLERANCE)))
        {
            return Ok(None);
        }
        match self.curvature()? {
            Solution::Found => {}
            Solution::Indefinite(direction) => return self.lower_along(&direction),
            Solution::Unfinished => return Ok(None),
        }
        let gains = |other: &Linearized| other.x != here.x && other.cost <= here.cost + here.noise;
        Ok(self.contracts(&step)?.then(|| match self.frame.held.is_empty() && gains(self.other) {
            true => Answer::EndsBeyond(self.solution(true)),
            false => Answer::Ends(self.solution(true)),
        }))
    }

    /// Whether the Hessian is positive definite, with a margin.
    ///
    /// Conjugate gradients cannot lessen a residual along a direction of negative curvature without
    /// meeting such curvature. The right side here has about the same share of every direction.
    fn curvature(&mut self) -> Result<Solution> {
        let (here, n) = (self.here, self.here.x.len());
        let random: Vec<f64> = (0..here.residuals.len()).map(|row| scatter(row, 1)).collect();
        let mut right = vec![0.0; n];
        here.jacobian.multiply_transposed(&random, &mut right);
        // A partial factor gives weak directions far less than their share.
        let share = if self.system.normal().shows_rank() { (n as f64).sqrt() } else { n as f64 };
        let mut multiply =
            |v: &[f64], product: &mut [f64]| self.cost.hessian_product(here, FIRMNESS, v, product);
        self.system.iterate(&here.jacobian, &mut multiply, OVERSIGHT / share, &mut right)
    }

    /// A lower point along a direction whose curvature may be negative.
    fn lower_along(&mut self, direction: &[f64]) -> Result<Option<Answer>> {
        let (here, mut moves) = (self.here, vec![0.0; self.here.residuals.len()]);
        here.jacobian.multiply(direction, &mut moves);
        // From a move that would double the cost if it were linear, down to one that rounding hides.
        let square = dot(&moves, &moves);
        let changes =
            std::iter::successors(Some(here.cost), |change| Some(change / SHORTENING.powi(2)));
        for change in changes.take_while(|&change| change > here.noise) {
            for sign in [1.0, -1.0] {
                let x = self.moved(sign * (change / square).sqrt(), direction);
                if self.cost.value(&x)? < here.cost - here.least_fall() {
                    return Ok(Some(Answer::Lower(x)));
                }
            }
        }
        Ok(None)
    }

    /// Whether `JᵀJ` changes little over the step, for each parameter, as it does not along an
    /// asymptote. It leaves the other point at the step's end.
    fn contracts(&mut self, step: &[f64]) -> Result<bool> {
        let (here, end) = (self.here, self.moved(1.0, step));
        self.cost.linearize(self.other, &end)?;
        if self.other.cost.is_infinite() {
            return Ok(false);
        }
        let [mut change, mut own] = [(); 2].map(|()| vec![0.0; step.len()]);
        self.other.jacobian.multiply_normal(step, &mut change);
        here.jacobian.multiply_normal(step, &mut own);
        add_scaled(&mut change, -1.0, &own);
        let least = LEAST_SHARE * relative(step, self.sizes);
        let is_slight = |(j, change): (usize, &f64)| {
            change.abs() <= CONTRACTION * step[j].abs().max(least * self.sizes[j])
        };
        Ok(self.system.solve(&here.jacobian, &mut change)
            && change.iter().enumerate().all(is_slight))
    }

    /// Shows `examine` the cost as a plain objective, with the `held` parameters fixed. `None` if it
    /// takes too many evaluations.
    fn as_objective<T>(
        &mut self,
        held: &[usize],
        has_factor: bool,
        examine: impl FnOnce(&mut Problem, &Point) -> Result<T>,
    ) -> Result<Option<T>> {
        let (here, bounds) = (self.here, &self.cost.bounds.holding(&self.here.x, held));
        let system = has_factor.then_some(&*self.system);
        let oracle = &mut AsObjective::new(self.cost, system, here, self.other);
        let problem = &mut Problem { oracle, bounds, reach: self.sizes };
        let mut point = Point { x: here.x.clone(), ..Point::default() };
        problem.evaluate(&mut point)?;
        match examine(problem, &point) {
            Err(_) if oracle.calls_left == 0 => Ok(None),
            result => result.map(Some),
        }
    }

    /// The common verdict, with the `held` parameters fixed.
    fn ask_verdict(&mut self, held: &[usize], has_factor: bool) -> Result<Answer> {
        let (here, start, tolerance) =
            (self.here, self.start, self.tolerance.max(DEFAULT_TOLERANCE));
        let mut verdict = Verdict::default();
        let judgement = self.as_objective(held, has_factor, |problem, here| {
            let (start_value, last) = (here.value, true);
            let question = Question {
                here,
                start,
                start_value,
                tolerance,
                may_move: false,
                last,
                may_descend: false,
            };
            verdict.judge(problem, &mut Model::default(), question)
        })?;
        let Some(judgement) = judgement else { return Ok(Answer::NotYet) };
        Ok(Answer::Ends(match judgement.finding {
            Finding::Regular => self.solution(true),
            Finding::Degenerate => self.solution(false),
            _ if judgement.improved && verdict.better.value < here.cost - here.least_fall() => {
                return Ok(Answer::Lower(verdict.better.x));
            }
            Finding::Saddle => Ending::Saddle,
            Finding::Flat => Ending::Flat,
            Finding::Elsewhere => return Ok(Answer::NotYet),
        }))
    }
}
