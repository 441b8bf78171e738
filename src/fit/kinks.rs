//! A fit whose best point is on a kink of its model.

use super::Settings;
use super::source::Source;
use crate::error::Result;
use crate::graph::Var;
use crate::if_less;
use crate::solver::constrained::kinked::Kinked;
use crate::solver::constrained::statement::Statement;
use crate::solver::minimum::settings::DEFAULT_TOLERANCE;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::runner::Runner;
use crate::solver::run::search::Search;
use crate::solver::squares::search::FitSearch;
use crate::solver::squares::{Loss, Problem};
use std::rc::Rc;

impl Settings<'_> {
    /// Runs `search`, and goes on by the interior-point method if a kink stops it. Either way,
    /// `search` is left at the answer.
    pub(super) fn run_over_kinks(
        &self,
        (runner, source): (&mut Runner, &dyn Source),
        search: &mut FitSearch,
        problem: &mut Problem,
        start: &[f64],
    ) -> Result<Outcome> {
        let (loss, weights, bounds) = (self.loss, self.weights, problem.bounds);
        let cost = move |x: &[Var], _: &[Var]| {
            let residuals = source.residuals(x).into_iter().enumerate();
            let counted = residuals.filter(|&(row, _)| weights.factor(row) > 0.0);
            counted.map(|(row, residual)| recorded(loss, residual * weights.factor(row))).sum()
        };
        let stater = || {
            let bounds = Some((0..start.len()).map(|j| bounds.of(j)).collect());
            source
                .may_have_kinks(start)
                .then(|| Statement { bounds, ..Statement::of(Rc::new(cost)) })
        };
        let mut kinked = Kinked::new(search, Some(&stater), DEFAULT_TOLERANCE, start);
        let outcome = runner.run(&mut kinked, problem, start)?;
        if let Some(x) = kinked.reported().map(|interior| interior.x().to_vec()) {
            search.start(problem, &x)?;
        }
        Ok(outcome)
    }
}

/// [`Loss::value`], on the recording number.
fn recorded(loss: Loss, residual: Var) -> Var {
    let square = residual * residual;
    match loss {
        Loss::Squares => square,
        Loss::Huber(s) => if_less(square, s * s, square, (square.sqrt() * 2.0 - s) * s),
        Loss::SoftL1(s) => square * 2.0 / ((square / (s * s) + 1.0).sqrt() + 1.0),
        Loss::Cauchy(s) => (square / (s * s)).ln_1p() * (s * s),
    }
}
