//! Proved global minima beside MAiNGO, and how the time for Lévy 5 and 6 grows with n.
//!
//! `global [CASES.json]` takes a file of `{"cases": [{"id", "formulas", "box", "expect"}]}`, and
//! without one prints the Lévy rows only. `PYTHON` names an interpreter that has `maingopy`.

#[path = "../../../examples/levy/functions.rs"]
#[allow(dead_code, reason = "only the functions of any size are timed")]
mod functions;

use dualmin::{Cell, Formula, Objective, Table, global_minimum};
use dualmin_benches::Result;
use dualmin_benches::measure::geometric_mean;
use functions::Levy;
use serde_json::{Value, json};
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const LIMIT: Duration = Duration::from_secs(20);

fn main() -> Result<()> {
    if let Some(path) = std::env::args().nth(1) {
        let text = std::fs::read_to_string(&path).map_err(|cause| format!("{path}: {cause}"))?;
        let file: Value = serde_json::from_str(&text)?;
        beside_maingo(file["cases"].as_array().ok_or("the file has no list of cases")?)?;
    }
    scaling()
}

/// The best of five times, in seconds, and the last result.
fn timed<T>(run: impl Fn() -> Result<T>) -> Result<(f64, T)> {
    let once = || {
        let started = Instant::now();
        run().map(|result| (started.elapsed().as_secs_f64(), result))
    };
    (1..5).try_fold(once()?, |best, _| once().map(|next| (next.0.min(best.0), next.1)))
}

fn beside_maingo(cases: &[Value]) -> Result<()> {
    let mut table = Table::new(["case", "dualmin ms", "MAiNGO ms", "ratio", "MAiNGO's outcome"]);
    let (mut all, mut solved) = (Vec::new(), Vec::new());
    for case in cases {
        let (id, formula) = (text(&case["id"])?, text(&case["formulas"][0])?);
        let (mut names, mut bounds) = (Vec::new(), Vec::new());
        for (name, ends) in case["box"].as_object().ok_or("a case has no box")? {
            names.push(name);
            bounds.push((constant(&ends[0])?, constant(&ends[1])?));
        }
        let (ours, found) =
            timed(|| Ok(global_minimum(&Formula::parse(formula, &names)?, &bounds)?))?;
        let minimum = constant(&case["expect"]["minimum"])?;
        let is_right = |value: f64| (value - minimum).abs() <= 1e-5;
        if !found.complete() || !is_right(found.minimum().1) {
            return Err(format!("{id}: {found}").into());
        }

        let sides: Vec<_> = names.iter().zip(&bounds).map(|(n, b)| json!([n, b.0, b.1])).collect();
        let answer =
            maingo(&json!({"formula": formula, "box": sides, "seconds": LIMIT.as_secs()}))?;
        let theirs = answer["seconds"].as_f64().unwrap_or(f64::INFINITY).min(LIMIT.as_secs_f64());
        let outcome = match answer["value"].as_f64() {
            Some(value) if is_right(value) => "solved",
            Some(_) => "wrong minimum",
            None if theirs >= 0.95 * LIMIT.as_secs_f64() => "time limit",
            None => "gave up",
        };
        eprintln!("{id}: {outcome}");
        all.push(theirs / ours);
        solved.extend((outcome == "solved").then_some(theirs / ours));
        let numbers = [1e3 * ours, 1e3 * theirs, theirs / ours].map(Cell::from);
        table.push([id.to_owned().into()].into_iter().chain(numbers).chain([outcome.into()]));
    }
    println!("{table:.3}\n\nMAiNGO's time over dualmin's, by geometric mean:");
    for (ratios, which) in [(all, "in all, cut at the limit"), (solved, "that MAiNGO solved")] {
        let mean = geometric_mean(&ratios);
        println!("  {mean:.0} on the {} cases {which}", ratios.len());
    }
    println!();
    Ok(())
}

fn text(value: &Value) -> Result<&str> {
    Ok(value.as_str().ok_or_else(|| format!("expected a string in the case file, not {value}"))?)
}

fn constant(value: &Value) -> Result<f64> {
    Ok(Formula::parse(text(value)?, &[""; 0])?.eval(&[]))
}

/// MAiNGO's answer, timed without Python's start, or null if it overran its limit.
fn maingo(job: &Value) -> Result<Value> {
    let python = std::env::var("PYTHON").unwrap_or("python3".into());
    let mut child = Command::new(&python)
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/maingo.py"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .map_err(|cause| format!("{python}: {cause}"))?;
    child.stdin.take().ok_or("no pipe")?.write_all(job.to_string().as_bytes())?;
    // MAiNGO looks at its clock only between nodes.
    let deadline = Instant::now() + LIMIT + Duration::from_secs(3);
    while child.try_wait()?.is_none() {
        if Instant::now() > deadline {
            child.kill()?;
            child.wait()?;
            return Ok(Value::Null);
        }
        std::thread::sleep(Duration::from_millis(20));
    }
    let output = child.wait_with_output()?;
    if !output.status.success() {
        return Err(format!("maingo.py failed: is maingopy installed for {python}?").into());
    }
    Ok(serde_json::from_str(String::from_utf8(output.stdout)?.lines().last().unwrap_or(""))?)
}

fn scaling() -> Result<()> {
    let mut table = Table::new(["problem", "n", "steps", "ms", "growth"]);
    for f in [Levy::Five, Levy::Six, Levy::SixAsPrinted] {
        let mut previous = None;
        for n in [10_usize, 20, 40, 80, 160, 320] {
            let (seconds, found) = timed(|| Ok(global_minimum(&f, &vec![(-10.0, 10.0); n])?))?;
            if !found.complete() || found.minimizers().len() != 1 {
                return Err(format!("{} with n = {n}: {found}", f.name()).into());
            }
            let growth = previous.replace(seconds).map(|previous| seconds / previous);
            let steps = found.iterations().into();
            table.push([f.name().into(), n.into(), steps, (1e3 * seconds).into(), growth.into()]);
        }
    }
    println!("{table:.3}");
    Ok(())
}
