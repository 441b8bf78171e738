//! Backtracking (Nocedal and Wright 2006, Algorithm 3.1).

use super::Line;
use crate::error::Result;

/// Enough halvings to cross the whole range of floats.
const MOST_HALVINGS: usize = 2200;

/// Halves the step until the value falls by `share` of what the slope predicts.
pub(super) fn search(line: &mut Line, first: f64, share: f64) -> Result<Option<f64>> {
    let mut step = first;
    for _ in 0..MOST_HALVINGS {
        let sample = line.sample(step)?;
        if line.has_decreased(sample, share) {
            return Ok(Some(step));
        }
        if line.is_at_origin() {
            break;
        }
        step *= 0.5;
    }
    Ok(None)
}
