//! Whether a stationary point is regular: the derivatives are much the same a little way from it.

use super::{Trial, normalised, weakest};
use crate::error::Result;
use crate::linalg::vector::{add_scaled, dot};
use crate::solver::constrained::gauge::{Gauge, NOISE};
use crate::solver::constrained::program::Program;
use crate::solver::step::interior::active_set::{ActiveSet, Shifts, Stationary};

/// The curvature is compared this far away, relative to the variables. Within the usual tolerance
/// of a singular point, it changes there many times over.
const NEARBY: f64 = 1e-5;
/// Newton's method contracts if the derivatives change by less than this share (Kantorovich).
const SAME: f64 = 0.5;
/// A direction with no curvature of its own stands out after so many.
const FEW_ROUNDS: usize = 2;

impl Trial<'_, '_> {
    /// Whether Newton's method contracts, and the curvature is much the same nearby.
    ///
    /// Steps that end in rounding, or that limits cut short, do not show that they shrink. The change
    /// of the derivatives along the last one then tells the same.
    pub(super) fn is_regular(&mut self, set: &ActiveSet, shifts: Shifts) -> Result<bool> {
        let Stationary { gauge, step, was_quick, is_close, .. } = self.evidence;
        let n = self.program.variables();
        if shifts.curvature > 0.0
            || !(*was_quick || (*is_close && gauge.length(&step.entries) < NEARBY))
        {
            return Ok(false);
        }
        let is_vertex =
            set.held.iter().filter(|&&held| held).count() == n && shifts.softness == 0.0;
        let weak = (!is_vertex).then(|| weakest(self.program, self.system, gauge, 0, FEW_ROUNDS));
        if let Some(weak) = weak.flatten()
            && !self.curvature_lasts(&weak)?
        {
            return Ok(false);
        }
        let last = normalised(gauge, step.entries[..n].to_vec()).filter(|_| !was_quick);
        let Some(last) = last else { return Ok(true) };
        Ok(self.curvature_lasts(&last)? && self.slopes_last(&last)?)
    }

    /// Differentiates a little way along `direction`. Returns the move, if all is finite there.
    fn look_nearby(&mut self, direction: &[f64]) -> Result<Option<Vec<f64>>> {
        let mut nearby = self.point.clone();
        add_scaled(&mut nearby.entries[..direction.len()], NEARBY, direction);
        for (x, &(low, high)) in nearby.entries.iter_mut().zip(&self.program.limits) {
            *x = x.clamp(low, high);
        }
        let moves = nearby.x().iter().zip(self.point.x()).map(|(to, from)| to - from).collect();
        Ok(self.program.differentiate(&nearby, 1.0)?.then_some(moves))
    }

    /// Whether the curvature in a direction is much the same a little way along it, and the slope
    /// changes as it says. A slope that cancels to 0 far out on an asymptote does not.
    fn curvature_lasts(&mut self, direction: &[f64]) -> Result<bool> {
        let Some(moves) = self.look_nearby(direction)? else { return Ok(false) };
        let along = |program: &Program| {
            let entries = program.matrix.entries().take_while(|entry| entry.0 < moves.len());
            let copies = |i: usize, j: usize| if i == j { 1.0 } else { 2.0 };
            let terms = entries.map(|(i, j, entry)| copies(i, j) * moves[i] * entry * moves[j]);
            (dot(&moves, &program.slopes), terms.sum::<f64>())
        };
        let (slope_there, there) = along(self.program);
        self.program.differentiate(self.point, 1.0)?;
        let (slope, here) = along(self.program);
        // A tail that has faded has a steady curvature too, but the value cannot show it.
        let is_hidden = here.abs() <= NOISE * self.evidence.gauge.level * NEARBY * NEARBY;
        if is_hidden && self.program.faded(self.point.x())? > 0.0 {
            return Ok(false);
        }
        Ok([there, slope_there - slope].iter().all(|seen| (seen - here).abs() <= SAME * here.abs()))
    }

    /// Whether the active constraints' slopes are. One that vanishes here is many times as steep there.
    pub(super) fn slopes_last(&mut self, direction: &[f64]) -> Result<bool> {
        let (held, is_finite) = (&self.set.held, self.look_nearby(direction)?.is_some());
        let nearby = Gauge::at(self.program, self.point, self.reach, held).sizes;
        let lasts = |k: usize| !held[k] || nearby[k] <= (1.0 + SAME) * self.evidence.gauge.sizes[k];
        Ok(is_finite && (direction.len()..held.len()).all(lasts))
    }
}
