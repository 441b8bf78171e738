//! The subproblem solved by factoring H + λI, the hard case included (Moré and Sorensen 1983).

use super::crossings;
use crate::linalg::Symmetric;
use crate::linalg::vector::{add_scaled, assign, dot, norm};
use crate::solver::minimum::model::Model;

/// How far from the radius a step's length may be, and how far from the best its decrease.
const SLACK: f64 = 0.1;
/// A shift below this share of the matrix is as good as none.
const NEGLIGIBLE_SHIFT: f64 = 1e-40;
const MOST_FACTORISATIONS: usize = 50;

#[derive(Clone, Default)]
pub(crate) struct Exact {
    trial: Vec<f64>,
    spare: Vec<f64>,
}

/// The lowest diagonal entry, and a bound on the eigenvalues' magnitude.
fn extent(matrix: &Symmetric, sums: &mut Vec<f64>) -> (f64, f64) {
    sums.clear();
    sums.resize(matrix.order(), 0.0);
    matrix.entries().for_each(|(i, j, entry)| {
        sums[i] += entry.abs();
        sums[j] += if i == j { 0.0 } else { entry.abs() };
    });
    let lowest = (0..matrix.order()).map(|i| matrix.diagonal(i)).fold(f64::INFINITY, f64::min);
    (lowest, sums.iter().copied().fold(0.0, f64::max))
}

impl Exact {
    /// Sets `step` to the lowest point within `radius` of a direct model.
    pub(crate) fn solve(&mut self, model: &mut Model, radius: f64, step: &mut Vec<f64>) {
        model.downhill(step);
        let definite = model.divide(0.0, step);
        if definite && norm(step) <= (1.0 + SLACK) * radius {
            return;
        }
        let Some((lowest, bound)) = model.matrix().map(|matrix| extent(matrix, &mut self.spare))
        else {
            return;
        };
        let pull = norm(&model.gradient) / radius;
        let (mut low, mut high) =
            ((-lowest).max(pull - bound).max(0.0), (pull + bound) * (1.0 + SLACK));
        let mut proposal =
            if definite { self.newton_shift(model, 0.0, step, radius) } else { f64::NAN };
        step.fill(0.0);
        for _ in 0..MOST_FACTORISATIONS {
            let inside = proposal > low && proposal < high;
            let shift = if inside {
                proposal
            } else {
                (low.sqrt() * high.sqrt()).max(low + 1e-3 * (high - low))
            };
            model.downhill(&mut self.trial);
            if !model.divide(shift, &mut self.trial) {
                (low, proposal) = (shift, f64::NAN);
                continue;
            }
            step.copy_from_slice(&self.trial);
            let length = norm(step);
            if (length - radius).abs() <= SLACK * radius {
                return;
            }
            proposal = self.newton_shift(model, shift, step, radius);
            if length > radius {
                low = shift;
                continue;
            }
            high = shift;
            // Twice the decrease of the shifted model, and what going to the boundary could add.
            let (gained, possible) = (-dot(&model.gradient, step) / radius / radius, shift);
            if possible <= 1e-3 * gained || shift <= NEGLIGIBLE_SHIFT * bound {
                return;
            }
            // The hard case: the gradient has almost nothing along the lowest eigenvector.
            let curvature = self.lowest_direction(model, shift);
            low = low.max(shift - curvature);
            let [back, forth] = crossings(step, &self.spare, radius);
            let multiple = if -back < forth { back } else { forth };
            if (multiple / radius) * (multiple / radius) * curvature <= SLACK * (gained + possible)
                && curvature < 0.5 * shift
            {
                return add_scaled(step, multiple, &self.spare);
            }
        }
        let excess = (norm(step) / radius).max(1.0);
        step.iter_mut().for_each(|entry| *entry /= excess);
    }

    /// Newton's next shift for 1/‖p(λ)‖ = 1/Δ, an equation that is nearly linear.
    fn newton_shift(&mut self, model: &mut Model, shift: f64, step: &[f64], radius: f64) -> f64 {
        let length = norm(step);
        self.spare.clear();
        self.spare.extend(step.iter().map(|entry| entry / length));
        model.divide(shift, &mut self.spare);
        shift + length / dot(step, &self.spare) * (length - radius) / radius
    }

    /// Leaves in `spare` a unit vector of low curvature in H + λI, and returns that curvature.
    fn lowest_direction(&mut self, model: &mut Model, shift: f64) -> f64 {
        model.random_direction(1, &mut self.spare);
        let mut curvature = 0.0;
        for _ in 0..3 {
            assign(&mut self.trial, &self.spare);
            model.divide(shift, &mut self.spare);
            let length = norm(&self.spare);
            self.spare.iter_mut().for_each(|entry| *entry /= length);
            curvature = dot(&self.trial, &self.spare) / length;
        }
        curvature
    }
}
