//! A problem of 100,000 variables: the heights of a chain that hangs between two posts.
//!
//! The chain minimises ∫ y √(1 + y′²) dx with both ends at cosh ½, and so takes the shape y = cosh x.
//! `minimize` finds that the Hessian is tridiagonal, and takes Newton steps.

use dualmin::{Objective, Real};
use std::time::Instant;

const POINTS: usize = 100_000;
const SPACING: f64 = 1.0 / (POINTS + 1) as f64;

struct Chain {
    post: f64,
}

impl Objective for Chain {
    fn eval<D: Real>(&self, y: &[D]) -> D {
        let link = |a: D, b: D| (a + b) * 0.5 * ((b - a).powi(2) + SPACING * SPACING).sqrt();
        let ends = link(self.post.into(), y[0]) + link(y[y.len() - 1], self.post.into());
        ends + y.windows(2).map(|pair| link(pair[0], pair[1])).sum::<D>()
    }
}

fn main() -> dualmin::Result<()> {
    let (post, started) = (0.5_f64.cosh(), Instant::now());
    let run = dualmin::minimize(&Chain { post }, &vec![post; POINTS])?;
    println!("{}\n\n{run}\ntime: {:.1?}", run.table(), started.elapsed());

    let exact = (1..).map(|i| (f64::from(i) * SPACING - 0.5).cosh());
    let error = run.x().iter().zip(exact).map(|(y, exact)| (y - exact).abs()).fold(0.0, f64::max);
    println!("largest distance from cosh x: {error:.1e}");
    assert!(run.converged() && error < 1e-6);
    Ok(())
}
