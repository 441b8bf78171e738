//! Objectives as users write them: recurrences, factorisations, branches and small problems.
//!
//! `objectives [gradients | solves | growth] [NAME...]` prints one table or all three, on one thread.
//! The point moves from call to call, so that branches flip and nothing is remembered.

mod dynamics;
mod likelihoods;
mod losses;
mod peers;

use dualmin::{Derivatives, Objective, Table, from_fn};
use dualmin_benches::Result;
use dualmin_benches::measure::{best_seconds, duration, geometric_mean, in_child};
use dualmin_benches::measure::{peak_megabytes, report};
use dualmin_benches::problems::uniform;
use peers::ByDuals;
use std::hint::black_box;
use std::time::Duration;

const EFFORT: Duration = Duration::from_millis(12);
/// The largest error in a variable, relative to the largest variable.
const ACCURACY: f64 = 1e-6;

trait Case: Objective + Sized {
    /// The objective with `scale` times its usual work, and its start.
    fn new(scale: usize) -> (Self, Vec<f64>);
}

/// Nearly normal numbers from a fixed sequence.
fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut uniform = uniform(seed);
    move || (0..12).map(|_| uniform()).sum::<f64>() - 6.0
}

type Measure = fn(&str, usize) -> Result<Vec<f64>>;

const CASES: [(&str, Measure); 13] = [
    ("rates", measure::<dynamics::Rates, 6>),
    ("shooting", measure::<dynamics::Shooting, 200>),
    ("recurrent", measure::<dynamics::Recurrent, 28>),
    ("orbit", measure::<dynamics::Orbit, 4>),
    ("process", measure::<likelihoods::GaussianProcess, 3>),
    ("garch", measure::<likelihoods::Garch, 4>),
    ("kalman", measure::<likelihoods::Kalman, 3>),
    ("markov", measure::<likelihoods::HiddenMarkov, 12>),
    ("mixture", measure::<likelihoods::Mixture, 15>),
    ("huber", measure::<losses::Huber, 5>),
    ("template", measure::<losses::Template, 3>),
    ("network", measure::<losses::Network, 48>),
    ("molecule", measure::<losses::Molecule, 24>),
];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    if let ["--measure", name, what, scale] = words[..] {
        let (_, measure) = CASES.iter().find(|case| case.0 == name).ok_or("no such objective")?;
        return measure(what, scale.parse()?).map(report);
    }
    let chosen = |all: &[&'static str]| -> Vec<&str> {
        let named: Vec<&str> = all.iter().copied().filter(|name| words.contains(name)).collect();
        if named.is_empty() { all.to_vec() } else { named }
    };
    let names = chosen(&CASES.map(|case| case.0));
    for table in chosen(&["gradients", "solves", "growth"]) {
        match table {
            "gradients" => gradient_table(&names)?,
            "solves" => solve_table(&names)?,
            _ => growth_table(&names)?,
        }
    }
    Ok(())
}

/// Prints rows of words and ratios, and then each ratio's geometric mean.
fn print(columns: &[&str], rows: Vec<(Vec<String>, Vec<f64>)>) {
    let mut table = Table::new(columns.iter().map(|&column| column.to_owned()));
    let mean = |k: usize| geometric_mean(&rows.iter().map(|row| row.1[k]).collect::<Vec<_>>());
    let mut label = vec![String::new(); rows[0].0.len()];
    label[0] = "geometric mean".into();
    let means = (label, (0..rows[0].1.len()).map(mean).collect());
    for (words, ratios) in rows.into_iter().chain([means]) {
        let ratios = ratios.into_iter().map(|ratio| format!("{ratio:.2}"));
        table.push(words.into_iter().chain(ratios).map(Into::into));
    }
    println!("{}", table.to_markdown());
}

fn gradient_table(names: &[&str]) -> Result<()> {
    let row = |name: &&str| {
        let [n, plain, duals, ours, first, product, hessian, closure, its_first, its_product] =
            in_child(&[name, "gradients", "1"], 1)?[..].try_into()?;
        let [duals, on_trait, on_closure] = [duals, ours, closure].map(|time| time / plain);
        let ratios = [duals, on_trait, first / ours, product / ours, hessian / ours, on_closure];
        let ratios = [&ratios[..], &[its_first / closure, its_product / closure]].concat();
        Ok((vec![name.to_string(), n.to_string(), duration(plain)], ratios))
    };
    let (head, own) = (["objective", "n", "plain", "num-dual", "trait"], ["first", "Hv"]);
    let columns = [&head[..], &own, &["Hessian", "closure"], &own].concat();
    print(&columns, names.iter().map(row).collect::<Result<_>>()?);
    Ok(())
}

fn solve_table(names: &[&str]) -> Result<()> {
    let row = |name: &&str| {
        let [basin, ours, iterations] = in_child(&[name, "solves", "1"], 1)?[..].try_into()?;
        let words = vec![name.to_string(), duration(basin), duration(ours), iterations.to_string()];
        Ok((words, vec![ours / basin]))
    };
    let columns = ["objective", "basin", "dualmin", "iterations", "ratio"];
    print(&columns, names.iter().map(row).collect::<Result<_>>()?);
    Ok(())
}

fn growth_table(names: &[&str]) -> Result<()> {
    let row = |name: &&str| {
        let [small, large] = ["10", "100"].map(|scale| in_child(&[name, "growth", scale], 1));
        let (small, large) = (small?, large?);
        let words = vec![name.to_string(), duration(large[0]), format!("{:.1}", large[1])];
        Ok((words, vec![large[0] / small[0], large[1] / small[1]]))
    };
    let columns = ["objective", "closure", "MB", "time's growth", "memory's growth"];
    print(&columns, names.iter().map(row).collect::<Result<_>>()?);
    Ok(())
}

