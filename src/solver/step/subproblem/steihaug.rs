//! Conjugate gradients that stop at a boundary or at negative curvature
//! (Steihaug 1983; Nocedal and Wright 2006, Algorithm 7.2).

use super::crossings;
use crate::error::Result;
use crate::linalg::vector::{add_scaled, assign, dot, norm, update};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum End {
    Solved,
    Boundary,
    /// With no boundary to go to, the solution is the direction whose curvature is not positive.
    Indefinite,
    Unfinished,
}

/// Replaces a vector by about H⁻¹ times it.
type Preconditioner<'a> = &'a mut dyn FnMut(&mut [f64]);

#[derive(Default)]
pub(crate) struct Steihaug {
    solution: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    product: Vec<f64>,
    /// The right side's norm. The vectors are in units of it, so that no square overflows.
    unit: f64,
    shift: f64,
    radius: f64,
    accuracy: f64,
    /// The length of the path so far, and the square of the direction's.
    travelled: f64,
    direction_square: f64,
    /// The last residual's square; infinite before the first.
    last_square: f64,
}

impl Steihaug {
    /// Prepares to solve (H + shift·I) p = `right`, to a relative residual of `accuracy`.
    pub(crate) fn start(&mut self, right: &[f64], shift: f64, radius: f64, accuracy: f64) {
        self.unit = norm(right).max(f64::MIN_POSITIVE);
        (self.shift, self.radius, self.accuracy) = (shift, radius / self.unit, accuracy);
        (self.travelled, self.direction_square, self.last_square) = (0.0, 0.0, f64::INFINITY);
        let unit = self.unit;
        self.residual.resize(right.len(), 0.0);
        update(&mut self.residual, right, right, move |_, entry, _| entry / unit);
        assign(&mut self.direction, &self.residual);
        self.product.resize(right.len(), 0.0);
        self.solution.clear();
        self.solution.resize(right.len(), 0.0);
    }

    /// Goes on for at most `iterations`. A preconditioner suits only a run with no boundary.
    pub(crate) fn run(
        &mut self,
        iterations: usize,
        mut multiply: impl FnMut(&[f64], &mut [f64]) -> Result<()>,
        mut precondition: Option<Preconditioner>,
    ) -> Result<End> {
        let Self { solution, residual, direction, product, .. } = self;
        for _ in 0..iterations {
            let mut square = dot(residual, residual);
            if square.sqrt() <= self.accuracy {
                return Ok(End::Solved);
            }
            let mut downhill = &*residual;
            if let Some(precondition) = &mut precondition {
                product.copy_from_slice(residual);
                precondition(product);
                (square, downhill) = (dot(residual, product), &*product);
            }
            let beta = square / std::mem::replace(&mut self.last_square, square);
            update(direction, downhill, downhill, move |d, r, _| r + beta * d);
            self.direction_square = square + beta * beta * self.direction_square;

            multiply(direction, product)?;
            if self.shift != 0.0 {
                add_scaled(product, self.shift, direction);
            }
            let curvature = dot(direction, product);
            let length = if curvature > 0.0 { square / curvature } else { f64::INFINITY };
            // The triangle inequality spares most steps the exact test.
            self.travelled += length * self.direction_square.sqrt();
            if self.radius.is_finite() && self.travelled >= 0.99 * self.radius {
                let [_, room] = crossings(solution, direction, self.radius);
                if length >= room {
                    add_scaled(solution, room, direction);
                    return Ok(End::Boundary);
                }
            } else if length.is_infinite() {
                solution.copy_from_slice(direction);
                return Ok(End::Indefinite);
            }
            add_scaled(solution, length, direction);
            add_scaled(residual, -length, product);
        }
        Ok(End::Unfinished)
    }

    /// The solution so far. The iteration cannot go on after this.
    pub(crate) fn solution(&mut self) -> &[f64] {
        self.solution.iter_mut().for_each(|entry| *entry *= self.unit);
        &self.solution
    }
}
