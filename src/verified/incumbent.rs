//! Upper bounds on a minimum, from values at points.

use super::domain::Side;
use super::evaluator::Evaluator;
use super::program::Program;
use crate::interval::{Interval, Regularity};

/// The lowest value that the objective is proved to reach in the domain.
pub(super) struct Incumbent<'a> {
    /// The objective, swept at the last point that was offered.
    pub(super) function: Evaluator,
    domain: &'a [Side],
    pub(super) upper: f64,
    pub(super) evaluations: u64,
}

/// A point with enclosures of the value and the gradient there.
pub(super) struct Sample {
    pub(super) x: Vec<f64>,
    pub(super) value: Interval,
    pub(super) gradient: Vec<Interval>,
}

impl<'a> Incumbent<'a> {
    pub(super) fn new(program: Program, domain: &'a [Side]) -> Self {
        Self { function: Evaluator::new(program), domain, upper: f64::INFINITY, evaluations: 0 }
    }

    /// Encloses the value at `x` if it is surely defined, and lowers the bound to it.
    pub(super) fn offer(&mut self, x: &[f64]) -> Option<Interval> {
        self.evaluations += 1;
        let member = self.domain.iter().zip(x).map(|(side, &x)| side.member_at(x));
        (self.function.forward(member) >= Regularity::Continuous).then(|| {
            self.upper = self.upper.min(self.function.output(0).hi);
            self.function.output(0)
        })
    }

    /// The sample at `x`, if its value is below `ceiling`.
    fn sample(&mut self, x: Vec<f64>, ceiling: f64) -> Option<Sample> {
        let value = self.offer(&x).filter(|value| value.lo < ceiling)?;
        let mut gradient = Vec::new();
        self.function.jacobian(&mut gradient);
        Some(Sample { x, value, gradient })
    }

    /// Walks downhill from `start` in the box `within`, by the spectral projected gradient method
    /// (Birgin, Martínez and Raydan 2000). No proof rests on where it ends.
    pub(super) fn descend(&mut self, start: Vec<f64>, within: &[Interval]) -> Option<Sample> {
        const MEMORY: usize = 6;
        let mut here = self.sample(start, f64::INFINITY)?;
        let mut recent = [here.value.hi; MEMORY];
        let slope = |sample: &Sample, i: usize| match sample.gradient[i] {
            slope if slope.is_bounded() && !slope.contains(0.0) => slope.middle(),
            _ => 0.0,
        };
        let n = within.len();
        let reach = |i: usize| 0.01 * within[i].width().min(1e3) / slope(&here, i).abs();
        let mut length = (0..n).map(reach).filter(|&r| r > 0.0).fold(f64::MAX, f64::min);
        for trial in 0..(20 + 20 * n).min(400) {
            let moved = |i: usize| within[i].nearest_to(here.x[i] - length * slope(&here, i));
            let x: Vec<f64> = (0..n).map(moved).collect();
            if x == here.x {
                break;
            }
            let Some(next) = self.sample(x, recent.into_iter().fold(f64::MIN, f64::max)) else {
                length /= 4.0;
                continue;
            };
            let (mut squares, mut curvature) = (0.0, 0.0);
            for i in 0..n {
                let step = next.x[i] - here.x[i];
                squares += step * step;
                curvature += step * (slope(&next, i) - slope(&here, i));
            }
            length = if curvature > 0.0 { squares / curvature } else { 4.0 * length }.min(f64::MAX);
            recent[trial % MEMORY] = next.value.hi;
            here = next;
        }
        Some(here)
    }
}
