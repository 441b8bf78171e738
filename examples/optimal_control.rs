//! Optimal control by collocation: brings a Van der Pol oscillator to rest.
//!
//! The oscillator obeys q′ = v and v′ = (1 − q²) v − q + u, and the control u minimises
//! ∫ q² + v² + u² dt. The control is bounded, and the speed must stay above a floor. The states and
//! the control at every instant are variables, and the trapezoidal rule ties neighbours together.

use dualmin::plot::Plot;
use dualmin::{Minimizer, Objective, Real, VectorFunction};

const INTERVALS: usize = 2000;
const STEP: f64 = 10.0 / INTERVALS as f64;
const FREE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const LEAST_SPEED: f64 = -0.25;

/// Each instant's position, speed and control, with those of the next.
fn intervals<D>(x: &[D]) -> impl Iterator<Item = (&[D], &[D])> {
    x.chunks(3).zip(x.chunks(3).skip(1))
}

struct Cost;

impl Objective for Cost {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let rate = |at: &[D]| at[0] * at[0] + at[1] * at[1] + at[2] * at[2];
        intervals(x).map(|(now, next)| (rate(now) + rate(next)) * (STEP / 2.0)).sum()
    }
}

/// How far each interval is from obeying the equations of motion.
struct Defects;

impl VectorFunction for Defects {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        let rates = |at: &[D]| [at[1], (-at[0] * at[0] + 1.0) * at[1] - at[0] + at[2]];
        let defects = intervals(x).flat_map(|(now, next)| {
            let (early, late) = (rates(now), rates(next));
            [0, 1].map(|k| next[k] - now[k] - (early[k] + late[k]) * (STEP / 2.0))
        });
        defects.collect()
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut bounds = [FREE, (LEAST_SPEED, f64::INFINITY), (-1.0, 1.0)].repeat(INTERVALS + 1);
    (bounds[0], bounds[1]) = ((1.0, 1.0), (0.0, 0.0));
    let run = Minimizer::new(&Cost)
        .subject_to(&Defects, &[(0.0, 0.0); 2 * INTERVALS])
        .bounds(&bounds)
        .run(&vec![0.0; bounds.len()])?;
    println!("{}\n\n{run}", run.table());

    let series =
        |k: usize| run.x().chunks(3).enumerate().map(move |(i, at)| (i as f64 * STEP, at[k]));
    let path = "target/plots/optimal_control.svg";
    Plot::new("A Van der Pol oscillator brought to rest", "time", "")
        .line("position", series(0))
        .line("speed", series(1))
        .line("control", series(2))
        .save(path)?;
    println!("the plot is in {path}");

    let at_floor = series(1).filter(|&(_, speed)| speed == LEAST_SPEED).count();
    assert!(run.converged() && run.violation() < 1e-14 && at_floor > 0);
    Ok(())
}
