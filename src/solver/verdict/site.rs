//! A stationary point, and the floor of the valley around it.

use crate::error::Result;
use crate::graph::Rounding;
use crate::solver::bounds::Bounds;

/// A change counts once it is this many times what rounding could make it.
pub(crate) const MARGIN: f64 = 10.0;
/// The steps allowed for reaching the floor.
pub(super) const MOST_STEPS: usize = 50;
/// The floor is reached when Newton's step would take off less than this share of the rise.
pub(super) const SETTLED: f64 = 1e-2;

/// The point that is judged.
pub(super) struct Site<'a> {
    pub(super) x: &'a [f64],
    /// Where the run began.
    pub(super) start: &'a [f64],
    pub(super) bounds: &'a Bounds,
    pub(super) value: f64,
    pub(super) rounding: Rounding,
    /// How far the value may be above its floor, since the run stopped at its tolerance.
    pub(super) slack: f64,
    /// Whether the floor must be at 0.
    pub(super) is_root: bool,
}

/// The lowest point that was found with some variables held.
#[derive(Clone)]
pub(super) struct Station {
    pub(super) x: Vec<f64>,
    pub(super) value: f64,
    pub(super) rounding: Rounding,
    /// Whether that is the floor, and not just where the steps ran out.
    pub(super) is_settled: bool,
}

/// A function whose floor can be found.
pub(super) trait Terrain {
    /// +∞ where it is undefined.
    fn value(&mut self, x: &[f64]) -> Result<f64>;

    /// Minimises from `x` over all but the `held` variables, as far as `site` needs.
    fn descend(&mut self, site: &Site, x: Vec<f64>, held: &[usize]) -> Result<Station>;
}

impl Site<'_> {
    /// The most that a value with this rounding can differ from the site's for no reason.
    pub(super) fn unit(&self, rounding: f64) -> f64 {
        self.slack + self.rounding.bound + rounding + f64::MIN_POSITIVE
    }

    pub(super) fn is_below(&self, value: f64, rounding: f64) -> bool {
        !self.is_root && value < self.value - MARGIN * self.unit(rounding)
    }

    pub(super) fn is_above(&self, value: f64, rounding: f64) -> bool {
        value > self.value + MARGIN * self.unit(rounding)
    }

    /// The gain that is not worth a further step toward the floor.
    pub(super) fn negligible(&self, value: f64, rounding: f64) -> f64 {
        match self.is_root {
            true => rounding.max(SETTLED * value),
            false => self.unit(rounding).max(SETTLED * (value - self.value)),
        }
    }
}
