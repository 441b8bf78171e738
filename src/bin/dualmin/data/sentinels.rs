//! Numbers that stand for a missing value, such as -999.9 and 9.9E37.

use super::lines::Line;
use super::numbers::Decimal;
use super::{Data, Fault};

/// Meters and netCDF mark a gap with a number from this size up.
const HUGE: f64 = 1e20;
/// A huge number is no measurement if the others are this many times smaller.
const HUGE_RATIO: f64 = 1e10;
/// The limits of 16-bit and 32-bit counters, and the gap of well logs.
const CUSTOMARY: [f64; 8] =
    [-99.0, -999.25, -32767.0, -32768.0, 32767.0, 65535.0, 2147483647.0, -2147483648.0];

/// Whether people use `value` to mark a gap.
fn is_customary(value: f64) -> bool {
    // All nines, at least three, with up to six after the point.
    let is_nines = |scale: f64| {
        let next = (value.abs() * scale).round() + 1.0;
        (next - 1.0) / scale == value.abs() && (3..16).any(|k| next == 10_u64.pow(k) as f64)
    };
    value.abs() >= HUGE
        || CUSTOMARY.contains(&value)
        || (value.abs() > 9.0 && (0..=6).any(|k| is_nines(f64::from(10_u32.pow(k)))))
}

/// The sentinels that the lines above the rows declare, each with its line.
pub fn declared(preamble: &[Line]) -> Vec<(f64, usize)> {
    let announces = |line: &&Line| {
        let letters = line.text.to_lowercase().replace([' ', '_', '-'], "");
        ["missing", "nodata", "fillvalue", "nullvalue"].iter().any(|word| letters.contains(word))
    };
    let numbers = |line: &Line| -> Vec<(f64, usize)> {
        let words = line.text.split(|c: char| c.is_whitespace() || ",;:=()[]\"'".contains(c));
        let values = words.filter_map(|word| Decimal::Point.parse(word.trim_end_matches('.')));
        values.filter(|&v| v.is_finite() && is_customary(v)).map(|v| (v, line.number)).collect()
    };
    preamble.iter().filter(announces).flat_map(numbers).collect()
}

/// Refuses a customary sentinel that lies far from the rest of its column.
pub fn check(data: &Data, places: &[usize]) -> Result<(), Fault> {
    for (column, &place) in data.columns.iter().zip(places) {
        for side in [-1.0, 1.0] {
            let Some(row) = outlying_sentinel(column, side) else { continue };
            let value = column[row];
            let text = if value.abs() < HUGE { format!("{value}") } else { format!("{value:e}") };
            let message = format!(
                "{text} lies far from the other values, and often marks a missing one: give --missing {text} to leave such rows out, or --keep-rows to fit them"
            );
            return Err(Fault::in_cell(data.line_of(row), place, message));
        }
    }
    Ok(())
}

/// The row of the highest of `side` times the values, if that is a sentinel.
fn outlying_sentinel(column: &[f64], side: f64) -> Option<usize> {
    let highest = |values: &mut dyn Iterator<Item = f64>| values.reduce(f64::max);
    let top = highest(&mut column.iter().map(|value| side * value))?;
    if top <= 0.0 || !is_customary(side * top) {
        return None;
    }
    let rest: Vec<f64> = column.iter().filter(|&&v| !is_customary(v)).map(|v| side * v).collect();
    let next = highest(&mut rest.iter().copied())?;
    let after = highest(&mut rest.iter().copied().filter(|&value| value < next))?;
    let lowest = rest.iter().copied().fold(next, f64::min);
    let (gap, range) = (top - next, next - lowest);
    let is_apart = if top >= HUGE {
        top > HUGE_RATIO * next.abs().max(lowest.abs())
    } else if next <= 0.0 {
        // It is alone in its sign, so a smaller gap tells.
        gap > 2.0 * (next - after)
    } else {
        // True values such as 99.9 are seldom negative. In 1, 10, 100, 999, each is far from the rest.
        gap > range * if side < 0.0 { 1.0 } else { 2.0 }
            && (after <= 0.0 || top / next > (next / after).powi(2))
    };
    column.iter().position(|&value| is_apart && value == side * top)
}
