//! Times, memory, and runs in a process of their own.

use crate::Result;
use std::process::Command;
use std::time::{Duration, Instant};

/// The shortest time of one call, in seconds, over at least three tries and at least `effort`.
pub fn best_seconds(effort: Duration, mut work: impl FnMut()) -> f64 {
    // A batch of calls is timed as one, so that reading the clock does not count.
    const SHORTEST_BATCH: Duration = Duration::from_micros(100);
    let (began, mut calls, mut tries, mut best) = (Instant::now(), 1, 0, f64::INFINITY);
    while tries < 3 || began.elapsed() < effort {
        let started = Instant::now();
        (0..calls).for_each(|_| work());
        let taken = started.elapsed();
        if taken < SHORTEST_BATCH {
            calls *= 2;
        } else {
            (tries, best) = (tries + 1, best.min(taken.as_secs_f64() / f64::from(calls)));
        }
    }
    best
}

/// The most memory that this process has held, in MB. NaN except on Linux.
pub fn peak_megabytes() -> f64 {
    let read = || {
        let status = std::fs::read_to_string("/proc/self/status").ok()?;
        let kibibytes = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
        kibibytes.split_whitespace().next()?.parse::<f64>().ok()
    };
    read().map_or(f64::NAN, |kibibytes| kibibytes * 1024.0 / 1e6)
}

pub fn all_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Runs this program again with `--measure` and `arguments`, and returns the numbers it prints.
///
/// A process of its own has its own peak memory and its own number of threads.
pub fn in_child(arguments: &[&str], threads: usize) -> Result<Vec<f64>> {
    let mut command = Command::new(std::env::current_exe()?);
    // Some peers end with an error value, which would otherwise capture a backtrace.
    command
        .env("RUST_BACKTRACE", "0")
        .arg("--measure")
        .args(arguments)
        .env("RAYON_NUM_THREADS", threads.to_string());
    let output = command.output()?;
    if !output.status.success() {
        return Err(String::from_utf8(output.stderr)?.into());
    }
    String::from_utf8(output.stdout)?.lines().map(|line| Ok(line.parse()?)).collect()
}

/// Prints numbers for [`in_child`] to read.
pub fn report(numbers: impl IntoIterator<Item = f64>) {
    numbers.into_iter().for_each(|number| println!("{number}"));
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// A time in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (unit, name) = units.into_iter().find(|&(unit, _)| seconds >= unit).unwrap_or((1e-9, "ns"));
    format!("{:.*} {name}", usize::from(seconds < 100.0 * unit), seconds / unit)
}
