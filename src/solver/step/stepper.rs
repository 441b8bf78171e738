//! The choice of method, behind one type.

use super::descent::Descent;
use super::line_search::ForeignSearch;
use super::scalar_trust_region::ScalarTrustRegion;
use super::trust_region::TrustRegion;
use crate::error::Result;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::{Point, Problem};
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::iteration::{Entries, LINE_COLUMNS, Progress, REGION_COLUMNS};
use crate::solver::run::store::Store;

/// A method and what it remembers between steps.
#[derive(Clone)]
pub(crate) enum Stepper {
    Descent(Descent),
    TrustRegion(TrustRegion),
    ScalarTrustRegion(ScalarTrustRegion),
}

impl Stepper {
    pub(crate) fn new(settings: &Settings) -> Self {
        match settings.method {
            Method::TrustRegion => Self::TrustRegion(TrustRegion::new(settings.first_step)),
            Method::ScalarTrustRegion => {
                Self::ScalarTrustRegion(ScalarTrustRegion::new(settings.first_step))
            }
            _ => Self::Descent(Descent::new(settings)),
        }
    }

    pub(crate) fn columns(&self) -> &'static [&'static str] {
        if let Self::Descent(_) = self { LINE_COLUMNS } else { REGION_COLUMNS }
    }

    /// The entries of the table's first row.
    pub(crate) fn first_entries(&self) -> Entries {
        let radius =
            if let Self::ScalarTrustRegion(method) = self { Some(method.radius) } else { None };
        Entries { numbers: [radius, None, None], note: None }
    }

    /// Tries one step from `here`. `trial` comes in holding the last trial or iterate.
    pub(crate) fn advance(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        foreign: Option<ForeignSearch>,
        here: &Point,
        trial: &mut Point,
        entries: &mut Entries,
    ) -> Result<Progress> {
        match self {
            Self::Descent(method) => method.advance(problem, model, foreign, here, trial, entries),
            Self::TrustRegion(method) => method.advance(problem, model, here, trial, entries),
            Self::ScalarTrustRegion(method) => method.advance(problem, here, trial, entries),
        }
    }

    /// Notes that the verdict has used the model.
    pub(crate) fn forget_model(&mut self) {
        if let Self::TrustRegion(method) = self {
            method.forget_model();
        }
    }

    pub(crate) fn exchange(&mut self, variables: usize, store: &mut Store) {
        match self {
            Self::Descent(method) => method.exchange(variables, store),
            Self::TrustRegion(method) => method.exchange(store),
            Self::ScalarTrustRegion(method) => store.number("radius", &mut method.radius),
        }
    }
}
