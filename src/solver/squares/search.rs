//! One fit: Levenberg–Marquardt's steps, and the verdict where each descent ends.

use super::point::{Point, Problem, UNDERFLOW};
use super::restarts::Course;
use crate::error::{Error, Result, check_start, check_tolerance};
use crate::linalg::vector::norm;
use crate::report::Status;
use crate::solver::run::iteration::{Entries, REGION_COLUMNS};
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::run::store::Store;
use crate::solver::step::levenberg_marquardt::Advance;
use crate::solver::step::levenberg_marquardt::workspace::Workspace;
use crate::solver::verdict::finding;
use crate::solver::verdict::fit::drift::MATTERS;
use crate::solver::verdict::fit::ending::Ending;
use crate::solver::verdict::fit::{Arrival, Judgement, judge};

/// The largest move, relative to each parameter, that is not worth making.
pub(super) const DEFAULT_TOLERANCE: f64 = 1e-14;

pub(crate) struct FitSearch {
    pub(crate) tolerance: Option<f64>,
    /// The note on the start's row.
    pub(crate) first_note: Option<&'static str>,
    course: Option<Course>,
    work: Workspace,
    gradient_norm: f64,
    iterations: u64,
}

// The workspace is rebuilt from the problem, as after a checkpoint.
impl Clone for FitSearch {
    fn clone(&self) -> Self {
        Self { course: self.course.clone(), work: Workspace::new(0), ..*self }
    }
}

impl Search for FitSearch {
    type Problem<'p> = Problem<'p>;

    const MEASURES: &'static [&'static str] = &["f", "|grad|"];

    fn columns(&self) -> &'static [&'static str] {
        REGION_COLUMNS
    }

    fn default_iters(&self, parameters: usize) -> u64 {
        2000 + 50 * parameters as u64
    }

    fn start(&mut self, problem: &mut Problem, start: &[f64]) -> Result<Entries> {
        let tolerance = self.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        check_start(start)?;
        problem.loss.check()?;
        check_tolerance(tolerance)?;
        self.stand_at(problem, start)?;
        (self.course, self.iterations) = (Some(Course::new(problem, self.point(), tolerance)), 0);
        Ok(Entries { note: self.first_note, ..Entries::default() })
    }

    fn advance(&mut self, problem: &mut Problem) -> Result<Option<Entries>> {
        let Some(course) = &mut self.course else { return Ok(None) };
        let entries = match iterate(course, problem, &mut self.work) {
            Err(error) if error.is_halt() => None,
            entries => entries?,
        };
        self.gradient_norm = self.point().gradient_norm(problem);
        self.iterations += u64::from(entries.is_some());
        Ok(entries)
    }

    fn finish(&mut self, problem: &mut Problem, reason: Status) -> Result<Outcome> {
        if let Some(course) = &mut self.course {
            course.cut_short(problem, &mut self.work, reason)?;
        }
        Ok(self.unjudged(reason))
    }

    fn outcome(&self) -> Option<Outcome> {
        self.ending().cloned().map(|ending| self.outcome_for(ending))
    }

    fn unjudged(&self, status: Status) -> Outcome {
        self.outcome_for(Ending::Limit(status))
    }

    fn x(&self) -> &[f64] {
        &self.point().x
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        [self.point().cost, self.gradient_norm]
    }
}

impl FitSearch {
    pub(crate) fn new(tolerance: Option<f64>) -> Self {
        let (work, gradient_norm) = (Workspace::new(0), f64::NAN);
        Self { tolerance, first_note: None, course: None, work, gradient_norm, iterations: 0 }
    }

    pub(crate) fn point(&self) -> &Point {
        &self.work.current
    }

    /// The parameters that the verdict found to have no effect at all.
    pub(crate) fn idle(&self) -> &[usize] {
        self.ending().map_or(&[], Ending::idle)
    }

    /// Goes back to `x`, if a checkpoint has restored the run without its point.
    pub(crate) fn resume(&mut self, problem: &mut Problem, x: &[f64]) -> Result<()> {
        match &self.course {
            Some(course) if !course.has_size(x.len()) => {
                Err(Error::input(format!("the solver's state is not for {} parameters", x.len())))
            }
            Some(_) if self.x().is_empty() => self.stand_at(problem, x),
            _ => Ok(()),
        }
    }

    pub(crate) fn exchange(&mut self, store: &mut Store) {
        store.value("search", &mut self.course);
    }

    fn ending(&self) -> Option<&Ending> {
        self.course.as_ref()?.ending.as_ref()
    }

    fn stand_at(&mut self, problem: &mut Problem, x: &[f64]) -> Result<()> {
        let mut x = x.to_vec();
        problem.bounds.project(&mut x);
        self.work = Workspace::new(x.len());
        self.work.move_to(problem, &x)?;
        self.gradient_norm = self.point().gradient_norm(problem);
        Ok(())
    }

    fn outcome_for(&self, ending: Ending) -> Outcome {
        let (status, value, iterations) = (ending.status(), self.point().cost, self.iterations);
        let judgement = finding::Judgement::plain(status == Status::Converged);
        Outcome { status, judgement, value, iterations, goal: Goal::Fit(ending) }
    }
}

fn iterate(
    course: &mut Course,
    problem: &mut Problem,
    work: &mut Workspace,
) -> Result<Option<Entries>> {
    if course.turn_is_over() {
        return course.conclude(problem, work, None);
    }
    let Course { start, tolerance, descent, drift, .. } = course;
    let advance = descent.advance(problem, work, start, *tolerance)?;
    let numbers = [descent.radius, work.predicted_change, work.actual_change].map(Some);
    match advance {
        Advance::Accepted => {
            drift.observe(work.previous_x(), &work.stepper.model);
            return Ok(Some(Entries { numbers, note: None }));
        }
        Advance::Rejected => return Ok(Some(Entries { numbers, note: Some("rejected") })),
        Advance::Stationary | Advance::Stuck => drift.observe(&work.current.x, &work.stepper.model),
    }
    let is_stationary = advance == Advance::Stationary;
    let arrival = Arrival { start, drift, is_stationary, tolerance: *tolerance };
    let ending = match judge(problem, work, arrival)? {
        Judgement::Ends(_) if course.is_tiny && underflows(&work.current) => Ending::Underflow,
        Judgement::Ends(ending) => ending,
        Judgement::Lower(x) if work.try_move_to(problem, &x)? => {
            course.descent.forget_radius();
            return Ok(Some(Entries::noted("escape")));
        }
        Judgement::Lower(_) => Ending::Saddle,
    };
    course.conclude(problem, work, Some(ending))
}

fn underflows(point: &Point) -> bool {
    point.cost < UNDERFLOW && norm(point.triangle.projected_residuals()) > MATTERS * point.rounding
}
