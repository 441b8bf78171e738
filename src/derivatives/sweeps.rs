//! Derivatives from the tape of partials or the recording, each more careful than the last.
//!
//! Lanes and the tape multiply by zeros that the recording knows to skip, and lack its forms that
//! cannot overflow. So where they give NaN or infinity, the next route is asked.

use super::choice::Choice;
use super::hessian::{Assembler, Effort, FEW};
use super::recording::Recording;
use super::route::Route;
use crate::error::{Result, check_length};
use crate::graph::{Call, Mode, Order, Partials};
use crate::linalg::Symmetric;
use crate::linalg::vector::is_finite;

pub(super) const VALUES: &str = "the slice for the function's values";

/// What to compute, and where it goes.
pub(super) enum Wanted<'a> {
    Values(&'a mut [f64]),
    /// The value and the gradient.
    Gradient(&'a mut [f64; 1], &'a mut [f64]),
    /// The values and the Jacobian, row after row.
    Jacobian(&'a mut [f64], &'a mut [f64]),
    /// A direction, and the Hessian times it.
    Product(&'a [f64], &'a mut [f64]),
    /// The matrix, and whether the effort sufficed for it.
    Hessian(Effort, &'a mut Symmetric, &'a mut bool),
}

impl Wanted<'_> {
    fn is_finite(&self) -> bool {
        match self {
            Self::Values(values) => is_finite(values),
            Self::Gradient(value, gradient) => is_finite(&value[..]) && is_finite(gradient),
            Self::Jacobian(values, jacobian) => is_finite(values) && is_finite(jacobian),
            Self::Product(_, product) => is_finite(product),
            Self::Hessian(_, hessian, found) => !**found || is_finite(&hessian.values),
        }
    }

    /// Whether the result is NaN or infinite in its value, which no care over slopes can mend.
    fn is_undefined(&self) -> bool {
        match self {
            Self::Values(values) => !is_finite(values),
            Self::Gradient([value], _) => !value.is_finite(),
            _ => false,
        }
    }
}

#[derive(Default)]
pub(super) struct Sweeps {
    pub(super) partials: Partials,
    pub(super) recording: Recording,
    assembler: Assembler,
    /// The effort at which a plan had no blocks to give. A function that branches is not planned
    /// again at each point to find that out.
    without_blocks: Option<Effort>,
}

impl Sweeps {
    pub(super) fn new(scalar: bool) -> Self {
        Self { recording: Recording::new(scalar, Mode::Float), ..Self::default() }
    }

    /// Keeps nothing of the function but memory.
    pub(super) fn forget(&mut self) {
        self.partials.forget();
        self.recording.ready = false;
    }

    pub(super) fn compute(
        &mut self,
        function: Call,
        x: &[f64],
        choice: &mut Choice,
        wanted: &mut Wanted,
    ) -> Result<()> {
        let skips_tape = match wanted {
            _ if choice.route == Route::Graph => true,
            Wanted::Values(_) => choice.shape.takes_duals,
            Wanted::Hessian(effort, ..) => {
                let pays = x.len() > FEW || choice.shape.hessian_suits_blocks();
                pays && self.has_blocks(function, x, *effort)?
            }
            _ => false,
        };
        if skips_tape || !self.by_tape(function, x, wanted)? {
            return self.by_recording(function, x, wanted);
        }
        // Lanes that fail where the tape does not, as at the root of a constant 0, will fail again.
        if matches!(wanted, Wanted::Gradient(..) | Wanted::Jacobian(..)) {
            choice.route = Route::Tape;
        }
        Ok(())
    }

    fn has_blocks(&mut self, function: Call, x: &[f64], effort: Effort) -> Result<bool> {
        if self.without_blocks != Some(effort) {
            self.recording.move_to(function, x)?;
            if self.assembler.has_blocks(&mut self.recording, x, effort) {
                return Ok(true);
            }
            self.without_blocks = Some(effort);
        }
        Ok(false)
    }

    /// Returns whether the result is finite.
    fn by_tape(&mut self, function: Call, x: &[f64], wanted: &mut Wanted) -> Result<bool> {
        let partials = &mut self.partials;
        sweep_tape(partials, function, x, wanted)?;
        if wanted.is_finite() {
            return Ok(true);
        }
        if partials.prunes || !partials.values().all(f64::is_finite) {
            return Ok(false);
        }
        partials.forget();
        partials.prunes = true;
        sweep_tape(partials, function, x, wanted)?;
        partials.prunes = wanted.is_finite();
        Ok(partials.prunes)
    }

