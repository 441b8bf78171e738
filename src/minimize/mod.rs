//! The entry points for a local minimum.

mod comparison;
mod constraints;
mod covariance;
mod curvature;
mod golden;
mod mirror;
mod parametric;
mod run;
mod second_try;
mod subject;
mod sum;

pub use covariance::Covariance;
pub use golden::golden_section;
pub use run::Run;

use crate::error::{Result, check_start};
use crate::linalg::Symmetric;
use crate::linalg::vector::largest;
use crate::objective::{Objective, OneVariable, ScalarFunction};
use crate::solver::bounds::Bounds;
use crate::solver::constrained::kinked::Kinked;
use crate::solver::constrained::statement::Statement;
use crate::solver::minimum::differences::{Differenced, Stencil};
use crate::solver::minimum::oracle::{Counted, Oracle};
use crate::solver::minimum::search::{Minimisation, Task};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::options::{Options, shared_setters};
use crate::solver::run::runner::Runner;
use crate::solver::run::stopping::Stop;
use crate::solver::step::line_search::Step;
use second_try::second_try;
use std::fmt;
use std::marker::PhantomData;
use subject::{Subject, Terms};

/// Finds a local minimum of `f` from `start`, by a method that suits the problem.
///
/// A run that does not converge is still `Ok`: ask [`Run::converged`].
///
/// ```
/// let f = dualmin::from_fn(|x| (x[0] - 3.0).powi(2) + (x[0] * x[1] - 6.0).powi(2));
/// let run = dualmin::minimize(&f, &[1.0, 1.0])?;
/// assert!(run.converged() && (run.x()[1] - 2.0).abs() < 1e-9);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn minimize(f: &impl Objective, start: &[f64]) -> Result<Run> {
    Minimizer::new(f).run(start)
}

/// Finds a local maximum of `f` from `start`. The value, the table and the message are about `f`.
///
/// ```
/// let f = dualmin::from_fn(|x| x[0] * (-x[0]).exp());
/// let run = dualmin::maximize(&f, &[0.0])?;
/// assert!(run.converged() && (run.value() - (-1f64).exp()).abs() < 1e-15);
/// # Ok::<(), dualmin::Error>(())
/// ```
pub fn maximize(f: &impl Objective, start: &[f64]) -> Result<Run> {
    Minimizer::new(f).maximize().run(start)
}

/// As [`minimize`], for a function of one variable.
pub fn minimize_scalar(f: &impl ScalarFunction, start: f64) -> Result<Run<f64>> {
    Minimizer::scalar(f).run(start)
}

/// A minimisation with options. They are checked when it runs.
///
/// It can run from several starts, and records the function only once.
#[must_use]
pub struct Minimizer<'a, X = Vec<f64>> {
    /// The function to minimise: the negative of the user's, if that is maximised.
    oracle: Box<dyn Subject + 'a>,
    terms: Terms,
    /// The function again, with its constraints, for the interior-point method.
    statement: Statement<'a>,
    /// A parametric function again, for its derivatives in the variables and the parameters at once.
    joint: Option<Box<dyn Subject + 'a>>,
    /// The number of variables with which a parametric function was seen to read within its slices.
    checked_for: Option<usize>,
    method: Option<Method>,
    settings: Settings,
    options: Options<'a>,
    point: PhantomData<X>,
}

impl<'a> Minimizer<'a> {
    /// Prepares to minimise `f`.
    pub fn new(f: &'a impl Objective) -> Self {
        Self::over(subject::plain(f), Statement::new(f))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: &[f64]) -> Result<Run> {
        self.solve(start)
    }
}

impl<'a> Minimizer<'a, f64> {
    /// Prepares to minimise a function of one variable.
    pub fn scalar(f: &'a impl ScalarFunction) -> Self {
        Self::over(subject::plain(OneVariable(f)), Statement::new(OneVariable(f)))
    }

    /// Runs from `start`.
    pub fn run(&mut self, start: f64) -> Result<Run<f64>> {
        self.solve(&[start]).map(Run::into_scalar)
    }
}

impl<'a, X> Minimizer<'a, X> {
    fn over(oracle: Box<dyn Subject + 'a>, statement: Statement<'a>) -> Self {
        Self {
            oracle,
            statement,
            terms: Terms::default(),
            joint: None,
            checked_for: None,
            method: None,
            settings: Settings::new(Method::TrustRegion),
            options: Options::default(),
            point: PhantomData,
        }
    }

    /// Looks for a maximum instead. Values, tables and messages keep the function's own sign.
    pub fn maximize(mut self) -> Self {
        (self.terms.maximizes, self.options.negates) = (true, true);
        self
    }

    /// The method. By default it is the trust-region method, or L-BFGS where Hessians cost too much
    /// and the variables are of like scale. Constraints take the interior-point method, which by
    /// default also takes over from another that a kink has stopped.
    pub fn method(mut self, method: Method) -> Self {
        self.method = Some(method);
        self
    }

    /// The step rule of a line-search method, in place of the method's usual one.
    pub fn step(mut self, rule: Step) -> Self {
        self.settings.step = Some(rule);
        self
    }

