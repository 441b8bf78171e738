//! The directions in which a model has little curvature. Its diagonal is 1.

use super::inquiry::ACCURACY;
use crate::error::Result;
use crate::linalg::eigenpairs;
use crate::linalg::vector::{add_scaled, dot, norm};
use crate::solver::minimum::model::Model;
use crate::solver::minimum::point::Problem;

/// A curvature below this cannot be told from none.
pub(super) const NULL: f64 = 1e-11;
/// The same where systems are solved by iterating, which needs more of a margin.
pub(super) const ROUGHLY_NULL: f64 = 1e-8;
/// A curvature below this may belong to a valley that bends.
pub(super) const WEAK: f64 = 1e-4;
/// No finite model needs a larger shift.
const LARGEST_SHIFT: f64 = 1e6;
/// The most free variables for which eigenvectors are computed.
const EIGEN_LIMIT: usize = 150;

/// A unit direction in the model's variables.
pub(super) struct Ray {
    pub(super) curvature: f64,
    pub(super) direction: Vec<f64>,
}

impl Ray {
    pub(super) fn along(
        problem: &mut Problem,
        model: &mut Model,
        mut direction: Vec<f64>,
    ) -> Result<Option<Self>> {
        let length = norm(&direction);
        if !(length > 0.0 && length.is_finite()) {
            return Ok(None);
        }
        direction.iter_mut().for_each(|entry| *entry /= length);
        let mut product = vec![0.0; direction.len()];
        model.multiply(problem, &direction, &mut product)?;
        Ok(Some(Self { curvature: dot(&direction, &product), direction }))
    }

    pub(super) fn is_weak(&self) -> bool {
        self.curvature < WEAK
    }
}

/// The eigenvalues and vectors over the `free` variables, the lowest first, if they are few.
pub(super) fn spectrum(model: &Model, free: &[usize]) -> Option<Vec<(f64, Vec<f64>)>> {
    eigenpairs(model.matrix().filter(|_| free.len() <= EIGEN_LIMIT)?, free)
}

/// A mixture of the lowest eigenvectors for each `draw`, by inverse iteration.
pub(super) fn weak_mixture(
    problem: &mut Problem,
    model: &mut Model,
    shift: f64,
    draw: usize,
) -> Result<Vec<f64>> {
    let mut direction = Vec::new();
    model.random_direction(draw, &mut direction);
    for _ in 0..if shift < WEAK { 2 } else { 16 } {
        model.solve(problem, shift, ACCURACY, &mut direction)?;
        let length = norm(&direction);
        direction.iter_mut().for_each(|entry| *entry /= length);
    }
    Ok(direction)
}

/// A shift that makes the Hessian positive definite: `NULL`, or a few times the least that does.
pub(super) fn definite_shift(problem: &mut Problem, model: &mut Model) -> Result<Option<f64>> {
    let mut direction = Vec::new();
    let mut is_definite = |shift: f64| {
        model.random_direction(3, &mut direction);
        model.solve(problem, shift, ACCURACY, &mut direction)
    };
    for shift in [NULL, ROUGHLY_NULL] {
        if is_definite(shift)? {
            return Ok(Some(shift));
        }
    }
    let (mut low, mut high) = (ROUGHLY_NULL, LARGEST_SHIFT);
    if !is_definite(high)? {
        return Ok(None);
    }
    while high > 2.0 * low {
        let middle = (low * high).sqrt();
        *if is_definite(middle)? { &mut high } else { &mut low } = middle;
    }
    Ok(Some(1.5 * high))
}

/// Replaces `v` by H⁻¹v in the directions whose curvature is well above `shift`, and by about 0 in
/// the others.
pub(super) fn curved_part(
    problem: &mut Problem,
    model: &mut Model,
    shift: f64,
    v: &mut [f64],
) -> Result<bool> {
    let mut filtered = vec![0.0; v.len()];
    if !model.solve(problem, shift, ACCURACY, v)? {
        return Ok(false);
    }
    // Each pass multiplies by λ / (λ + shift). Negative curvature would grow under it.
    for _ in (0..2).filter(|_| shift < WEAK) {
        filtered.copy_from_slice(v);
        if !model.solve(problem, shift, ACCURACY, &mut filtered)? {
            return Ok(false);
        }
        add_scaled(v, -shift, &filtered);
    }
    Ok(true)
}
