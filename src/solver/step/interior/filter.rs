//! The filter that accepts a step if it lowers the infeasibility or the barrier function
//! (Wächter and Biegler 2006, section 2.3). The constants are the paper's, but for `SOARING`.

use super::NEGLIGIBLE;
use crate::solver::run::store::Store;

/// The share of the infeasibility by which it, or else the merit, must fall.
const INFEASIBILITY_MARGIN: f64 = 1e-5;
const MERIT_MARGIN: f64 = 1e-8;
/// The share of the predicted fall that Armijo's condition asks for.
const SUFFICIENT: f64 = 1e-8;
/// The powers of the predicted fall and of the infeasibility that decide which one a step is for.
const POWERS: (f64, f64) = (2.3, 1.1);
/// An infeasibility this far below the start's is small, and one this far above it is refused.
const SPAN: f64 = 1e4;
/// No gain in feasibility is worth a rise of the first number times the merit, which counts as at
/// least the second. Without this, one correction can throw the point out to a huge feasible value.
const SOARING: (f64, f64) = (1e5, 10.0);
/// The search gives up at this share of the length below which no step can be accepted.
const GIVE_UP: f64 = 0.05;

/// What the filter knows of a point.
#[derive(Clone, Copy)]
pub(super) struct Score {
    pub(super) infeasibility: f64,
    pub(super) merit: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Filter {
    /// The start's infeasibility, or 1 if that is more.
    pub(super) unit: f64,
    /// The infeasibility and the merit of each corner of the forbidden region.
    corners: Vec<f64>,
}

impl Filter {
    pub(super) fn clear(&mut self) {
        self.corners.clear();
    }

    /// Forbids what is no better than `score`.
    pub(super) fn add(&mut self, Score { infeasibility, merit }: Score) {
        let merit = merit - MERIT_MARGIN * infeasibility;
        self.corners.extend([(1.0 - INFEASIBILITY_MARGIN) * infeasibility, merit]);
    }

    pub(super) fn allows(&self, score: Score) -> bool {
        let beats = |corner: &[f64]| score.infeasibility <= corner[0] || score.merit <= corner[1];
        score.infeasibility <= SPAN * self.unit && self.corners.chunks_exact(2).all(beats)
    }

    /// The length from which a step of this `slope` is for the merit, not for feasibility.
    fn switch(here: Score, slope: f64) -> f64 {
        match slope < 0.0 {
            true => libm::pow(here.infeasibility, POWERS.1) / libm::pow(-slope, POWERS.0),
            false => f64::INFINITY,
        }
    }

    pub(super) fn shortest(&self, here: Score, slope: f64) -> f64 {
        let mut length = INFEASIBILITY_MARGIN;
        if slope < 0.0 {
            length = length.min(MERIT_MARGIN * here.infeasibility / -slope);
        }
        if here.infeasibility <= self.unit / SPAN {
            length = length.min(Self::switch(here, slope));
        }
        (GIVE_UP * length).max(f64::EPSILON)
    }

    /// Whether a step of `length` from `here`, where the merit has `slope`, may end at `trial`.
    pub(super) fn accepts(&mut self, here: Score, slope: f64, length: f64, trial: Score) -> bool {
        let change = trial.merit - here.merit - NEGLIGIBLE * here.merit.abs();
        let is_for_merit = length > Self::switch(here, slope);
        let descends = change <= SUFFICIENT * length * slope;
        let improves = if is_for_merit && here.infeasibility <= self.unit / SPAN {
            descends
        } else {
            trial.infeasibility <= (1.0 - INFEASIBILITY_MARGIN) * here.infeasibility
                || change <= -MERIT_MARGIN * here.infeasibility
        };
        let soars = change > SOARING.0 * here.merit.abs().max(SOARING.1);
        let accepted = improves && !soars && self.allows(trial);
        if accepted && !(is_for_merit && descends) {
            self.add(here);
        }
        accepted
    }

    pub(super) fn exchange(&mut self, store: &mut Store) {
        store.number("filter unit", &mut self.unit);
        store.vector("filter", &mut self.corners);
    }
}
