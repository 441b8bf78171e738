//! A smooth method's run, which the interior-point method takes over if a kink stops it.

use super::gauge::{NOISE, reach, sizes};
use super::lookout::{Lookout, slope_jumps};
use super::state::{Interior, Task};
use super::statement::Statement;
use crate::error::{ErrorKind, Result};
use crate::graph::{Around, Kinks};
use crate::report::Status;
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::search::Search;
use crate::solver::verdict::finding::Finding;

/// The most iterations that check a degenerate minimum on a kink. They leave no rows.
const CHECK: usize = 100;

/// Makes the statement of the problem, unless it is known to have no kinks.
pub(crate) type Stater<'s, 'a> = &'s dyn Fn() -> Option<Statement<'a>>;

/// `S` must measure a point by its value and its slope.
pub(crate) struct Kinked<'s, 'a, S> {
    pub(crate) smooth: &'s mut S,
    /// `None` once there is no more reason to look for kinks.
    stater: Option<Stater<'s, 'a>>,
    tolerance: f64,
    start: &'s [f64],
    pub(crate) lifted: Option<Box<(Interior, Task<'a>)>>,
    lookout: Lookout,
}

impl<'s, 'a, S: Search> Kinked<'s, 'a, S> {
    pub(crate) fn new(
        smooth: &'s mut S,
        stater: Option<Stater<'s, 'a>>,
        tolerance: f64,
        start: &'s [f64],
    ) -> Self {
        Self { smooth, stater, tolerance, start, lifted: None, lookout: Lookout::new() }
    }

    /// Whether a kink could be what is behind the smooth method's outcome.
    fn doubts(&self, outcome: &Outcome) -> bool {
        use Status::*;
        self.stater.is_some()
            && (outcome.judgement.finding == Finding::Degenerate
                || matches!(
                    outcome.status,
                    Stalled | LineSearchFailed | Flat | Saddle | NotFiniteAtStart
                ))
    }

    /// Starts the interior-point method if a kink is in the way. Returns its first row.
    ///
    /// A run that crawls along a kink that cannot be lifted is ended instead.
    #[cold]
    fn hand_over(&mut self, problem: &mut S::Problem<'_>) -> Result<Option<Entries>> {
        let crawls = self.lookout.look(self.smooth.unjudged(Status::Stalled).value);
        let (outcome, stater) = (self.smooth.outcome(), self.stater.take());
        let Some(statement) = stater.and_then(|stater| stater()) else { return Ok(None) };
        let x = &statement.extended(self.smooth.answer());
        let start = &statement.extended(self.start);
        let width = self.lookout.width();
        let own_sizes = sizes(x, &reach(start, x));
        let sizes: Vec<f64> = own_sizes.iter().map(|size| width * size).collect();
        let bounds = &statement.checked_bounds(x.len())?;
        let around = Around { x, sizes: &sizes, bounds, ranges: &[] };
        let Ok(tape) = statement.record(x) else { return Ok(None) };
        let kinks = Kinks::may_be_in(&tape).then(|| Kinks::of(&tape, &around)).flatten();
        let has_failed = outcome.as_ref().is_some_and(|outcome| !outcome.converged());
        let goes_on = outcome.is_none() && (kinks.is_some() || Kinks::may_hide_in(&tape));
        let is_in_the_way = |kinks: &Kinks| {
            (has_failed && kinks.tied().next().is_some()) || kinks.is_on_sharp_one(&around)
        };
        let Some(kinks) = kinks.filter(is_in_the_way) else {
            if goes_on && crawls && slope_jumps(&statement, &Around { sizes: &own_sizes, ..around })
            {
                self.smooth.finish(problem, Status::Stalled)?;
            } else if goes_on {
                self.stater = stater;
            }
            return Ok(None);
        };
        let settings =
            Settings { tolerance: self.tolerance, ..Settings::new(Method::InteriorPoint) };
        let (mut search, mut task) = (Interior::new(settings), Task::new(statement));
        let concave = kinks.tied().filter(|tie| !tie.1).map(|tie| tie.0).collect();
        match search.open(&mut task, x, start, concave) {
            Err(error) if error.kind() == ErrorKind::Unsupported => return Ok(None),
            other => other?,
        }
        let takes_over = match outcome.filter(Outcome::converged) {
            _ if search.outcome().is_some() => false,
            Some(claim) => ends_below(search.clone(), &mut task, claim.value)?,
            None => true,
        };
        self.lifted = takes_over.then(|| Box::new((search, task)));
        Ok(takes_over.then_some(Entries::noted("kink")))
    }

