//! The one place that chooses a route: from a count of operations, and never from a clock.
//!
//! Costs are in additions of plain floats, rounded from the `gradients` and `objectives` benchmarks.

use super::lanes::{gradient_passes, hessian_passes};
use crate::graph::{Census, Tape};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Route {
    /// Dual numbers with several lanes.
    Lanes,
    /// A tape of partials.
    Tape,
    /// The recording, in batches if it has like terms.
    #[default]
    Graph,
}

/// A short function takes less than a solver's iteration on any route, so its last bits matter more
/// than its speed: users lock them in tables. It keeps to narrow lanes, or else to its recording.
const SHORT_ON_LANES: usize = 64;
const SHORT_RECORDING: usize = 128;
/// The calls that share the cost of a plan: those of a modest solve.
const EXPECTED_CALLS: usize = 40;

/// An elementary function with its derivative, alone and in a batch.
const FUNCTION: usize = 25;
const BATCHED_FUNCTION: usize = 8;
/// Writing and sweeping one operation on the tape, and one further sweep along eight directions.
const TAPED: usize = 10;
const SWEPT: usize = 15;
/// Recording and planning one operation.
const PLANNED: usize = 60;
/// Compiling one operation of a model with its Jacobian and Hessian, for each parameter.
const COMPILED: usize = 2000;
/// A call's fixed cost.
const PASS_CALL: usize = 20;
const TAPE_CALL: usize = 150;
const BATCH_CALL: usize = 700;
/// Each step of a recurrence is a batch of its own.
const BATCH_STEP: usize = 200;
/// One operation of a kernel, forward and backward, however few its terms.
const KERNEL_STEP: usize = 40;
/// Planning for, gathering and scattering a value that lies far back in a recurrence.
const RECALLED: usize = 30;

/// What is known of a function when its route is chosen.
#[derive(Clone, Copy, Default)]
pub(super) struct Shape {
    pub(super) census: Census,
    pub(super) variables: usize,
    pub(super) scalar: bool,
    pub(super) takes_duals: bool,
}

impl Shape {
    fn lanes(&self) -> usize {
        let Census { operations, functions, .. } = self.census;
        let pass = |width: usize| {
            let seeds = self.variables * width / 2;
            operations * (2 + width) * 2 / 5 + FUNCTION * functions + seeds + PASS_CALL
        };
        let passes = gradient_passes(self.variables);
        passes.fold(0, |sum, variables| sum.saturating_add(pass(variables.len())))
    }

    fn tape(&self) -> usize {
        let Census { operations, functions, outputs, .. } = self.census;
        let sweeps = if self.scalar { 0 } else { outputs.min(self.variables).div_ceil(8) };
        operations.saturating_mul(TAPED + SWEPT * sweeps) + FUNCTION * functions + TAPE_CALL
    }

    fn batches(&self) -> usize {
        let Census { operations, functions, depth, recalls, .. } = self.census;
        let steps = BATCH_STEP * depth.saturating_sub(Census::DEPTH_OF_A_TERM) + RECALLED * recalls;
        let planning = operations * PLANNED / EXPECTED_CALLS;
        operations * 3 / 2 + BATCHED_FUNCTION * functions + steps + planning + BATCH_CALL
    }

    /// The better of the two routes that call the function at each point, and its cost.
    pub(super) fn direct(&self) -> (Route, usize) {
        let lanes = self.takes_duals.then(|| self.lanes()).filter(|&cost| cost <= self.tape());
        lanes.map_or((Route::Tape, self.tape()), |cost| (Route::Lanes, cost))
    }

    pub(super) fn is_short(&self) -> bool {
        self.census.operations <= SHORT_ON_LANES
    }

    pub(super) fn keeps_to_recording(&self) -> bool {
        let on_lanes = self.scalar && self.direct().0 == Route::Lanes;
        self.census.operations <= SHORT_RECORDING && !on_lanes
    }

    /// Whether batches would be quickest, for as long as the branches go the same way.
    pub(super) fn suits_batches(&self) -> bool {
        !self.census.reads && self.batches() < self.direct().1
    }

    /// Whether the function is too shallow to hold a recurrence.
    pub(super) fn is_one_sum(&self) -> bool {
        self.census.depth <= Census::DEPTH_OF_A_TERM
    }

    /// The operations that kernels may have in all, and still beat the direct route.
    pub(super) fn plan_budget(&self) -> usize {
        self.direct().1 / KERNEL_STEP
    }

    /// The calls before a plan that a flipped branch could void: a modest solve's, and then as
    /// many as cost what the plan does.
    pub(super) fn calls_worth_a_plan(&self) -> usize {
        EXPECTED_CALLS + (self.census.operations * PLANNED).div_ceil(self.direct().1)
    }

    /// Whether passes of second-order lanes give the Hessian sooner than the tape does.
    pub(super) fn hessian_suits_lanes(&self) -> bool {
        let Census { operations, functions, .. } = self.census;
        let curved = 2 * FUNCTION * functions;
        let sweeps = 2 * SWEPT * self.variables.div_ceil(8);
        self.is_short()
            || hessian_passes(self.variables) * (7 * operations + curved + PASS_CALL)
                <= (2 * TAPED + sweeps) * operations + curved + 2 * TAPE_CALL
    }

    /// Whether a plan for one point gives the Hessian's blocks sooner than the tape its columns.
    pub(super) fn hessian_suits_blocks(&self) -> bool {
        self.batches() < self.tape() && 2 * SWEPT * self.variables.div_ceil(8) > 2 * PLANNED
    }
}

/// Whether to compile a model's recording of one row, and run that over all `rows` in SIMD.
pub(crate) fn suits_kernels(row: &Tape, parameters: usize, rows: usize, takes_duals: bool) -> bool {
    let census = Census { outputs: rows, ..Census::of_recording(row) };
    let shape = Shape { census, variables: parameters, scalar: false, takes_duals };
    let compiling = census.operations.saturating_mul(COMPILED * parameters);
    let calling = shape.direct().1.saturating_mul(rows * EXPECTED_CALLS);
    !row.branches() && (shape.keeps_to_recording() || compiling < calling)
}
