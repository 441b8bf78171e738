//! A logistic regression on 100,000 simulated rows: the loss is all that is written.

use dualmin::{Objective, Real};
use std::time::Instant;

const TRUTH: [f64; 5] = [0.5, -1.0, 2.0, 0.0, -0.25];

/// Each row's features, and its label, ±1.
struct Loss(Vec<([f64; 5], f64)>);

impl Objective for Loss {
    fn eval<D: Real>(&self, weights: &[D]) -> D {
        let losses = self.0.iter().map(|(features, label)| {
            let score: D = weights.iter().zip(features).map(|(&w, &a)| w * a).sum();
            (score * -*label).exp().ln_1p()
        });
        losses.sum()
    }
}

fn simulate(rows: usize) -> Loss {
    let mut state = 1_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 11) as f64 / (1_u64 << 53) as f64
    };
    let row = |_| {
        let features = TRUTH.map(|_| 4.0 * uniform() - 2.0);
        let score: f64 = features.iter().zip(TRUTH).map(|(a, w)| a * w).sum();
        (features, if uniform() * (1.0 + (-score).exp()) < 1.0 { 1.0 } else { -1.0 })
    };
    Loss((0..rows).map(row).collect())
}

fn main() -> dualmin::Result<()> {
    let (loss, started) = (simulate(100_000), Instant::now());
    let run = dualmin::minimize(&loss, &[0.0; 5])?;
    println!("{:.4}\n\n{run}\ntime: {:.1?}", run.table(), started.elapsed());
    println!("estimate {:.3?}\ntruth    {TRUTH:.3?}", run.x());
    assert!(
        run.converged() && run.x().iter().zip(TRUTH).all(|(w, truth)| (w - truth).abs() < 0.05)
    );
    Ok(())
}
