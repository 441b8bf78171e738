//! Sparse least squares beside Ceres and tiny-solver: the g2o files that are named, and two bundle
//! adjustments.
//!
//! It builds the package in `tiny-solver`, and `ceres.cc`, which needs g++ and Debian's `libceres-dev`.
//! With `--only NAME`, only the problems whose names have that text are run.

#[path = "../../../../examples/pose_graph/g2o.rs"]
mod g2o;
mod problems;

use dualmin::Fitter;
use dualmin_benches::Result;
use dualmin_benches::measure::{self, all_threads, duration, geometric_mean, peak_megabytes};
use problems::{Kind, Problem};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// Each solver's best time is taken from so many runs.
const RUNS: usize = 3;

/// The seconds, the sum of squares, the iterations and the peak memory in MB.
type Figures = Vec<f64>;

fn with_dualmin(problem: &Problem) -> Result<(f64, f64)> {
    let mut fitter = Fitter::new(problem);
    if problem.kind != Kind::Bundle {
        let mut bounds = vec![(f64::NEG_INFINITY, f64::INFINITY); problem.start.len()];
        (0..problem.kind.sizes()[0]).for_each(|j| bounds[j] = (problem.start[j], problem.start[j]));
        fitter = fitter.bounds(&bounds);
    }
    let fit = fitter.run(&problem.start)?;
    if !fit.converged() {
        return Err(fit.message().into());
    }
    Ok((fit.rss(), fit.iterations() as f64))
}

fn measure(file: &str) -> Result<()> {
    let problem = Problem::from_bytes(&std::fs::read(file)?);
    let began = Instant::now();
    let (cost, iterations) = with_dualmin(&problem)?;
    measure::report([began.elapsed().as_secs_f64(), cost, iterations, peak_megabytes()]);
    Ok(())
}

/// Compiles the Ceres program into `folder`, unless it is there and newer than its source.
fn build_ceres(folder: &Path) -> Result<PathBuf> {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/bin/sparse/ceres.cc");
    let program = folder.join("ceres");
    let changed = |path: &Path| path.metadata().and_then(|data| data.modified()).ok();
    let flags = "-O3 -DNDEBUG -std=c++17 -I/usr/include/eigen3 -lceres -lglog -o".split(' ');
    if changed(&program) < changed(&source)
        && !Command::new("g++").arg(source).args(flags).arg(&program).status()?.success()
    {
        return Err("ceres.cc did not compile: is libceres-dev installed?".into());
    }
    Ok(program)
}

fn with_ceres(program: &Path, file: &str, solver: &str, blas_threads: usize) -> Result<Figures> {
    let mut command = Command::new(program);
    command.env("OPENBLAS_NUM_THREADS", blas_threads.to_string());
    figures_of(command.args([file, solver, &all_threads().to_string()]))
}

/// It does not tell its iterations.
fn with_tiny_solver(folder: &Path, file: &str) -> Result<Figures> {
    let mut command = Command::new(env!("CARGO"));
    command.current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tiny-solver"));
    command.args(["run", "--quiet", "--release", "--locked", "--target-dir"]).arg(folder).arg(file);
    let mut figures = figures_of(&mut command)?;
    figures.insert(2, f64::NAN);
    Ok(figures)
}

fn figures_of(command: &mut Command) -> Result<Figures> {
    let output = command.stderr(Stdio::inherit()).output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed").into());
    }
    String::from_utf8(output.stdout)?.lines().map(|line| Ok(line.parse()?)).collect()
}

fn quickest(run: impl Fn() -> Result<Figures>) -> Result<Figures> {
    (1..RUNS).try_fold(run()?, |best, _| run().map(|new| if new[0] < best[0] { new } else { best }))
}

/// Ceres's figures with the linear solver and the threads of BLAS that suit the problem best.
fn best_of_ceres(program: &Path, file: &str, kind: Kind) -> Result<(&'static str, Figures)> {
    let solvers: &[&str] = match kind {
        Kind::Bundle => &["DENSE_SCHUR", "SPARSE_SCHUR", "ITERATIVE_SCHUR"],
        _ => &["SPARSE_NORMAL_CHOLESKY", "SPARSE_SCHUR"],
    };
    let mut tried = Vec::new();
    for (&solver, threads) in solvers.iter().flat_map(|s| [(s, 1), (s, all_threads())]) {
        tried.push((with_ceres(program, file, solver, threads)?[0], solver, threads));
    }
    tried.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (_, solver, threads) = tried[0];
    Ok((solver, quickest(|| with_ceres(program, file, solver, threads))?))
}

fn print_row(problem: &str, solver: &str, figures: &[f64]) {
    let (time, cost, memory) = (duration(figures[0]), figures[1], figures[3]);
    let iterations = if figures[2].is_nan() { String::new() } else { figures[2].to_string() };
    println!("| {problem} | {solver} | {time} | {cost:.9e} | {iterations} | {memory:.0} MB |");
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (only, files) = match &arguments[..] {
        [flag, file] if flag == "--measure" => return measure(file),
        [flag, name, files @ ..] if flag == "--only" => (name.as_str(), files),
        files => ("", files),
    };
    let mut problems = Vec::new();
    for file in files.iter().map(Path::new) {
        let graph = g2o::parse(&std::fs::read_to_string(file)?)?;
        let name = file.file_stem().unwrap_or_default().display().to_string();
        problems.push((name, Problem::of_graph(graph)));
    }
    for (cameras, sightings) in [(30, 50_000), (100, 500_000)] {
        problems
            .push((format!("bundle-{cameras}-{sightings}"), Problem::bundle(cameras, sightings)));
    }

    let folder = std::env::current_exe()?.with_file_name("sparse-files");
    std::fs::create_dir_all(&folder)?;
    let (ceres, mut ratios) = (build_ceres(&folder)?, Vec::new());
    println!(
        "| problem | solver | time | sum of squares | iterations | peak memory |\n|---|---|--:|--:|--:|--:|"
    );
    for (name, problem) in problems.iter().filter(|(name, _)| name.contains(only)) {
        let file = &folder.join(name).display().to_string();
        std::fs::write(file, problem.to_bytes())?;
        let ours = quickest(|| measure::in_child(&[file], all_threads()))?;
        print_row(name, "dualmin", &ours);
        let (solver, theirs) = best_of_ceres(&ceres, file, problem.kind)?;
        print_row(name, &format!("Ceres, {solver}"), &theirs);
        print_row(name, "tiny-solver, one run", &with_tiny_solver(&folder, file)?);
        ratios.push(ours[0] / theirs[0]);
    }
    let worst = ratios.iter().copied().fold(0.0, f64::max);
    println!(
        "\nTime over Ceres's: {:.2} by geometric mean, {worst:.2} at worst.",
        geometric_mean(&ratios)
    );
    Ok(())
}
