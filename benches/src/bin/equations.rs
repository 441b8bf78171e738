//! Large sparse systems of equations. Each time includes the recording and the verdict.

use dualmin::{Var, from_vector_fn};
use dualmin_benches::Result;
use dualmin_benches::measure::duration;
use std::time::Instant;

/// The entry of `x` at `i`, which is 0 past either end.
fn at(x: &[Var], i: usize) -> Var {
    x.get(i).copied().unwrap_or(0.0.into())
}

fn broyden(x: &[Var]) -> Vec<Var> {
    let equation =
        |i: usize| (3.0 - 2.0 * x[i]) * x[i] - at(x, i.wrapping_sub(1)) - 2.0 * at(x, i + 1) + 1.0;
    (0..x.len()).map(equation).collect()
}

/// −u″ = 3 eᵘ on a line.
fn bratu(u: &[Var]) -> Vec<Var> {
    let source = 3.0 / ((u.len() + 1) as f64).powi(2);
    let equation =
        |i: usize| 2.0 * u[i] - at(u, i.wrapping_sub(1)) - at(u, i + 1) - source * u[i].exp();
    (0..u.len()).map(equation).collect()
}

/// As `bratu`, with the factor 3 as a first variable, and the mean of u given instead.
fn bordered(x: &[Var]) -> Vec<Var> {
    let (u, source) = (&x[1..], x[0] / (x.len() as f64).powi(2));
    let equation =
        |i: usize| 2.0 * u[i] - at(u, i.wrapping_sub(1)) - at(u, i + 1) - source * u[i].exp();
    (0..u.len()).map(equation).chain([u.iter().sum::<Var>() / u.len() as f64 - 1.0]).collect()
}

/// −Δu = 6 eᵘ on a square.
fn bratu_square(u: &[Var]) -> Vec<Var> {
    let side = u.len().isqrt();
    let source = 6.0 / ((side + 1) as f64).powi(2);
    let equation = |i: usize| {
        let (row, k) = (&u[i - i % side..][..side], i % side);
        let beside = at(row, k.wrapping_sub(1)) + at(row, k + 1);
        4.0 * u[i] - beside - at(u, i.wrapping_sub(side)) - at(u, i + side) - source * u[i].exp()
    };
    (0..u.len()).map(equation).collect()
}

fn row(name: &str, equations: fn(&[Var]) -> Vec<Var>, start: &[f64]) -> Result<()> {
    let began = Instant::now();
    let root = dualmin::root(&from_vector_fn(equations), start)?;
    let time = duration(began.elapsed().as_secs_f64());
    if !root.converged() {
        return Err(format!("{name}: {root}").into());
    }
    println!("| {name} | {} | {} | {time} |", start.len(), root.iterations());
    Ok(())
}

fn main() -> Result<()> {
    println!("| system | equations | iterations | time |\n|---|--:|--:|--:|");
    row("Broyden's tridiagonal", broyden, &vec![-1.0; 100_000])?;
    row("Broyden's tridiagonal", broyden, &vec![-1.0; 1_000_000])?;
    row("Bratu's, on a line", bratu, &vec![0.0; 100_000])?;
    row("The same, with a full row and column", bordered, &vec![0.0; 100_000])?;
    row("Bratu's, on a square", bratu_square, &vec![0.0; 90_000])
}
