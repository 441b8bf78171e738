//! The trust-region step of Levenberg–Marquardt (Moré 1978, sections 3 and 5).

use crate::linalg::vector::{dot, norm};
use crate::solver::squares::PANEL;
use crate::solver::squares::quadratic::{
    Quadratic, rotate_into, solve_upper, solve_upper_transposed,
};

const MAX_TRIES: usize = 40;

/// A step's length may miss the radius by this fraction.
const SLACK: f64 = 0.1;

/// Minimises a quadratic model subject to `|D p| <= radius`, by seeking the λ of `(TᵀT + λ D²) p = -Tᵀb`.
#[derive(Clone, Debug, Default)]
pub(super) struct DampedStep {
    /// One entry for each of the model's parameters.
    pub step: Vec<f64>,
    /// Whether the radius keeps the step from the model's own minimiser.
    pub binds: bool,
    scale: Vec<f64>,
    factor: Vec<f64>,
    work: Vec<f64>,
}

impl DampedStep {
    pub fn with_capacity(n: usize) -> Self {
        let vector = || Vec::with_capacity(n + 1);
        Self {
            step: vector(),
            binds: false,
            scale: vector(),
            factor: Vec::with_capacity(n * (n + 1)),
            work: Vec::with_capacity(n.min(PANEL) * (n + 1)),
        }
    }

    /// `scale` is the diagonal of `D`, with an entry for every parameter, free or not.
    pub fn solve(&mut self, model: &Quadratic, scale: &[f64], radius: f64) {
        let size = model.parameters.len();
        self.scale.clear();
        self.scale.extend(model.parameters.iter().map(|&j| scale[j]));

        // A trace of damping picks the shortest of the minimisers of a singular model.
        let weakest =
            (0..model.rank).map(|i| model.row(i)[i].abs() / self.scale[i]).fold(1.0, f64::min);
        let trace = if model.rank < size { (1e-40 * weakest * weakest).max(1e-300) } else { 0.0 };
        let mut length = self.solve_damped(model, trace);
        self.binds = length.is_nan() || length > (1.0 + SLACK) * radius;
        if !self.binds {
            return;
        }

        let slope =
            |j: usize| (0..model.rank).map(|i| model.row(i)[j] * model.row(i)[size]).sum::<f64>();
        self.work.clear();
        self.work.extend((0..size).map(|j| slope(j) / self.scale[j]));
        let (mut low, mut high) = (trace, norm(&self.work) / radius);
        let mut damping = trace;
        for _ in 0..MAX_TRIES {
            damping += (length / radius - 1.0) / self.sensitivity(length);
            if !(low < damping && damping < high) {
                damping = (low.max(1e-300).sqrt() * high.sqrt()).min(high);
            }
            length = self.solve_damped(model, damping);
            if (length - radius).abs() <= SLACK * radius {
                break;
            }
            *(if length < radius { &mut high } else { &mut low }) = damping;
        }
    }

    /// Solves the problem with the rows `√λ D` rotated into `T`, and returns `|D p|`.
    fn solve_damped(&mut self, model: &Quadratic, damping: f64) -> f64 {
        let (size, width) = (self.scale.len(), self.scale.len() + 1);
        self.factor.clear();
        (0..model.rank).for_each(|i| self.factor.extend(model.row(i)));
        self.factor.resize(size * width, 0.0);
        for first in (0..size).step_by(PANEL).filter(|_| damping > 0.0) {
            self.work.clear();
            self.work.resize(PANEL.min(size - first) * width, 0.0);
            for (j, extra) in (first..).zip(self.work.chunks_exact_mut(width)) {
                extra[j] = damping.sqrt() * self.scale[j];
            }
            for (k, row) in self.factor.chunks_exact_mut(width).enumerate().skip(first) {
                let extras = self.work.chunks_exact_mut(width);
                extras.for_each(|extra| rotate_into(&mut row[k..], &mut extra[k..]));
            }
        }
        self.step.clear();
        self.step.extend(self.factor.chunks_exact(width).map(|row| -row[size]));
        solve_upper(&self.factor, width, &mut self.step);
        self.work.clear();
        self.work.extend(self.step.iter().zip(&self.scale).map(|(step, scale)| step * scale));
        norm(&self.work)
    }

    /// The derivative of `-ln |D p|` with respect to λ, at the last solution.
    fn sensitivity(&mut self, length: f64) -> f64 {
        self.work.clear();
        self.work.extend(
            self.step.iter().zip(&self.scale).map(|(step, scale)| step * scale / length * scale),
        );
        solve_upper_transposed(&self.factor, self.scale.len() + 1, &mut self.work);
        dot(&self.work, &self.work)
    }
}
