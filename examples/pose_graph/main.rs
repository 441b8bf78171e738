//! Solves a pose graph in the plane or in space, and plots its path before and after.
//!
//! `cargo run --release --example pose_graph -- FILE.g2o` reads a file. With none, it makes a graph.

mod g2o;
mod residuals;

use dualmin::Fitter;
use dualmin::plot::Plot;
use nalgebra::{Isometry2, Vector2};
use std::error::Error;
use std::f64::consts::TAU;
use std::process::ExitCode;

/// Three laps of a ring, by odometry that drifts. Every fifth place is recognised on the next lap.
fn laps() -> String {
    const PLACES: usize = 60;
    let truth = |k: usize| {
        let angle = TAU * k as f64 / PLACES as f64;
        let radius = 10.0 + k as f64 / PLACES as f64;
        Isometry2::new(Vector2::new(angle.sin(), -angle.cos()) * radius, angle)
    };
    let seen = |from: usize, to: usize| {
        let noise = |k: usize| ((from * 3 + k) as f64).powi(2).sin();
        let error =
            Isometry2::new(Vector2::new(noise(0), noise(1)) * 0.05, 0.004 + noise(2) * 0.02);
        truth(from).inv_mul(&truth(to)) * error
    };
    let written = |pose: Isometry2<f64>| {
        format!("{} {} {}", pose.translation.x, pose.translation.y, pose.rotation.angle())
    };
    let (mut text, mut pose) = (String::new(), truth(0));
    for k in 0..3 * PLACES {
        text += &format!("VERTEX_SE2 {k} {}\n", written(pose));
        pose *= seen(k, k + 1);
        for from in
            [k.checked_sub(1), k.checked_sub(PLACES).filter(|_| k % 5 == 0)].into_iter().flatten()
        {
            text += &format!("EDGE_SE2 {from} {k} {} 800 0 0 800 0 4000\n", written(seen(from, k)));
        }
    }
    text
}

/// UTF-8, or UTF-16 if a byte-order mark says so, as in what PowerShell writes.
fn decode(bytes: &[u8]) -> String {
    let unit = match bytes {
        [0xff, 0xfe, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] => u16::from_be_bytes,
        _ => return String::from_utf8_lossy(bytes).into_owned(),
    };
    String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}

fn run() -> Result<bool, Box<dyn Error>> {
    let graph = match std::env::args_os().nth(1) {
        Some(path) => std::fs::read(&path)
            .map_err(|error| error.to_string())
            .and_then(|bytes| g2o::parse(&decode(&bytes)))
            .map_err(|fault| format!("{}: {fault}", path.display()))?,
        None => g2o::parse(&laps())?,
    };
    // Holding the first pose fixes the frame, so that the others have standard errors.
    let side = |(j, &x): (usize, &f64)| match j < graph.pose_size {
        true => (x, x),
        false => (f64::NEG_INFINITY, f64::INFINITY),
    };
    let bounds: Vec<_> = graph.poses.iter().enumerate().map(side).collect();
    // With groups, a graph of a few hundred poses is solved sparsely too.
    let fit = Fitter::new(&graph).bounds(&bounds).groups(&[graph.pose_size]).run(&graph.poses)?;

    let last = graph.poses.len() - graph.pose_size;
    println!("{} poses, {} edges\n{}", last / graph.pose_size + 1, graph.edges.len(), fit.table());
    println!("{}: {}\nχ² = {:.6}", fit.status(), fit.message(), fit.rss());
    if let Some(variance) = fit.covariance(last, last) {
        println!("the last pose has x = {:.3} ± {:.3}", fit.x()[last], variance.sqrt());
    }
    let path = |x: &[f64]| x.chunks(graph.pose_size).map(|p| (p[0], p[1])).collect::<Vec<_>>();
    let plot = Plot::new("A pose graph", "x", "y");
    plot.line("before", path(&graph.poses)).line("after", path(fit.x())).save(PICTURE)?;
    println!("wrote {PICTURE}");
    Ok(fit.converged())
}

const PICTURE: &str = "target/plots/pose_graph.svg";

fn main() -> ExitCode {
    match run() {
        Ok(converged) => ExitCode::from(u8::from(!converged)),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
