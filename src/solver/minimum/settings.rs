//! The methods and their options.

use super::differences::Stencil;
use crate::error::{Error, Result, check_positive, check_tolerance};
use crate::linalg::Symmetric;
use crate::solver::run::stopping::Stop;
use crate::solver::step::line_search::Step;
use serde::{Deserialize, Serialize};
use std::fmt;

/// A way to minimise. All but the trust-region and interior-point methods are a direction, and take
/// any [`Step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Method {
    /// Newton's method in a trust region. It honours bounds.
    TrustRegion,
    /// Newton's direction with step halving, and an optimal gradient step where it does not descend.
    Newton,
    /// The full Newton step, wherever it leads.
    PlainNewton,
    /// The quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno.
    Bfgs,
    /// The quasi-Newton method of Davidon, Fletcher and Powell.
    Dfp,
    /// BFGS from the last few steps only, for many variables. It honours bounds.
    Lbfgs,
    /// Conjugate gradients by the formula of Polak and Ribière, kept from going negative.
    ConjugateGradient,
    /// Conjugate gradients by the formula of Fletcher and Reeves.
    FletcherReeves,
    /// Steepest descent.
    Gradient,
    /// The textbook trust-region method for one variable, which halves and doubles its radius.
    ScalarTrustRegion,
    /// Newton's method on a barrier function. It honours bounds and constraints, and finds minima
    /// on kinks.
    InteriorPoint,
}

impl Method {
    /// The method's name in kebab case, as the command takes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::TrustRegion => "trust-region",
            Self::Newton => "newton",
            Self::PlainNewton => "plain-newton",
            Self::Bfgs => "bfgs",
            Self::Dfp => "dfp",
            Self::Lbfgs => "lbfgs",
            Self::ConjugateGradient => "cg",
            Self::FletcherReeves => "fletcher-reeves",
            Self::Gradient => "gradient",
            Self::ScalarTrustRegion => "scalar-trust-region",
            Self::InteriorPoint => "interior-point",
        }
    }

    pub(crate) fn uses_hessian(self) -> bool {
        self.has_region() || matches!(self, Self::Newton | Self::PlainNewton | Self::InteriorPoint)
    }

    pub(crate) fn has_region(self) -> bool {
        matches!(self, Self::TrustRegion | Self::ScalarTrustRegion)
    }

    /// The iterations allowed unless the caller says otherwise. In a long chain a change may have
    /// to travel from one end to the other, hence the share for each variable.
    pub(crate) fn default_iters(self, variables: usize) -> u64 {
        let base = if self.uses_hessian() { 10_000 } else { 50_000 };
        base + 10 * variables.min(10_000) as u64
    }

    fn default_step(self) -> Step {
        match self {
            Self::Newton => Step::Halving,
            Self::PlainNewton => Step::Fixed(1.0),
            // These lose their way without a nearly exact step.
            Self::Dfp | Self::ConjugateGradient | Self::FletcherReeves => {
                Step::WolfeWith { decrease: 1e-4, curvature: 0.1 }
            }
            _ => Step::Wolfe,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The options of a minimisation. Checkpoints store them under these names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub(crate) method: Method,
    pub(crate) step: Option<Step>,
    pub(crate) first_step: Option<f64>,
    pub(crate) memory: Option<usize>,
    /// The order of the differences that stand in for the Hessian.
    pub(crate) differences: Option<u32>,
    pub(crate) tolerance: f64,
    pub(crate) stops: Vec<Stop>,
}

/// How far from the minimum, relative to each variable, a converged point may be.
pub(crate) const DEFAULT_TOLERANCE: f64 = 1e-7;

impl Settings {
    pub(crate) fn new(method: Method) -> Self {
        let tolerance = DEFAULT_TOLERANCE;
        Self {
            method,
            step: None,
            first_step: None,
            memory: None,
            differences: None,
            tolerance,
            stops: Vec::new(),
        }
    }

    pub(crate) fn step(&self) -> Step {
        self.step.unwrap_or(self.method.default_step())
    }

    /// Whether each step is taken whatever it does to the value.
    pub(crate) fn is_blind(&self) -> bool {
        matches!(self.step(), Step::Fixed(_))
    }

    /// Refuses options that make no sense, alone, together or for this problem.
    pub(crate) fn check(&self, variables: usize, bounded: bool) -> Result<()> {
        let method = self.method;
        check_tolerance(self.tolerance)?;
        self.first_step.map_or(Ok(()), |length| check_positive("the first step", length))?;
        self.stops.iter().try_for_each(|stop| stop.check(false))?;
        self.differences.map(Stencil::of_order).transpose()?;
        self.step().check()?;
        let fault = if self.step.is_some() && method.has_region() {
            format!(
                "the {method} method takes no step rule: choose a line-search method, such as bfgs"
            )
        } else if self.memory.is_some() && method != Method::Lbfgs {
            format!("the {method} method has no memory to set: only lbfgs does")
        } else if self.memory == Some(0) {
            "the memory must be at least 1 step".into()
        } else if self.differences.is_some() && !method.uses_hessian() {
            format!("the {method} method uses no Hessian, so it takes no differences")
        } else if bounded && !matches!(method, Method::TrustRegion | Method::Lbfgs) {
            format!("the {method} method cannot honour bounds: use trust-region or lbfgs")
        } else if bounded && self.differences.is_some() {
            "differences would step outside the bounds: use the exact Hessian".into()
        } else if method == Method::ScalarTrustRegion && variables != 1 {
            format!("the {method} method is for one variable, but there are {variables}")
        } else if matches!(method, Method::Bfgs | Method::Dfp)
            && variables > Symmetric::LARGEST_DENSE
        {
            format!(
                "the {method} method keeps a dense matrix, too large for {variables} variables: use lbfgs"
            )
        } else {
            return Ok(());
        };
        Err(Error::setting(fault))
    }
}
