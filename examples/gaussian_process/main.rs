//! Fits a Gaussian process's hyperparameters, through nalgebra's Cholesky factor.

mod problem;

fn main() -> dualmin::Result<()> {
    let samples = problem::Samples::measured(100);
    let run = dualmin::minimize(&samples, &[0.0; 3])?;
    println!("{}\n\n{run}", run.table());
    let [signal, length, noise] = [0, 1, 2].map(|k| run.x()[k].exp());
    println!("signal {:.3}, length {length:.3}, noise {:.3}", signal.sqrt(), noise.sqrt());

    let slope = samples.exact_gradient(run.x()).map(f64::abs).into_iter().fold(0.0, f64::max);
    println!("largest slope by the textbook's formula: {slope:.1e}");
    assert!(run.converged() && slope < 1e-6);
    Ok(())
}
