//! Constraints on a minimisation, and what its result says of them.

use super::{Minimizer, Run};
use crate::derivatives::Matrix;
use crate::error::Result;
use crate::graph::Var;
use crate::linalg::vector::assign;
use crate::objective::VectorFunction;
use crate::solver::constrained::kinked::Kinked;
use crate::solver::constrained::state::{Interior, Task};
use crate::solver::constrained::statement::{Constraints, Statement};
use crate::solver::minimum::oracle::Evaluations;
use crate::solver::minimum::point::Point;
use crate::solver::minimum::search::Minimisation;
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::log::Log;
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::runner::Runner;
use crate::solver::run::search::Search;
use std::rc::Rc;

impl<'a, X> Minimizer<'a, X> {
    /// Adds constraints: each of `function`'s values must lie in its (low, high) pair of `ranges`.
    ///
    /// Either end may be infinite, and equal ends make an equality. The call may repeat. The start
    /// need not satisfy the constraints, and the functions may be evaluated where they do not hold:
    /// a limit that guards a function's domain belongs in [`bounds`](Self::bounds).
    ///
    /// ```
    /// use dualmin::{Minimizer, from_fn, from_vector_fn};
    ///
    /// let f = from_fn(|x| x[0] + x[1]);
    /// let radius_squared = from_vector_fn(|x| [x[0] * x[0] + x[1] * x[1]]);
    /// let run = Minimizer::new(&f).subject_to(&radius_squared, &[(0.5, 2.0)]).run(&[3.0, 0.0])?;
    /// assert!(run.converged() && (run.value() + 2.0).abs() < 1e-14);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn subject_to(mut self, function: &'a impl VectorFunction, ranges: &[(f64, f64)]) -> Self {
        self.statement.constraints.push(Constraints::new(function, ranges));
        self
    }

    /// Brings the statement up to date with the builder.
    pub(super) fn restate(&mut self) {
        self.statement.bounds.clone_from(&self.options.bounds);
        self.statement.maximizes = self.terms.maximizes;
        assign(
            &mut self.statement.parameters,
            self.terms.parameters.as_deref().unwrap_or_default(),
        );
    }

    pub(super) fn is_constrained(&self) -> bool {
        !self.statement.constraints.is_empty() || self.method == Some(Method::InteriorPoint)
    }

    /// A caller who has chosen a method or its rules gets that method alone.
    pub(super) fn may_lift_kinks(&self) -> bool {
        let Settings { step, memory, differences, stops, .. } = &self.settings;
        self.method.is_none()
            && step.is_none()
            && memory.is_none()
            && differences.is_none()
            && stops.is_empty()
    }

    pub(super) fn solve_constrained(&mut self, start: &[f64]) -> Result<Run> {
        let method = self.method.unwrap_or(Method::InteriorPoint);
        let mut search = Interior::new(Settings { method, ..self.settings.clone() });
        let mut task = Task::new(self.statement.clone());
        let mut runner = Runner::new(&mut self.options, start.len())?;
        let outcome = runner.run(&mut search, &mut task, start)?;
        Ok(Run::of_interior(&search, outcome, task.counts(), runner.into_log()))
    }
}

impl<'a> Minimizer<'a> {
    /// As [`subject_to`](Self::subject_to), for constraints that depend on the parameters of a
    /// [`parametric`](Self::parametric) problem. `function` gets the variables and then the
    /// parameters, in one slice.
    ///
    /// ```
    /// use dualmin::{Minimizer, from_model_fn, from_vector_fn};
    ///
    /// // The point nearest to the origin on the line x + y = p.
    /// let distance = from_model_fn(|x, _| x[0] * x[0] + x[1] * x[1]);
    /// let line = from_vector_fn(|xp| [xp[0] + xp[1] - xp[2]]);
    /// let mut problem =
    ///     Minimizer::parametric(&distance, &[3.0]).subject_to_parametric(&line, &[(0.0, 0.0)]);
    /// let run = problem.run(&[0.0, 0.0])?;
    /// assert!((problem.solution_jacobian(&run)?[(0, 0)] - 0.5).abs() < 1e-14);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn subject_to_parametric(
        mut self,
        function: &'a impl VectorFunction,
        ranges: &[(f64, f64)],
    ) -> Self {
        let function = Rc::new(|x: &[Var], p: &[Var]| function.eval_on_var(&[x, p].concat()));
        self.statement.constraints.push(Constraints { function, ranges: ranges.to_vec() });
        self
    }

    /// The derivative of the answer of `run` in the parameters, or why there is none.
    pub(super) fn response(
        &mut self,
        run: &Run,
        interior: &Interior,
    ) -> Result<Result<Matrix, &'static str>> {
        self.restate();
        let statement = Statement { bounds: run.facts.bounds.clone(), ..self.statement.clone() };
        let count = statement.parameters.len();
        let mut slopes = Matrix::try_zeros(run.x.len(), count)?;
        let emit = |i: usize, j: usize, slope| slopes.as_mut_slice()[i * count + j] = slope;
        Ok(interior.respond(&mut Task::new(statement), emit)?.map(|()| slopes))
    }
}

impl Run {
    pub(super) fn of_kinked(
        search: &Kinked<Minimisation>,
        outcome: Outcome,
        mut counts: Evaluations,
        log: Log,
    ) -> Self {
        if let Some((_, task)) = search.lifted.as_deref() {
            counts.values += task.counts().values;
            counts.hessians += task.counts().hessians;
        }
        match search.reported() {
            Some(interior) => Self::of_interior(interior, outcome, counts, log),
            None => Self::new(
                search.smooth.reported(),
                Some(search.smooth.settings.method),
                outcome,
                counts,
                log,
            ),
        }
    }

    fn of_interior(
        search: &Interior,
        outcome: Outcome,
        evaluations: Evaluations,
        log: Log,
    ) -> Self {
        let point = Point { x: search.x().to_vec(), ..Point::default() };
        let mut run = Self::new(&point, Some(Method::InteriorPoint), outcome, evaluations, log);
        run.facts.interior = search.has_parameters().then(|| Box::new(search.clone()));
        run.facts.gradient_norm = search.optimality();
        run
    }
}

impl<X> Run<X> {
    /// Whether a constraint or a kink holds the answer.
    pub(super) fn is_held(&self) -> bool {
        matches!(&self.facts.outcome.goal, Goal::Constrained { account, .. } if account.is_held())
    }

    /// The most by which a constraint misses its range, in its own units. It is 0 without any.
    pub fn violation(&self) -> f64 {
        if let Goal::Constrained { violation, .. } = self.facts.outcome.goal {
            violation
        } else {
            0.0
        }
    }

    /// For each constraint, the rate at which the optimal value changes as a constant is added to
    /// both ends of its range: the Lagrange multiplier, or shadow price.
    ///
    /// It is 0 for an inactive one. It is `None` where the active constraints and bounds are
    /// dependent, so that the rate is not unique, and for all if the run has not converged.
    pub fn sensitivities(&self) -> &[Option<f64>] {
        if let Goal::Constrained { account, .. } = &self.facts.outcome.goal {
            &account.sensitivities
        } else {
            &[]
        }
    }

    /// After [`Status::Infeasible`](crate::Status::Infeasible), the positions of the constraints
    /// that cannot hold together. The message counts them from 1, and these from 0.
    pub fn conflicts(&self) -> &[usize] {
        if let Goal::Constrained { account, .. } = &self.facts.outcome.goal {
            &account.conflicts
        } else {
            &[]
        }
    }
}
