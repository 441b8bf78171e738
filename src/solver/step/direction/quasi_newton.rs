//! BFGS and DFP on a dense inverse Hessian (Nocedal and Wright 2006, equations 6.17, 6.15 and 6.20).

use super::{Kind, steepest};
use crate::linalg::vector::{dot, looped, update};
use crate::solver::minimum::point::Point;
use crate::solver::run::store::Store;

#[derive(Clone, Copy)]
pub(crate) enum Update {
    Bfgs,
    Dfp,
}

#[derive(Clone)]
pub(crate) struct QuasiNewton {
    update: Update,
    /// Whether the identity is scaled to the first step's curvature before the first update.
    rescale: bool,
    /// H, row after row. Empty before the first update.
    inverse: Vec<f64>,
    /// Room for the step s, the gradient's change y, and Hy.
    vectors: Vec<f64>,
}

impl QuasiNewton {
    pub(super) fn new(update: Update, rescale: bool) -> Self {
        Self { update, rescale, inverse: Vec::new(), vectors: Vec::new() }
    }

    pub(super) fn next(
        &mut self,
        previous: Option<&Point>,
        here: &Point,
        direction: &mut [f64],
    ) -> Kind {
        let Some(previous) = previous else {
            self.inverse.clear();
            return steepest(here, direction);
        };
        let n = here.x.len();
        self.vectors.resize(3 * n, 0.0);
        let (s, rest) = self.vectors.split_at_mut(n);
        let (y, hy) = rest.split_at_mut(n);
        update(s, &here.x, &previous.x, |_, new, old| new - old);
        update(y, &here.gradient, &previous.gradient, |_, new, old| new - old);
        let sy = dot(s, y);
        // A step without positive curvature would make H indefinite, so it teaches nothing.
        let informative = sy > 0.0 && sy.is_finite();
        if self.inverse.is_empty() {
            if !informative {
                return steepest(here, direction);
            }
            self.inverse.resize(n * n, 0.0);
            let diagonal = if self.rescale { sy / dot(y, y) } else { 1.0 };
            self.inverse.iter_mut().step_by(n + 1).for_each(|entry| *entry = diagonal);
        }
        if informative {
            multiply(&self.inverse, 1.0, y, hy);
            let yhy = dot(y, hy);
            let weights = match self.update {
                Update::Bfgs => [(1.0 + yhy / sy) / sy, -1.0 / sy, 0.0],
                Update::Dfp => [1.0 / sy, 0.0, -1.0 / yhy],
            };
            update_and_descend(&mut self.inverse, weights, s, hy, &here.gradient, direction);
        } else {
            multiply(&self.inverse, -1.0, &here.gradient, direction);
        }
        Kind::Scaled
    }

    pub(super) fn exchange(&mut self, variables: usize, store: &mut Store) {
        store.vector("inverse Hessian", &mut self.inverse);
        store.require("inverse Hessian", [0, variables * variables].contains(&self.inverse.len()));
    }
}

/// A symmetric matrix times `factor · v`, as a sum of its rows, which needs no sums across a register.
fn multiply(matrix: &[f64], factor: f64, v: &[f64], product: &mut [f64]) {
    looped(
        v.len(),
        #[inline(always)]
        move |n| {
            let product = &mut product[..n];
            product.fill(0.0);
            for i in 0..n {
                let (row, weight) = (&matrix[i * n..][..n], factor * v[i]);
                product.iter_mut().zip(row).for_each(|(sum, entry)| *sum += weight * entry);
            }
        },
    );
}

/// H += a uuᵀ + b (uwᵀ + wuᵀ) + c wwᵀ, and then `direction` = −Hg, in one pass over H.
fn update_and_descend(
    matrix: &mut [f64],
    [a, b, c]: [f64; 3],
    u: &[f64],
    w: &[f64],
    g: &[f64],
    direction: &mut [f64],
) {
    looped(
        u.len(),
        #[inline(always)]
        move |n| {
            let (u, w, direction) = (&u[..n], &w[..n], &mut direction[..n]);
            direction.fill(0.0);
            for i in 0..n {
                let (p, q, slope) = (a * u[i] + b * w[i], b * u[i] + c * w[i], g[i]);
                let row = &mut matrix[i * n..][..n];
                for j in 0..n {
                    row[j] += p * u[j] + q * w[j];
                    direction[j] -= slope * row[j];
                }
            }
        },
    );
}
