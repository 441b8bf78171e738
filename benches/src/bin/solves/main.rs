//! Whole solves, beside argmin and basin with hand-written derivatives.
//!
//! `solves [WORD]` prints the rows whose problem or method is `WORD`, or all of them.
//!
//! Every answer must be within `ACCURACY` of the minimum. A peer gets the loosest gradient
//! tolerance, in powers of ten, that takes it there, and the fastest of its backends and line
//! searches. dualmin's time includes recording, its table and its verdict.

mod with_argmin;
mod with_basin;

use dualmin::{Method, Minimizer, Table};
use dualmin_benches::measure::{all_threads, best_seconds, duration, geometric_mean, in_child};
use dualmin_benches::measure::{peak_megabytes, report};
use dualmin_benches::problems::Problem;
use dualmin_benches::{Result, with_problem};
use std::cell::Cell;
use std::time::{Duration, Instant};

/// The largest error in a variable, relative to the largest variable.
const ACCURACY: f64 = 1e-6;
const MOST_ITERATIONS: u64 = 8000;
const MEMORY: usize = 10;
const ROUNDS: usize = 4;

use Method::{Bfgs, Lbfgs, TrustRegion};

/// A problem, its size, dualmin's method and the peers'.
const ROWS: [(&str, usize, Method, Method); 25] = [
    ("rosenbrock", 2, Bfgs, Bfgs),
    ("rosenbrock", 10, Bfgs, Bfgs),
    ("rosenbrock", 100, Bfgs, Bfgs),
    ("logistic", 10_000, Bfgs, Bfgs),
    ("lattice", 100, Bfgs, Bfgs),
    ("springs", 400, Bfgs, Bfgs),
    ("rosenbrock", 2, Lbfgs, Lbfgs),
    ("rosenbrock", 100, Lbfgs, Lbfgs),
    ("rosenbrock", 1000, Lbfgs, Lbfgs),
    ("rosenbrock-pairs", 100_000, Lbfgs, Lbfgs),
    ("broyden", 1000, Lbfgs, Lbfgs),
    ("broyden", 100_000, Lbfgs, Lbfgs),
    ("logistic", 100_000, Lbfgs, Lbfgs),
    ("lattice", 10_000, Lbfgs, Lbfgs),
    ("springs", 40_000, Lbfgs, Lbfgs),
    ("budget", 10_000, Lbfgs, Lbfgs),
    ("rosenbrock", 2, TrustRegion, TrustRegion),
    ("rosenbrock", 100, TrustRegion, TrustRegion),
    ("rosenbrock-pairs", 1000, TrustRegion, TrustRegion),
    ("broyden", 100_000, TrustRegion, TrustRegion),
    ("logistic", 10_000, TrustRegion, TrustRegion),
    ("lattice", 10_000, TrustRegion, TrustRegion),
    ("surface", 2500, TrustRegion, TrustRegion),
    ("springs", 4000, TrustRegion, TrustRegion),
    ("budget", 10_000, TrustRegion, TrustRegion),
];

/// Sparse Newton against the peers' L-BFGS. These rows run on request, and are in no mean.
const SPARSE_ROWS: [(&str, usize, Method, Method); 2] =
    [("surface", 90_000, TrustRegion, Lbfgs), ("broyden", 1_000_000, TrustRegion, Lbfgs)];

/// A problem that counts the calls of its hand-written functions.
struct Counted<'a, P> {
    problem: &'a P,
    calls: Cell<u64>,
}

impl<P> Counted<'_, P> {
    fn call(&self) -> &P {
        self.calls.set(self.calls.get() + 1);
        self.problem
    }
}

/// One way for a peer to solve a problem from a start, to a tolerance on the gradient's norm.
type Variant<P> = fn(&Counted<P>, &[f64], f64) -> Option<Vec<f64>>;

fn variants<P: Problem>(peer: &str, method: Method, n: usize) -> Vec<Variant<P>> {
    if peer == "basin" { with_basin::variants(method, n) } else { with_argmin::variants(method, n) }
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let all = || ROWS.iter().chain(&SPARSE_ROWS);
    let rows: Vec<usize> = match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--measure", row, solver, setup @ ..] => {
            let row = all().nth(row.parse()?).ok_or("no such row")?;
            return with_problem!(row.0, measure(row, solver, setup));
        }
        ["sparse"] => (ROWS.len()..all().count()).collect(),
        words => {
            let named = |row: &Row| words.iter().all(|w| [row.0, row.2.name()].contains(w));
            (0..ROWS.len()).filter(|&k| named(&ROWS[k])).collect()
        }
    };
    let threads = format!("{} threads", all_threads());
    let times = ["problem", "n", "method", "argmin", "basin", "1 thread", &threads, "ratio"];
    let mut table = Table::new(times.iter().chain(&["evaluations", "MB"]).map(|&c| c.to_owned()));
    let mut seconds = Vec::new();
    for (number, row) in all().enumerate().filter(|(number, _)| rows.contains(number)) {
        let (n, results) = with_problem!(row.0, compare(number, row))?;
        let times = results.map(|[time, ..]| time);
        let three = |k: usize, digits: usize| {
            [0, 1, 3].map(|solver| format!("{:.digits$}", results[solver][k])).join(" / ")
        };
        let shown = times.map(|time| if time.is_nan() { "fails".into() } else { duration(time) });
        let ratio = format!("{:.2}", times[3] / times[0].min(times[1]));
        let cells = [row.0.into(), n.to_string(), row.2.to_string()].into_iter().chain(shown);
        table.push(cells.chain([ratio, three(1, 0), three(2, 1)]).map(Into::into));
        seconds.push(times);
        eprintln!("{} of {} rows", seconds.len(), rows.len());
    }
    println!("{}", table.to_markdown());
    println!(
        "The ratio is to the faster peer. Evaluations and MB are for argmin / basin / dualmin."
    );
    for (ours, label) in [(2, "1 thread"), (3, &*threads)] {
        let [argmin, basin] = [0, 1].map(|peer| {
            let ratios = seconds.iter().map(|times| times[ours] / times[peer]);
            geometric_mean(&ratios.filter(|ratio| ratio.is_finite()).collect::<Vec<_>>())
        });
        println!("Geometric mean, {label}: {basin:.2} of basin's time, {argmin:.2} of argmin's.");
    }
    Ok(())
}

