//! Newton's equations for a constrained problem, with the slacks eliminated.
//!
//! ```text
//! (H + stiffness) Δx + Jᵀ Δy = −slopes of x
//!      stiffness Δs  −    Δy = −slopes of s
//! J Δx − Δs − softness Δy    = −residuals
//! ```
//!
//! An entry of infinite stiffness is held where it is. A slack of no stiffness takes up whatever its
//! constraint does, whose multiplier must then be 0.

use super::point::Step;
use super::program::{Program, too_dense};
use crate::error::Result;
use crate::linalg::vector::{add_scaled, largest};
use crate::linalg::{Indefinite, Symmetric};

/// Up to this order pivots are chosen for stability alone. Beyond it they keep the factor sparse,
/// and refinement restores the accuracy.
const SMALL: usize = 500;
const STRICT_PIVOTS: f64 = 0.1;
const SPARSE_PIVOTS: f64 = 1e-5;
/// Refinement ends at this relative residual, which Newton's next step squares away.
const REFINED: f64 = 1e-10;
/// A round that leaves over this share of the residual has reached the factor's own rounding.
const WORTHWHILE: f64 = 0.5;
/// Even the most lenient pivots gain two digits a round.
const MOST_REFINEMENTS: usize = 6;

/// What the inertia says of the Hessian along the constraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Curvature {
    Positive,
    /// It is 0 in some direction, or the constraints are dependent.
    Singular,
    Negative,
}

/// What stands for the Lagrangian's Hessian.
#[derive(Clone, Copy)]
pub(crate) enum Hessian<'a> {
    None,
    Exact,
    /// With these (row, column, value) added to its lower triangle.
    Bent(&'a [(usize, usize, f64)]),
}

#[derive(Default)]
pub(crate) struct System {
    matrix: Symmetric,
    factor: Indefinite,
    stiffness: Vec<f64>,
    softness: Vec<f64>,
    /// The rows that are replaced by those of the identity.
    is_void: Vec<bool>,
}

impl System {
    /// Factors the equations at the point that `program` last differentiated.
    pub(crate) fn factor(
        &mut self,
        program: &Program,
        hessian: Hessian,
        stiffness: impl Fn(usize) -> f64,
        softness: impl Fn(usize) -> f64,
    ) -> Result<Curvature> {
        let (n, order) = (program.variables(), program.limits.len());
        let Self { matrix, is_void, .. } = self;
        self.stiffness.clear();
        self.stiffness.extend((0..order).map(stiffness));
        self.softness.clear();
        self.softness.extend((0..order - n).map(softness));
        let void = |(k, &value): (usize, &f64)| value == if k < n { f64::INFINITY } else { 0.0 };
        is_void.clear();
        is_void.extend(self.stiffness.iter().enumerate().map(void));
        matrix.copy_leading(&program.matrix, order);
        if let Hessian::Bent(bends) = hessian {
            for &(i, j, bend) in bends {
                let entry = matrix.row_entries_mut(i).rfind(|&(column, _)| column == j);
                entry.into_iter().for_each(|(_, entry)| *entry += bend);
            }
        }
        for (i, &stiffness) in self.stiffness.iter().enumerate() {
            let is_dropped = is_void[i] || (i < n && matches!(hessian, Hessian::None));
            let mut row = matrix.row_entries_mut(i);
            let Some((_, diagonal)) = row.next_back() else { continue };
            *diagonal = match (i < n, is_void[i]) {
                (true, true) => 1.0,
                (true, false) if is_dropped => stiffness,
                (true, false) => *diagonal + stiffness,
                (false, true) => -1.0,
                (false, false) => -1.0 / stiffness - self.softness[i - n],
            };
            row.for_each(|(j, entry)| *entry = if is_dropped | is_void[j] { 0.0 } else { *entry });
        }
        if !self.factor.prepare(matrix) {
            return Err(too_dense(program.form.x.len()));
        }
        let threshold = if order <= SMALL { STRICT_PIVOTS } else { SPARSE_PIVOTS };
        Ok(match self.factor.factor(matrix, threshold) {
            Some(inertia) if inertia.zero == 0 && inertia.negative == order - n => {
                Curvature::Positive
            }
            Some(inertia) if inertia.zero == 0 && inertia.negative > order - n => {
                Curvature::Negative
            }
            _ => Curvature::Singular,
        })
    }

    pub(crate) fn solve(&mut self, program: &Program, slopes: &[f64], residuals: &[f64]) -> Step {
        let n = program.variables();
        let right = (0..slopes.len()).map(|k| match k.checked_sub(n) {
            _ if self.is_void[k] => 0.0,
            None => -slopes[k],
            Some(i) => -residuals[i] - slopes[k] / self.stiffness[k],
        });
        let mut entries = self.refined(&right.collect::<Vec<_>>());
        let multipliers = entries[n..].to_vec();
        for (i, k) in (n..entries.len()).enumerate() {
            // Each form cancels where the other does not.
            entries[k] = if self.stiffness[k] > 1.0 {
                (multipliers[i] - slopes[k]) / self.stiffness[k]
            } else {
                let change: f64 = program.row(i).map(|(j, slope)| slope * entries[j]).sum();
                change + residuals[i] - self.softness[i] * multipliers[i]
            };
        }
        Step { entries, multipliers }
    }

    fn refined(&mut self, right: &[f64]) -> Vec<f64> {
        let (mut solution, mut error) = (right.to_vec(), vec![0.0; right.len()]);
        self.factor.solve(&mut solution);
        let (goal, mut last) = (REFINED * largest(right), f64::INFINITY);
        for _ in 0..MOST_REFINEMENTS {
            self.matrix.multiply(&solution, &mut error);
            add_scaled(&mut error, -1.0, right);
            let size = largest(&error);
            if size <= goal || size > WORTHWHILE * std::mem::replace(&mut last, size) {
                break;
            }
            self.factor.solve(&mut error);
            add_scaled(&mut solution, -1.0, &error);
        }
        solution
    }
}
