//! Negative log-likelihoods, less their constants.

use crate::{Case, noise};
use dualmin::{Objective, Real};

/// A Gaussian process's length, height and noise, as logarithms, through a Cholesky factor.
pub struct GaussianProcess(Vec<(f64, f64)>);

impl Objective for GaussianProcess {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        let (n, rate) = (self.0.len(), (p[0] * -2.0).exp() * -0.5);
        let (height, noise) = (p[1].exp(), p[2].exp());
        let (mut factor, mut solved) = (vec![D::from(0.0); n * n], Vec::with_capacity(n));
        let dot = |a: &[D], b: &[D]| a.iter().zip(b).map(|(&a, &b)| a * b).sum::<D>();
        let mut total = D::from(0.0);
        for (i, &(x, y)) in self.0.iter().enumerate() {
            for j in 0..=i {
                let covariance = (rate * (x - self.0[j].0).powi(2)).exp() * height;
                let rest = covariance - dot(&factor[i * n..][..j], &factor[j * n..][..j]);
                factor[i * n + j] =
                    if i == j { (rest + noise).sqrt() } else { rest / factor[j * n + j] };
            }
            let z = (-dot(&factor[i * n..][..i], &solved) + y) / factor[i * n + i];
            solved.push(z);
            total += z * z * 0.5 + factor[i * n + i].ln();
        }
        total
    }
}

impl Case for GaussianProcess {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let (mut noise, n) = (noise(4), (100.0 * (scale as f64).cbrt()) as usize);
        let places = (0..n).map(|k| 10.0 * k as f64 / n as f64);
        (Self(places.map(|x| (x, x.sin() + 0.2 * noise())).collect()), vec![0.0, 0.0, -2.0])
    }
}

/// GARCH(1, 1): the mean, and the logarithms of the three coefficients.
pub struct Garch(Vec<f64>);

impl Objective for Garch {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        let [omega, alpha, beta] = [p[1].exp(), p[2].exp(), p[3].exp()];
        let (mut variance, mut total) = (D::from(1.0), D::from(0.0));
        for &gain in &self.0 {
            let square = (p[0] - gain).powi(2);
            total += (variance.ln() + square / variance) * 0.5;
            variance = omega + alpha * square + beta * variance;
        }
        total
    }
}

impl Case for Garch {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let (mut noise, mut variance) = (noise(5), 1.0_f64);
        let gains = (0..2000 * scale).map(|_| {
            let shock = variance.sqrt() * noise();
            variance = 0.1 + 0.15 * shock * shock + 0.75 * variance;
            0.05 + shock
        });
        (Self(gains.collect()), vec![0.0, -1.5, -2.3, -0.5])
    }
}

/// The logarithms of a drifting trend's three variances, by a Kalman filter.
pub struct Kalman(Vec<f64>);

impl Objective for Kalman {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        let [level_noise, slope_noise, seen_noise] = [p[0].exp(), p[1].exp(), p[2].exp()];
        let [mut level, mut slope, mut total, mut b] = [D::from(0.0); 4];
        let [mut a, mut c] = [D::from(10.0); 2];
        for &y in &self.0 {
            level += slope;
            (a, b, c) = (a + b * 2.0 + c + level_noise, b + c, c + slope_noise);
            let (surprise, variance) = (-level + y, a + seen_noise);
            let gain = [a / variance, b / variance];
            (level, slope) = (level + gain[0] * surprise, slope + gain[1] * surprise);
            (a, b, c) = (a - gain[0] * a, b - gain[0] * b, c - gain[1] * b);
            total += (variance.ln() + surprise * surprise / variance) * 0.5;
        }
        total
    }
}

impl Case for Kalman {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let (mut noise, mut level, mut slope) = (noise(6), 0.0, 0.0);
        let series = (0..1000 * scale).map(|_| {
            (level, slope) = (level + slope + 0.5 * noise(), slope + 0.1 * noise());
            level + 0.7 * noise()
        });
        (Self(series.collect()), vec![0.0, -2.0, 0.0])
    }
}

/// A hidden Markov model of three states: their means, the logarithms of their deviations, and
/// the log-odds of six transitions.
pub struct HiddenMarkov(Vec<f64>);

impl Objective for HiddenMarkov {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        let precisions = [0, 1, 2].map(|i| (-p[3 + i]).exp());
        let transitions = [0, 1, 2].map(|i| {
            let mut odds = [D::from(1.0), p[6 + 2 * i].exp(), p[7 + 2 * i].exp()];
            odds.rotate_right(i);
            let sum = odds[0] + odds[1] + odds[2];
            odds.map(|odd| odd / sum)
        });
        let (mut belief, mut total) = ([D::from(1.0 / 3.0); 3], D::from(0.0));
        for &y in &self.0 {
            let old = belief;
            for j in 0..3 {
                let prior: D = (0..3).map(|i| old[i] * transitions[i][j]).sum();
                let z = (p[j] - y) * precisions[j];
                belief[j] = prior * (z * z * -0.5).exp() * precisions[j];
            }
            let evidence = belief[0] + belief[1] + belief[2];
            belief.iter_mut().for_each(|share| *share /= evidence);
            total -= evidence.ln();
        }
        total
    }
}

impl Case for HiddenMarkov {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let (mut noise, mut state) = (noise(7), 0);
        let series = (0..500 * scale).map(|_| {
            let luck = noise();
            state = (state + usize::from(luck > 1.3) + 2 * usize::from(luck < -1.5)) % 3;
            2.0 * state as f64 + 0.6 * noise()
        });
        (Self(series.collect()), [[-0.5, 1.5, 4.5], [0.0; 3], [-2.0; 3], [-2.0; 3]].concat())
    }
}

/// Five normal components, each with its mean, the logarithm of its deviation, and its log-weight.
pub struct Mixture(Vec<f64>);

impl Objective for Mixture {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        let parts: Vec<_> = p.chunks(3).map(|c| (c[0], (-c[1]).exp(), c[2] - c[1])).collect();
        let density = |y: f64| -> D {
            let part = |&(mean, precision, shift): &(D, D, D)| {
                (((mean - y) * precision).powi(2) * -0.5 + shift).exp()
            };
            parts.iter().map(part).sum()
        };
        // The weights' sum is a Poisson rate, which settles at 1.
        let weights: D = p.chunks(3).map(|c| c[2].exp()).sum();
        weights * self.0.len() as f64 - self.0.iter().map(|&y| density(y).ln()).sum::<D>()
    }
}

impl Case for Mixture {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let mut noise = noise(8);
        let sample = (0..1000 * scale).map(|k| 3.0 * (k % 5) as f64 + 0.7 * noise()).collect();
        (Self(sample), (0..5).flat_map(|k| [2.8 * f64::from(k) + 0.5, 0.0, -1.5]).collect())
    }
}
