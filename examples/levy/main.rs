//! Proves the global minima of Lévy 1 to 6, and counts the local minimisers of Lévy 3.

mod functions;

use dualmin::plot::Plot;
use dualmin::{Cell, Objective, Prover, Table, certify_minimum, global_minimum};
use functions::Levy;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const SQUARE: [(f64, f64); 2] = [(-10.0, 10.0); 2];

fn main() -> Result<()> {
    println!("{:.10}\n", minima()?);

    let found = global_minimum(&Levy::Three, &SQUARE)?;
    println!("Lévy 3, {found}\n");
    Plot::new("Lévy 3", "x1", "x2")
        .contours(SQUARE, |x, y| Levy::Three.eval(&[x, y]))
        .minimum_boxes(&found)
        .save("target/plots/levy3.svg")?;
    count_local_minimisers()
}

fn minima() -> Result<Table> {
    let mut problems = vec![(Levy::One, 1, 1e7), (Levy::Two, 1, 10.0)];
    problems.extend([(Levy::Three, 2, 10.0), (Levy::Four, 2, 10.0)]);
    for f in [Levy::Five, Levy::Six, Levy::SixAsPrinted] {
        problems.extend([10, 20, 40, 80].map(|n| (f, n, 10.0)));
    }
    let mut table =
        Table::new(["problem", "variables", "domain", "minimum", "minimisers", "steps", "ms"]);
    for (f, n, reach) in problems {
        let started = Instant::now();
        let found = global_minimum(&f, &vec![(-reach, reach); n])?;
        let milliseconds = started.elapsed().as_micros() as f64 / 1e3;
        assert!(found.complete(), "{found}");
        // Complete means that the minimum is known to 1e-6.
        let minimum = (found.minimum().1 * 1e6).round() / 1e6;
        table.push([
            f.name().into(),
            n.into(),
            format!("±{:.1}", Cell::Number(reach)).into(),
            minimum.into(),
            found.minimizers().len().into(),
            found.iterations().into(),
            milliseconds.into(),
        ]);
    }
    Ok(table)
}

/// Every interior local minimiser is a root of the gradient, and a certificate sorts those roots.
fn count_local_minimisers() -> Result<()> {
    let stationary = Prover::new(&Levy::Three).stationary_points(&SQUARE)?;
    assert!(stationary.complete() && stationary.boxes().iter().all(|root| root.unique()));
    let (mut minimisers, mut others) = (0, 0);
    for root in stationary.boxes() {
        let corner: Vec<f64> = root.bounds().iter().map(|side| side.0).collect();
        let certificate = certify_minimum(&Levy::Three, &corner)?;
        minimisers += usize::from(certificate.proved());
        others += usize::from(certificate.refuted());
    }
    println!(
        "Lévy 3 has exactly {} stationary points in the square: {minimisers} are proved to be \
         strict local minimisers, and {others} to be saddles or maxima.",
        stationary.boxes().len()
    );
    assert_eq!((minimisers, minimisers + others), (722, stationary.boxes().len()));
    Ok(())
}
