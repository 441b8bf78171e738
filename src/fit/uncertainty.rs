//! How well the data determine the parameters.

use super::covariance::Covariance;
use crate::error::Result;
use crate::solver::squares::search::FitSearch;
use crate::solver::squares::{Loss, Problem, Spread, Triangle};

/// The statistics of a fit, from its linearisation.
#[derive(Clone, Debug)]
pub(super) struct Uncertainty {
    pub rss: f64,
    pub rank: usize,
    pub degrees_of_freedom: usize,
    pub undetermined: Vec<usize>,
    pub at_bounds: Vec<usize>,
    pub covariance: Covariance,
}

impl Uncertainty {
    /// `rows` counts those with a weight. With `known_noise`, weighted residuals have variance one.
    pub fn new(
        problem: &mut Problem,
        search: &FitSearch,
        is_minimum: bool,
        rows: usize,
        known_noise: bool,
    ) -> Result<Self> {
        let (point, loss) = (search.point(), problem.loss);
        let (x, mut rss, mut triangle) = (&point.x, point.cost, &point.triangle);
        let (n, mut plain) = (x.len(), Triangle::zeros(x.len()));
        if problem.loss != Loss::Squares {
            rss = problem.rows.linearize(x, Loss::Squares, &mut plain)?;
            triangle = &plain;
        }
        let is_inside = |j: usize| problem.is_inside(x, j);
        let is_finite = rss.is_finite() && triangle.is_finite();
        let spread =
            Spread::new(triangle, |j| is_finite && is_inside(j) && !search.idle().contains(&j));
        let at_bounds = (0..n).filter(|&j| !is_inside(j)).collect();
        // Away from a minimum, columns that merge or vanish say nothing about the data.
        let undetermined =
            (0..n).filter(|&j| is_minimum && is_inside(j) && !spread.determined[j]).collect();

        let degrees_of_freedom = rows.saturating_sub(spread.rank);
        let influence = || Influence::of(problem, x, rows as f64);
        let variance = match is_minimum {
            true => variance(loss, known_noise, rss, (rows, spread.rank), influence)?,
            false => f64::NAN,
        };
        let entry =
            |k: usize| spread.entry(k / n, k % n).map(|v| variance * v).filter(|v| v.is_finite());
        let covariance = Covariance::Whole(n, (0..n * n).map(entry).collect());
        Ok(Self { rss, rank: spread.rank, degrees_of_freedom, undetermined, at_bounds, covariance })
    }
}

/// What a robust loss makes of the residuals.
pub(super) struct Influence {
    /// The sum of the squares of its slopes.
    pub pulls: f64,
    /// Its mean curvature, and the sum of the squared deviations from that.
    pub bend: f64,
    pub bend_spread: f64,
}

impl Influence {
    fn of(problem: &mut Problem, x: &[f64], rows: f64) -> Result<Self> {
        let (loss, square) = (problem.loss, |value: f64| value * value);
        let pulls = problem.rows.sum(x, &|r| square(r * loss.damping(r)))?;
        let bend = problem.rows.sum(x, &|r| loss.bend(r))? / rows;
        Ok(Self {
            pulls,
            bend,
            bend_spread: problem.rows.sum(x, &|r| square(loss.bend(r) - bend))?,
        })
    }
}

/// The factor of `(JᵀJ)⁻¹` in the covariance. Under a robust loss it is that of an M-estimate
/// (Huber 1981, section 7.6).
pub(super) fn variance(
    loss: Loss,
    known_noise: bool,
    rss: f64,
    (rows, rank): (usize, usize),
    influence: impl FnOnce() -> Result<Influence>,
) -> Result<f64> {
    let (rows, rank, square) = (rows as f64, rank as f64, |value: f64| value * value);
    Ok(match loss {
        Loss::Squares if known_noise => 1.0,
        _ if rows <= rank => f64::NAN,
        Loss::Squares => rss / (rows - rank),
        _ => {
            let Influence { pulls, bend, bend_spread } = influence()?;
            let correction = 1.0 + rank / rows * (bend_spread / rows) / square(bend);
            if bend > 0.0 { square(correction / bend) * (pulls / (rows - rank)) } else { f64::NAN }
        }
    })
}
