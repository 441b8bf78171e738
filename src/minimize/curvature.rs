//! The Hessian at a run's answer, factored on the variables that no bound holds.

use super::subject::Subject;
use super::{Minimizer, Run};
use crate::error::{Error, Result};
use crate::linalg::vector::is_finite;
use crate::linalg::{Cholesky, Symmetric};
use crate::solver::bounds::Bounds;

/// The units in the last place by which a converged variable may be off, its Newton step aside.
const LAST_PLACES: f64 = 64.0;

pub(super) struct Curvature {
    cholesky: Cholesky,
    /// Whether each variable is on a bound.
    pub(super) held: Vec<bool>,
    /// A variable that is on a bound, within the answer's accuracy, though nothing presses it there.
    pub(super) grazing: Option<usize>,
}

impl<X> Minimizer<'_, X> {
    /// The curvature at the answer `x` of `run`. An error says that there is no `wanted`, and why.
    pub(super) fn curvature(&mut self, run: &Run<X>, x: &[f64], wanted: &str) -> Result<Curvature> {
        let refusal = |reason: &str| Error::input(format!("there is no {wanted}: {reason}"));
        self.check_regular(run, wanted)?;
        if run.is_held() {
            return Err(refusal(
                "the answer is on a constraint or a kink, where the Hessian does not describe it",
            ));
        }
        let bounds = Bounds::given(run.facts.bounds.as_deref(), x.len())?;
        self.pose(x)?;
        Curvature::new(&mut *self.oracle, x, run.facts.outcome.value, &bounds)?.map_err(refusal)
    }

    /// Refuses a run that has not found a regular solution of this problem.
    pub(super) fn check_regular(&self, run: &Run<X>, wanted: &str) -> Result<()> {
        let refusal = |reason: &str| Error::input(format!("there is no {wanted}: {reason}"));
        if run.facts.terms.parameters != self.terms.parameters {
            return Err(refusal("the run was made with other parameters, so run again"));
        }
        if run.facts.terms.maximizes != self.terms.maximizes {
            return Err(refusal(
                "one of the run and the problem maximises, and the other does not",
            ));
        }
        if !run.converged() {
            return Err(refusal(&format!("the run did not converge ({})", run.message())));
        }
        if run.degenerate() {
            return Err(refusal(SINGULAR));
        }
        Ok(())
    }
}

const SINGULAR: &str = "the solution is degenerate, with a Hessian that is singular or not finite, \
    so the function does not determine each variable";

impl Curvature {
    /// The curvature at `x`, where the function should have this `value`, or why there is none.
    fn new(
        subject: &mut dyn Subject,
        x: &[f64],
        value: f64,
        bounds: &Bounds,
    ) -> Result<Result<Self, &'static str>> {
        let (mut gradient, mut hessian) = (vec![0.0; x.len()], Symmetric::default());
        let found = subject.gradient(x, &mut gradient)?;
        let mut cholesky = Cholesky::default();
        if !(subject.whole_hessian(x, &mut hessian)?
            && (cholesky.prepare(&hessian) || cholesky.analyse(&hessian)))
        {
            return Err(Error::unsupported("the Hessian is too large and dense to factor"));
        }
        if !is_same_value(found, value, x, &hessian) {
            return Ok(Err("the run is of another function, or of other data"));
        }

        let on_bound = |(i, &x): (usize, &f64)| x == bounds.of(i).0 || x == bounds.of(i).1;
        let held: Vec<bool> = x.iter().enumerate().map(on_bound).collect();
        let mut free = hessian.clone();
        free.map(|i, j, entry| if held[i] || held[j] { f64::from(i == j) } else { entry });
        if !(is_finite(&free.values) && cholesky.factor(&free, 0.0)) {
            return Ok(Err(SINGULAR));
        }
        let mut curvature = Self { cholesky, held, grazing: None };
        curvature.grazing = curvature.find_grazing(x, &gradient, hessian, bounds);
        Ok(Ok(curvature))
    }

    /// Replaces `v` by the inverse Hessian times it, with 0 for the variables that are held.
    pub(super) fn divide(&mut self, v: &mut [f64]) {
        v.iter_mut().zip(&self.held).filter(|(_, held)| **held).for_each(|(v, _)| *v = 0.0);
        self.cholesky.solve(v);
    }

    /// A variable whose slope at a bound, or whose distance from one, is within the answer's error.
    fn find_grazing(
        &mut self,
        x: &[f64],
        gradient: &[f64],
        mut hessian: Symmetric,
        bounds: &Bounds,
    ) -> Option<usize> {
        let mut errors = gradient.to_vec();
        self.divide(&mut errors);
        // The solution lies within twice Newton's step wherever Newton's method contracts.
        for (error, x) in errors.iter_mut().zip(x) {
            *error = 2.0 * error.abs() + LAST_PLACES * f64::EPSILON * x.abs();
        }
        let mut slope_errors = vec![0.0; x.len()];
        hessian.map(|_, _, entry| if entry.is_finite() { entry.abs() } else { 0.0 });
        hessian.multiply(&errors, &mut slope_errors);
        (0..x.len()).find(|&i| {
            let (low, high) = bounds.of(i);
            let slope_at_bound = match self.held[i] {
                true => gradient[i].abs(),
                false => (x[i] - low).min(high - x[i]) * hessian.diagonal(i),
            };
            low < high && slope_at_bound <= slope_errors[i]
        })
    }
}

/// Whether two values agree in half their digits, or as closely as a change in the last half of the
/// variables' digits would leave them. Two routes through one function do.
fn is_same_value(a: f64, b: f64, x: &[f64], hessian: &Symmetric) -> bool {
    let bends = x.iter().enumerate().map(|(i, x)| (hessian.diagonal(i) * x * x).abs());
    let size: f64 = bends.filter(|bend| bend.is_finite()).sum();
    (a - b).abs() <= f64::EPSILON.sqrt() * b.abs() + f64::EPSILON * size
}
