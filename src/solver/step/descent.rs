//! A line-search method: any direction rule with any step rule.

use super::direction::{Direction, Kind, steepest};
use super::line_search::{ForeignSearch, Line, Step};
use crate::error::Result;
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::{BOTTOMLESS, Point, Problem};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::iteration::{Entries, Progress};
use crate::solver::run::store::Store;

#[derive(Clone)]
pub(crate) struct Descent {
    rule: Direction,
    step: Step,
    /// The step rule for minus the gradient, where that stands in for the method's own direction.
    fallback: Option<Step>,
    first_step: Option<f64>,
    direction: Vec<f64>,
    /// The last step's length times its first slope. NaN if there was none to learn from.
    last_change: f64,
}

impl Descent {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            rule: Direction::new(settings),
            step: settings.step(),
            fallback: (settings.method == Method::Newton).then_some(Step::Optimal),
            first_step: settings.first_step,
            direction: Vec::new(),
            last_change: f64::NAN,
        }
    }

    /// Takes one step. `trial` comes in holding the point before `here`, if there was one.
    pub(crate) fn advance(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        foreign: Option<ForeignSearch>,
        here: &Point,
        trial: &mut Point,
        entries: &mut Entries,
    ) -> Result<Progress> {
        self.direction.resize(here.x.len(), 0.0);
        let previous = (!self.last_change.is_nan()).then_some(&*trial);
        let mut kind = self.rule.next(problem, model, previous, here, &mut self.direction)?;
        if kind == Kind::Missing {
            return Ok(Progress::Stuck(Status::Singular));
        }
        let mut step = self.search(problem, foreign, kind, here, trial)?;
        if step.is_none() && kind != Kind::Steepest {
            // What the rule has learnt has misled it. Start again from the gradient.
            if self.fallback.is_none() {
                self.rule.next(problem, model, None, here, &mut self.direction)?;
            }
            kind = steepest(here, &mut self.direction);
            step = self.search(problem, foreign, kind, here, trial)?;
        }
        entries.numbers[0] = step;
        entries.note = (kind == Kind::Steepest && self.fallback.is_some()).then_some("gradient");
        Ok(match step {
            None => Progress::Stuck(Status::LineSearchFailed),
            Some(_) if trial.x == here.x => Progress::Stuck(Status::Stalled),
            Some(_) if trial.value.is_finite() && (!self.is_blind() || trial.is_finite()) => {
                Progress::Moved
            }
            Some(_) if trial.value < BOTTOMLESS => Progress::Stuck(Status::Unbounded),
            Some(_) => Progress::Stuck(Status::Diverged),
        })
    }

    fn is_blind(&self) -> bool {
        matches!(self.step, Step::Fixed(_))
    }

    /// Chooses the step along the direction, and leaves `trial` there.
    fn search(
        &mut self,
        problem: &mut Problem,
        foreign: Option<ForeignSearch>,
        kind: Kind,
        here: &Point,
        trial: &mut Point,
    ) -> Result<Option<f64>> {
        for (i, (d, &held)) in self.direction.iter_mut().zip(&here.held).enumerate() {
            if held || problem.bounds.blocks(i, here.x[i], *d) {
                *d = 0.0;
            }
        }
        let rule = self.fallback.filter(|_| kind == Kind::Steepest).unwrap_or(self.step);
        let mut line = Line::new(problem, here, &self.direction, trial);
        let slope = line.start.slope;
        let step = line.take(rule, |line| {
            let first = match (kind, self.first_step) {
                (Kind::Scaled, _) => 1.0,
                (_, Some(length)) => length,
                // Expect the last step's decrease again, and more if the rule cannot lengthen it.
                _ if self.last_change < 0.0 => {
                    self.last_change / slope * if rule.only_shortens() { 2.0 } else { 1.0 }
                }
                _ => 1.0 / norm(&self.direction),
            };
            let first = first.clamp(f64::MIN_POSITIVE, f64::MAX);
            match foreign {
                Some(search) => search(line, first),
                None => rule.search(line, first),
            }
        })?;
        if let Some(step) = step {
            self.last_change = step * slope;
        }
        Ok(step)
    }

    pub(crate) fn exchange(&mut self, variables: usize, store: &mut Store) {
        store.number("last change", &mut self.last_change);
        store.vector("direction", &mut self.direction);
        self.rule.exchange(variables, store);
    }
}
