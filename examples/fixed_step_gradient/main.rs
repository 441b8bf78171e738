//! The gradient method with a fixed step, against Newton's method.
//!
//! The function is R = 10(y − x²)² + (x − 1)², the start is (1, 0), and a run ends when
//! ‖∇R‖ ≤ 10⁻⁴. The minimum (1, 1) attracts only steps below 2/λmax = 0.019684, where λmax is the
//! Hessian's larger eigenvalue there. So 0.01 converges and 0.03 cycles. The step 0.02 passes close
//! enough to meet 10⁻⁴, but never meets 10⁻⁶. Newton's method takes one step.

mod experiments;
#[path = "../textbook/pictures.rs"]
mod pictures;
#[path = "../textbook/mod.rs"]
mod textbook;

use experiments::{R, fixed_step, newton};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let runs =
        [fixed_step(0.03, 1e-4)?, fixed_step(0.02, 1e-4)?, fixed_step(0.01, 1e-4)?, newton()?];
    let too_strict = fixed_step(0.02, 1e-6)?;
    let all = runs.iter().chain([&too_strict]);
    all.clone().for_each(|experiment| println!("{experiment:#}"));
    println!("{}\n", textbook::comparison(all));

    let plot = pictures::paths("10(y − x²)² + (x − 1)²", &R, [(-1.0, 2.0); 2], &runs);
    Ok(pictures::save("fixed_step_gradient", plot)?)
}
