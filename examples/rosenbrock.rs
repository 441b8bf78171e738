//! The main job: one generic function in, a minimum and its table out.

use dualmin::{Objective, Real};

struct Rosenbrock;

impl Objective for Rosenbrock {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        (x[1] - x[0].powi(2)).powi(2) * 100.0 + (x[0] - 1.0).powi(2)
    }
}

fn main() -> dualmin::Result<()> {
    let run = dualmin::minimize(&Rosenbrock, &[-1.9, 2.0])?;
    println!("{}\n\n{run}\nx = {:?}", run.table(), run.x());
    assert!(run.converged());
    Ok(())
}
