//! Fits of hundreds of parameters: by dense QR, which is their default, and by the sparse methods.

use dualmin::{Fit, Fitter, Var, from_vector_fn};
use dualmin_benches::Result;
use dualmin_benches::measure::duration;
use dualmin_benches::problems::uniform;
use std::time::Instant;

/// The two routes must agree to this share of the sum of squares.
const AGREEMENT: f64 = 1e-9;

fn timed(mut fitter: Fitter, start: &[f64]) -> Result<(Fit, String)> {
    let began = Instant::now();
    let fit = fitter.run(start)?;
    let cells = format!("{} | {}", fit.iterations(), duration(began.elapsed().as_secs_f64()));
    if fit.converged() { Ok((fit, cells)) } else { Err(fit.message().into()) }
}

fn row(name: &str, residuals: impl Fn(&[Var]) -> Vec<Var>, start: &[f64]) -> Result<()> {
    let function = from_vector_fn(residuals);
    let (dense, dense_cells) = timed(Fitter::new(&function), start)?;
    let (sparse, sparse_cells) = timed(Fitter::new(&function).groups(&[1]), start)?;
    if (dense.rss() / sparse.rss() - 1.0).abs() > AGREEMENT {
        return Err(format!("{name}: {} differs from {}", dense.rss(), sparse.rss()).into());
    }
    println!("| {name} | {} | {dense_cells} | {sparse_cells} |", start.len());
    Ok(())
}

/// Places on a square grid, with the distances to their neighbours measured.
fn survey(side: usize, is_anchored: bool) -> Result<()> {
    let mut random = uniform(1);
    let place = |k: usize| [(k % side) as f64, (k / side) as f64];
    let mut sights = Vec::new();
    for a in 0..side * side {
        for b in [a + 1, a + side - 1, a + side, a + side + 1] {
            let distance = (place(a)[0] - place(b)[0]).hypot(place(a)[1] - place(b)[1]);
            if b < side * side && distance < 1.5 {
                sights.push((a, b, distance + 0.02 * (random() - 0.5)));
            }
        }
    }
    let start: Vec<f64> = (0..side * side).flat_map(place).map(|x| x + 0.3 * random()).collect();
    let residuals = |x: &[Var]| {
        let error = |&(a, b, distance): &(usize, usize, f64)| {
            ((x[2 * a] - x[2 * b]).powi(2) + (x[2 * a + 1] - x[2 * b + 1]).powi(2)).sqrt()
                - distance
        };
        let anchors = [x[0], x[1], x[3]].into_iter().filter(|_| is_anchored);
        sights.iter().map(error).chain(anchors).collect()
    };
    row(if is_anchored { "survey" } else { "survey with a free frame" }, residuals, &start)
}

/// A regression through `tanh`, in which every row reads every parameter.
fn regression(n: usize) -> Result<()> {
    let mut random = uniform(2);
    let mut draw = |size: f64| size * (random() - 0.5);
    let truth: Vec<f64> = (0..n).map(|_| draw(12.0 / (n as f64).sqrt())).collect();
    let mut observe = |_| {
        let features: Vec<f64> = (0..n).map(|_| draw(1.0)).collect();
        let signal = features.iter().zip(&truth).map(|(a, b)| a * b).sum::<f64>().tanh();
        (features, signal + draw(0.1))
    };
    let data: Vec<(Vec<f64>, f64)> = (0..5 * n).map(&mut observe).collect();
    let residuals = |x: &[Var]| {
        let error = |(features, y): &(Vec<f64>, f64)| {
            x.iter().zip(features).map(|(&x, &a)| x * a).sum::<Var>().tanh() - *y
        };
        data.iter().map(error).collect()
    };
    row("regression", residuals, &vec![0.0; n])
}

fn main() -> Result<()> {
    println!("| problem | parameters | iterations | dense | iterations | sparse |");
    println!("|---|--:|--:|--:|--:|--:|");
    survey(10, true)?;
    survey(22, true)?;
    regression(400)?;
    survey(10, false)?;
    survey(22, false)
}
