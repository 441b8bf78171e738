//! The route in use: chosen at the first call, and changed only by what the function does.

use super::recording::Recording;
use super::route::{Route, Shape};
use crate::error::Result;
use crate::graph::{Call, Census, Partials};

#[derive(Default)]
pub(super) struct Choice {
    pub(super) route: Route,
    pub(super) shape: Shape,
    /// False once the function's numbers have strayed to other threads: only lanes serve then.
    pub(super) recordable: bool,
    trial: Option<Trial>,
}

/// A function that suits batches but branches gets a trial of them now and then, and keeps them
/// until a branch flips. The wait between trials doubles, so failed ones cost ever less.
struct Trial {
    wait: usize,
    remaining: usize,
    /// The recording that is on trial.
    generation: usize,
}

impl Choice {
    /// `partials` is dropped if the recording is to serve.
    pub(super) fn new(
        mut shape: Shape,
        recording: &mut Recording,
        partials: &mut Partials,
        function: Call,
        x: &[f64],
    ) -> Result<Self> {
        let wants_graph = |shape: &Shape| {
            shape.keeps_to_recording() || (shape.suits_batches() && !shape.census.compares)
        };
        if wants_graph(&shape) {
            if shape.is_one_sum() && !shape.keeps_to_recording() {
                *partials = Partials::default();
            }
            recording.reserve(shape.census.operations);
            let tape = recording.tape_at(function, x)?;
            // Only the recording shows all of a closure's operations, and how values are shared.
            if !(shape.takes_duals && shape.is_one_sum()) {
                shape.census = Census::of_recording(tape);
            }
        }
        if wants_graph(&shape) {
            *partials = Partials::default();
            if shape.keeps_to_recording() || recording.plan_within(x, shape.plan_budget()) {
                return Ok(Self::graph(shape, recording));
            }
        }
        let wait = shape.calls_worth_a_plan();
        let trial = Trial { wait, remaining: wait, generation: 0 };
        let trial = (shape.census.compares && shape.suits_batches()).then_some(trial);
        Ok(Self { trial, ..Self::direct(shape) })
    }

    pub(super) fn graph(shape: Shape, recording: &mut Recording) -> Self {
        recording.plans = true;
        Self { route: Route::Graph, shape, recordable: true, trial: None }
    }

    pub(super) fn direct(shape: Shape) -> Self {
        Self { route: shape.direct().0, shape, recordable: true, trial: None }
    }

    pub(super) fn lanes_only(shape: Shape) -> Self {
        Self { route: Route::Lanes, shape, recordable: false, trial: None }
    }

    /// Whether the route may change at the next call.
    pub(super) fn is_on_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// Begins or ends a trial, if it is time to.
    pub(super) fn review(
        &mut self,
        recording: &mut Recording,
        function: Call,
        x: &[f64],
    ) -> Result<()> {
        let Some(trial) = &mut self.trial else { return Ok(()) };
        if self.route != Route::Graph {
            trial.remaining = trial.remaining.saturating_sub(1);
            if trial.remaining == 0 {
                recording.tape_at(function, x)?;
                (self.route, trial.generation) = (Route::Graph, recording.generation);
            }
        } else if recording.generation != trial.generation || recording.is_irregular() {
            trial.wait = trial.wait.saturating_mul(2);
            (self.route, trial.remaining) = (self.shape.direct().0, trial.wait);
        }
        recording.plans = self.route == Route::Graph;
        Ok(())
    }
}
