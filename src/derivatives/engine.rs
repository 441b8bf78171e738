//! Each derivative on the chosen route.

use super::choice::Choice;
use super::function::{FirstOrder, FirstPass, Function, Kind, Pass, SecondOrder};
use super::hessian::Effort;
use super::lanes::Lanes;
use super::route::{Route, Shape};
use super::sweeps::{Sweeps, VALUES, Wanted};
use crate::error::{Error, ErrorKind, Result, check_length};
use crate::graph::{Call, Census, Order, Tape, Var};
use crate::linalg::Symmetric;
use crate::linalg::vector::is_finite;
use crate::objective::with_length_check;

#[derive(Default)]
pub(crate) struct Engine {
    choice: Choice,
    /// The number of variables that the route was chosen for, and whether for an objective.
    chosen_for: Option<(usize, bool)>,
    /// The same, if the route needs no review.
    settled_for: Option<(usize, bool)>,
    /// The function is another at each call, so no recording of it is kept.
    changes: bool,
    lanes: Lanes,
    sweeps: Sweeps,
}

#[inline(always)]
fn on_var(f: &dyn FirstOrder) -> impl Fn(&[Var], &mut Vec<Var>) {
    |x, outputs| f.on_var(x, outputs)
}

impl Engine {
    /// For a function that is another at each call, such as a model on one block of rows.
    pub(crate) fn for_changing_function() -> Self {
        Self { changes: true, ..Self::default() }
    }

    /// Notes the values that the function's parameters now have.
    pub(super) fn set_parameters(&mut self, values: std::sync::Arc<[f64]>) {
        self.sweeps.partials.forget();
        self.sweeps.recording.set_parameters(values);
    }

    /// Whether the function was seen to compare or read a value.
    pub(crate) fn branches(&self) -> bool {
        let Census { compares, reads, .. } = self.choice.shape.census;
        compares || reads || self.sweeps.recording.jumps()
    }

    /// Chooses or reviews the route, and returns whether it is the lanes.
    #[inline(always)]
    fn on_lanes(&mut self, f: &dyn FirstOrder, x: &[f64]) -> Result<bool> {
        if self.settled_for != Some((x.len(), f.kind().scalar)) {
            self.review(f, x)?;
        }
        Ok(self.choice.route == Route::Lanes)
    }

    #[inline(never)]
    fn review(&mut self, f: &dyn FirstOrder, x: &[f64]) -> Result<()> {
        let Kind { scalar, recorded, .. } = f.kind();
        let key = Some((x.len(), scalar));
        let outcome = if self.chosen_for == key {
            self.choice.review(&mut self.sweeps.recording, &on_var(f), x)
        } else if x.is_empty() {
            Err(Error::input("the point is empty: give one value for each variable"))
        } else {
            let mut sweeps = Sweeps::new(scalar);
            sweeps.recording.parameters = self.sweeps.recording.parameters.unrecorded();
            *self = Self { changes: self.changes, sweeps, ..Self::default() };
            let takes_duals = !recorded;
            self.lanes = Lanes::new(x.len(), false);
            self.choice.shape =
                Shape { variables: x.len(), scalar, takes_duals, ..Shape::default() };
            with_length_check(x.len(), || self.choose(f, x))
        };
        outcome.or_else(|error| self.fall_back_on_lanes(error))?;
        (self.chosen_for, self.settled_for) = (key, key.filter(|_| !self.choice.is_on_trial()));
        Ok(())
    }

    fn choose(&mut self, f: &dyn FirstOrder, x: &[f64]) -> Result<()> {
        let (function, Kind { recorded, parsed, .. }) = (&on_var(f), f.kind());
        let (Sweeps { recording, partials, .. }, shape) =
            (&mut self.sweeps, &mut self.choice.shape);
        if parsed && !self.changes {
            recording.tape_at(function, x)?;
            self.choice = Choice::graph(*shape, recording);
            return Ok(());
        }
        shape.census = if recorded {
            partials.write(function, x, Order::First)?;
            partials.census()?
        } else {
            Census::of_call(x, |x, census| {
                f.first_order(FirstPass::Count(Pass(x, &mut |output| census.add_output(output))));
            })
        };
        if self.changes {
            self.choice = Choice::direct(*shape);
            return Ok(());
        }
        self.choice = match Choice::new(*shape, recording, partials, function, x) {
            // The tape was written, so this call has its answer whatever the next one finds.
            Err(_) if recorded => Choice::direct(*shape),
            choice => choice?,
        };
        self.lanes =
            Lanes::new(x.len(), self.choice.route == Route::Lanes && self.choice.shape.is_short());
        Ok(())
    }

