//! The runs on R = 10(y − x²)² + (x − 1)², from (1, 0).

use crate::textbook::{Experiment, Rosenbrock};
use dualmin::{Method, Minimizer, Result, Step, Stop};

pub const R: Rosenbrock = Rosenbrock { factor: 10.0 };
const START: [f64; 2] = [1.0, 0.0];

fn minimizer(method: Method, tolerance: f64) -> Minimizer<'static> {
    Minimizer::new(&R).names(&["x", "y"]).method(method).stop(Stop::Gradient(tolerance))
}

/// u ← u − ρ∇R(u), until ‖∇R‖ ≤ `tolerance`.
pub fn fixed_step(rho: f64, tolerance: f64) -> Result<Experiment> {
    Experiment::new(format!("step {rho} to {tolerance:e}"), || {
        minimizer(Method::Gradient, tolerance).step(Step::Fixed(rho)).run(&START)
    })
}

/// u ← u − H⁻¹∇R(u), until ‖∇R‖ ≤ 10⁻⁴.
pub fn newton() -> Result<Experiment> {
    Experiment::new("Newton", || minimizer(Method::PlainNewton, 1e-4).run(&START))
}
