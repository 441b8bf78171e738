//! The problems, and the five runs on each.

use crate::textbook::{Experiment, Rosenbrock};
use dualmin::{Method, Minimizer, Objective, Real, Result, Stop};
use std::f64::consts::TAU;

pub const ROSENBROCK: Rosenbrock = Rosenbrock { factor: 100.0 };

/// ½xᵀAx − Σxⱼ, where A has 2 on its diagonal and −1 beside it.
struct Quadratic;

impl Objective for Quadratic {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let own: D = x.iter().map(|&x| x * x - x).sum();
        own - x.windows(2).map(|pair| pair[0] * pair[1]).sum::<D>()
    }
}

/// Fletcher and Powell's helical valley.
struct Helical;

impl Objective for Helical {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        // The angle of (x₁, x₂) in turns, from −¼ to ¾.
        let turns = (-x[0]).atan2(x[1]) / TAU + 0.25;
        let radius = (x[0].powi(2) + x[1].powi(2)).sqrt();
        ((x[2] - turns * 10.0).powi(2) + (radius - 1.0).powi(2)) * 100.0 + x[2].powi(2)
    }
}

/// Nielsen's exp(−Σxⱼ) + ½Σj²xⱼ².
struct ExpAndSquares;

impl Objective for ExpAndSquares {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let squares: D = x.iter().zip(1..).map(|(&x, j)| (x * f64::from(j)).powi(2)).sum();
        (-x.iter().copied().sum::<D>()).exp() + squares * 0.5
    }
}

/// Newton's method with the exact Hessian and with differences, then conjugate gradients.
fn methods(f: &impl Objective, start: &[f64]) -> Result<Vec<Experiment>> {
    let with = |method| Minimizer::new(f).method(method).stop(Stop::Gradient(1e-7));
    let newton = || with(Method::Newton).first_step(0.1);
    let minimizers = [
        ("Newton, exact", newton()),
        ("Newton, order 1", newton().differences(1)),
        ("Newton, order 2", newton().differences(2)),
        ("Newton, order 4", newton().differences(4)),
        ("conjugate gradient", with(Method::ConjugateGradient)),
    ];
    minimizers.into_iter().map(|(label, mut m)| Experiment::new(label, || m.run(start))).collect()
}

/// Each problem's name, with its runs.
pub fn problems() -> Result<[(&'static str, Vec<Experiment>); 6]> {
    Ok([
        ("quadratic", methods(&Quadratic, &[0.0; 5])?),
        ("rosenbrock", methods(&ROSENBROCK, &[-1.9, 2.0])?),
        ("helical", methods(&Helical, &[-1.0, 0.0, 0.0])?),
        ("exp_and_squares_5", methods(&ExpAndSquares, &[1.0; 5])?),
        ("exp_and_squares_10", methods(&ExpAndSquares, &[1.0; 10])?),
        ("exp_and_squares_20", methods(&ExpAndSquares, &[1.0; 20])?),
    ])
}
