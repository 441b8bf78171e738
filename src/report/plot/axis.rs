//! An axis: its extent, and round values to mark on it.

use super::chart::AxisSpec;
use crate::Cell;

/// The part of the data's extent that is left free at each end.
const PADDING: f64 = 0.04;
/// Keeps the width of any extent finite.
const LARGEST: f64 = f64::MAX / 4.0;

/// An extent in plotted units: the value itself, or its logarithm.
pub(super) struct Axis {
    low: f64,
    high: f64,
    log: bool,
    /// Whether all the data are whole numbers, such as iterations.
    whole: bool,
}

impl Axis {
    pub fn new(spec: &AxisSpec, data: impl Iterator<Item = f64> + Clone) -> Self {
        let plotted = |value| plotted(value, spec.log);
        let set = spec.range.map(|(a, b)| [plotted(a), plotted(b)]);
        let set = set.filter(|ends| ends.iter().all(|end| end.is_finite()));
        let (low, high) = match set {
            Some(ends) => extent(ends.into_iter()),
            None => extent(data.clone().map(plotted)),
        };
        let (size, width) = (low.abs().max(high.abs()), high - low);
        let margin = if width <= 1e-14 * size + 1e-300 || (spec.log && width < 1.0) {
            if size < 1e-290 || spec.log { 1.0 } else { 0.1 * size }
        } else if set.is_some() {
            0.0
        } else {
            PADDING * width
        };
        let whole = width >= 1.0 && data.filter(|v| v.is_finite()).all(|v| v.fract() == 0.0);
        Self { low: low - margin, high: high + margin, log: spec.log, whole }
    }

    /// Where `value` lies: 0 at the low end and 1 at the high end.
    pub fn fraction(&self, value: f64) -> f64 {
        (plotted(value, self.log) - self.low) / (self.high - self.low)
    }

    /// At most about `most` round values, each as its fraction and its label.
    pub fn ticks(&self, most: f64) -> Vec<(f64, String)> {
        let width = self.high - self.low;
        let step = round_up(width / most).max(if self.log || self.whole { 1.0 } else { 0.0 });
        let digits = libm::log10(self.low.abs().max(self.high.abs()) / step).ceil() as usize + 1;
        let digits = digits.max(5);
        let first = (self.low / step - 1e-9).ceil();
        let values = (0..=most as usize).map(|i| (first + i as f64) * step);
        let label = |value: f64| match self.log {
            true if value.abs() > 3.0 => format!("1e{value}"),
            true => Cell::Number(libm::exp10(value)).to_string(),
            false => format!("{:.digits$}", Cell::Number(value)),
        };
        let ticks = values.map(|value| ((value - self.low) / width, label(value)));
        ticks.filter(|(fraction, _)| *fraction <= 1.0 + 1e-9).collect()
    }
}

fn plotted(value: f64, log: bool) -> f64 {
    if log { libm::log10(value) } else { value }
}

/// The least and greatest finite value, or the unit interval if there is none.
fn extent(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|v| v.is_finite()).map(|v| v.clamp(-LARGEST, LARGEST));
    finite.map(|v| (v, v)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0))
}

/// The next of 1, 2 and 5 times a power of ten.
fn round_up(step: f64) -> f64 {
    let power = libm::exp10(libm::log10(step).floor());
    [1.0, 2.0, 5.0].into_iter().find(|m| m * power >= step).unwrap_or(10.0) * power
}
