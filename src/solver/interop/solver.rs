//! The [`Driver`] under argmin's executor.

use super::problem::{Adapter, HessianReader, Param, Vector};
use crate::error::{Error, Result, check_length};
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::differences::{Differenced, Stencil};
use crate::solver::driver::Driver;
use crate::solver::iteration::Entries;
use crate::solver::line_search::ForeignSearch;
use crate::solver::oracle::Oracle;
use crate::solver::outcome::Outcome;
use crate::solver::settings::Settings;
use crate::solver::store::Store;
use crate::solver::verdict::Judgement;
use argmin::core::{
    CostFunction, Gradient, IterState, KV, Problem, State, TerminationReason, TerminationStatus,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;

pub(super) type Iterate<P> = IterState<P, P, (), (), (), f64>;
pub(super) type Stepped<P> = Result<(Iterate<P>, Option<KV>), argmin::core::Error>;

/// Up to this many variables, the verdict on a problem without a Hessian makes a matrix of
/// differences. Beyond, products cost less.
const VERDICT_MATRIX: usize = 50;

/// argmin's nearest word for how a run ended.
pub(crate) fn termination_reason(
    status: Status,
    converged: bool,
    message: impl fmt::Display,
) -> TerminationReason {
    match status {
        _ if converged => TerminationReason::SolverConverged,
        Status::OutOfIterations => TerminationReason::MaxItersReached,
        _ => TerminationReason::SolverExit(format!("{status}: {message}")),
    }
}

/// A row's entries, for argmin's observers.
pub(crate) fn report(gradient_norm: f64, columns: &[&'static str], entries: Entries) -> KV {
    let mut report = KV::new();
    report.insert("|grad|", gradient_norm.into());
    for (&column, number) in columns.iter().zip(entries.numbers) {
        if let Some(number) = number {
            report.insert(column, number.into());
        }
    }
    if let Some(note) = entries.note {
        report.insert("note", note.to_owned().into());
    }
    report
}

/// What all our minimising solvers are inside.
#[derive(Clone)]
pub(super) struct Core {
    pub(super) driver: Driver,
    /// The outcome of a run that the executor's own limit ended. It is not saved, so that a
    /// checkpoint can go on.
    cut_short: Option<Outcome>,
}

impl Core {
    pub(super) fn new(settings: Settings) -> Self {
        Self { driver: Driver::new(settings, Bounds::default()), cut_short: None }
    }

    pub(super) fn outcome(&self) -> Option<&Outcome> {
        self.driver.outcome.as_ref().or(self.cut_short.as_ref())
    }

    /// Starts the run, or with `resume` makes one iteration of it.
    pub(super) fn run<O, P: Vector>(
        &mut self,
        problem: &mut Problem<O>,
        mut state: Iterate<P>,
        hessian: Option<HessianReader<O, P>>,
        foreign: Option<ForeignSearch>,
        resume: bool,
    ) -> Stepped<P>
    where
        O: CostFunction<Param = P, Output = f64> + Gradient<Param = P, Gradient = P>,
    {
        let param = Param::new(state.param.clone())?;
        let mut adapter = Adapter { problem, param, hessian };
        let x = state.param.as_ref().map_or(&[][..], Vector::entries);
        let entries = self
            .step(&mut adapter, hessian.is_some(), foreign, x, resume)
            .map_err(Error::into_argmin)?;

        let (here, mut param) = (&self.driver.here, adapter.param);
        let mut gradient = state.prev_grad.take().unwrap_or_else(|| param.0.clone());
        gradient.entries_mut().copy_from_slice(&here.gradient);

        // argmin keeps the first of equally low points, and ignores a start that is NaN.
        if self.driver.outcome.is_some() {
            let answer = self.driver.answer();
            (state.best_param, state.best_cost) = (Some(param.at(&answer.x).clone()), answer.value);
        }
        param.at(&here.x);
        let report = report(self.driver.gradient_norm, self.driver.columns(), entries);
        Ok((state.param(param.0).cost(here.value).gradient(gradient), Some(report)))
    }

    fn step(
        &mut self,
        oracle: &mut dyn Oracle,
        exact: bool,
        foreign: Option<ForeignSearch>,
        x: &[f64],
        resume: bool,
    ) -> Result<Entries> {
        let settings = &self.driver.settings;
        let largest = if settings.method.uses_hessian() {
            Differenced::LARGEST_MATRIX
        } else {
            VERDICT_MATRIX
        };
        let mut differenced;
        let oracle: &mut dyn Oracle = if exact {
            oracle
        } else {
            differenced = Differenced::new(
                oracle,
                Stencil::of_order(settings.differences.unwrap_or(2))?,
                largest,
            );
            &mut differenced
        };
        if resume {
            check_length("the state's parameter", x.len(), self.driver.here.x.len())?;
            return Ok(self.driver.advance(oracle, foreign)?.unwrap_or_default());
        }
        *self = Self::new(settings.clone());
        self.driver.first_order = !exact;
        self.driver.start(oracle, x)
    }

    pub(super) fn terminate<P: Clone>(&mut self, state: &Iterate<P>) -> TerminationStatus {
        let limit = match state.get_max_iters() {
            u64::MAX => self.driver.settings.method.default_iters(self.driver.here.x.len()),
            limit => limit,
        };
        self.cut_short = (state.get_iter() >= limit)
            .then(|| self.driver.outcome_for(Status::OutOfIterations, Judgement::NONE));
        self.outcome().map_or(TerminationStatus::NotTerminated, |outcome| {
            TerminationStatus::Terminated(termination_reason(
                outcome.status,
                outcome.converged(),
                outcome,
            ))
        })
    }
}

impl fmt::Debug for Core {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.driver.settings.fmt(f)
    }
}

impl Serialize for Core {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Store::save(serializer, &self.driver.settings, |store| self.driver.clone().exchange(store))
    }
}

impl<'de> Deserialize<'de> for Core {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Store::load(deserializer, |settings, store| {
            let mut core = Self::new(settings);
            core.driver.exchange(store);
            core
        })
    }
}
