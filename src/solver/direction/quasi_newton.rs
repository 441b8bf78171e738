//! BFGS and DFP on a dense inverse Hessian (Nocedal and Wright 2006, equations 6.17, 6.15 and 6.20).

use super::{Kind, steepest};
use crate::linalg::vector::{dot, looped, update};
use crate::solver::point::Point;
use crate::solver::store::Store;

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
            multiply(&self.inverse, y, hy);
            let yhy = dot(y, hy);
            // H += a ssᵀ + b (s (Hy)ᵀ + Hy sᵀ) + c Hy (Hy)ᵀ.
            let [a, b, c] = match self.update {
                Update::Bfgs => [(1.0 + yhy / sy) / sy, -1.0 / sy, 0.0],
                Update::Dfp => [1.0 / sy, 0.0, -1.0 / yhy],
            };
            add_rank_two(&mut self.inverse, s, hy, |s, hy| (a * s + b * hy, b * s + c * hy));
        }
        multiply(&self.inverse, &here.gradient, direction);
        direction.iter_mut().for_each(|d| *d = -*d);
        Kind::Scaled
    }

    pub(super) fn exchange(&mut self, variables: usize, store: &mut Store) {
        store.vector("inverse Hessian", &mut self.inverse);
        store.require("inverse Hessian", [0, variables * variables].contains(&self.inverse.len()));
    }
}

/// A symmetric matrix times `v`, as a sum of its rows, which needs no sums across a vector register.
fn multiply(matrix: &[f64], v: &[f64], product: &mut [f64]) {
    let n = v.len();
    product.fill(0.0);
    looped(
        n,
        #[inline(always)]
        || {
            for (rows, weights) in matrix.chunks_exact(2 * n).zip(v.chunks_exact(2)) {
                let (first, second) = rows.split_at(n);
                for ((sum, first), second) in product.iter_mut().zip(first).zip(second) {
                    *sum += weights[0] * first + weights[1] * second;
                }
            }
            if n % 2 == 1 {
                product
                    .iter_mut()
                    .zip(&matrix[n * (n - 1)..])
                    .for_each(|(sum, last)| *sum += v[n - 1] * last);
            }
        },
    );
}

/// Adds `p u + q w` to each row `i`, where `(p, q) = weights(uᵢ, wᵢ)`.
fn add_rank_two(
    matrix: &mut [f64],
    u: &[f64],
    w: &[f64],
    weights: impl Fn(f64, f64) -> (f64, f64),
) {
    looped(
        u.len(),
        #[inline(always)]
        || {
            for (i, row) in matrix.chunks_exact_mut(u.len()).enumerate() {
                let (p, q) = weights(u[i], w[i]);
                row.iter_mut().zip(u).zip(w).for_each(|((entry, u), w)| *entry += p * u + q * w);
            }
        },
    );
}
