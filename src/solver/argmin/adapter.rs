//! Any [`Search`] under argmin's executor.

use super::problem::{Param, Vector};
use crate::error::{Error, Result, check_length};
use crate::report::Status;
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::Outcome;
use crate::solver::run::search::Search;
use crate::solver::run::store::{Store, Stored};
use argmin::core::{IterState, KV, State, TerminationReason, TerminationStatus};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;

/// argmin's state, with a gradient of type `G`.
pub(super) type Iterate<P, G> = IterState<P, G, (), (), (), f64>;
pub(super) type Stepped<P, G> = Result<(Iterate<P, G>, Option<KV>), argmin::core::Error>;

/// Which of a solver's methods the executor has called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Call {
    Init,
    Next,
}

/// What all our solvers are inside.
#[derive(Clone)]
pub(super) struct Adapter<S> {
    pub(super) search: S,
    /// Whether the executor's own limit ended the run. It is not saved, so that a checkpoint can
    /// go on.
    is_cut_short: bool,
}

impl<S: Search> Adapter<S> {
    pub(super) fn new(search: S) -> Self {
        Self { search, is_cut_short: false }
    }

    pub(super) fn outcome(&self) -> Option<Outcome> {
        let limit = || self.is_cut_short.then(|| self.search.unjudged(Status::OutOfIterations));
        self.search.outcome().or_else(limit)
    }

    /// Starts the run or makes one iteration, and copies the point into the state.
    pub(super) fn iterate<P: Vector, G>(
        &mut self,
        call: Call,
        problem: &mut S::Problem<'_>,
        mut state: Iterate<P, G>,
    ) -> Stepped<P, G> {
        let mut param = Param::new(state.param.clone())?;
        let entries = self.step(call, problem, param.0.entries()).map_err(Error::into_argmin)?;

        // argmin keeps the first of equally low points, and ignores a start that is NaN.
        if let Some(outcome) = self.search.outcome()
            && state.best_param.as_ref().map(Vector::entries) != Some(self.search.answer())
        {
            state.prev_best_param =
                state.best_param.replace(param.at(self.search.answer()).clone());
            state.prev_best_cost = std::mem::replace(&mut state.best_cost, outcome.value);
            state.last_best_iter = state.iter;
        }
        let mut measures = S::MEASURES.iter().zip(self.search.measures().into_iter().map(Some));
        let cost = measures.next().and_then(|(_, cost)| cost).unwrap_or(f64::NAN);
        let mut report = KV::new();
        for (&column, number) in measures.chain(self.search.columns().iter().zip(entries.numbers)) {
            if let Some(number) = number {
                report.insert(column, number.into());
            }
        }
        if let Some(note) = entries.note {
            report.insert("note", note.to_owned().into());
        }
        param.at(self.search.x());
        Ok((state.param(param.0).cost(cost), Some(report)))
    }

    /// The executor skips `init` for a state that has iterations behind it, even another solver's.
    fn step(&mut self, call: Call, problem: &mut S::Problem<'_>, x: &[f64]) -> Result<Entries> {
        let here = self.search.x();
        if call == Call::Next && !here.is_empty() {
            check_length("the state's parameter", x.len(), here.len())?;
            if x == here {
                return Ok(self.search.advance(problem)?.unwrap_or_default());
            }
        }
        self.search.start(problem, x)
    }

    pub(super) fn terminate<P: Vector, G>(&mut self, state: &Iterate<P, G>) -> TerminationStatus {
        let x = state.get_param().map_or(&[][..], Vector::entries);
        self.is_cut_short = state.get_iter()
            >= match state.get_max_iters() {
                u64::MAX => self.search.default_iters(x.len()),
                limit => limit,
            };
        // What was found at another point says nothing about this state.
        let applies = [&[], x].contains(&self.search.x()) || x == self.search.answer();
        let Some(outcome) = self.outcome().filter(|_| applies) else {
            return TerminationStatus::NotTerminated;
        };
        TerminationStatus::Terminated(match outcome.status {
            _ if outcome.converged() => TerminationReason::SolverConverged,
            Status::OutOfIterations => TerminationReason::MaxItersReached,
            status => TerminationReason::SolverExit(format!("{status}: {outcome}")),
        })
    }
}

impl<S: Stored> fmt::Debug for Adapter<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.search.settings().fmt(f)
    }
}

impl<S: Stored> Serialize for Adapter<S> {
    fn serialize<T: Serializer>(&self, serializer: T) -> Result<T::Ok, T::Error> {
        Store::save(serializer, self.search.settings(), |store| self.search.clone().exchange(store))
    }
}

impl<'de, S: Stored + Search> Deserialize<'de> for Adapter<S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Store::load(deserializer, |settings, store| {
            let mut search = S::with_settings(settings);
            search.exchange(store);
            Self::new(search)
        })
    }
}

/// How a solver's run ended, from its method `outcome`.
macro_rules! outcome_queries {
    () => {
        /// Whether the run ended at a point that passed the verdict.
        pub fn converged(&self) -> bool {
            self.outcome().is_some_and(|outcome| outcome.converged())
        }

        /// Why the run ended. `None` before then, or if argmin's timeout or target ended it.
        pub fn status(&self) -> Option<$crate::Status> {
            self.outcome().map(|outcome| outcome.status)
        }

        /// The status in words, with its evidence.
        pub fn message(&self) -> Option<String> {
            self.outcome().map(|outcome| outcome.to_string())
        }
    };
}

pub(super) use outcome_queries;