type Row = (&'static str, usize, Method, Method);

/// The number of variables, and the time, evaluations and memory of argmin, basin, and dualmin on
/// one thread and on all.
fn compare<P: Problem>(number: usize, row: &Row) -> Result<(usize, [[f64; 3]; 4])> {
    let problem = P::new(row.1);
    let start = problem.start();
    let minimum = Minimizer::new(&problem).tolerance(1e-10).run(&start)?;
    let size = minimum.x().iter().fold(0.0, |most, x| x.abs().max(most));
    let error = |x: &[f64]| {
        x.iter().zip(minimum.x()).map(|(x, exact)| (x - exact).abs() / size).fold(0.0, f64::max)
    };
    let ours = solve(&problem, &start, row.2)?;
    if !(minimum.converged() && ours.converged() && error(ours.x()) <= ACCURACY) {
        return Err(format!("dualmin is not accurate on {row:?}: {ours}").into());
    }

    let run = |setup: &[String], threads| -> Result<[f64; 3]> {
        let number = number.to_string();
        let arguments: Vec<&str> = [&number].into_iter().chain(setup).map(|word| &**word).collect();
        Ok(in_child(&arguments, threads)?[..].try_into()?)
    };
    let peer = |name: &str| {
        let counted = Counted { problem: &problem, calls: 0.into() };
        let (mut fastest, mut best) = (Vec::new(), f64::INFINITY);
        for (k, variant) in variants(name, row.3, start.len()).into_iter().enumerate() {
            let errors = (1..12).map_while(|digits| {
                Some((digits, error(&variant(&counted, &start, 10_f64.powi(-digits))?)))
            });
            let Some(digits) = loosest(errors) else { continue };
            let setup = vec![name.into(), k.to_string(), format!("1e-{digits}")];
            let [seconds, ..] = run(&setup, 1)?;
            if seconds < best {
                (fastest, best) = (setup, seconds);
            }
        }
        Result::Ok((fastest, 1))
    };
    let ours = |threads: usize| (vec!["dualmin".into()], threads);
    let contenders = [peer("argmin")?, peer("basin")?, ours(1), ours(all_threads())];

    // Turn about, so that a slow spell of the machine falls on all of them.
    let mut results = [[f64::NAN; 3]; 4];
    for _ in 0..ROUNDS {
        for ((setup, threads), best) in contenders.iter().zip(&mut results) {
            if !setup.is_empty() {
                let [seconds, evaluations, memory] = run(setup, *threads)?;
                *best = [seconds.min(best[0]), evaluations, memory];
            }
        }
    }
    Ok((start.len(), results))
}

/// The first digits of tolerance whose error is within `ACCURACY`. A peer whose line search gives
/// out before that is excused one digit.
fn loosest(errors: impl Iterator<Item = (i32, f64)>) -> Option<i32> {
    let (mut excused, mut last) = (None, f64::NAN);
    for (digits, error) in errors {
        if error <= ACCURACY {
            return Some(digits);
        } else if error == last && digits > 4 {
            break;
        }
        (excused, last) = (excused.or((error <= 10.0 * ACCURACY).then_some(digits)), error);
    }
    excused
}

fn solve(problem: &impl Problem, start: &[f64], method: Method) -> Result<dualmin::Run> {
    Ok(Minimizer::new(problem).method(method).tolerance(ACCURACY).run(start)?)
}

/// Reports a solve's best time, its evaluations of any kind, and what it adds to the peak memory.
fn measure<P: Problem>(row: &Row, solver: &str, setup: &[&str]) -> Result<()> {
    let problem = P::new(row.1);
    let (start, counted) = (problem.start(), Counted { problem: &problem, calls: 0.into() });
    let peer: Option<(Variant<P>, f64)> = match setup {
        [k, tolerance] => {
            Some((variants(solver, row.3, start.len())[k.parse::<usize>()?], tolerance.parse()?))
        }
        _ => None,
    };
    let run = || match peer {
        Some((variant, tolerance)) => {
            variant(&counted, &start, tolerance).map(|_| counted.calls.get())
        }
        None => solve(&problem, &start, row.2).ok().map(|run| {
            let used = run.evaluations();
            used.values + used.gradients + used.hessians + used.hessian_products
        }),
    };
    let (before, started) = (peak_megabytes(), Instant::now());
    let evaluations = run().ok_or("the solve failed")?;
    let (mut seconds, memory) = (started.elapsed().as_secs_f64(), peak_megabytes() - before);
    if seconds < 0.4 {
        seconds = best_seconds(Duration::from_millis(50), || _ = std::hint::black_box(run()));
    }
    report([seconds, evaluations as f64, memory]);
    Ok(())
}
