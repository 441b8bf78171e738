//! Problems that join distant variables.

use super::{Problem, dot, uniform};
use dualmin::{Objective, Real};

/// Stiffening springs between pairs from a list, Σ (d² + d⁴) with d = xᵢ − xⱼ − rest, and a weak
/// pull of each variable toward 1. There are four pairs for each variable.
pub struct Springs {
    variables: usize,
    pub pairs: Vec<(u32, u32, f64)>,
}

const PULL: f64 = 0.1;

impl Objective for Springs {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let springs = self.pairs.iter().map(|&(i, j, rest)| {
            let square = (x[i as usize] - x[j as usize] - rest).powi(2);
            square * (square + 1.0)
        });
        springs.sum::<D>() + x.iter().map(|&x| (x - 1.0).powi(2)).sum::<D>() * PULL
    }
}

impl Problem for Springs {
    fn new(size: usize) -> Self {
        let (variables, mut random) = (size / 4, uniform(4));
        let pairs = (0..size).map(|_| {
            let i = (random() * variables as f64) as usize;
            let j = (i + 1 + (random() * (variables - 1) as f64) as usize) % variables;
            (i as u32, j as u32, 2.0 * random() - 1.0)
        });
        Self { variables, pairs: pairs.collect() }
    }

    fn start(&self) -> Vec<f64> {
        vec![0.0; self.variables]
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for (g, x) in g.iter_mut().zip(x) {
            value += PULL * (x - 1.0) * (x - 1.0);
            *g = 2.0 * PULL * (x - 1.0);
        }
        for &(i, j, rest) in &self.pairs {
            let d = x[i as usize] - x[j as usize] - rest;
            let square = d * d;
            value += square * (square + 1.0);
            let force = d * (4.0 * square + 2.0);
            g[i as usize] += force;
            g[j as usize] -= force;
        }
        value
    }

    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(v).for_each(|(out, v)| *out = 2.0 * PULL * v);
        for &(i, j, rest) in &self.pairs {
            let (i, j) = (i as usize, j as usize);
            let d = x[i] - x[j] - rest;
            let change = (12.0 * d * d + 2.0) * (v[i] - v[j]);
            out[i] += change;
            out[j] -= change;
        }
    }
}

/// Σ cᵢ(xᵢ − 1)² + (s² + s⁴)n, where s is the long inner sum Σ aᵢxᵢ / n.
pub struct Budget {
    pub costs: Vec<f64>,
    pub shares: Vec<f64>,
}

impl Objective for Budget {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let n = x.len() as f64;
        let square = (x.iter().zip(&self.shares).map(|(&x, &a)| x * a).sum::<D>() / n).powi(2);
        let own: D = x.iter().zip(&self.costs).map(|(&x, &c)| (x - 1.0).powi(2) * c).sum();
        own + square * (square + 1.0) * n
    }
}

impl Problem for Budget {
    fn new(size: usize) -> Self {
        let mut random = uniform(5);
        let costs = (0..size).map(|_| 100_f64.powf(random())).collect();
        Self { costs, shares: (0..size).map(|_| random()).collect() }
    }

    fn start(&self) -> Vec<f64> {
        vec![3.0; self.costs.len()]
    }

    fn gradient(&self, x: &[f64], g: &mut [f64]) -> f64 {
        let n = x.len() as f64;
        let s = dot(x, &self.shares) / n;
        let (mut value, slope) = (s * s * (s * s + 1.0) * n, s * (4.0 * s * s + 2.0));
        for (((g, x), c), a) in g.iter_mut().zip(x).zip(&self.costs).zip(&self.shares) {
            let pull = c * (x - 1.0);
            value += pull * (x - 1.0);
            *g = 2.0 * pull + slope * a;
        }
        value
    }

    fn product(&self, x: &[f64], v: &[f64], out: &mut [f64]) {
        let n = x.len() as f64;
        let sums = x.iter().zip(v).zip(&self.shares);
        let (s, change) = sums.fold((0.0, 0.0), |(s, t), ((x, v), a)| (s + a * x, t + a * v));
        let weight = (12.0 * (s / n) * (s / n) + 2.0) * change / n;
        for (((out, v), c), a) in out.iter_mut().zip(v).zip(&self.costs).zip(&self.shares) {
            *out = 2.0 * c * v + weight * a;
        }
    }
}
