//! Tests on a box that use the interval Hessian.

use super::domain::{Side, has_shrunk};
use super::incumbent::Incumbent;
use super::linear::{Definiteness, Sweep, definiteness};
use super::program::Program;
use super::system::{Slopes, System};
use crate::interval::{Interval, Regularity};

/// The conditions on an objective's gradient at a minimiser.
pub(super) struct Curvature(System);

impl Curvature {
    pub(super) fn new(objective: &Program) -> Self {
        Self(System::new(objective.gradient()))
    }

    pub(super) fn cost(&self) -> f64 {
        self.0.cost()
    }

    /// Narrows a bounded box to the part that may hold a global minimiser, and returns a lower
    /// bound on the objective there, or `None` if nothing is left.
    pub(super) fn narrow(
        &mut self,
        x: &mut [Interval],
        domain: &[Side],
        resolution: f64,
        incumbent: &mut Incumbent,
    ) -> Option<f64> {
        let (system, n) = (&mut self.0, x.len());
        // A slope may point out of the domain on a face, and is zero elsewhere.
        for ((target, side), &x) in system.targets.iter_mut().zip(domain).zip(x.iter()) {
            target.lo = if side.reaches_high(x) { f64::NEG_INFINITY } else { 0.0 };
            target.hi = if side.reaches_low(x) { f64::INFINITY } else { 0.0 };
        }
        if system.linearise(x, Slopes::Everywhere) < Regularity::Smooth {
            return Some(f64::NEG_INFINITY);
        }
        let is_inside = |system: &System, i: usize| system.targets[i] == Interval::ZERO;
        if (0..n).any(|i| is_inside(system, i) && system.linear.slopes[i * n + i].hi < 0.0) {
            return None;
        }
        let before = x.to_vec();
        if system.contract(x, domain, resolution) == Sweep::NoSolution {
            return None;
        }
        if has_shrunk(domain, &before, x, resolution) {
            return Some(f64::NEG_INFINITY);
        }
        match convexity(&system.linear.slopes, x) {
            Some(moduli) => bound_convex(x, &moduli, incumbent),
            None => Some(f64::NEG_INFINITY),
        }
    }
}

/// Positive numbers that can be taken off the Hessian's diagonal and leave it positive definite.
///
/// A side that is a point does not count, since nothing moves along it.
fn convexity(hessian: &[Interval], x: &[Interval]) -> Option<Vec<f64>> {
    let n = x.len();
    let moduli = |share: f64| {
        let moduli: Vec<f64> = (0..n).map(|i| share * hessian[i * n + i].lo.max(0.0)).collect();
        let entry = |k: usize| match (k / n, k % n) {
            (i, j) if x[i].is_point() || x[j].is_point() => Interval::point(f64::from(i == j)),
            (i, j) if i == j => hessian[k] - Interval::point(moduli[i]),
            _ => hessian[k],
        };
        let is_convex = definiteness((0..n * n).map(entry).collect(), n) == Definiteness::Positive;
        is_convex.then_some(moduli)
    };
    let least = moduli(1e-9)?;
    [0.25, 1e-2, 1e-4, 1e-6].into_iter().find_map(moduli).or(Some(least))
}

/// On a convex box, `f(c + d) ≥ f(c) + Σ (gᵢ dᵢ + mᵢ dᵢ² / 2)` with the moduli `m`. Around the
/// box's own minimiser `c` that leaves almost nothing, whether `c` is inside or on a face.
fn bound_convex(x: &mut [Interval], moduli: &[f64], incumbent: &mut Incumbent) -> Option<f64> {
    let Some(best) = incumbent.descend(x.iter().map(|side| side.middle()).collect(), x) else {
        return Some(f64::NEG_INFINITY);
    };
    let steps = |x: &[Interval], i: usize| x[i] - Interval::point(best.x[i]);
    let half_modulus = |i: usize| Interval::point(moduli[i]).scale(0.5);
    let least_term = |i: usize| {
        let (d, g) = (steps(x, i), best.gradient[i]);
        let vertex = -(g.square() / half_modulus(i).scale(4.0));
        Interval::new((g * d).lo.max(vertex.lo).min(0.0), 0.0)
    };
    let lower = (0..x.len()).map(least_term).fold(best.value, |sum, term| sum + term).lo;
    if lower > incumbent.upper {
        return None;
    }
    let slack = Interval::point(incumbent.upper) - Interval::point(lower);
    for i in (0..x.len()).filter(|&i| moduli[i] > 0.0 && slack.is_bounded()) {
        // No term is above the slack, since the sum of the least ones is already in `lower`.
        let vertex = -(best.gradient[i] / half_modulus(i).scale(2.0));
        let radius = (slack / half_modulus(i) + vertex.square()).sqrt();
        x[i] = x[i].intersect(Interval::point(best.x[i]) + vertex + radius.hull(-radius));
    }
    x.iter().all(|side| !side.is_empty()).then_some(lower)
}
