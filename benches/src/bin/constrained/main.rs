//! Sparse constrained problems beside IPOPT: `constrained [NAME]`.
//!
//! `python3` must have `casadi` and `numpy`. `constrained --table NAME SIZE` prints one run's table.

mod problems;

use dualmin_benches::Result;
use dualmin_benches::measure::{
    all_threads, duration, geometric_mean, in_child, peak_megabytes, report,
};
use std::process::Command;
use std::time::Instant;

const SIZES: [&str; 2] = ["10000", "100000"];

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [mode, name, size] = &arguments[..] else { return compare(arguments.first()) };
    let (_, solve) =
        problems::ALL.iter().find(|(known, _)| known == name).ok_or("unknown problem")?;
    let started = Instant::now();
    let run = solve(size.parse()?)?;
    let seconds = started.elapsed().as_secs_f64();
    if mode == "--table" {
        println!("{}\n{run}\n{:?}\n{}", run.table(), run.evaluations(), duration(seconds));
    } else if run.converged() {
        report([seconds, run.iterations() as f64, run.value(), peak_megabytes()]);
    } else {
        return Err(format!("{name}: {run}").into());
    }
    Ok(())
}

fn compare(only: Option<&String>) -> Result<()> {
    println!("| problem | n | IPOPT | dualmin | ratio | iterations | IPOPT's excess | MB |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut ratios = Vec::new();
    for (name, _) in problems::ALL.iter().filter(|(name, _)| only.is_none_or(|only| only == name)) {
        for size in SIZES {
            let (ours, theirs) = (in_child(&[name, size], all_threads())?, ipopt(name, size)?);
            let (ratio, excess) = (ours[0] / theirs[0], (theirs[2] - ours[2]) / ours[2].abs());
            let times = format!("{} | {}", duration(theirs[0]), duration(ours[0]));
            let iterations = format!("{} / {}", theirs[1], ours[1]);
            println!(
                "| {name} | {size} | {times} | {ratio:.2} | {iterations} | {excess:.0e} | {:.0} |",
                ours[3]
            );
            ratios.push(ratio);
        }
    }
    println!("\ngeometric mean: {:.2}", geometric_mean(&ratios));
    Ok(())
}

/// IPOPT's seconds, iterations and value.
fn ipopt(name: &str, size: &str) -> Result<Vec<f64>> {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/ipopt.py");
    let output = Command::new("python3").args([script, name, size]).output()?;
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr)?.into());
    }
    String::from_utf8(output.stdout)?.split_whitespace().map(|word| Ok(word.parse()?)).collect()
}
