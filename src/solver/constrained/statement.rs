//! A constrained problem as its author gave it.

use crate::error::{Error, Result};
use crate::graph::{Mode, Tape, Var, record};
use crate::objective::{Objective, VectorFunction, with_length_check};
use crate::solver::bounds::Bounds;
use std::rc::Rc;

/// A function of any type, in the form that can be recorded. It takes the variables and the
/// parameters.
pub(crate) type Recordable<'a, Output> = Rc<dyn Fn(&[Var], &[Var]) -> Output + 'a>;

/// A function, with a range for each of its values.
#[derive(Clone)]
pub(crate) struct Constraints<'a> {
    pub(crate) function: Recordable<'a, Vec<Var>>,
    pub(crate) ranges: Vec<(f64, f64)>,
}

impl<'a> Constraints<'a> {
    pub(crate) fn new(function: impl VectorFunction + 'a, ranges: &[(f64, f64)]) -> Self {
        Self { function: Rc::new(move |x, _| function.eval_on_var(x)), ranges: ranges.to_vec() }
    }
}

/// Its points are *extended*: the parameters follow the variables, and equal bounds hold them.
#[derive(Clone)]
pub(crate) struct Statement<'a> {
    pub(crate) objective: Recordable<'a, Var>,
    pub(crate) maximizes: bool,
    pub(crate) constraints: Vec<Constraints<'a>>,
    pub(crate) bounds: Option<Vec<(f64, f64)>>,
    pub(crate) parameters: Vec<f64>,
}

impl<'a> Statement<'a> {
    pub(crate) fn new(f: impl Objective + 'a) -> Self {
        Self::of(Rc::new(move |x, _| f.eval_on_var(x)))
    }

    pub(crate) fn of(objective: Recordable<'a, Var>) -> Self {
        let (constraints, parameters) = (Vec::new(), Vec::new());
        Self { objective, maximizes: false, constraints, bounds: None, parameters }
    }

    pub(super) fn extended(&self, x: &[f64]) -> Vec<f64> {
        [x, &self.parameters].concat()
    }

    pub(crate) fn ranges(&self) -> impl Iterator<Item = (f64, f64)> {
        self.constraints.iter().flat_map(|constraints| constraints.ranges.iter().copied())
    }

    /// The bounds of an extended point. Refuses bounds and ranges that hold no number.
    pub(crate) fn checked_bounds(&self, length: usize) -> Result<Vec<(f64, f64)>> {
        for (i, (low, high)) in self.ranges().enumerate() {
            let fault = if low > high {
                format!("is crossed: {low} is above {high}")
            } else if !(low < f64::INFINITY && high > f64::NEG_INFINITY) {
                format!("is from {low} to {high}, and holds no number")
            } else {
                continue;
            };
            return Err(Error::input(format!("the range of constraint {} {fault}", i + 1)));
        }
        let variables = length.saturating_sub(self.parameters.len());
        let bounds = Bounds::given(self.bounds.as_deref(), variables)?;
        let held = self.parameters.iter().map(|&value| (value, value));
        Ok((0..variables).map(|j| bounds.of(j)).chain(held).collect())
    }

    /// The constraints' values and then the objective's, and the first count that was wrong.
    pub(super) fn outputs(&self, x: &[Var]) -> (Vec<Var>, Option<(usize, usize)>) {
        let (x, parameters) = x.split_at(x.len() - self.parameters.len());
        let (mut outputs, mut mismatch) = (Vec::new(), None);
        for Constraints { function, ranges } in &self.constraints {
            let mut values = function(x, parameters);
            if values.len() != ranges.len() {
                mismatch.get_or_insert((values.len(), ranges.len()));
                values = vec![Var::from(f64::NAN); ranges.len()];
            }
            outputs.append(&mut values);
        }
        let value = (self.objective)(x, parameters);
        outputs.push(if self.maximizes { -value } else { value });
        (outputs, mismatch)
    }

    pub(super) fn record(&self, x: &[f64]) -> Result<Tape> {
        let mut mismatch = None;
        let outputs = |x: &[Var]| {
            let outputs;
            (outputs, mismatch) = self.outputs(x);
            outputs
        };
        let record = || with_length_check(x.len(), || record(x, Mode::Float, outputs));
        let tape = with_length_check(x.len() - self.parameters.len(), record)?;
        mismatch.map_or(Ok(tape), |(values, ranges)| {
            Err(Error::input(format!(
                "the constraints' function has {values} values, but the list of ranges has length \
                 {ranges}: give one (low, high) pair for each value"
            )))
        })
    }
}
