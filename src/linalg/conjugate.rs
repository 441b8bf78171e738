//! Conjugate gradients under a preconditioner, measured in its norm, so that no scale enters.

use super::vector::{add_scaled, dot, update};
use crate::error::Result;

/// Replaces its second slice by a matrix times its first.
pub(crate) type Product<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<()>;

#[derive(PartialEq)]
pub(crate) enum Solution {
    Found,
    /// The curvature along this direction is not positive.
    Indefinite(Vec<f64>),
    Unfinished,
}

/// Replaces `v` by the matrix's inverse times it, or by the last iterate on the way there.
///
/// It ends when the residual has fallen by `accuracy`, in the norm that `precondition` gives it,
/// against both its first size and the solution's. The first is too large if the matrix is much
/// stiffer than the preconditioner in a few directions.
pub(crate) fn conjugate_gradients(
    multiply: Product,
    precondition: &dyn Fn(&mut [f64]),
    (accuracy, iterations): (f64, usize),
    v: &mut [f64],
) -> Result<Solution> {
    let (mut residual, mut direction, mut spare) = (v.to_vec(), vec![0.0; v.len()], v.to_vec());
    let (mut first, mut last, mut energy) = (None, f64::INFINITY, 0.0);
    v.fill(0.0);
    for _ in 0..iterations {
        spare.copy_from_slice(&residual);
        precondition(&mut spare);
        let square = dot(&residual, &spare);
        if square <= accuracy * accuracy * first.get_or_insert(square).min(energy) {
            return Ok(Solution::Found);
        }
        let share = square / std::mem::replace(&mut last, square);
        update(&mut direction, &spare, &spare, move |old, new, _| new + share * old);
        multiply(&direction, &mut spare)?;
        let curvature = dot(&direction, &spare);
        if !curvature.is_finite() {
            break;
        } else if curvature <= 0.0 {
            return Ok(Solution::Indefinite(direction));
        }
        energy += square * (square / curvature);
        add_scaled(v, square / curvature, &direction);
        add_scaled(&mut residual, -square / curvature, &spare);
    }
    Ok(Solution::Unfinished)
}
