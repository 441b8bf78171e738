//! Logistic regression.

use super::{Problem, dot, uniform};
use dualmin::{Objective, Real};

const FEATURES: usize = 10;

/// Σ ln(1 + exp(−yᵢ w·aᵢ)) + ½|w|², on correlated features.
pub struct Logistic {
    pub rows: Vec<([f64; FEATURES], f64)>,
}

impl Logistic {
    /// Each row, with the second derivative of its loss in w·a.
    fn curvatures(&self, w: &[f64]) -> impl Iterator<Item = (&[f64; FEATURES], f64)> {
        self.rows.iter().map(move |(row, _)| {
            let odds = dot(row, &w[..FEATURES]).exp();
            (row, odds / ((1.0 + odds) * (1.0 + odds)))
        })
    }
}

impl Objective for Logistic {
    fn eval<D: Real>(&self, w: &[D]) -> D {
        let losses = self.rows.iter().map(|(row, label)| {
            let score: D = w.iter().zip(row).map(|(&w, &a)| w * a).sum();
            (score * -*label).exp().ln_1p()
        });
        losses.sum::<D>() + w.iter().map(|&w| w * w).sum::<D>() * 0.5
    }
}

impl Problem for Logistic {
    const HAS_MATRIX: bool = true;

    fn new(size: usize) -> Self {
        let mut random = uniform(2);
        let truth: [f64; FEATURES] = std::array::from_fn(|_| 4.0 * random() - 2.0);
        let rows = (0..size).map(|_| {
            let common = 2.0 * random() - 1.0;
            let row = std::array::from_fn(|_| common + random() - 0.5);
            (row, if random() * (1.0 + (-dot(&row, &truth)).exp()) < 1.0 { 1.0 } else { -1.0 })
        });
        Self { rows: rows.collect() }
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0; FEATURES]
    }

    fn gradient(&self, w: &[f64], g: &mut [f64]) -> f64 {
        let (w, g) = (&w[..FEATURES], &mut g[..FEATURES]);
        g.copy_from_slice(w);
        let mut value = 0.5 * dot(w, w);
        for (row, label) in &self.rows {
            let odds = (-label * dot(row, w)).exp();
            value += odds.ln_1p();
            let weight = -label * odds / (1.0 + odds);
            g.iter_mut().zip(row).for_each(|(g, a)| *g += weight * a);
        }
        value
    }

    fn product(&self, w: &[f64], v: &[f64], out: &mut [f64]) {
        let (v, out) = (&v[..FEATURES], &mut out[..FEATURES]);
        out.copy_from_slice(v);
        for (row, curvature) in self.curvatures(w) {
            let weight = curvature * dot(row, v);
            out.iter_mut().zip(row).for_each(|(out, a)| *out += weight * a);
        }
    }

    fn hessian(&self, w: &[f64], h: &mut [f64]) {
        let h = &mut h[..FEATURES * FEATURES];
        h.iter_mut().step_by(FEATURES + 1).for_each(|entry| *entry = 1.0);
        for (row, curvature) in self.curvatures(w) {
            for (line, b) in h.chunks_exact_mut(FEATURES).zip(row) {
                line.iter_mut().zip(row).for_each(|(entry, a)| *entry += curvature * b * a);
            }
        }
    }
}