    /// Dual numbers need no recording, so they also serve a function that starts threads.
    fn fall_back_on_lanes(&mut self, error: Error) -> Result<()> {
        if error.kind() != ErrorKind::Unsupported || !self.choice.shape.takes_duals {
            return Err(error);
        }
        self.choice = Choice::lanes_only(self.choice.shape);
        self.sweeps = Sweeps::new(self.choice.shape.scalar);
        Ok(())
    }

    /// Computes on the tape or the recording: the route is one of them, or the lanes gave NaN or
    /// infinity. Returns false if the lanes must serve after all.
    #[inline(never)]
    fn sweep(&mut self, function: Call, x: &[f64], wanted: &mut Wanted) -> Result<bool> {
        if !self.choice.recordable {
            return Ok(false);
        }
        if self.changes {
            self.sweeps.forget();
        }
        match self.sweeps.compute(function, x, &mut self.choice, wanted) {
            Ok(()) => Ok(true),
            Err(error) => self.fall_back_on_lanes(error).map(|()| false),
        }
    }

    /// Runs `by_lanes` or a sweep, and the other if the first cannot serve. `by_lanes` returns
    /// whether its result is finite.
    #[inline(always)]
    fn compute(
        &mut self,
        f: &dyn FirstOrder,
        x: &[f64],
        mut lanes_first: bool,
        mut wanted: Wanted,
        by_lanes: impl Fn(&mut Lanes, &mut Wanted) -> Result<bool>,
    ) -> Result<()> {
        loop {
            if lanes_first && by_lanes(&mut self.lanes, &mut wanted)? {
                return Ok(());
            }
            let recordable = self.choice.recordable;
            if self.sweep(&on_var(f), x, &mut wanted)? || (lanes_first && !recordable) {
                return Ok(());
            }
            lanes_first = true;
        }
    }

    pub(crate) fn value_count(&mut self, f: &dyn FirstOrder, x: &[f64]) -> Result<usize> {
        self.on_lanes(f, x)?;
        if self.choice.route == Route::Graph {
            return Ok(self.sweeps.recording.tape_at(&on_var(f), x)?.outputs.len());
        }
        Ok(self.choice.shape.census.outputs)
    }

    pub(crate) fn values(
        &mut self,
        f: &dyn FirstOrder,
        x: &[f64],
        values: &mut [f64],
    ) -> Result<()> {
        self.on_lanes(f, x)?;
        let plain = self.choice.route != Route::Graph && self.choice.shape.takes_duals;
        self.compute(f, x, plain, Wanted::Values(values), |lanes, wanted| {
            let Wanted::Values(values) = wanted else { return Ok(false) };
            check_length(VALUES, values.len(), lanes.values(f, x, values))?;
            Ok(is_finite(values))
        })
    }

