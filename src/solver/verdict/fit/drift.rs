//! Points that are stationary only because the parameters have run far along a valley without end.
//!
//! `a x / (k + x)` fits a straight line ever better as `a` and `k` grow. There the two look
//! redundant, and only the way there shows that they were not.

use super::ending::Ending;
use super::plateau::is_smooth;
use super::rank::DEPENDENT;
use crate::error::Result;
use crate::solver::squares::Spread;
use crate::solver::squares::point::{Point, Problem};
use crate::solver::squares::quadratic::Quadratic;
use serde::{Deserialize, Serialize};

/// A parameter runs away if it grew this many times while the Jacobian's columns merged.
const GROWTH: f64 = 30.0;
/// An exponential asymptote is reached with less change than that, but in at least this many steps.
const STEADY_STEPS: i32 = 6;
/// The least change that makes one of those steps, and the least growth over them all. A converging
/// parameter soon changes by less.
const STEP: f64 = 0.005;
const STEADY_GROWTH: f64 = 1.1;
/// A column is lost to a pivot below these: as its square nears rounding, and as it does itself.
const LOST: [f64; 2] = [DEPENDENT, 1e-10];
/// The data pin a parameter if their rounding moves it by less than this share.
const PINNED: f64 = 1e-6;
/// A part of the residuals matters if it has three digits above their rounding.
pub(crate) const MATTERS: f64 = 1e3;
/// A model breaks down where its cost leaps by this many times its rounding: half its digits.
const LEAP: f64 = 1e8;

/// Remembers where the Jacobian's columns were last as independent as they have ever been.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Drift {
    anchors: [Anchor; 2],
    latest: Vec<f64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Anchor {
    /// A pivot below this marks a column as dependent.
    threshold: f64,
    most_independent: usize,
    fewest_dependent: usize,
    x: Vec<f64>,
    /// For each parameter, the steps since then that made it clearly larger, less those that made it smaller.
    trend: Vec<i32>,
}

impl Drift {
    pub fn new(start: &[f64]) -> Self {
        let n = start.len();
        let anchor = |threshold| Anchor {
            threshold,
            most_independent: 0,
            fewest_dependent: n,
            x: start.to_vec(),
            trend: vec![0; n],
        };
        Self { anchors: LOST.map(anchor), latest: start.to_vec() }
    }

    pub fn has_size(&self, n: usize) -> bool {
        self.latest.len() == n
            && self.anchors.iter().all(|anchor| anchor.x.len() == n && anchor.trend.len() == n)
    }

    /// Takes note of the model at `x`.
    pub fn observe(&mut self, x: &[f64], model: &Quadratic) {
        for anchor in &mut self.anchors {
            // A column that a bound takes out, or gives back, changes only one of the two counts.
            let independent = model.pivots.partition_point(|&pivot| pivot > anchor.threshold);
            let dependent = model.parameters.len() - independent;
            if independent >= anchor.most_independent || dependent <= anchor.fewest_dependent {
                (anchor.most_independent, anchor.fewest_dependent) = (independent, dependent);
                anchor.x.copy_from_slice(x);
                anchor.trend.fill(0);
                continue;
            }
            for (j, trend) in anchor.trend.iter_mut().enumerate() {
                let change = (x[j] / self.latest[j]).abs();
                *trend += i32::from(change > 1.0 + STEP) - i32::from(change < 1.0 - STEP);
            }
        }
        self.latest.copy_from_slice(x);
    }

    /// Finds a parameter that was heading for infinity, or for a zero at which the model breaks down.
    pub fn runaway(
        &self,
        problem: &mut Problem,
        point: &Point,
        is_stationary: bool,
    ) -> Result<Option<Ending>> {
        let n = point.x.len();
        let growth = |j: usize| {
            self.anchors.iter().map(|anchor| (point.x[j] / anchor.x[j]).abs()).fold(0.0, f64::max)
        };
        let trends = |j: usize, sign: i32| {
            self.anchors.iter().any(|anchor| sign * anchor.trend[j] >= STEADY_STEPS)
        };
        let has_grown = |j: usize| growth(j) > if trends(j, 1) { STEADY_GROWTH } else { GROWTH };
        if !(0..n).any(|j| has_grown(j) || trends(j, -1)) {
            return Ok(None);
        }
        // A fit may be ill-conditioned and still have a minimum that rounding hardly moves.
        let spread = Spread::new(&point.triangle, |j| !point.is_held(problem, j));
        let is_trusted = is_stationary && is_smooth(problem, point)?;
        let is_pinned = |j: usize| {
            spread
                .entry(j, j)
                .is_some_and(|v| v.sqrt() * point.rounding < PINNED * point.x[j].abs())
        };
        let is_settled = |j: usize| point.is_held(problem, j) || (is_trusted && is_pinned(j));

        let matters = |j: usize| point.influence(j) > MATTERS * point.rounding;
        if let Some(parameter) = (0..n).find(|&j| has_grown(j) && matters(j) && !is_settled(j)) {
            return Ok(Some(Ending::Runaway { parameter }));
        }
        let is_fading = |j: usize| is_stationary && trends(j, -1) && !is_settled(j);
        let Some(parameter) = (0..n).find(|&j| is_fading(j)) else { return Ok(None) };
        let limit: Vec<f64> = (0..n)
            .map(|j| if is_fading(j) { problem.bounds.clamp(j, 0.0) } else { point.x[j] })
            .collect();
        let holds_at_limit = problem.cost(&limit)? <= point.cost + LEAP * point.noise();
        Ok((!holds_at_limit).then_some(Ending::Plateau { parameter }))
    }
}
