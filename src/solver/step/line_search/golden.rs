//! Golden-section search (Kiefer 1953), and the optimal step that is built on it.

use super::Line;
use crate::error::Result;
use crate::solver::minimum::point::BOTTOMLESS;

/// (√5 − 1) / 2.
const RATIO: f64 = 0.618_033_988_749_894_9;
/// Values cannot place a minimum more exactly than the square root of their rounding.
const ACCURACY: f64 = 1e-8;
/// Enough steps of the ratio, or of doubling, to cross the whole range of floats.
const MOST_STEPS: usize = 3100;

/// An interval that holds a minimum, with the values at its two inner points.
pub(crate) struct GoldenSection {
    pub(crate) low: f64,
    pub(crate) high: f64,
    inner: [(f64, f64); 2],
}

impl GoldenSection {
    pub(crate) fn new(low: f64, high: f64, f: &mut impl FnMut(f64) -> Result<f64>) -> Result<Self> {
        let (left, right) = (toward(low, high), toward(high, low));
        Ok(Self { low, high, inner: [(left, f(left)?), (right, f(right)?)] })
    }

    /// Drops the end beyond the higher inner point. Returns whether the interval got shorter.
    pub(crate) fn shrink(&mut self, f: &mut impl FnMut(f64) -> Result<f64>) -> Result<bool> {
        let ([left, right], before) = (self.inner, (self.low, self.high));
        // Each new point comes from the ratio. Reflecting the old one would amplify rounding.
        if left.1 <= right.1 {
            self.high = right.0.clamp(self.low, self.high);
            let new = toward(self.low, self.high);
            self.inner = [(new, f(new)?), left];
        } else {
            self.low = left.0.clamp(self.low, self.high);
            let new = toward(self.high, self.low);
            self.inner = [right, (new, f(new)?)];
        }
        Ok((self.low, self.high) != before)
    }

    /// The lower inner point and its value.
    pub(crate) fn best(&self) -> (f64, f64) {
        self.inner[usize::from(self.inner[1].1 < self.inner[0].1)]
    }
}

/// The inner point nearer to `near`.
fn toward(near: f64, far: f64) -> f64 {
    (RATIO * near + (1.0 - RATIO) * far).clamp(near.min(far), near.max(far))
}

/// The best step up to `longest`.
pub(super) fn within(line: &mut Line, longest: f64) -> Result<Option<f64>> {
    let (start, mut high) = (line.start.value, longest);
    // A line with several dips can lead the search to one above the start. Then look nearer.
    for _ in 0..40 {
        let mut f = |step| line.value(step);
        let mut section = GoldenSection::new(0.0, high, &mut f)?;
        for _ in 0..MOST_STEPS {
            if section.high - section.low <= ACCURACY * section.high
                || section.high <= ACCURACY * high
                || !section.shrink(&mut f)?
            {
                break;
            }
        }
        let (step, value) = section.best();
        if value < start {
            return Ok(Some(step));
        }
        if line.is_at_origin() {
            break;
        }
        high = 0.5 * step;
    }
    Ok(None)
}

/// The best step, bracketed by doubling `first` for as long as the value does not rise.
pub(super) fn optimal(line: &mut Line, first: f64) -> Result<Option<f64>> {
    let (mut step, mut previous) = (first, line.start.value);
    for _ in 0..MOST_STEPS {
        let value = line.value(step)?;
        if value < BOTTOMLESS {
            return Ok(Some(step));
        }
        let levelled = value == previous && value < line.start.value;
        if value > previous || levelled || !(2.0 * step).is_finite() {
            break;
        }
        (step, previous) = (2.0 * step, value);
    }
    within(line, step)?.map(|step| refine(line, step)).transpose()
}

/// The slope knows the digits that the values do not: one secant step, which is exact on a parabola.
fn refine(line: &mut Line, step: f64) -> Result<f64> {
    let (first, last) = (line.start.slope, line.sample(step)?.slope);
    let refined = step * first / (first - last);
    let is_closer =
        (refined / step - 1.0).abs() < 1e-4 && line.sample(refined)?.slope.abs() < last.abs();
    Ok(if is_closer { refined } else { step })
}
