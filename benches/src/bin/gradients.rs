//! Value plus gradient, as a multiple of a hand-written loop.
//!
//! `gradients [PROBLEM [SIZE...]]` prints a table. Each row first checks dualmin's derivatives
//! against the hand-written ones.

use dualmin::{Derivatives, Objective, Real, Table};
use dualmin_benches::measure::{all_threads, best_seconds, duration, in_child};
use dualmin_benches::measure::{peak_megabytes, report};
use dualmin_benches::problems::{Problem, uniform};
use dualmin_benches::{Result, with_problem};
use std::hint::black_box;
use std::time::Duration;

const SHAPES: [&str; 5] = ["rosenbrock", "logistic", "lattice", "springs", "budget"];
const SIZES: [usize; 4] = [1000, 10_000, 100_000, 1_000_000];
const EFFORT: Duration = Duration::from_millis(60);

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut rows: Vec<(&str, usize)> = Vec::new();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--measure", name, size] => return with_problem!(*name, measure(size.parse()?)),
        [] => {
            rows.extend([2, 10, 100].map(|n| ("rosenbrock", n)));
            rows.extend(SHAPES.iter().flat_map(|&name| SIZES.map(|size| (name, size))));
        }
        &[name] => rows.extend(SIZES.map(|size| (name, size))),
        &[name, ref sizes @ ..] => {
            rows = sizes.iter().map(|size| Ok((name, size.parse()?))).collect::<Result<_>>()?;
        }
    }
    println!("{}", compare(&rows)?.to_markdown());
    if arguments.is_empty() {
        flipping_branches();
    }
    Ok(())
}

fn compare(rows: &[(&str, usize)]) -> Result<Table> {
    let threads = format!("{} threads", all_threads());
    let columns = ["problem", "size", "by hand", "1 thread", &threads, "Hv", "recording", "MB"];
    let mut table = Table::new(columns.map(String::from));
    for &(name, size) in rows {
        let run = |threads| in_child(&[name, &size.to_string()], threads);
        let (one, all) = (run(1)?, run(all_threads())?);
        let ratios = [one[1] / one[0], all[1] / all[0], one[2] / one[1]].map(|r| format!("{r:.2}"));
        let whole = [one[3] / one[0], one[4]].map(|number| format!("{number:.0}"));
        let cells = [name.into(), size.to_string(), duration(one[0])].into_iter();
        table.push(cells.chain(ratios).chain(whole).map(Into::into));
    }
    Ok(table)
}

/// Reports the times of the hand-written gradient, of dualmin's gradient, product and first call,
/// and the peak memory.
fn measure<P: Problem>(size: usize) -> Result<()> {
    let (problem, mut random) = (P::new(size), uniform(9));
    let x: Vec<f64> = problem.start().iter().map(|x| x + random() - 0.5).collect();
    let v: Vec<f64> = x.iter().map(|_| random()).collect();
    let (mut ours, mut theirs) = (v.clone(), v.clone());
    let mut derivatives = Derivatives::new(&problem);
    let values = [derivatives.gradient(&x, &mut ours)?, problem.gradient(&x, &mut theirs)];
    agree(&values[..1], &values[1..]).and(agree(&ours, &theirs))?;
    derivatives.hessian_product(&x, &v, &mut ours)?;
    problem.product(&x, &v, &mut theirs);
    agree(&ours, &theirs)?;
    let memory = peak_megabytes();

    // Turn about, so that a slow spell of the machine falls on all of them.
    let mut best = [f64::INFINITY; 3];
    for _ in 0..3 {
        let out = &mut ours[..];
        let times = [
            best_seconds(EFFORT, || _ = black_box(problem.gradient(black_box(&x), black_box(out)))),
            best_seconds(EFFORT, || {
                black_box(derivatives.gradient(black_box(&x), black_box(out)).ok());
            }),
            best_seconds(EFFORT, || _ = derivatives.hessian_product(black_box(&x), &v, out)),
        ];
        best = [0, 1, 2].map(|k| best[k].min(times[k]));
    }
    drop(derivatives);
    let first = best_seconds(EFFORT, || _ = Derivatives::new(&problem).gradient(&x, &mut ours));
    report(best.into_iter().chain([first - best[1], memory]));
    Ok(())
}

fn agree(ours: &[f64], theirs: &[f64]) -> Result<()> {
    let scale = theirs.iter().fold(0.0, |most, entry| entry.abs().max(most));
    match ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= 1e-9 * scale) {
        true => Ok(()),
        false => Err("dualmin and the hand-written loop disagree".into()),
    }
}

/// Huber's loss of each variable, with an `if`.
struct Branching;

impl Objective for Branching {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        x.iter().map(|&x| if x.abs() < 1.0 { x * x } else { x.abs() * 2.0 - 1.0 }).sum()
    }
}

fn flipping_branches() {
    println!("\nA gradient at which every branch flips, for each term:");
    for size in SIZES {
        let (mut points, mut gradient) = ([vec![0.5; size], vec![2.0; size]], vec![0.0; size]);
        let mut derivatives = Derivatives::new(Branching);
        let seconds = best_seconds(EFFORT, || {
            points.swap(0, 1);
            _ = derivatives.gradient(&points[0], &mut gradient);
        });
        println!("  {size:>9} terms: {}", duration(seconds / size as f64));
    }
}