    /// The interior-point run, unless it has failed above the point that it was given.
    pub(crate) fn reported(&self) -> Option<&Interior> {
        let (search, given) =
            (&self.lifted.as_ref()?.0, self.smooth.unjudged(Status::Stalled).value);
        let is_worse = |outcome: Outcome| !outcome.converged() && outcome.value > given;
        (!search.outcome().is_some_and(is_worse)).then_some(search)
    }

    /// An outcome of the interior-point run, as one of the whole.
    fn of_both(&self, outcome: Outcome) -> Outcome {
        let before = self.smooth.unjudged(outcome.status);
        let iterations = before.iterations + 1 + outcome.iterations;
        Outcome { iterations, ..if self.reported().is_some() { outcome } else { before } }
    }
}

/// Whether `search` gets clearly below `value`.
fn ends_below(mut search: Interior, task: &mut Task, value: f64) -> Result<bool> {
    let bar = value - NOISE * (value.abs() + search.measures[0].abs());
    for _ in 0..CHECK {
        if search.measures[0] < bar || search.outcome().is_some() {
            break;
        }
        search.advance(task)?;
    }
    Ok(search.measures[0] < bar)
}

impl<S: Search> Search for Kinked<'_, '_, S> {
    type Problem<'p> = S::Problem<'p>;

    const MEASURES: &'static [&'static str] = S::MEASURES;

    fn columns(&self) -> &'static [&'static str] {
        self.smooth.columns()
    }

    fn default_iters(&self, variables: usize) -> u64 {
        self.smooth.default_iters(variables)
    }

    fn start(&mut self, problem: &mut S::Problem<'_>, start: &[f64]) -> Result<Entries> {
        let entries = self.smooth.start(problem, start)?;
        self.lookout.begin(self.smooth.unjudged(Status::Stalled).value);
        Ok(entries)
    }

    #[inline]
    fn advance(&mut self, problem: &mut S::Problem<'_>) -> Result<Option<Entries>> {
        if let Some((search, task)) = self.lifted.as_deref_mut() {
            let entries = search.advance(task)?;
            return Ok(entries.map(|entries| Entries::noted(entries.note.unwrap_or("interior"))));
        }
        if self.lookout.is_due() || self.smooth.outcome().is_some() {
            return self.hand_over(problem);
        }
        let entries = self.smooth.advance(problem)?;
        self.lookout.count(entries.as_ref());
        Ok(entries)
    }

    fn finish(&mut self, problem: &mut S::Problem<'_>, reason: Status) -> Result<Outcome> {
        let Some((search, task)) = self.lifted.as_deref_mut() else {
            return self.smooth.outcome().map_or_else(|| self.smooth.finish(problem, reason), Ok);
        };
        let outcome = search.finish(task, reason)?;
        Ok(self.of_both(outcome))
    }

    #[inline]
    fn outcome(&self) -> Option<Outcome> {
        match self.lifted.as_deref() {
            Some((search, _)) => search.outcome().map(|outcome| self.of_both(outcome)),
            None => self.smooth.outcome().filter(|outcome| !self.doubts(outcome)),
        }
    }

    fn unjudged(&self, status: Status) -> Outcome {
        match self.lifted.as_deref() {
            Some((search, _)) => self.of_both(search.unjudged(status)),
            None => self.smooth.unjudged(status),
        }
    }

    fn x(&self) -> &[f64] {
        self.lifted.as_ref().map_or(self.smooth.x(), |lifted| lifted.0.x())
    }

    #[inline]
    fn measures(&self) -> impl IntoIterator<Item = f64> {
        let mut smooth = self.smooth.measures().into_iter();
        let own = [(); 2].map(|()| smooth.next().unwrap_or(f64::NAN));
        self.lifted.as_ref().map_or(own, |lifted| [lifted.0.measures[0], lifted.0.optimality()])
    }

    fn answer(&self) -> &[f64] {
        self.reported().map_or(self.smooth.answer(), Interior::x)
    }
}
