//! How well the data determine the parameters.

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
    /// Row after row.
    pub covariance: Vec<Option<f64>>,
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
        let point = search.point();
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
        let variance = match problem.loss {
            _ if !is_minimum => f64::NAN,
            Loss::Squares if known_noise => 1.0,
            _ if degrees_of_freedom == 0 => f64::NAN,
            Loss::Squares => rss / degrees_of_freedom as f64,
            _ => robust_variance(problem, x, rows as f64, spread.rank as f64)?,
        };
        let entry =
            |k: usize| spread.entry(k / n, k % n).map(|v| variance * v).filter(|v| v.is_finite());
        let covariance = (0..n * n).map(entry).collect();
        Ok(Self { rss, rank: spread.rank, degrees_of_freedom, undetermined, at_bounds, covariance })
    }
}

/// The factor of `(JᵀJ)⁻¹` in the covariance of an M-estimate (Huber 1981, section 7.6).
fn robust_variance(problem: &mut Problem, x: &[f64], rows: f64, rank: f64) -> Result<f64> {
    let loss = problem.loss;
    let square = |value: f64| value * value;
    let pull = problem.rows.sum(x, &|r| square(r * loss.damping(r)))? / (rows - rank);
    let bend = problem.rows.sum(x, &|r| loss.bend(r))? / rows;
    let bend_variance = problem.rows.sum(x, &|r| square(loss.bend(r) - bend))? / rows;
    let correction = 1.0 + rank / rows * bend_variance / square(bend);
    Ok(if bend > 0.0 { square(correction / bend) * pull } else { f64::NAN })
}