    #[inline(always)]
    pub(crate) fn gradient<F: Function>(
        &mut self,
        f: &F,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64> {
        let settled = self.settled_for == Some((2, true)) && self.choice.route == Route::Lanes;
        if let (false, true, &[a, b], [da, db]) = (F::RECORDED, settled, x, &mut *gradient) {
            let value;
            (value, [*da, *db]) = Lanes::gradient_in_two(f, [a, b]);
            if (value + *da + *db).is_finite() {
                return Ok(value);
            }
        }
        self.any_gradient(f, x, gradient)
    }

    fn any_gradient(&mut self, f: &dyn FirstOrder, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let (lanes, mut value) = (self.on_lanes(f, x)?, [f64::NAN]);
        self.compute(f, x, lanes, Wanted::Gradient(&mut value, gradient), |lanes, wanted| {
            let Wanted::Gradient(value, gradient) = wanted else { return Ok(false) };
            lanes.jacobian(f, x, *value, gradient);
            Ok(gradient.iter().fold(value[0].is_finite(), |all, slope| all & slope.is_finite()))
        })?;
        Ok(value[0])
    }

    /// Fills `values`, and `jacobian` row after row.
    pub(crate) fn jacobian(
        &mut self,
        f: &dyn FirstOrder,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<()> {
        let lanes = self.on_lanes(f, x)?;
        self.compute(f, x, lanes, Wanted::Jacobian(values, jacobian), |lanes, wanted| {
            let Wanted::Jacobian(values, jacobian) = wanted else { return Ok(false) };
            check_length(VALUES, values.len(), lanes.jacobian(f, x, values, jacobian))?;
            Ok(is_finite(values) && is_finite(jacobian))
        })
    }

    pub(crate) fn hessian_product(
        &mut self,
        f: &dyn SecondOrder,
        x: &[f64],
        direction: &[f64],
        product: &mut [f64],
    ) -> Result<()> {
        let lanes = self.on_lanes(f, x)?;
        self.compute(f, x, lanes, Wanted::Product(direction, product), |lanes, wanted| {
            let Wanted::Product(direction, product) = wanted else { return Ok(false) };
            lanes.hessian_product(f, x, direction, product);
            Ok(is_finite(product))
        })
    }

    /// Fills `hessian`, unless that is beyond `effort`.
    pub(crate) fn hessian(
        &mut self,
        f: &dyn SecondOrder,
        x: &[f64],
        effort: Effort,
        hessian: &mut Symmetric,
    ) -> Result<bool> {
        let lanes = self.on_lanes(f, x)? && self.choice.shape.hessian_suits_lanes();
        let mut found = false;
        self.compute(
            f,
            x,
            lanes,
            Wanted::Hessian(effort, hessian, &mut found),
            |lanes, wanted| {
                let Wanted::Hessian(_, hessian, found) = wanted else { return Ok(false) };
                **found = x.len() <= effort.largest_dense();
                if **found {
                    lanes.hessian(f, x, hessian);
                }
                Ok(is_finite(&hessian.values))
            },
        )?;
        Ok(found)
    }

    /// Runs `work` on the recording's side, if the function can be recorded.
    pub(super) fn recorded<T>(
        &mut self,
        f: &dyn FirstOrder,
        x: &[f64],
        work: impl FnOnce(&mut Sweeps, Call) -> Result<T>,
    ) -> Result<Option<T>> {
        self.on_lanes(f, x)?;
        if !self.choice.recordable {
            return Ok(None);
        }
        match work(&mut self.sweeps, &on_var(f)) {
            Ok(result) => Ok(Some(result)),
            Err(error) => self.fall_back_on_lanes(error).map(|()| None),
        }
    }

    /// The recording that holds at `x`, if the function can be recorded.
    pub(super) fn tape_at(&mut self, f: &dyn FirstOrder, x: &[f64]) -> Result<Option<&Tape>> {
        let found = self.recorded(f, x, |sweeps, f| sweeps.recording.tape_at(f, x).map(|_| ()))?;
        Ok(found.map(|()| &self.sweeps.recording.tape))
    }

    /// Drops what was recorded if the function has changed since, and returns whether it had.
    pub(super) fn refresh(&mut self, f: &dyn FirstOrder, x: &[f64]) -> Result<bool> {
        self.sweeps.partials.forget();
        let Kind { scalar, recorded, parsed } = f.kind();
        if parsed || !self.sweeps.recording.ready || self.chosen_for != Some((x.len(), scalar)) {
            return Ok(false);
        }
        let mut plain = vec![f64::NAN; self.sweeps.recording.tape.outputs.len()];
        let count = match recorded {
            false => self.lanes.values(f, x, &mut plain),
            true => self.sweeps.plain_values(&on_var(f), x, &mut plain)?,
        };
        let stale = count != plain.len()
            || self.recorded(f, x, |sweeps, f| sweeps.is_stale(f, x, &plain))? == Some(true);
        if stale {
            (self.chosen_for, self.settled_for) = (None, None);
        }
        Ok(stale)
    }
}

#[cfg(test)]
impl Engine {
    pub(super) fn force(
        &mut self,
        choice: impl FnOnce(Shape, &mut super::recording::Recording) -> Choice,
    ) {
        self.choice = choice(self.choice.shape, &mut self.sweeps.recording);
        self.lanes = Lanes::new(self.choice.shape.variables, false);
    }

    pub(super) fn route_and_recording(&self) -> (Route, bool) {
        (self.choice.route, self.sweeps.recording.ready)
    }
}
