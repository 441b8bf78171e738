//! Functions with parameters, whose recording serves all their values.
//!
//! Such a function reads its parameters from the end of a slice that is longer than its variables.
//! Given the variables alone, as on the routes that keep no recording, it takes them as constants.

use super::Derivatives;
use crate::error::Result;
use crate::graph::{Call, Mode, Prelude, Tape, record};
use std::sync::Arc;

/// What a recording keeps so as to follow its parameters.
#[derive(Default)]
pub(super) struct Parameters {
    values: Option<Arc<[f64]>>,
    /// The function was seen to read a number with `.re()`. If that was a parameter, it would pin
    /// the recording to one point, so they are recorded as plain constants.
    are_constants: bool,
    recorded: Option<Box<Recorded>>,
}

struct Recorded {
    /// In the variables and then the parameters.
    whole: Tape,
    prelude: Prelude,
    gradient_prelude: Option<Prelude>,
}

impl Parameters {
    /// The same values, for another recording.
    pub(super) fn unrecorded(&self) -> Self {
        Self { values: self.values.clone(), are_constants: self.are_constants, recorded: None }
    }

    /// Records `function` at `x` so that the parameters can change, if it has any and they can.
    pub(super) fn record(&mut self, function: Call, x: &[f64], mode: Mode) -> Result<Option<Tape>> {
        self.recorded = None;
        let Some(values) = self.values.as_deref().filter(|_| !self.are_constants) else {
            return Ok(None);
        };
        let whole = record(&[x, values].concat(), mode, |inputs| {
            let mut outputs = Vec::new();
            function(inputs, &mut outputs);
            outputs
        })?;
        self.are_constants = whole.pinned;
        if self.are_constants {
            return Ok(None);
        }
        let (prelude, mut tape) = Prelude::split(&whole, x.len());
        prelude.fill(values, &mut tape);
        self.recorded = Some(Box::new(Recorded { whole, prelude, gradient_prelude: None }));
        Ok(Some(tape))
    }

    /// The gradient of the `tape` that was last recorded.
    pub(super) fn gradient_tape(&mut self, tape: &Tape) -> Tape {
        let Some((recorded, values)) = self.recorded.as_mut().zip(self.values.as_deref()) else {
            return tape.gradient_tape(0);
        };
        let mut whole = recorded.whole.gradient_tape(0);
        whole.outputs.truncate(tape.variables);
        let (prelude, mut gradient) = Prelude::split(&whole, tape.variables);
        recorded.gradient_prelude.insert(prelude).fill(values, &mut gradient);
        gradient
    }

    /// Writes new values into the recorded `tape` and its `gradient`. Returns whether they hold.
    pub(super) fn set(
        &mut self,
        values: Arc<[f64]>,
        tape: &mut Tape,
        gradient: Option<&mut Tape>,
    ) -> bool {
        let values = self.values.insert(values);
        let Some(Recorded { prelude, gradient_prelude, .. }) = self.recorded.as_deref() else {
            return false;
        };
        if let Some((prelude, gradient)) = gradient_prelude.as_ref().zip(gradient) {
            prelude.fill(values, gradient);
        }
        prelude.fill(values, tape)
    }
}

impl<F> Derivatives<F> {
    /// The function. If it is changed, `forget` or `set_parameters` must follow.
    pub(crate) fn function_mut(&mut self) -> &mut F {
        &mut self.function
    }

    /// Drops all that is known of the function, its parameters included.
    pub(crate) fn forget(&mut self) {
        (self.engine, self.rows) = (Default::default(), None);
    }

    /// Notes the values that the function's parameters now have.
    pub(crate) fn set_parameters(&mut self, values: Arc<[f64]>) {
        self.engine.set_parameters(values);
    }
}
