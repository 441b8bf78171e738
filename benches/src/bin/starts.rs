//! Curve fits with no start, beside the same fits from a good one.
//!
//! `starts [ROWS...]` prints a table. The good start is the truth, with each amplitude and width a
//! fifth too large.

use dualmin::{Fitter, Formula, Model, Objective, Real};
use dualmin_benches::Result;
use dualmin_benches::measure::{best_seconds, duration};
use dualmin_benches::problems::uniform;
use std::time::Duration;

const SIZES: [usize; 2] = [100, 1_000_000];
const EFFORT: Duration = Duration::from_millis(300);

/// A name, a formula in `t` from 0 to 10, the true parameters and the good start.
const CASES: [(&str, &str, &[f64], &[f64]); 4] = [
    ("decay", "a*exp(-b*t) + c", &[5.0, 0.7, 1.0], &[6.0, 0.84, 1.2]),
    (
        "peak",
        "a/(((t-b)/c)^2 + 1) + d + e*t",
        &[4.0, 4.2, 0.6, 1.0, 0.1],
        &[4.8, 4.2, 0.72, 1.2, 0.12],
    ),
    (
        "two peaks",
        "a*exp(-((t-b)/c)^2) + d*exp(-((t-e)/f)^2)",
        &[4.0, 3.0, 0.3, 2.0, 7.0, 0.5],
        &[4.8, 3.0, 0.36, 2.4, 7.0, 0.6],
    ),
    ("sinusoid", "a*sin(b*t + c) + d", &[2.0, 17.0, 0.5, 1.0], &[2.4, 17.0, 0.5, 1.2]),
];

struct Curve(Formula);

impl Model for Curve {
    fn eval<D: Real>(&self, parameters: &[D], row: &[D]) -> D {
        self.0.eval(&[parameters, row].concat())
    }
}

fn main() -> Result<()> {
    let given = std::env::args().skip(1).map(|rows| Ok(rows.parse()?));
    let sizes: Vec<usize> = given.collect::<Result<_>>()?;
    println!("| model | rows | good start | no start | ratio |\n|---|--:|--:|--:|--:|");
    for &rows in if sizes.is_empty() { &SIZES[..] } else { &sizes } {
        for (name, text, truth, start) in CASES {
            let names = [&["a", "b", "c", "d", "e", "f"][..truth.len()], &["t"]].concat();
            let (model, mut random) = (Curve(Formula::parse(text, &names)?), uniform(1));
            let t: Vec<f64> = (0..rows).map(|i| 10.0 * i as f64 / rows as f64).collect();
            let y: Vec<f64> =
                t.iter().map(|&t| model.eval(truth, &[t]) + 0.2 * (random() - 0.5)).collect();

            let mut fitter = Fitter::curve(&model, &[&t], &y);
            let none = vec![None; truth.len()];
            let (guided, found) = (fitter.run(start)?, fitter.find(&none)?);
            if !found.converged() || found.rss() > guided.rss() * (1.0 + 1e-9) {
                return Err(format!("the search missed the {name}: {found}").into());
            }
            let guided = best_seconds(EFFORT, || drop(fitter.run(start)));
            let found = best_seconds(EFFORT, || drop(fitter.find(&none)));
            println!(
                "| {name} | {rows} | {} | {} | {:.1} |",
                duration(guided),
                duration(found),
                found / guided
            );
        }
    }
    Ok(())
}
