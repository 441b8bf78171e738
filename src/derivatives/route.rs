//! The choice between dual numbers and the graph, made from the function's size and shape.

use super::hessian::{Assembler, Effort};
use super::passes::Passes;
use super::recording::{Recorder, Recording};
use crate::error::{Error, ErrorKind, Result};
use crate::graph::{Mode, Tape};
use crate::linalg::Symmetric;
use crate::linalg::vector::is_finite;
use crate::objective::with_length_check;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Route {
    /// Dual numbers, and the graph where they give NaN or infinity. They cannot tell a constant
    /// from a variable that happens not to move, so they turn `sqrt` of a constant 0 into NaN.
    Duals,
    /// Dual numbers, since the function cannot be recorded.
    DualsOnly,
    #[default]
    Graph,
}

impl Route {
    /// Whether the dual numbers' result stands.
    #[inline(always)]
    pub(super) fn keeps(self, finite: bool) -> bool {
        finite || self == Self::DualsOnly
    }
}

#[derive(Default)]
pub(super) struct Engine {
    pub(super) chosen: Route,
    /// The number of variables that the route was chosen for, and whether for an objective.
    chosen_for: Option<(usize, bool)>,
    pub(super) passes: Passes,
    pub(super) recording: Recording,
    assembler: Assembler,
}

/// Whether `n` passes of compiled code beat interpreting the tape.
fn favours_duals(tape: &Tape) -> bool {
    // Costs in additions: of interpreting one node both ways, and of the smallest run in batches.
    const NODE: usize = 14;
    const BATCHES: usize = 900;
    if tape.nodes.len() > BATCHES {
        return false;
    }
    let work: usize = tape.nodes.iter().map(|node| node.op.cost()).sum();
    let passes = tape.variables * (work + 1);
    let sweep = 30 + NODE * tape.nodes.len() + 2 * work;
    // A function that branches may have to be recorded again at every point.
    if tape.branches() { passes <= 3 * sweep } else { passes <= sweep.min(BATCHES) }
}

impl Engine {
    #[inline(always)]
    pub(super) fn route(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        scalar: bool,
        recorded: bool,
    ) -> Result<Route> {
        if self.chosen_for != Some((x.len(), scalar)) {
            self.choose(recorder, x, scalar, recorded)?;
        }
        Ok(self.chosen)
    }

    #[cold]
    fn choose(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        scalar: bool,
        recorded: bool,
    ) -> Result<()> {
        if x.is_empty() {
            return Err(Error::input("the point is empty: give one value for each variable"));
        }
        *self = Self { recording: Recording::new(scalar, Mode::Float), ..Self::default() };
        self.chosen = match with_length_check(x.len(), || self.recording.record(recorder, x)) {
            Err(error) if error.kind() == ErrorKind::Unsupported && !recorded => Route::DualsOnly,
            Err(error) => return Err(error),
            // A vector function allocates its result at every pass.
            Ok(()) if scalar && !recorded && favours_duals(&self.recording.tape) => Route::Duals,
            Ok(()) => Route::Graph,
        };
        self.chosen_for = Some((x.len(), scalar));
        Ok(())
    }

    /// Runs `compute` on the recording at `x`. It returns whether its result is finite.
    ///
    /// An infinite slope in the operand that `min` or `max` passes over can spoil a result. It is
    /// then computed again from a recording that has only the chosen operands.
    #[inline]
    fn differentiate(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        mut compute: impl FnMut(&mut Recording, &mut Assembler) -> bool,
    ) -> Result<()> {
        self.recording.move_to(recorder, x)?;
        if !compute(&mut self.recording, &mut self.assembler) {
            let mut pointwise =
                Recording::new(self.chosen_for.is_some_and(|(_, scalar)| scalar), Mode::Pointwise);
            pointwise.move_to(recorder, x)?;
            compute(&mut pointwise, &mut Assembler::default());
        }
        Ok(())
    }

    pub(super) fn gradient(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64> {
        let mut value = 0.0;
        self.differentiate(recorder, x, |recording, _| {
            value = recording.gradient(x, gradient);
            !recording.tape.selects || !value.is_finite() || is_finite(gradient)
        })?;
        Ok(value)
    }

    pub(super) fn hessian_product(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        self.differentiate(recorder, x, |recording, _| {
            recording.hessian_product(x, direction, product);
            !recording.tape.selects || is_finite(product)
        })
    }

    pub(super) fn hessian(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        effort: Effort,
        hessian: &mut Symmetric,
    ) -> Result<bool> {
        let mut assembled = false;
        self.differentiate(recorder, x, |recording, assembler| {
            assembled = assembler.assemble(recording, x, effort, hessian);
            !recording.tape.selects || !assembled || is_finite(&hessian.values)
        })?;
        Ok(assembled)
    }

    pub(super) fn curvatures(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        sizes: &mut [f64],
    ) -> Result<bool> {
        self.recording.move_to(recorder, x)?;
        Ok(self.assembler.curvatures(&mut self.recording, x, sizes) && is_finite(sizes))
    }

    pub(super) fn jacobian(
        &mut self,
        recorder: Recorder,
        x: &[f64],
        jacobian: &mut [f64],
    ) -> Result<()> {
        self.differentiate(recorder, x, |recording, _| {
            recording.jacobian(x, jacobian);
            !recording.tape.selects || is_finite(jacobian)
        })
    }
}
