//! What the textbook reproductions share. The tests run the same experiments.

use dualmin::{Objective, Real, Result, Root, Run, Table};
use std::fmt;
use std::time::{Duration, Instant};

/// factor · (y − x²)² + (x − 1)², whose minimum is 0 at (1, 1).
pub struct Rosenbrock {
    pub factor: f64,
}

impl Objective for Rosenbrock {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        (x[1] - x[0].powi(2)).powi(2) * self.factor + (x[0] - 1.0).powi(2)
    }
}

/// A labelled run and its time.
///
/// It prints as its label, the ends of its table and its verdict; `{:#}` adds the time.
pub struct Experiment<R = Run> {
    pub label: String,
    pub run: R,
    time: Duration,
}

impl<R> Experiment<R> {
    pub fn new(label: impl Into<String>, run: impl FnOnce() -> Result<R>) -> Result<Self> {
        let started = Instant::now();
        Ok(Self { label: label.into(), run: run()?, time: started.elapsed() })
    }
}

/// One row for each experiment.
pub fn comparison<'a>(experiments: impl IntoIterator<Item = &'a Experiment>) -> Table {
    Run::comparison(experiments.into_iter().map(|e| (e.label.as_str(), &e.run)))
}

pub trait Tabulated: fmt::Display {
    fn table(&self) -> &Table;
}

impl<X> Tabulated for Run<X> {
    fn table(&self) -> &Table {
        self.table()
    }
}

impl<X> Tabulated for Root<X> {
    fn table(&self) -> &Table {
        self.table()
    }
}

impl<R: Tabulated> fmt::Display for Experiment<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}\n{}", self.label, self.run.table().abridged(5, 3), self.run)?;
        if f.alternate() { writeln!(f, "time: {:.1?}", self.time) } else { Ok(()) }
    }
}
