//! The normal equations at one point: factored, and solved directly or by conjugate gradients.

use crate::error::{Error, Result};
use crate::linalg::{Normal, Product, Solution, SparseRows, WeakPivot, conjugate_gradients};

/// The share of each diagonal entry that is added in any case. It outweighs the rounding in `JᵀJ`,
/// so that a singular matrix still has a factor.
pub(crate) const FLOOR: f64 = 1e-13;
/// Conjugate gradients take a few steps under a whole factor, and some hundreds under a partial one.
const MOST_ITERATIONS: usize = 2000;

#[derive(Default)]
pub(crate) struct System {
    normal: Option<Normal>,
    /// What was added to the diagonal: infinite for a held parameter.
    diagonal: Vec<f64>,
    /// How many times the floor has had to be raised tenfold.
    raises: i32,
    /// Whether the floor has been seen to outweigh a direction that is not null.
    is_blunt: bool,
}

impl System {
    /// Factors `JᵀJ` with `damping` and a share `floor` of `squares`, its diagonal, added.
    ///
    /// A parameter is held if its damping is infinite, or its column is 0.
    pub(crate) fn factor(
        &mut self,
        jacobian: &SparseRows,
        floor: f64,
        squares: impl Fn(usize) -> f64,
        damping: impl Fn(usize) -> f64,
    ) -> Result<()> {
        /// By then the floor is the whole diagonal.
        const MOST_RAISES: i32 = 13;
        let (rows, n) = jacobian.pattern.shape();
        self.normal.take_if(|normal| normal.pattern != jacobian.pattern);
        let normal = match self.normal.take().or_else(|| Normal::new(&jacobian.pattern)) {
            Some(normal) => self.normal.insert(normal),
            None => return Err(Error::unsupported(format!("{n} parameters do not fit in memory"))),
        };
        for raises in 0..=MOST_RAISES {
            let floor = if raises == 0 {
                floor
            } else {
                FLOOR * 10f64.powi(raises - i32::from(floor == 0.0))
            };
            let entry =
                |j| if squares(j) > 0.0 { damping(j) + floor * squares(j) } else { f64::INFINITY };
            self.diagonal.clear();
            self.diagonal.extend((0..n).map(entry));
            self.raises = raises;
            if normal.factor(jacobian, &self.diagonal) {
                return Ok(());
            }
        }
        Err(Error::unsupported(format!("the {rows} × {n} Jacobian is too large to square")))
    }

    pub(crate) fn normal(&self) -> &Normal {
        self.normal.as_ref().expect("the system is factored before it is used")
    }

    /// Whether the factor alone solves the equations.
    pub(crate) fn is_direct(&self) -> bool {
        self.raises == 0 && !self.is_blunt && self.normal().is_exact()
    }

    pub(crate) fn is_held(&self, j: usize) -> bool {
        self.diagonal[j].is_infinite()
    }

    /// Holds the parameters whose pivots are little more than the floor.
    pub(super) fn hold_weak_pivots(&mut self) -> Vec<WeakPivot> {
        let normal = self.normal.as_mut();
        let pivots = normal.map_or(Vec::new(), |normal| normal.hold_weak_pivots(&self.diagonal));
        pivots.iter().for_each(|pivot| self.diagonal[pivot.parameter] = f64::INFINITY);
        self.is_blunt = false;
        pivots
    }

    /// Frees a parameter whose pivot is weak, though its direction is not null.
    pub(super) fn release(&mut self, pivot: WeakPivot) {
        (self.diagonal[pivot.parameter], self.is_blunt) = (0.0, true);
        if let Some(normal) = &mut self.normal {
            normal.release(pivot);
        }
    }

    /// Replaces `v` by the factored matrix's inverse times it.
    pub(crate) fn precondition(&self, jacobian: &SparseRows, v: &mut [f64]) {
        self.normal().solve(jacobian, v);
    }

    /// Replaces `v` by a matrix's inverse times it, among the parameters that are not held.
    pub(crate) fn iterate(
        &self,
        jacobian: &SparseRows,
        multiply: Product,
        accuracy: f64,
        v: &mut [f64],
    ) -> Result<Solution> {
        let precondition = |v: &mut [f64]| self.precondition(jacobian, v);
        conjugate_gradients(multiply, &precondition, (accuracy, MOST_ITERATIONS), v)
    }

    /// Replaces `v` by `(JᵀJ)⁻¹ v`, where the factor has no damping. Returns whether that succeeded.
    pub(crate) fn solve(&self, jacobian: &SparseRows, v: &mut [f64]) -> bool {
        /// What a whole factor with its floor achieves at a modest condition.
        const ACCURACY: f64 = 1e-7;
        if self.is_direct() {
            self.precondition(jacobian, v);
            return true;
        }
        let mut multiply = |v: &[f64], product: &mut [f64]| {
            jacobian.multiply_normal(v, product);
            Ok(())
        };
        matches!(self.iterate(jacobian, &mut multiply, ACCURACY, v), Ok(Solution::Found))
    }
}
