//! Fits the rates of an ODE to data, differentiating through 1,200 Runge–Kutta steps.

mod kinetics;

fn main() -> dualmin::Result<()> {
    let fit = kinetics::fit()?;
    println!("{}\n{fit}", fit.table());
    assert!(fit.converged());
    Ok(())
}
