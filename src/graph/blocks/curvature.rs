//! The outputs' Hessians, each times a coefficient, summed and applied to a direction.

use crate::graph::{Mode, Scalar, Tape, Var, trace};

/// The tape of that product's entries for the first `moving` variables of `tape`.
///
/// Its variables are the tape's, then a coefficient for each output, and then the direction.
pub(super) fn product_tape(tape: &Tape, moving: usize) -> Tape {
    let known = tape.variables + tape.outputs.len();
    let combination = trace(known, Mode::Float, |inputs| {
        let mut values = Vec::new();
        tape.forward(inputs, &mut values);
        let terms = tape.outputs.iter().zip(&inputs[tape.variables..]);
        vec![terms.map(|(&output, &factor)| tape.read(&values, output) * factor).sum()]
    });
    let gradient = combination.gradient_tape(0);
    trace(known + moving, Mode::Float, |inputs| {
        let (mut values, mut tangents) = (Vec::new(), Vec::new());
        gradient.forward(inputs, &mut values);
        gradient.tangents(&values, |k| inputs.get(known + k).copied(), &mut tangents);
        let slopes = gradient.outputs[..moving].iter();
        slopes
            .map(|x| x.index().and_then(|at| tangents[at]).unwrap_or(Var::constant(0.0)))
            .collect()
    })
}

/// Adds one entry of a product. Where the curvature is not finite, the linearisation stands alone.
#[inline]
pub(super) fn add_entry(sum: &mut f64, entry: f64) {
    *sum += if entry.is_finite() { entry } else { 0.0 };
}
