//! Newton's method in a trust region, for one variable, beside argmin's solver.
//!
//! The function is 1 − 1/(5x² − 6x + 5), whose minimum is at 0.6. The start is 2 and the first
//! radius is 1. A step is taken if it brings a quarter of the predicted decrease, and the radius is
//! otherwise halved; above three quarters it is doubled.
//!
//! A row has the point and the radius after its step. `pred` and `ared` are the predicted and the
//! actual change in f, so a decrease is negative: pseudo-code usually has the opposite sign.

mod experiments;

use dualmin::plot::Plot;
use dualmin::{Derivatives, Objective};
use experiments::{START, Well, stock_solver, textbook_method};
use std::time::Instant;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let started = Instant::now();
    let (run, time) = (textbook_method()?, started.elapsed());
    println!("{}\n{run}\ntime: {time:.1?}\n", run.table());

    let started = Instant::now();
    let (table, time) = (stock_solver()?, started.elapsed());
    println!("argmin's TrustRegion\n{table}\ntime: {time:.1?}\n");

    let mut plot = Plot::new("1 − 1/(5x² − 6x + 5)", "x", "f")
        .curve("f", (-1.0, 3.0), |x| Well.eval(&[x]))
        .y_range((0.55, 1.05));
    let mut derivatives = Derivatives::new(Well);
    for (x, radius) in [(START, 1.0), (0.5, 0.5)] {
        let (mut slope, mut curvature) = ([0.0], [0.0]);
        let value = derivatives.gradient(&[x], &mut slope)?;
        derivatives.hessian(&[x], &mut curvature)?;
        let label = format!("quadratic model at {x}");
        plot = plot.quadratic_model(&label, x, [value, slope[0], curvature[0]], radius);
    }
    let [xs, values] = ["x", "f"].map(|name| run.table().column(name).unwrap_or_default());
    let path = "target/plots/trust_region.svg";
    plot.points("iterates", xs.into_iter().zip(values)).save(path)?;
    println!("wrote {path}");
    Ok(())
}
