//! Decimal text, rounded outward so that the printed interval holds the stored one.

use super::Interval;
use std::fmt;

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_empty() {
            return f.write_str("empty");
        }
        // The digits that the ends share, and three more.
        let shared = libm::log10(self.magnitude() / self.width());
        let digits = if shared.is_nan() { 6 } else { (shared + 4.0).clamp(6.0, 17.0) as usize };
        let (lo, hi) = (self.lo, self.hi);
        f.pad(&format!("[{}, {}]", decimal(lo, digits, lo < 0.0), decimal(hi, digits, hi > 0.0)))
    }
}

/// `x` to at most 17 significant `digits`, rounded away from zero or toward it.
fn decimal(x: f64, digits: usize, away: bool) -> String {
    if x == 0.0 || x.is_infinite() {
        return (x + 0.0).to_string();
    }
    // No float has more significant digits than this, so nothing is rounded yet.
    let exact = format!("{:.767e}", x.abs()).replace('.', "");
    let (all, exponent) = exact.split_once('e').expect("the format has an exponent");
    let (kept, dropped) = all.split_at(digits);
    let carry = away && dropped.bytes().any(|digit| digit != b'0');
    let kept = (kept.parse::<u64>().expect("17 digits fit") + u64::from(carry)).to_string();
    let exponent = exponent.parse::<i32>().expect("a number") + (kept.len() - digits) as i32;

    let sign = if x < 0.0 { "-" } else { "" };
    let with_point = |text: &str, place: usize| {
        let (whole, fraction) = text.split_at(place);
        format!("{sign}{whole}.{fraction}").trim_end_matches('0').trim_end_matches('.').to_owned()
    };
    match exponent {
        0..=5 => with_point(&kept, exponent as usize + 1),
        -4..=-1 => with_point(&("0".repeat(-exponent as usize) + &kept), 1),
        _ => format!("{}e{exponent}", with_point(&kept, 1)),
    }
}
