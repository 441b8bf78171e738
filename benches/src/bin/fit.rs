//! Large curve fits, beside the `levenberg-marquardt` crate with a hand-written Jacobian.
//!
//! `fit [ROWS...]` prints a table. Each measurement is a process of its own, so that its peak memory
//! (data included; Linux only) is its own too. dualmin's time includes recording, the verdict and
//! the covariance.

use dualmin::{Model, Real, curve_fit};
use dualmin_benches::Result;
use dualmin_benches::measure::{all_threads, in_child, peak_megabytes, report};
use dualmin_benches::problems::uniform;
use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{Const, DVector, Dyn, OMatrix, Owned, SVector};
use std::time::Instant;

const SIZES: [usize; 3] = [100_000, 1_000_000, 10_000_000];
const REPEATS: usize = 3;
/// The two answers must agree to this share of each parameter.
const AGREEMENT: f64 = 1e-7;

trait Case<const N: usize>: Model + Sized {
    const TRUTH: [f64; N];
    const START: [f64; N];

    fn gradient(p: &[f64], t: f64) -> [f64; N];
}

struct Decay;

impl Model for Decay {
    fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
        p[0] * (-p[1] * row[0]).exp() + p[2]
    }
}

impl Case<3> for Decay {
    const TRUTH: [f64; 3] = [5.0, 0.7, 1.0];
    const START: [f64; 3] = [1.0, 1.0, 0.0];

    fn gradient(p: &[f64], t: f64) -> [f64; 3] {
        let decay = (-p[1] * t).exp();
        [decay, -p[0] * t * decay, 1.0]
    }
}

/// A Lorentzian peak on a sloping baseline.
struct Peak;

impl Model for Peak {
    fn eval<D: Real>(&self, p: &[D], row: &[D]) -> D {
        p[0] / (((row[0] - p[1]) / p[2]).powi(2) + 1.0) + p[3] + p[4] * row[0]
    }
}

impl Case<5> for Peak {
    const TRUTH: [f64; 5] = [4.0, 4.2, 0.6, 1.0, 0.1];
    const START: [f64; 5] = [3.0, 4.5, 1.0, 0.0, 0.0];

    fn gradient(p: &[f64], t: f64) -> [f64; 5] {
        let u = (t - p[1]) / p[2];
        let shape = 1.0 / (u * u + 1.0);
        let slope = 2.0 * p[0] * u * shape * shape / p[2];
        [shape, slope, slope * u, 1.0, t]
    }
}

struct HandWritten<'a, C, const N: usize> {
    case: &'a C,
    t: &'a [f64],
    y: &'a [f64],
    p: SVector<f64, N>,
}

impl<C: Case<N>, const N: usize> LeastSquaresProblem<f64, Dyn, Const<N>> for HandWritten<'_, C, N> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Const<N>>;
    type ParameterStorage = Owned<f64, Const<N>>;

    fn set_params(&mut self, p: &SVector<f64, N>) {
        self.p = *p;
    }

    fn params(&self) -> SVector<f64, N> {
        self.p
    }

    fn residuals(&self) -> Option<DVector<f64>> {
        let residuals =
            self.t.iter().zip(self.y).map(|(&t, y)| self.case.eval(self.p.as_slice(), &[t]) - y);
        Some(DVector::from_vec(residuals.collect()))
    }

    fn jacobian(&self) -> Option<OMatrix<f64, Dyn, Const<N>>> {
        let rows = self.t.len();
        let mut jacobian = OMatrix::<f64, Dyn, Const<N>>::zeros(rows);
        let entries = jacobian.as_mut_slice();
        for (i, &t) in self.t.iter().enumerate() {
            for (j, slope) in C::gradient(self.p.as_slice(), t).into_iter().enumerate() {
                entries[j * rows + i] = slope;
            }
        }
        Some(jacobian)
    }
}

/// Prints the best time in seconds, the peak memory in MB, and the parameters.
fn measure<C: Case<N>, const N: usize>(case: &C, solver: &str, rows: usize) -> Result<()> {
    let t: Vec<f64> = (0..rows).map(|i| 10.0 * i as f64 / rows as f64).collect();
    let mut random = uniform(1);
    let mut noise = || 0.2 * (random() - 0.5);
    let y: Vec<f64> = t.iter().map(|&t| case.eval(&C::TRUTH, &[t]) + noise()).collect();

    let (mut seconds, mut found) = (f64::INFINITY, Vec::new());
    for _ in 0..REPEATS {
        let started = Instant::now();
        let converged;
        (converged, found) = if solver == "dualmin" {
            let fit = curve_fit(case, &[&t], &y, &C::START)?;
            (fit.converged(), fit.x().to_vec())
        } else {
            // Its default tolerances add iterations that the agreement asked for does not need.
            let problem = HandWritten { case, t: &t, y: &y, p: C::START.into() };
            let (problem, report) = LevenbergMarquardt::new().with_tol(1e-9).minimize(problem);
            (report.termination.was_successful(), problem.p.as_slice().to_vec())
        };
        seconds = seconds.min(started.elapsed().as_secs_f64());
        if !converged {
            return Err(format!("{solver} did not converge").into());
        }
    }
    report([seconds, peak_megabytes()].into_iter().chain(found));
    Ok(())
}

fn compare(sizes: &[usize]) -> Result<()> {
    let threads = all_threads();
    println!(
        "| model | rows | peer | 1 thread | ratio | {threads} threads | ratio | peer's memory | dualmin's memory |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|--:|--:|");
    for case in ["decay", "peak"] {
        for &rows in sizes {
            let run = |solver, threads| in_child(&[case, solver, &rows.to_string()], threads);
            let (peer, one, all) = (run("peer", 1)?, run("dualmin", 1)?, run("dualmin", threads)?);
            let agrees = one[2..]
                .iter()
                .zip(&peer[2..])
                .all(|(ours, theirs)| (ours / theirs - 1.0).abs() <= AGREEMENT);
            if !agrees || one[2..] != all[2..] {
                return Err(format!("the answers differ: {peer:?}, {one:?}, {all:?}").into());
            }
            let time = |run: &[f64]| format!("{:.1} ms", 1e3 * run[0]);
            let [one_time, all_time] =
                [&one, &all].map(|run| format!("{} | {:.2}", time(run), run[0] / peer[0]));
            println!(
                "| {case} | {rows} | {} | {one_time} | {all_time} | {:.0} MB | {:.0} MB |",
                time(&peer),
                peer[1],
                all[1]
            );
        }
    }
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--measure", "decay", solver, rows] => measure(&Decay, solver, rows.parse()?),
        ["--measure", "peak", solver, rows] => measure(&Peak, solver, rows.parse()?),
        [] => compare(&SIZES),
        sizes => compare(&sizes.iter().map(|rows| Ok(rows.parse()?)).collect::<Result<Vec<_>>>()?),
    }
}
