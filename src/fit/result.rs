//! The result of a fit.

use super::covariance::Covariance;
use super::statistics::Noise;
use super::uncertainty::Uncertainty;
use crate::report::{Cell, Status, Table};
use crate::solver::run::log::Log;
use crate::solver::run::outcome::Outcome;
use std::fmt;

/// The most parameters that a message names, and that a report lists.
const MOST_NAMED: usize = 20;
const MOST_LISTED: usize = 100;

/// The parameters that a fit found, and how well the data determine them.
///
/// It prints as a short report.
#[derive(Clone, Debug)]
#[must_use]
pub struct Fit {
    x: Vec<f64>,
    status: Status,
    message: String,
    cost: f64,
    pub(super) residuals: Vec<f64>,
    uncertainty: Uncertainty,
    log: Log,
    searched: bool,
    pub(super) rival: Option<Vec<f64>>,
    pub(super) noise: Noise,
}

impl Fit {
    pub(super) fn new(x: Vec<f64>, outcome: &Outcome, uncertainty: Uncertainty, log: Log) -> Self {
        let mut message = outcome.message(|j| log.name(j));
        let named = uncertainty.undetermined.iter().take(MOST_NAMED);
        let mut undetermined: Vec<_> = named.map(|&j| log.name(j)).collect();
        if uncertainty.undetermined.len() > MOST_NAMED {
            undetermined.truncate(3);
            undetermined.push(format!("{} others", uncertainty.undetermined.len() - 3));
        }
        message += &match undetermined.split_last() {
            None => String::new(),
            Some((only, [])) => format!("; the data cannot determine {only}"),
            Some((last, others)) => {
                format!("; the data cannot determine {} and {last} separately", others.join(", "))
            }
        };
        Self {
            x,
            status: outcome.status,
            message,
            cost: outcome.value,
            residuals: Vec::new(),
            uncertainty,
            log,
            searched: false,
            rival: None,
            noise: Noise::default(),
        }
    }

    pub(super) fn note_search(&mut self, what: &str) {
        self.searched = true;
        self.message += &format!("; {what}");
    }

    /// Takes back the claim of a minimum, for a point that a search found far out on an asymptote.
    pub(super) fn withdraw(&mut self) {
        self.status = Status::Flat;
        self.message = "a plateau or an asymptote: at the lowest cost, some parameter has all but lost its effect; try a bound or a simpler model".into();
        self.uncertainty.undetermined.clear();
        let n = self.x.len();
        self.uncertainty.covariance = Covariance::Whole(n, vec![None; n * n]);
    }

    /// Whether a search for a start was made. The [message](Self::message) says what came of it.
    pub fn searched(&self) -> bool {
        self.searched
    }

    /// The parameters of a different curve that the search found to fit about as well, such as an
    /// alias of a frequency. Swapped terms or signs that give the same curve do not count.
    pub fn rival(&self) -> Option<&[f64]> {
        self.rival.as_deref()
    }

    /// Whether [`x`](Self::x) is a local minimum of the cost. Some parameters may still be
    /// [undetermined](Self::undetermined).
    pub fn converged(&self) -> bool {
        self.status == Status::Converged
    }

    /// Why the run ended.
    pub fn status(&self) -> Status {
        self.status
    }

    /// The evidence for the status, and what to try if the fit failed.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The best parameters found.
    pub fn x(&self) -> &[f64] {
        &self.x
    }

    /// The cost that was minimised: the sum of the losses. With the default loss it is [`rss`](Self::rss).
    pub fn value(&self) -> f64 {
        self.cost
    }

    /// Each row's residual, with no weight: the observation less the model's prediction, or the
    /// value of a function of residuals.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// The sum of the squares of the weighted residuals.
    pub fn rss(&self) -> f64 {
        self.uncertainty.rss
    }

    /// The number of residuals that have a weight, less the [rank](Self::rank).
    pub fn degrees_of_freedom(&self) -> usize {
        self.uncertainty.degrees_of_freedom
    }

    /// How many independent combinations of the parameters the data determine, those at a bound aside.
    pub fn rank(&self) -> usize {
        self.uncertainty.rank
    }

    /// The positions of the parameters that can change, alone or together, without changing the fit.
    /// It is empty if the fit did not converge.
    pub fn undetermined(&self) -> &[usize] {
        &self.uncertainty.undetermined
    }

    /// The positions of the parameters that ended on a bound. The statistics treat them as fixed.
    pub fn at_bounds(&self) -> &[usize] {
        &self.uncertainty.at_bounds
    }

    /// Each parameter's standard error: the square root of its [variance](Self::covariance).
    pub fn standard_errors(&self) -> Vec<Option<f64>> {
        self.uncertainty.covariance.prepare_variances();
        (0..self.x.len()).map(|j| self.covariance(j, j).map(f64::sqrt)).collect()
    }

    /// The covariance of the parameters at two positions.
    ///
    /// It is `None` if either is undetermined, at a bound or past the end; if the fit did not
    /// converge; or if no degree of freedom is left to estimate the noise from.
    ///
    /// After a [sparse fit](crate::least_squares) it is computed when it is asked for, at one solve
    /// for each new column.
    pub fn covariance(&self, i: usize, j: usize) -> Option<f64> {
        self.uncertainty.covariance.get(i, j)
    }

    /// The number of steps tried, rejected ones included.
    pub fn iterations(&self) -> u64 {
        self.log.iterations()
    }

    /// One row for the start and one for each step.
    pub fn table(&self) -> &Table {
        self.log.table()
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut parameters = Table::new(["parameter", "value", "standard error"]);
        let n = self.x.len();
        let listed =
            if n <= MOST_LISTED || self.uncertainty.covariance.is_whole() { n } else { MOST_NAMED };
        for j in 0..listed {
            let error = match self.covariance(j, j).map(f64::sqrt) {
                Some(error) => format!("{:.4}", Cell::Number(error)).into(),
                None if self.undetermined().contains(&j) => "undetermined".into(),
                None if self.at_bounds().contains(&j) => "at a bound".into(),
                None => Cell::from("none"),
            };
            let value = format!("{:.10}", Cell::Number(self.x[j]));
            parameters.push([self.log.name(j).into(), value.into(), error]);
        }
        let rest = if listed < n { format!("\nand {} more", n - listed) } else { String::new() };
        writeln!(f, "{}: {}\n\n{parameters}{rest}\n", self.status, self.message)?;
        let (rss, freedom) = (self.rss(), self.degrees_of_freedom());
        writeln!(f, "residual sum of squares  {:.8}", Cell::Number(rss))?;
        if freedom > 0 {
            writeln!(
                f,
                "residual deviation       {:.4}",
                Cell::Number((rss / freedom as f64).sqrt())
            )?;
        }
        writeln!(f, "degrees of freedom       {freedom}")?;
        writeln!(f, "rank                     {} of {}", self.rank(), self.x.len())?;
        write!(f, "iterations               {}", self.iterations())
    }
}