fn measure<C: Case, const N: usize>(what: &str, scale: usize) -> Result<Vec<f64>> {
    let (f, start) = C::new(scale);
    let closure = from_fn(|x| f.eval(x));
    let mut noise = noise(0);
    let near = |_| start.iter().map(|x| x + 0.01 * noise()).collect();
    let points: Vec<Vec<f64>> = (0..4).map(near).collect();
    match what {
        "gradients" => {
            let duals = ByDuals::new::<N>(&f);
            let plain = |x: &[f64], _: &mut [f64]| f.eval(x);
            let mut works: Vec<Work> = vec![Box::new(plain), Box::new(&duals.gradient)];
            works.extend(derivatives(&f));
            works.extend(derivatives(&closure).into_iter().take(3));
            agree(&points[0], &mut works, [1, 2, 6])?;
            Ok([vec![N as f64], best_of_rounds(&points, &mut works)].concat())
        }
        "solves" => solves(&ByDuals::new::<N>(&f), &start, &|| dualmin::minimize(&f, &start)),
        _ => {
            let (before, [mut gradient, ..]) = (peak_megabytes(), derivatives(&closure));
            let mut out = start.clone();
            let seconds = moving(&points, &mut out, &mut gradient);
            Ok(vec![seconds, peak_megabytes() - before])
        }
    }
}

type Work<'a> = Box<dyn FnMut(&[f64], &mut [f64]) -> f64 + 'a>;

/// A gradient, a first gradient, a Hessian-vector product and a Hessian.
fn derivatives(f: &impl Objective) -> [Work<'_>; 4] {
    let [mut first, mut second, mut third] = [(); 3].map(|()| Derivatives::new(f));
    let gradient = |d: &mut Derivatives<_>, x: &[f64], out: &mut [f64]| {
        d.gradient(x, &mut out[..x.len()]).unwrap_or(f64::NAN)
    };
    [
        Box::new(move |x, out| gradient(&mut first, x, out)),
        Box::new(move |x, out| gradient(&mut Derivatives::new(f), x, out)),
        Box::new(move |x, out| {
            second.hessian_product(x, x, &mut out[..x.len()]).map_or(0.0, |()| 1.0)
        }),
        Box::new(move |x, out| third.hessian(x, out).map_or(0.0, |()| 1.0)),
    ]
}

/// Checks that these works give one value and one gradient.
fn agree(x: &[f64], works: &mut [Work], which: [usize; 3]) -> Result<()> {
    let results = which.map(|k| {
        let mut gradient = x.to_vec();
        let value = works[k](x, &mut gradient);
        [gradient, vec![value]].concat()
    });
    let scale = results[0].iter().fold(0.0, |most, entry| entry.abs().max(most));
    let close = |other: &Vec<f64>| {
        other.iter().zip(&results[0]).all(|(a, b)| (a - b).abs() <= 1e-9 * scale)
    };
    if results.iter().all(close) { Ok(()) } else { Err("dualmin and num-dual disagree".into()) }
}

/// The time of one call, over all the points in turn.
fn moving(points: &[Vec<f64>], out: &mut [f64], work: &mut Work) -> f64 {
    let all = || points.iter().for_each(|x| _ = black_box(work(black_box(x), out)));
    best_seconds(EFFORT, all) / points.len() as f64
}

/// Times the works turn about, so that a slow spell of the machine falls on all of them.
fn best_of_rounds(points: &[Vec<f64>], works: &mut [Work]) -> Vec<f64> {
    const HESSIAN: usize = 5;
    let n = points[0].len();
    let (mut best, mut out) = (vec![f64::INFINITY; works.len()], vec![0.0; n * n]);
    for _ in 0..3 {
        for (k, work) in works.iter_mut().enumerate() {
            let out = &mut out[..if k == HESSIAN { n * n } else { n }];
            best[k] = best[k].min(moving(points, out, work));
        }
    }
    best
}

/// The times of basin's best method and of `minimize`, and the latter's iterations.
///
/// Each of basin's methods gets the loosest tolerance that brings it within `ACCURACY` of the
/// point where it ends at a tight one.
fn solves(
    duals: &ByDuals,
    start: &[f64],
    minimize: &dyn Fn() -> dualmin::Result<dualmin::Run>,
) -> Result<Vec<f64>> {
    let run = minimize()?;
    if !run.converged() {
        return Err(format!("dualmin did not converge: {run}").into());
    }
    let mut basin = f64::INFINITY;
    for solve in duals.methods() {
        let Some(end) = solve(duals, start, 1e-7) else { continue };
        let mut gradient = end.clone();
        let value = (duals.gradient)(&end, &mut gradient);
        if !gradient.iter().all(|slope| slope.abs() <= 1e-5 * (1.0 + value.abs())) {
            continue;
        }
        let size = end.iter().fold(0.0, |most, x| x.abs().max(most));
        let is_near =
            |x: Vec<f64>| x.iter().zip(&end).all(|(x, y)| (x - y).abs() <= ACCURACY * size);
        let mut tolerances = (1..=7).map(|digits| 10_f64.powi(-digits));
        let loosest = tolerances.find(|&t| solve(duals, start, t).is_some_and(is_near));
        let work = || _ = black_box(solve(duals, start, loosest.unwrap_or(1e-7)));
        basin = basin.min(best_seconds(EFFORT, work));
    }
    let ours = best_seconds(EFFORT, || _ = black_box(minimize()));
    Ok(vec![basin, ours, run.iterations() as f64])
}
