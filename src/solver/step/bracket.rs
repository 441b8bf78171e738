//! One equation in one variable, between two points where it has opposite signs: Newton's step
//! where that stays between them and gains fast, and otherwise bisection.

use crate::Result;
use crate::solver::equations::point::{Point, ROUNDING, System};
use serde::{Deserialize, Serialize};

/// After this many bisections the ends may differ in magnitude more than in value, so the floats
/// between them are halved instead, which ends within 64 more.
const PLAIN_BISECTIONS: u32 = 4;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bracket {
    /// Where the residual is below 0, and where it is above.
    ends: [f64; 2],
    last_step: f64,
    bisections: u32,
}

impl Bracket {
    /// The bracket between two bounds, if they are finite and the residual has opposite signs there.
    pub(crate) fn new(system: &mut dyn System, (low, high): (f64, f64)) -> Result<Option<Self>> {
        let ends = [low, high];
        let [first, last] =
            [system.residual_at(&ends[..1])?[0], system.residual_at(&ends[1..])?[0]];
        let ends = match (first <= 0.0 && last >= 0.0, first >= 0.0 && last <= 0.0) {
            (true, false) => ends,
            (false, true) => [ends[1], ends[0]],
            _ => return Ok(None),
        };
        Ok(Some(Self { ends, last_step: f64::MAX, bisections: 0 }))
    }

    /// The next point, unless `here` is as near to the change of sign as floats can be.
    pub(crate) fn advance(
        &mut self,
        system: &mut dyn System,
        here: &Point,
    ) -> Result<Option<Point>> {
        let (x, residual) = (here.x[0], here.residual[0]);
        if self.holds(x) {
            if here.is_small(ROUNDING) {
                return Ok(None);
            }
            self.ends[usize::from(residual > 0.0)] = x;
        }
        let newton = x - residual / here.entries().next().map_or(0.0, |(.., slope)| slope);
        let mut next = newton;
        if !(self.holds(newton) && (newton - x).abs() < self.last_step / 2.0) {
            next = self.middle();
            self.bisections += 1;
        }
        if !self.holds(next) {
            return Ok(None);
        }
        self.last_step = (next - x).abs().min(f64::MAX);
        let point = Point::at(system, vec![next])?;
        Ok(Some(point).filter(|point| !point.residual[0].is_nan()))
    }

    /// Whether `x` lies strictly between the ends.
    fn holds(&self, x: f64) -> bool {
        let [a, b] = self.ends;
        a.min(b) < x && x < a.max(b)
    }

    fn middle(&self) -> f64 {
        let [a, b] = self.ends;
        if self.bisections < PLAIN_BISECTIONS {
            a.midpoint(b)
        } else if self.holds(0.0) {
            0.0
        } else {
            f64::from_bits(a.abs().to_bits().midpoint(b.abs().to_bits())).copysign(a + b)
        }
    }
}
