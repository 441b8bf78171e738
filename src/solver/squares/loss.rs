//! What a residual costs: its weight, and the loss that tames outliers.

use crate::error::{Error, Result, check_length, check_positive};
use serde::{Deserialize, Serialize};

/// What a residual `r` adds to the cost.
///
/// Each robust loss is close to `r²` for residuals below its scale `s`, and grows more slowly past
/// it. Give the scale in the units of the weighted residuals: about the size of ordinary noise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Loss {
    /// `r²`.
    #[default]
    Squares,
    /// `r²` up to `s`, then `2 s |r| - s²`.
    Huber(f64),
    /// `2 s² (√(1 + r²/s²) - 1)`, a smooth form of Huber's loss.
    SoftL1(f64),
    /// `s² ln(1 + r²/s²)`. It all but ignores far outliers, and may have several minima.
    Cauchy(f64),
}

impl Loss {
    pub(crate) fn check(self) -> Result<()> {
        match self {
            Self::Squares => Ok(()),
            Self::Huber(s) | Self::SoftL1(s) | Self::Cauchy(s) => {
                check_positive("the scale of the loss", s)
            }
        }
    }

    /// The loss to minimise first, if any. From afar, Cauchy's loss settles on whichever few rows
    /// happen to be near. The convex loss of the same scale leads toward the bulk of them.
    pub(crate) fn leader(self) -> Option<Self> {
        if let Self::Cauchy(scale) = self { Some(Self::SoftL1(scale)) } else { None }
    }

    pub(crate) fn value(self, r: f64) -> f64 {
        match self {
            Self::Huber(s) if r.abs() > s => s * (2.0 * r.abs() - s),
            Self::Squares | Self::Huber(_) => r * r,
            Self::SoftL1(s) => 2.0 * r * r / (stretch(r, s).sqrt() + 1.0),
            Self::Cauchy(s) => s * s * libm::log1p((r / s) * (r / s)),
        }
    }

    /// The slope of the loss over that of `r²`: the weight of iteratively reweighted least squares.
    pub(crate) fn damping(self, r: f64) -> f64 {
        match self {
            Self::Huber(s) if r.abs() > s => s / r.abs(),
            Self::Squares | Self::Huber(_) => 1.0,
            Self::SoftL1(s) => 1.0 / stretch(r, s).sqrt(),
            Self::Cauchy(s) => 1.0 / stretch(r, s),
        }
    }

    /// The second derivative of the loss over that of `r²`.
    pub(crate) fn bend(self, r: f64) -> f64 {
        let damping = self.damping(r);
        match self {
            Self::Huber(s) if r.abs() > s => 0.0,
            Self::Squares | Self::Huber(_) => 1.0,
            Self::SoftL1(_) => damping * damping * damping,
            Self::Cauchy(_) => damping * (2.0 * damping - 1.0),
        }
    }
}

fn stretch(r: f64, scale: f64) -> f64 {
    1.0 + (r / scale) * (r / scale)
}

/// How much each residual counts.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Weights<'a> {
    #[default]
    Equal,
    /// Factors of the squared residuals.
    Relative(&'a [f64]),
    /// Known standard deviations.
    Sigmas(&'a [f64]),
}

impl Weights<'_> {
    /// Returns how many of the `rows` residuals have a weight above zero.
    pub(crate) fn check(self, rows: usize) -> Result<usize> {
        if rows == 0 {
            return Err(Error::input("there is nothing to fit: no residuals, or no rows of data"));
        }
        let (values, name, rule, zero_is_allowed) = match self {
            Self::Equal => return Ok(rows),
            Self::Relative(values) => (values, "weights", "not negative", true),
            Self::Sigmas(values) => (values, "sigmas", "above zero", false),
        };
        check_length(&format!("the list of {name}"), values.len(), rows)?;
        let is_valid = |v: f64| v.is_finite() && (v > 0.0 || (zero_is_allowed && v == 0.0));
        if let Some(i) = values.iter().position(|&v| !is_valid(v)) {
            return Err(Error::input(format!(
                "{name} must be finite and {rule}, but entry {i} is {}",
                values[i]
            )));
        }
        match values.iter().filter(|&&v| v > 0.0).count() {
            0 => Err(Error::input("every weight is zero")),
            counted => Ok(counted),
        }
    }

    /// What the residual of `row` is multiplied by.
    pub(crate) fn factor(self, row: usize) -> f64 {
        match self {
            Self::Equal => 1.0,
            Self::Relative(weights) => weights[row].sqrt(),
            Self::Sigmas(sigmas) => 1.0 / sigmas[row],
        }
    }
}