    /// The first radius of a trust region, or the first step tried along a gradient or a conjugate
    /// direction. BFGS and DFP then start from the plain identity, as in textbooks.
    pub fn first_step(mut self, length: f64) -> Self {
        self.settings.first_step = Some(length);
        self
    }

    /// How many steps L-BFGS remembers. The default is 10.
    pub fn memory(mut self, steps: usize) -> Self {
        self.settings.memory = Some(steps);
        self
    }

    /// Takes the Hessian from differences of the gradient, of order 1, 2 or 4.
    pub fn differences(mut self, order: u32) -> Self {
        self.settings.differences = Some(order);
        self
    }

    /// How far from the minimum a converged point may be, relative to each variable. The default
    /// is 10⁻⁷; a last Newton step usually gets much closer.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.settings.tolerance = tolerance;
        self
    }

    /// Adds a textbook stopping rule. A run with rules goes on until one fires, and takes no step
    /// but the method's own.
    pub fn stop(mut self, rule: Stop) -> Self {
        self.settings.stops.push(rule);
        self
    }

    shared_setters!('a,
        /// The default is 10,000 for methods that use the Hessian and 50,000 for the others, plus 10
        /// for each of the first 10,000 variables. For the interior-point method it is 3,000.
    );

    /// A (low, high) pair for each variable. Either may be infinite, and they may be equal.
    ///
    /// The function is never evaluated outside them: a start outside is first moved to them,
    /// and a little way in if the function is not finite there.
    pub fn bounds(mut self, bounds: &[(f64, f64)]) -> Self {
        self.options.bounds = Some(bounds.to_vec());
        self
    }

    fn solve(&mut self, start: &[f64]) -> Result<Run> {
        check_start(start)?;
        self.pose(start)?;
        let mut run = match self.is_constrained() {
            true => self.solve_constrained(start)?,
            false => self.descend(start)?,
        };
        (run.facts.terms, run.facts.bounds) = (self.terms.clone(), self.options.bounds.clone());
        Ok(run)
    }

    fn descend(&mut self, start: &[f64]) -> Result<Run> {
        let clock = self.options.limits.start();
        let bounds = self.options.bounds(start.len())?;
        let method = match self.method {
            Some(method) => method,
            None => self.choose_method(start, &bounds)?,
        };
        let again =
            (self.method.is_none() && method == Method::TrustRegion).then(|| bounds.clone());
        let (lifts_kinks, stater) = (self.may_lift_kinks(), || Some(self.statement.clone()));
        let mut runner = Runner::new(&mut self.options, start.len())?.timed_by(clock);
        let smooth = &mut Minimisation::new(Settings { method, ..self.settings.clone() }, bounds);
        let mut search =
            Kinked::new(smooth, lifts_kinks.then_some(&stater), self.settings.tolerance, start);
        let mut counted = Counted::new(&mut *self.oracle);
        let mut differenced;
        let oracle: &mut dyn Oracle = match self.settings.differences {
            None => &mut counted,
            Some(order) => {
                differenced = Differenced::new(
                    &mut counted,
                    Stencil::of_order(order)?,
                    Differenced::LARGEST_MATRIX,
                );
                &mut differenced
            }
        };
        let task = &mut Task { clock: clock.if_armed(), ..Task::new(oracle) };
        let outcome = runner.run(&mut search, task, start)?;
        if let Some(bounds) = again
            && let Some((point, outcome)) =
                second_try(&mut runner, task, (&self.settings, bounds), start, &outcome)?
        {
            let (method, log) = (Some(Method::Lbfgs), runner.into_log());
            return Ok(Run::new(&point, method, outcome, counted.counts, log));
        }
        Ok(Run::of_kinked(&search, outcome, counted.counts, runner.into_log()))
    }

    fn choose_method(&mut self, start: &[f64], bounds: &Bounds) -> Result<Method> {
        /// Up to this many variables, even a dense Hessian repays its cost.
        const SMALL: usize = 100;
        /// Curvatures this far apart slow L-BFGS down, while the trust region scales them away.
        const WIDE_SPREAD: f64 = 1e3;
        if self.settings.step.is_some() || self.settings.memory.is_some() {
            return Ok(Method::Lbfgs);
        }
        if start.len() <= SMALL || self.settings.differences.is_some() {
            return Ok(Method::TrustRegion);
        }
        let mut x = start.to_vec();
        bounds.project(&mut x);
        let mut hessian = Symmetric::default();
        if self.oracle.hessian(&x, &mut hessian)? {
            return Ok(Method::TrustRegion);
        }
        let mut sizes = vec![0.0; x.len()];
        let known = self.oracle.curvatures(&x, &mut sizes)?;
        let least = largest(&sizes) / WIDE_SPREAD;
        let is_uneven = known && sizes.iter().any(|&size| size > 0.0 && size < least);
        Ok(if is_uneven { Method::TrustRegion } else { Method::Lbfgs })
    }
}

impl<X> fmt::Debug for Minimizer<'_, X> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Minimizer")
            .field("method", &self.method)
            .field("limits", &self.options.limits)
            .finish_non_exhaustive()
    }
}