    fn by_recording(&mut self, function: Call, x: &[f64], wanted: &mut Wanted) -> Result<()> {
        let recording = &mut self.recording;
        sweep_recording(recording, &mut self.assembler, function, x, wanted)?;
        // An infinite slope in the operand that `min` or `max` passes over can spoil a result. It is
        // then computed again from a recording that has only the chosen operands.
        if recording.tape.selects && !wanted.is_undefined() && !wanted.is_finite() {
            let mut pointwise = recording.pointwise();
            sweep_recording(&mut pointwise, &mut Assembler::default(), function, x, wanted)?;
        }
        Ok(())
    }

    /// Fills `sizes` with about the magnitudes of the Hessian's diagonal, if a plan has them.
    pub(super) fn curvatures(
        &mut self,
        function: Call,
        x: &[f64],
        sizes: &mut [f64],
    ) -> Result<bool> {
        let recording = &mut self.recording;
        if self.without_blocks.is_some() && recording.tape.branches() {
            return Ok(false);
        }
        recording.move_to(function, x)?;
        Ok(self.assembler.curvatures(recording, x, sizes) && is_finite(sizes))
    }

    /// Fills as much of `values` as there are outputs, keeping no tape. Returns their number.
    pub(super) fn plain_values(
        &mut self,
        function: Call,
        x: &[f64],
        values: &mut [f64],
    ) -> Result<usize> {
        self.partials.write(function, x, Order::Values)?;
        Ok(copy_values(&self.partials, values))
    }

    /// Whether the recording is of another function than the one whose values at `x` are `plain`.
    pub(super) fn is_stale(&mut self, function: Call, x: &[f64], plain: &[f64]) -> Result<bool> {
        let mut recorded = vec![0.0; plain.len()];
        let wanted = &mut Wanted::Values(&mut recorded);
        sweep_recording(&mut self.recording, &mut self.assembler, function, x, wanted)?;
        // Batches add in another order, and rounding errors grow about as the root of their number.
        // Cancellation can make more of them, so a wider gap only calls for a closer look.
        let rounding = f64::EPSILON * (self.recording.tape.size() as f64).sqrt();
        let agree = plain.iter().zip(&recorded).all(|(a, b)| (a - b).abs() <= rounding * a.abs());
        Ok(!agree && self.recording.differs_from(function, x)?)
    }
}

/// Fills as much of `values` as there are outputs, and returns their number.
fn copy_values(tape: &Partials, values: &mut [f64]) -> usize {
    values.iter_mut().zip(tape.values()).for_each(|(out, value)| *out = value);
    tape.values().len()
}

fn sweep_tape(tape: &mut Partials, function: Call, x: &[f64], wanted: &mut Wanted) -> Result<()> {
    let mut first_order = |values: &mut [f64]| {
        tape.write(function, x, Order::First)?;
        check_length(VALUES, values.len(), copy_values(tape, values))
    };
    match wanted {
        Wanted::Values(values) => first_order(values),
        Wanted::Gradient(value, gradient) => {
            first_order(*value).and_then(|()| tape.gradient(gradient))
        }
        Wanted::Jacobian(values, jacobian) => {
            first_order(values).and_then(|()| tape.jacobian(jacobian))
        }
        Wanted::Product(direction, product) => {
            tape.write(function, x, Order::Second)?;
            tape.hessian_product(direction, product)
        }
        Wanted::Hessian(effort, hessian, found) => {
            **found = x.len() <= effort.largest_dense();
            if **found {
                tape.write(function, x, Order::Second)?;
                hessian.reset_dense(x.len());
                tape.hessian(|i, j, value| *hessian.dense_entry(i, j) = value)?;
            }
            Ok(())
        }
    }
}

fn sweep_recording(
    recording: &mut Recording,
    assembler: &mut Assembler,
    function: Call,
    x: &[f64],
    wanted: &mut Wanted,
) -> Result<()> {
    recording.move_to(function, x)?;
    if let Wanted::Values(values) | Wanted::Jacobian(values, _) = wanted {
        check_length(VALUES, values.len(), recording.tape.outputs.len())?;
        recording.values(x, values);
    }
    match wanted {
        Wanted::Values(_) => {}
        Wanted::Gradient([value], gradient) => *value = recording.gradient(x, gradient),
        Wanted::Jacobian(_, jacobian) => recording.jacobian(x, jacobian),
        Wanted::Product(direction, product) => recording.hessian_product(x, direction, product),
        Wanted::Hessian(effort, hessian, found) => {
            **found = assembler.assemble(recording, x, *effort, hessian);
        }
    }
    Ok(())
}
