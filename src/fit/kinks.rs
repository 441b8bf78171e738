//! A fit whose best point is on a kink of its model.

use super::Settings;
use super::source::Source;
use crate::error::Result;
use crate::graph::Var;
use crate::if_less;
use crate::solver::bounds::Bounds;
use crate::solver::constrained::kinked::Kinked;
use crate::solver::constrained::statement::Statement;
use crate::solver::minimum::settings::DEFAULT_TOLERANCE;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::runner::Runner;
use crate::solver::run::search::Search;
use crate::solver::squares::Loss;
use crate::solver::squares::sparse::Groups;
use std::ops::{Add, Range};
use std::rc::Rc;

impl Settings<'_> {
    /// Runs `search` on `from`, and goes on by the interior-point method if a kink stops it. Either
    /// way, `search` is left at the answer. The fit's `start` gives the parameters' sizes.
    pub(super) fn run_over_kinks<S: Search>(
        &self,
        (runner, source, bounds): (&mut Runner, &dyn Source, &Bounds),
        search: &mut S,
        problem: &mut S::Problem<'_>,
        [start, from]: [&[f64]; 2],
    ) -> Result<Outcome> {
        let (loss, weights) = (self.loss, self.weights);
        let groups = self.groups.as_deref().map_or(Groups::SINGLE, Groups);
        let cost = move |x: &[Var], _: &[Var]| {
            let residuals = source.residuals(x);
            let square_of = |rows: Range<usize>| {
                let counted = rows.filter(|&row| weights.factor(row) > 0.0);
                counted
                    .map(|row| residuals[row] * weights.factor(row))
                    .map(|r| r * r)
                    .reduce(Var::add)
            };
            groups.among(residuals.len()).filter_map(square_of).map(|s| recorded(loss, s)).sum()
        };
        let stater = || {
            let bounds = Some((0..start.len()).map(|j| bounds.of(j)).collect());
            source
                .may_have_kinks(start)
                .then(|| Statement { bounds, ..Statement::of(Rc::new(cost)) })
        };
        let mut kinked = Kinked::new(search, Some(&stater), DEFAULT_TOLERANCE, start);
        let outcome = runner.run(&mut kinked, problem, from)?;
        if let Some(x) = kinked.reported().map(|interior| interior.x().to_vec()) {
            search.start(problem, &x)?;
        }
        Ok(outcome)
    }
}

/// [`Loss::value`], on the recording number and from the residual's `square`.
fn recorded(loss: Loss, square: Var) -> Var {
    match loss {
        Loss::Squares => square,
        Loss::Huber(s) => if_less(square, s * s, square, (square.sqrt() * 2.0 - s) * s),
        Loss::SoftL1(s) => square * 2.0 / ((square / (s * s) + 1.0).sqrt() + 1.0),
        Loss::Cauchy(s) => (square / (s * s)).ln_1p() * (s * s),
    }
}
