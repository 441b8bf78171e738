//! Registers two point clouds with nalgebra's `Isometry3`, from a pose of exactly zero.

mod problem;

fn main() -> dualmin::Result<()> {
    let clouds = problem::Clouds::scanned(200);
    let run = dualmin::minimize(&clouds, &[0.0; 6])?;
    println!("{}\n\n{run}", run.table());

    let errors = run.x().iter().zip(clouds.exact()).map(|(found, exact)| (found - exact).abs());
    let error = errors.fold(0.0, f64::max);
    println!("largest distance from the closed form: {error:.1e}");
    assert!(run.converged() && error < 1e-8);
    Ok(())
}
