//! The runs. Unless it says otherwise, each ends when a step is at most 10⁻⁷ long.

use crate::textbook::{Experiment, Rosenbrock};
use dualmin::{
    Complex64, Method, Minimizer, Real, Result, Root, RootFinder, Run, ScalarFunction, Step, Stop,
    Table, VectorFunction, golden_section,
};

pub const TOLERANCE: f64 = 1e-7;
pub const ROSENBROCK: Rosenbrock = Rosenbrock { factor: 100.0 };

/// (x − 1)(x² + 1), whose roots are 1, i and −i.
struct Cubic;

impl VectorFunction for Cubic {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        vec![(x[0] - 1.0) * (x[0].powi(2) + 1.0)]
    }
}

/// x² + y² = 2 and x² − y² = 1, which meet at (±√1.5, ±√0.5).
pub struct CircleAndHyperbola;

impl VectorFunction for CircleAndHyperbola {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let (xx, yy) = (x[0].powi(2), x[1].powi(2));
        vec![xx + yy - 2.0, xx - yy - 1.0]
    }
}

/// eˣ − 2x, whose minimum is at ln 2.
struct ExpMinusLine;

impl ScalarFunction for ExpMinusLine {
    fn eval<D: Real>(&self, x: D) -> D {
        x.exp() - x * 2.0
    }
}

fn undamped<'a, X>(finder: RootFinder<'a, X>, names: &[&str], tolerance: f64) -> RootFinder<'a, X> {
    finder.names(names).damped(false).stop(Stop::Step(tolerance))
}

pub fn real_root(start: f64, tolerance: f64) -> Result<Experiment<Root>> {
    Experiment::new(format!("(x - 1)(x^2 + 1) from {start}, to {tolerance:e}"), || {
        undamped(RootFinder::new(&Cubic), &["x"], tolerance).run(&[start])
    })
}

pub fn complex_root(start: Complex64) -> Result<Experiment<Root<Vec<Complex64>>>> {
    Experiment::new(format!("(z - 1)(z^2 + 1) from {start}"), || {
        undamped(RootFinder::complex(&Cubic), &["z"], TOLERANCE).run(&[start])
    })
}

pub fn intersection(start: [f64; 2]) -> Result<Experiment<Root>> {
    Experiment::new(format!("circle and hyperbola from {start:?}"), || {
        undamped(RootFinder::new(&CircleAndHyperbola), &["x", "y"], TOLERANCE).run(&start)
    })
}

/// Each iterate's distance from (√1.5, √0.5), and the order log eₖ / log eₖ₋₁ while both are
/// between rounding and 1.
pub fn errors(root: &Root) -> Table {
    let [xs, ys] = ["x", "y"].map(|name| root.table().column(name).unwrap_or_default());
    let (mut table, mut previous) = (Table::new(["iter", "error", "order"]), 1.0);
    for (k, (x, y)) in xs.iter().zip(ys).enumerate() {
        let error = (x - 1.5_f64.sqrt()).hypot(y - 0.5_f64.sqrt());
        let is_telling = [previous, error].iter().all(|e| (1e-14..1.0).contains(e));
        table.push([k.into(), error.into(), is_telling.then(|| error.log(previous)).into()]);
        previous = error;
    }
    table
}

/// The starts (2⁻ⁿ, 1) for n = 1 to 10, which approach the axis where the Jacobian is singular.
pub fn starts_near_the_axis() -> Result<Table> {
    let mut table = Table::new(["n", "iterations", "x", "y"]);
    for n in 1..=10_u64 {
        let root = intersection([1.0 / f64::from(1 << n), 1.0])?.run;
        table.push([n.into(), root.iterations().into(), root.x()[0].into(), root.x()[1].into()]);
    }
    Ok(table)
}

pub fn golden_section_on_a_line() -> Result<Experiment<Run<f64>>> {
    Experiment::new("exp(x) - 2x on [0, 2], by golden section", || {
        golden_section(&ExpMinusLine, (0.0, 2.0), TOLERANCE)
    })
}

pub fn wolfe_on_a_line() -> Result<Experiment<Run<f64>>> {
    Experiment::new("exp(x) - 2x from 0, by Wolfe steps", || {
        let gradient = Minimizer::scalar(&ExpMinusLine).method(Method::Gradient);
        gradient.step(Step::Wolfe).first_step(1.0).stop(Stop::Step(TOLERANCE)).run(0.0)
    })
}

/// Rosenbrock's function from (−1.9, 2). The first trial step is 1, and so B₀ is the identity.
fn descent(label: &str, method: Method, step: Step) -> Result<Experiment> {
    let minimizer = Minimizer::new(&ROSENBROCK).names(&["x", "y"]).method(method).step(step);
    let mut minimizer = minimizer.first_step(1.0).stop(Stop::Step(TOLERANCE));
    Experiment::new(label, || minimizer.run(&[-1.9, 2.0]))
}

pub fn gradient_methods() -> Result<[Experiment; 3]> {
    Ok([
        descent("fixed step 0.001", Method::Gradient, Step::Fixed(1e-3))?,
        descent("golden-section step", Method::Gradient, Step::Optimal)?,
        descent("Wolfe step", Method::Gradient, Step::Wolfe)?,
    ])
}

pub fn newton_methods() -> Result<[Experiment; 3]> {
    Ok([
        descent("Newton", Method::PlainNewton, Step::Fixed(1.0))?,
        descent("DFP", Method::Dfp, Step::WolfeWith { decrease: 1e-4, curvature: 0.1 })?,
        descent("BFGS", Method::Bfgs, Step::Wolfe)?,
    ])
}
