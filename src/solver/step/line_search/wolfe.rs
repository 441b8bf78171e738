//! A step that meets the strong Wolfe conditions (Nocedal and Wright 2006, Algorithms 3.5 and 3.6).

use super::{Line, Sample};
use crate::error::Result;
use crate::solver::minimum::point::BOTTOMLESS;

const MOST_SAMPLES: usize = 100;

pub(super) fn search(
    line: &mut Line,
    first: f64,
    decrease: f64,
    curvature: f64,
) -> Result<Option<f64>> {
    // `low` has decreased enough and slopes down toward `high`, so a good step lies between them.
    let (mut low, mut high) = (line.start, None::<Sample>);
    let (mut step, mut failures) = (first, 0);
    for count in 0..MOST_SAMPLES {
        let sample = line.sample(step)?;
        if sample.value < BOTTOMLESS {
            return Ok(Some(step));
        }
        let earlier = low;
        if line.is_at_origin() {
            // Too short to count as a trial: lengthen it, unless longer ones have failed.
            if high.is_some() {
                break;
            }
        } else if !line.has_decreased(sample, decrease)
            || sample.value > low.value + line.origin.rounding()
        {
            high = Some(sample);
            failures += 1;
        } else if sample.slope.abs() <= -curvature * line.start.slope {
            return Ok(Some(step));
        } else {
            if sample.slope * high.map_or(1.0, |high| high.step - low.step) >= 0.0 {
                high = Some(low);
            }
            low = sample;
        }
        step = match high {
            None => extrapolate(earlier, sample, count),
            Some(high) if (high.step - low.step).abs() <= 1e-10 * low.step => break,
            Some(high) => interpolate(low, high, failures),
        };
    }
    // A step that only decreases the value is still progress: at a kink, there may be no better.
    Ok((low.step > 0.0).then_some(low.step))
}

/// Where between `a` (0) and `b` (1) the cubic through both is lowest. NaN if it has no minimum.
fn cubic_minimum(a: Sample, b: Sample) -> f64 {
    let width = b.step - a.step;
    // In units of the largest term, so that no square overflows.
    let terms = [a.slope * width, b.slope * width, b.value - a.value];
    let unit = terms.iter().fold(0.0, |most, term| term.abs().max(most));
    let [from, to, rise] = terms.map(|term| term / unit);
    let skew = from + to - 3.0 * rise;
    let root = (skew * skew - from * to).sqrt();
    (root - from + skew) / (2.0 * root - from + to)
}

/// A longer step. The growth allowed rises with each try, to reach any scale soon.
fn extrapolate(earlier: Sample, last: Sample, count: usize) -> f64 {
    let most = 4.0 * (1u64 << count.min(20)) as f64;
    let share = cubic_minimum(earlier, last);
    earlier.step
        + (last.step - earlier.step) * if share > 1.0 { share.clamp(1.2, most) } else { most }
}

/// A step between two others, well away from both unless many have been too long.
fn interpolate(low: Sample, high: Sample, failures: u32) -> f64 {
    let hurried = low.step == 0.0 && failures > 4;
    let least = if hurried { 0.1 / (1u64 << (failures - 4).min(20)) as f64 } else { 0.1 };
    let share = match cubic_minimum(low, high) {
        _ if hurried => least,
        share if share.is_finite() => share.clamp(least, 0.9),
        _ if low.step == 0.0 => 0.25,
        _ => 0.5,
    };
    low.step + share * (high.step - low.step)
}
