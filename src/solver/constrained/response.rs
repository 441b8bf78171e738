//! How a constrained minimum moves with the parameters (Fiacco 1983, theorem 3.2.2).

use super::gauge::Gauge;
use super::state::{Interior, Task};
use crate::error::Result;

/// The share of a change in a constraint that may stay unmet, where the constraints are dependent.
/// It is near 1 if they cannot follow the parameter together.
const UNMET: f64 = 1e-4;

impl Interior {
    /// Calls `emit(i, j, ∂xᵢ/∂pⱼ)` for the regular minimum that the run ended at, or says why not.
    pub(crate) fn respond(
        &self,
        task: &mut Task,
        mut emit: impl FnMut(usize, usize, f64),
    ) -> Result<Result<(), &'static str>> {
        if !self.account.is_strict {
            return Ok(Err(
                "it is degenerate, since it touches a constraint, bound or kink that does not press on it, and so moves with a parameter in one direction only",
            ));
        }
        let (program, system) = task.parts(&self.form, &self.pins)?;
        let mut again = self.here.clone();
        let is_same = again.entries.len() == program.limits.len()
            && again.variables() == program.variables()
            && program.evaluate(&mut again)?
            && (again.value, &again.constraints) == (self.here.value, &self.here.constraints);
        if !is_same {
            return Ok(Err("the run is of another function, or of other constraints"));
        }
        program.differentiate(&self.here, 1.0)?;
        let gauge = Gauge::at(program, &self.here, &self.reach, &self.set.held);
        let shifts = self.set.factor(program, system, &gauge, 0.0)?;
        let Some(shifts) = shifts.filter(|shifts| shifts.curvature == 0.0) else {
            return Ok(Err("the curvature along the active set is singular"));
        };
        let (n, order) = (program.variables(), program.limits.len());
        for parameter in self.stated..self.form.x.len() {
            if program.steep.contains(&parameter) {
                return Ok(Err("it is not finite"));
            }
            let (mut unit, mut slopes) = (vec![0.0; order], vec![0.0; order]);
            unit[parameter] = 1.0;
            program.matrix.multiply(&unit, &mut slopes);
            let residuals = slopes.split_off(n);
            slopes.resize(order, 0.0);
            let step = system.solve(program, &slopes, &residuals);
            let is_unmet = |(i, change): (usize, &f64)| {
                let unmet = change.abs() * shifts.softness_of(&gauge, n + i);
                unmet > UNMET * gauge.sizes[n + i] / gauge.sizes[parameter]
            };
            if step.multipliers.iter().enumerate().any(is_unmet) {
                return Ok(Err("more constraints are active than can follow a parameter together"));
            }
            (0..self.stated).for_each(|i| emit(i, parameter - self.stated, step.entries[i]));
        }
        Ok(Ok(()))
    }
}
