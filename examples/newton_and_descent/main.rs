//! Newton's method for equations, then descent and quasi-Newton methods.
//!
//! 1. Newton's method on (x − 1)(x² + 1), from real and complex starts.
//! 2. Newton's method on x² + y² = 2, x² − y² = 1, from (2⁻ⁿ, 1), with its error and order.
//! 3. Golden section and Wolfe steps on eˣ − 2x.
//! 4. Six methods on 100(y − x²)² + (1 − x)², from (−1.9, 2).
//!
//! A run ends when a step is at most 10⁻⁷ long. That says little about a slow method's error: the
//! fixed step stops 2.5·10⁻⁴ from the minimum, as its verdict shows.

mod experiments;
#[path = "../textbook/pictures.rs"]
mod pictures;
#[path = "../textbook/mod.rs"]
mod textbook;

use dualmin::plot::Plot;
use dualmin::{Complex64, VectorFunction};
use experiments::*;

type Outcome = Result<(), Box<dyn std::error::Error>>;

fn main() -> Outcome {
    one_equation()?;
    two_equations()?;
    println!("{:#}\n{:#}", golden_section_on_a_line()?, wolfe_on_a_line()?);
    rosenbrock()
}

fn one_equation() -> Outcome {
    for tolerance in [1e-2, TOLERANCE] {
        println!("{:#}", real_root(2.0, tolerance)?);
    }
    for im in [1.0, -1.0] {
        println!("{:#}", complex_root(Complex64::new(0.5, im))?);
    }
    Ok(())
}

fn two_equations() -> Outcome {
    let (near, on_axis) = (intersection([0.25, 1.0])?, intersection([0.0, 1.0])?);
    let errors = errors(&near.run);
    println!("{near:#}\n{errors}\n\n{on_axis:#}\nfrom (2^-n, 1)\n{}\n", starts_near_the_axis()?);

    let area = [(-2.0, 3.5), (-2.0, 2.0)];
    let equation = |i: usize| move |x, y| CircleAndHyperbola.eval(&[x, y])[i];
    let curves = Plot::new("A circle and a hyperbola", "x", "y")
        .zero_curve("x² + y² = 2", area, equation(0))
        .zero_curve("x² − y² = 1", area, equation(1))
        .path("Newton", near.run.table());
    let error = errors.column("error").unwrap_or_default();
    let history = Plot::new("", "iteration", "error").log_y().history("Newton", error);
    Ok(pictures::save("circle_and_hyperbola", curves.above(history))?)
}

fn rosenbrock() -> Outcome {
    let (slow, fast) = (gradient_methods()?, newton_methods()?);
    slow.iter().chain(&fast).for_each(|experiment| println!("{experiment:#}"));
    println!("{}\n", textbook::comparison(slow.iter().chain(&fast)));

    for (name, runs) in [("rosenbrock_gradient", slow), ("rosenbrock_quasi_newton", fast)] {
        let area = [(-2.2, 2.2), (-0.5, 4.0)];
        pictures::save(name, pictures::paths("100(y − x²)² + (1 − x)²", &ROSENBROCK, area, &runs))?;
    }
    Ok(())
}
