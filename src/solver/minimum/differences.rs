//! Second derivatives from differences of the gradient.

use super::oracle::Oracle;
use crate::error::{Error, Result};
use crate::graph::Rounding;
use crate::linalg::Symmetric;
use crate::linalg::vector::{add_scaled, largest, update};
use crate::solver::bounds::Bounds;

/// A difference formula: a relative step that balances truncation against rounding, and
/// (offset, weight) pairs.
#[derive(Clone, Copy)]
pub(crate) struct Stencil(f64, &'static [(f64, f64)]);

/// Of order 2, on one side of the point.
const ONE_SIDED: &[(f64, f64)] = &[(0.0, -1.5), (1.0, 2.0), (2.0, -0.5)];

impl Stencil {
    pub(crate) fn of_order(order: u32) -> Result<Self> {
        const TWELFTH: f64 = 1.0 / 12.0;
        match order {
            1 => Ok(Self(1.5e-8, &[(1.0, 1.0), (0.0, -1.0)])),
            2 => Ok(Self(6e-6, &[(1.0, 0.5), (-1.0, -0.5)])),
            4 => Ok(Self(
                7e-4,
                &[(1.0, 8.0 * TWELFTH), (-1.0, -8.0 * TWELFTH), (2.0, -TWELFTH), (-2.0, TWELFTH)],
            )),
            _ => Err(Error::setting(format!(
                "the order of differences must be 1, 2 or 4, but is {order}"
            ))),
        }
    }
}

/// An oracle that asks another for values and gradients only.
pub(crate) struct Differenced<'a> {
    inner: &'a mut dyn Oracle,
    stencil: Stencil,
    /// The most variables for which the Hessian is made as a matrix.
    largest_matrix: usize,
    bounds: Bounds,
    point: Vec<f64>,
    gradient: Vec<f64>,
}

impl<'a> Differenced<'a> {
    /// The most variables for which Newton's method makes a matrix of differences.
    pub(crate) const LARGEST_MATRIX: usize = 1000;

    pub(crate) fn new(inner: &'a mut dyn Oracle, stencil: Stencil, largest_matrix: usize) -> Self {
        let (bounds, point, gradient) = Default::default();
        Self { inner, stencil, largest_matrix, bounds, point, gradient }
    }

    /// Takes no gradient outside `bounds`.
    pub(crate) fn within(self, bounds: Bounds) -> Self {
        Self { bounds, ..self }
    }

    /// The gradient's derivative along `direction`, from steps of `length` times it.
    fn differentiate(
        &mut self,
        x: &[f64],
        direction: &[f64],
        length: f64,
        out: &mut [f64],
    ) -> Result<()> {
        out.fill(0.0);
        let room = |j: usize, sign: f64| {
            let (low, high) = self.bounds.of(j);
            (if sign * direction[j] < 0.0 { x[j] - low } else { high - x[j] }) / direction[j].abs()
        };
        // No formula reaches beyond two steps.
        let is_clear = |j: usize| room(j, 1.0).min(room(j, -1.0)) >= 2.0 * length;
        if self.bounds.is_empty() || (0..x.len()).all(|j| direction[j] == 0.0 || is_clear(j)) {
            return self.apply(self.stencil.1, x, direction, length, out);
        }
        // Each variable moves to the side where it has more room, and the two sides' results add up.
        let mut parts = [vec![0.0; x.len()], vec![0.0; x.len()]];
        let mut lengths = [length; 2];
        for j in (0..x.len()).filter(|&j| direction[j] != 0.0) {
            let rooms = [room(j, 1.0), room(j, -1.0)];
            let side = usize::from(rooms[1] > rooms[0]);
            if rooms[side] > 0.0 {
                (parts[side][j], lengths[side]) =
                    (direction[j], lengths[side].min(rooms[side] / 2.0));
            }
        }
        let mut share = vec![0.0; x.len()];
        for (part, length) in parts.iter().zip([lengths[0], -lengths[1]]) {
            if largest(part) > 0.0 {
                share.fill(0.0);
                self.apply(ONE_SIDED, x, part, length, &mut share)?;
                add_scaled(out, 1.0, &share);
            }
        }
        Ok(())
    }

    /// Applies the (offset, weight) pairs of a `formula` to `out`, which is 0.
    fn apply(
        &mut self,
        formula: &[(f64, f64)],
        x: &[f64],
        direction: &[f64],
        length: f64,
        out: &mut [f64],
    ) -> Result<()> {
        self.point.resize(x.len(), 0.0);
        self.gradient.resize(x.len(), 0.0);
        for &(offset, weight) in formula {
            update(&mut self.point, x, direction, move |_, x, v| x + offset * length * v);
            self.bounds.project(&mut self.point);
            self.inner.gradient(&self.point, &mut self.gradient)?;
            add_scaled(out, weight, &self.gradient);
        }
        out.iter_mut().for_each(|entry| *entry /= length);
        Ok(())
    }

    fn step(&self, size: f64) -> f64 {
        // A variable at or near 0 says nothing about its own scale.
        self.stencil.0 * size.abs().max(1e-3)
    }
}

impl Oracle for Differenced<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.inner.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.inner.gradient(x, gradient)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        let n = x.len();
        if n > self.largest_matrix {
            return Ok(false);
        }
        hessian.reset_dense(n);
        let (mut axis, mut column) = (vec![0.0; n], vec![0.0; n]);
        for j in 0..n {
            axis[j] = 1.0;
            self.differentiate(x, &axis, (x[j] + self.step(x[j])) - x[j], &mut column)?;
            axis[j] = 0.0;
            for (i, entry) in column.iter().enumerate() {
                *hessian.dense_entry(i.max(j), i.min(j)) +=
                    if i == j { *entry } else { entry / 2.0 };
            }
        }
        Ok(true)
    }

    fn hessian_product(&mut self, x: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        let length = self.step(largest(x)) / largest(direction).max(f64::MIN_POSITIVE);
        self.differentiate(x, direction, length, product)
    }

    fn rounding(&mut self, x: &[f64]) -> Result<Option<Rounding>> {
        self.inner.rounding(x)
    }

    fn branches(&self) -> bool {
        self.inner.branches()
    }

    fn refresh(&mut self, x: &[f64]) -> Result<bool> {
        self.inner.refresh(x)
    }
}
