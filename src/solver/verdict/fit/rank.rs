//! Parameters that are redundant only here, and not everywhere.

use crate::error::Result;
use crate::linalg::vector::scatter;
use crate::solver::squares::point::{Point, Problem};
use crate::solver::squares::quadratic::Quadratic;
use crate::solver::squares::{Loss, Spread};

/// A column of unit length is dependent if its pivot is below this, since its square is then near
/// the Hessian's rounding.
pub(super) const DEPENDENT: f64 = 1e-6;
/// A column below this is near underflow, and has lost the digits that would show it to be dependent.
const FAINT: f64 = 1e-250;
/// The share by which each parameter is nudged, to part terms that coincide.
const NUDGE: f64 = 0.01;
/// The multiples of a parameter that are tried, the nearest first.
const MULTIPLES: [f64; 6] = [0.25, 4.0, 1e-3, 1e3, 1e6, 1e-12];
/// The factor by which parameters come back toward their start at each try.
const RETREAT: f64 = 100.0;
/// Each try factors the Jacobian, and a free frame makes every parameter loose. So beyond this many,
/// they move in a few batches.
const SINGLY: usize = 100;
const BATCHES: usize = 4;

/// Finds a parameter that, moved far, makes columns of the Jacobian independent that stay dependent all around here.
///
/// Redundant parameters are dependent everywhere, and two terms that coincide part at the least nudge.
pub(crate) fn far_rank_gain(
    problem: &mut Problem,
    point: &Point,
    start: &[f64],
) -> Result<Option<usize>> {
    let n = point.x.len();
    let is_free: Vec<bool> = (0..n).map(|j| !point.is_held(problem, j)).collect();
    // Far off, a robust loss would discount nearly every row.
    let problem = &mut Problem { rows: &mut *problem.rows, loss: Loss::Squares, ..*problem };
    let (mut other, mut model) = (Point::zeros(n), Quadratic::with_capacity(n));
    let mut rank_at = |factor: &dyn Fn(usize) -> f64, least_pivot: f64| -> Result<usize> {
        problem.check_clock()?;
        (0..n).for_each(|j| other.x[j] = problem.bounds.clamp(j, point.x[j] * factor(j)));
        other.evaluate(problem)?;
        let counts =
            |j: usize| is_free[j] && (least_pivot == 0.0 || other.triangle.column_norm(j) > FAINT);
        model.factorize(&other.triangle, |j| other.cost.is_finite() && counts(j));
        Ok(model.pivots.partition_point(|&pivot| pivot > least_pivot))
    };
    let nearby = rank_at(&|_| 1.0, 0.0)?.max(rank_at(&|j| 1.0 + NUDGE * scatter(j, 0), 0.0)?);
    let determined = Spread::new(&point.triangle, |j| is_free[j]).determined;
    let is_loose = |j: usize| is_free[j] && !determined[j];
    let loose: Vec<usize> = (0..n).filter(|&j| is_loose(j)).collect();
    let together = if loose.len() <= SINGLY { 1 } else { loose.len().div_ceil(BATCHES) };
    let mut shrunk = 1.0;
    for mut batch in loose.chunks(together) {
        for factor in MULTIPLES {
            let mut gains = |moved: &[usize]| {
                let of = |i: usize| if moved.binary_search(&i).is_ok() { factor } else { 1.0 };
                rank_at(&of, DEPENDENT).map(|rank| rank > nearby)
            };
            if gains(batch)? {
                while batch.len() > 1 {
                    let (first, second) = batch.split_at(batch.len() / 2);
                    batch = if gains(first)? { first } else { second };
                }
                return Ok(Some(batch[0]));
            }
        }
        // Parameters that have grown together must come back together.
        let has_grown = |j: usize, shrunk: f64| {
            point.x[j].abs() * shrunk > RETREAT * if start[j] == 0.0 { 1.0 } else { start[j].abs() }
        };
        while let Some(&j) = batch.iter().find(|&&j| has_grown(j, shrunk)) {
            shrunk /= RETREAT;
            if rank_at(&|i| if is_loose(i) { shrunk } else { 1.0 }, DEPENDENT)? > nearby {
                return Ok(Some(j));
            }
        }
    }
    Ok(None)
}
