//! Solves with the model under a preconditioner that its problem supplies.

use super::Model;
use crate::error::Result;
use crate::linalg::vector::add_scaled;
use crate::linalg::{Solution, conjugate_gradients};
use crate::solver::minimum::point::Problem;
use crate::solver::step::subproblem::End;
use std::cell::RefCell;

/// A preconditioner that needs more steps than this is of no use.
const MOST_ITERATIONS: usize = 200;

impl Model {
    /// As `iterate`, with no boundary.
    pub(super) fn iterate_preconditioned(
        &mut self,
        problem: &mut Problem,
        shift: f64,
        accuracy: f64,
        v: &mut [f64],
    ) -> Result<End> {
        let shared = RefCell::new((self, problem));
        let mut multiply = |v: &[f64], product: &mut [f64]| {
            let (model, problem) = &mut *shared.borrow_mut();
            model.multiply(problem, v, product).map(|()| add_scaled(product, shift, v))
        };
        let precondition = |v: &mut [f64]| {
            let (model, problem) = &*shared.borrow();
            let rescale = |v: &mut [f64]| {
                v.iter_mut().zip(&model.scale).for_each(|(entry, scale)| *entry *= scale);
                v.iter_mut()
                    .zip(&model.fixed)
                    .filter(|(_, fixed)| **fixed)
                    .for_each(|(entry, _)| *entry = 0.0);
            };
            rescale(v);
            problem.oracle.precondition(v);
            rescale(v);
        };
        Ok(
            match conjugate_gradients(&mut multiply, &precondition, (accuracy, MOST_ITERATIONS), v)?
            {
                Solution::Found => End::Solved,
                Solution::Unfinished => End::Unfinished,
                Solution::Indefinite(direction) => {
                    v.copy_from_slice(&direction);
                    End::Indefinite
                }
            },
        )
    }
}
