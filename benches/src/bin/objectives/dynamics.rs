//! Objectives that step a system through time.

use crate::{Case, noise};
use dualmin::{Objective, Real};

fn runge_kutta<D: Real>(y: [D; 2], h: f64, f: impl Fn([D; 2]) -> [D; 2]) -> [D; 2] {
    let ahead = |k: [D; 2], step: f64| [y[0] + k[0] * step, y[1] + k[1] * step];
    let k1 = f(y);
    let k2 = f(ahead(k1, h / 2.0));
    let k3 = f(ahead(k2, h / 2.0));
    let k4 = f(ahead(k3, h));
    let mean = |i: usize| k1[i] + (k2[i] + k3[i]) * 2.0 + k4[i];
    ahead([mean(0), mean(1)], h / 6.0)
}

/// The four rates and the first state of Lotka and Volterra's equations, from counts at every
/// tenth step.
pub struct Rates(Vec<[f64; 2]>);

fn simulate<D: Real>(p: &[D], counts: usize, mut observe: impl FnMut(usize, [D; 2])) {
    let mut y = [p[4], p[5]];
    let h = 1.0 / counts as f64;
    for count in 0..counts {
        for _ in 0..10 {
            y = runge_kutta(y, h, |[u, v]| [u * (p[0] - p[1] * v), v * (p[2] * u - p[3])]);
        }
        observe(count, y);
    }
}

impl Objective for Rates {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        let mut sum = D::from(0.0);
        simulate(p, self.0.len(), |k, [u, v]| {
            sum += (u - self.0[k][0]).powi(2) + (v - self.0[k][1]).powi(2);
        });
        sum
    }
}

impl Case for Rates {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let (mut counts, mut noise) = (Vec::new(), noise(1));
        let truth = [1.1, 0.4, 0.1, 0.4, 5.0, 2.0];
        simulate(&truth, 100 * scale, |_, y| counts.push(y.map(|y| y + 0.05 * noise())));
        (Self(counts), vec![1.0, 0.35, 0.12, 0.45, 4.5, 2.2])
    }
}

/// Brings Van der Pol's oscillator to rest, with a control for each step.
pub struct Shooting;

impl Objective for Shooting {
    fn eval<D: Real>(&self, controls: &[D]) -> D {
        let h = 10.0 / controls.len() as f64;
        let (mut y, mut cost) = ([D::from(0.0), D::from(1.0)], D::from(0.0));
        for &u in controls {
            y = runge_kutta(y, h, |[v, x]| [v - x * x * v - x + u, v]);
            cost += (y[0].powi(2) + y[1].powi(2) + u.powi(2)) * h;
        }
        cost
    }
}

impl Case for Shooting {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        (Self, vec![0.0; 200 * scale])
    }
}

/// Trains a recurrent network of four units to predict a series.
pub struct Recurrent(Vec<f64>);

impl Objective for Recurrent {
    fn eval<D: Real>(&self, w: &[D]) -> D {
        let (mut state, mut loss) = ([D::from(0.0); 4], D::from(0.0));
        for pair in self.0.windows(2) {
            let old = state;
            for (unit, w) in state.iter_mut().zip(w.chunks(6)) {
                let recalled: D = w.iter().zip(old).map(|(&w, old)| w * old).sum();
                *unit = (recalled + w[4] * pair[0] + w[5]).tanh();
            }
            let predicted: D = w[24..].iter().zip(state).map(|(&w, unit)| w * unit).sum();
            loss += (predicted - pair[1]).powi(2);
        }
        loss + w.iter().map(|w| w.powi(2)).sum::<D>()
    }
}

impl Case for Recurrent {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let mut noise = noise(2);
        let series = (0..300 * scale).map(|t| (0.3 * t as f64).sin() + 0.1 * noise()).collect();
        (Self(series), (0..28).map(|_| 0.3 * noise()).collect())
    }
}

/// An orbit's elements from its star's speeds. Newton's method solves Kepler's equation for each.
pub struct Orbit(Vec<(f64, f64)>);

fn speed<D: Real>(p: &[D], time: f64) -> D {
    let (mean, e) = (p[0] * time + p[1], p[2].tanh());
    let mut anomaly = mean;
    for _ in 0..50 {
        let step = (anomaly - e * anomaly.sin() - mean) / (-e * anomaly.cos() + 1.0);
        anomaly -= step;
        if step.abs() < 1e-12 {
            break;
        }
    }
    p[3] * anomaly.sin() / (-e * anomaly.cos() + 1.0)
}

impl Objective for Orbit {
    fn eval<D: Real>(&self, p: &[D]) -> D {
        self.0.iter().map(|&(time, seen)| (speed(p, time) - seen).powi(2)).sum()
    }
}

impl Case for Orbit {
    fn new(scale: usize) -> (Self, Vec<f64>) {
        let (mut noise, count) = (noise(3), 200 * scale);
        let times = (0..count).map(|k| 20.0 * k as f64 / count as f64);
        let seen = times.map(|t| (t, speed(&[0.9, 0.5, 0.4, 3.0], t) + 0.1 * noise()));
        (Self(seen.collect()), vec![0.88, 0.6, 0.3, 2.5])
    }
}
