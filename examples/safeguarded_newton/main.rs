//! Safeguarded Newton, with exact and differenced Hessians, against conjugate gradients.
//!
//! Newton's step is halved until the value falls. Where there is no such step, or it does not
//! descend, an optimal gradient step stands in, whose search starts at 0.1. A run ends when
//! ‖∇f‖ ≤ 10⁻⁷.
//!
//! | problem | start | minimum |
//! |---|---|---|
//! | Σ(xⱼ² − xⱼ) − Σxⱼxⱼ₊₁, n = 5 | 0 | xⱼ = j(6 − j)/2 |
//! | 100(y − x²)² + (1 − x)² | (−1.9, 2) | (1, 1) |
//! | the helical valley | (−1, 0, 0) | (1, 0, 0) |
//! | exp(−Σxⱼ) + ½Σj²xⱼ², n = 5, 10, 20 | all ones | xⱼ = e⁻ʸ/j², where y·eʸ = Σ1/j² |

mod experiments;
#[path = "../textbook/pictures.rs"]
mod pictures;
#[path = "../textbook/mod.rs"]
mod textbook;

use dualmin::plot::Plot;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for (name, runs) in experiments::problems()? {
        println!("== {name} ==\n");
        runs.iter().for_each(|experiment| println!("{experiment:#}"));
        println!("{}\n", textbook::comparison(&runs));

        let plot = if name == "rosenbrock" {
            pictures::paths(name, &experiments::ROSENBROCK, [(-2.2, 2.2), (-0.5, 4.0)], &runs)
        } else {
            runs.iter().fold(Plot::new(name, "iteration", "‖∇f‖").log_y(), |plot, e| {
                plot.history(&e.label, e.run.table().column("|grad|").unwrap_or_default())
            })
        };
        pictures::save(&format!("safeguarded_newton_{name}"), plot)?;
    }
    Ok(())
}
