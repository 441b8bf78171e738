//! The choice of the model's scale D.

use super::Model;
use crate::error::Result;
use crate::linalg::vector::{assign, is_finite, norm, update};
use crate::solver::minimum::point::{Point, Problem};

/// What a unit of each scaled variable stands for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scaling {
    /// The same change in the value, by the variable's curvature.
    Curvature,
    /// As `Curvature`, but where some is negative, a variable near an inflection goes by its slope.
    Steady,
    /// The same share of the variable's size. One that has only been 0 goes by its curvature.
    Size,
}

impl Model {
    /// Sets D, and whether the Hessian is finite.
    pub(super) fn choose_scale(
        &mut self,
        problem: &mut Problem,
        here: &Point,
        scaling: Scaling,
    ) -> Result<()> {
        let n = here.x.len();
        if self.stored {
            self.measure_matrix(problem, here);
            if scaling == Scaling::Steady && (0..n).any(|i| self.matrix.diagonal(i) < 0.0) {
                raise_to_slopes(problem, here, &mut self.scale);
            }
        } else {
            self.measure_products(problem, here)?;
        }
        update(&mut self.scale, &here.x, &here.x, |square, _, _| square.min(f64::MAX).sqrt());
        // A variable with no curvature gets its scale from its slope, or failing that from the others.
        let mut typical = None;
        for i in 0..n {
            if self.scale[i] == 0.0 {
                let size = problem.size(i);
                let energy = match here.gradient[i].abs() * size {
                    0.0 => *typical.get_or_insert_with(|| self.typical_energy(problem, here)),
                    energy => energy,
                };
                self.scale[i] = (energy.sqrt() / size).clamp(1e-300, 1e300);
            }
        }
        if scaling == Scaling::Size {
            let sized = || (0..n).filter(|&i| problem.reach[i] > 0.0 && !here.holds(i));
            let largest = sized().map(|i| self.scale[i] * problem.reach[i]).fold(0.0, f64::max);
            sized().for_each(|i| {
                self.scale[i] = (largest / problem.reach[i]).min(1e300).max(self.scale[i])
            });
        }
        Ok(())
    }

    /// Sets the squared scales from the stored Hessian.
    fn measure_matrix(&mut self, problem: &Problem, here: &Point) {
        if !here.held.is_empty() {
            self.matrix.map(|i, j, entry| if here.held[i] || here.held[j] { 0.0 } else { entry });
        }
        self.finite = is_finite(&self.matrix.values);
        if !self.finite {
            self.matrix.map(|_, _, entry| if entry.is_finite() { entry } else { 0.0 });
        }
        let (diagonal, squares) = (&mut self.spare[..], &mut self.scale[..]);
        (0..diagonal.len()).for_each(|i| diagonal[i] = self.matrix.diagonal(i).abs());
        squares.copy_from_slice(diagonal);
        // Only in an indefinite matrix can an entry outweigh its two diagonal ones. Scale it down too.
        for (i, j, entry) in self.matrix.entries() {
            if entry * entry > diagonal[i] * diagonal[j] {
                for (own, other) in [(i, j), (j, i)] {
                    let balanced = entry.abs() * problem.size(other) / problem.size(own);
                    squares[own] = squares[own].max(balanced.min(entry * entry / diagonal[other]));
                }
            }
        }
    }

    /// Sets the squared scales with no matrix to read: in proportion to the variables' curvatures
    /// if those are known, and of the size that a product shows.
    fn measure_products(&mut self, problem: &mut Problem, here: &Point) -> Result<()> {
        assign(&mut self.x, &here.x);
        let mut direction = std::mem::take(&mut self.spare);
        self.random_direction(0, &mut direction);
        self.spare = direction;
        let (squares, product) = (&mut self.scale[..], &mut self.gradient[..]);
        if !relative_curvatures(problem, here, squares)? {
            squares.fill(1.0);
        }
        let length = norm(&self.spare).max(f64::MIN_POSITIVE);
        update(&mut self.spare, squares, squares, |entry, square, _| entry / square.sqrt());
        problem.oracle.hessian_product(&here.x, &self.spare, product)?;
        update(product, squares, squares, |entry, square, _| entry / square.sqrt());
        (0..here.held.len()).filter(|&i| here.held[i]).for_each(|i| product[i] = 0.0);
        let curvature = norm(product) / length;
        self.finite = curvature.is_finite();
        squares.iter_mut().for_each(|square| *square *= if self.finite { curvature } else { 0.0 });
        Ok(())
    }

    /// About how much the value changes when a variable changes by its own size.
    fn typical_energy(&self, problem: &Problem, here: &Point) -> f64 {
        let energy = |i: usize| {
            (self.scale[i] * self.scale[i] * problem.size(i)).max(here.gradient[i].abs())
                * problem.size(i)
        };
        let candidates = [(0..here.x.len()).map(energy).fold(0.0, f64::max), here.value.abs()];
        candidates.into_iter().find(|&energy| energy > 0.0).unwrap_or(1.0)
    }
}

/// Fills `squares` with positive numbers in proportion to the variables' curvatures, if it can.
fn relative_curvatures(problem: &mut Problem, here: &Point, squares: &mut [f64]) -> Result<bool> {
    if !problem.oracle.curvatures(&here.x, squares)? {
        return Ok(false);
    }
    raise_to_slopes(problem, here, squares);
    let energies =
        squares.iter().enumerate().map(|(i, square)| square * problem.size(i) * problem.size(i));
    let energy = energies.fold(0.0, f64::max);
    for (i, square) in squares.iter_mut().enumerate().filter(|(_, square)| **square == 0.0) {
        *square = energy / problem.size(i) / problem.size(i);
    }
    Ok(squares.iter().all(|square| square.is_normal()))
}

/// At an inflection, the curvature alone would let a variable run far beyond its size.
fn raise_to_slopes(problem: &Problem, here: &Point, squares: &mut [f64]) {
    update(squares, &here.gradient, problem.reach, |square, slope, reach| {
        square.max(slope.abs() / if reach > 0.0 { reach } else { 1.0 })
    });
}
