//! What a solve with new parameters costs, beside a first solve and beside one that changes nothing.
//!
//! Each time is the mean over two sets of parameters, which are solved in turn from one start.

use dualmin::{Minimizer, Var, from_fn, from_model_fn};
use dualmin_benches::Result;
use dualmin_benches::measure::{best_seconds, duration};
use std::time::Duration;

const EFFORT: Duration = Duration::from_millis(500);

fn ridge(x: &[Var], p: &[Var]) -> Var {
    (x[0] - p[0]).powi(2) + p[1] * x[0].powi(2)
}

/// The parameters are rows of features, each with a response after them.
fn poisson(x: &[Var], p: &[Var]) -> Var {
    let term = |row: &[Var]| {
        let score: Var = x.iter().zip(row).map(|(&x, &feature)| x * feature).sum();
        score.exp() - (row[x.len()] + 1.0) * score
    };
    p.chunks(x.len() + 1).map(term).sum()
}

/// The parameters are a weight, and then the signal to smooth.
fn smoother(x: &[Var], p: &[Var]) -> Var {
    let misfit = x.iter().zip(&p[1..]).map(|(&x, &y)| (x - y).powi(2));
    let roughness = x.windows(2).map(|w| ((w[1] - w[0]).powi(2) + 1.0).sqrt());
    misfit.sum::<Var>() + (p[0] + 2.0) * roughness.sum::<Var>()
}

fn row(name: &str, model: fn(&[Var], &[Var]) -> Var, variables: usize, count: usize) -> Result<()> {
    let sets = [1.0, 2.0]
        .map(|seed| (1..=count).map(|k| 0.9 * (seed * (k * k) as f64).sin()).collect::<Vec<f64>>());
    let (start, parametric) = (vec![0.0; variables], from_model_fn(model));
    let mut converged = true;
    let mut solve = |problem: &mut Minimizer| {
        converged &= problem.run(&start).is_ok_and(|run| run.converged());
    };

    let first = best_seconds(EFFORT, || {
        sets.iter().for_each(|p| solve(&mut Minimizer::parametric(&parametric, p)));
    });
    let (mut problem, mut accepted) = (Minimizer::parametric(&parametric, &sets[0]), true);
    let later = best_seconds(EFFORT, || {
        for p in &sets {
            accepted &= problem.set_parameters(p).is_ok();
            solve(&mut problem);
        }
    });
    let fixed = sets.each_ref().map(|p| {
        let constants: Vec<Var> = p.iter().map(|&p| p.into()).collect();
        from_fn(move |x| model(x, &constants))
    });
    let mut problems = fixed.each_ref().map(Minimizer::new);
    let unchanged = best_seconds(EFFORT, || problems.iter_mut().for_each(&mut solve));

    if !(converged && accepted) {
        return Err(format!("{name} did not converge").into());
    }
    let [first, later_time, unchanged_time] = [first, later, unchanged].map(|t| duration(t / 2.0));
    let ratio = later / unchanged;
    println!(
        "| {name} | {variables} | {count} | {first} | {later_time} | {unchanged_time} | {ratio:.2} |"
    );
    Ok(())
}

fn main() -> Result<()> {
    println!(
        "| problem | variables | parameters | first solve | new parameters | no change | ratio |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    row("ridge", ridge, 1, 2)?;
    row("Poisson regression", poisson, 5, 60_000)?;
    row("smoother", smoother, 10_000, 10_001)
}
