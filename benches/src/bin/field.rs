//! What `Field` costs: each function through the wrapper and nalgebra, over the same on bare numbers.

use dualmin::{Derivatives, Field, Objective, Real, Table};
use dualmin_benches::Result;
use dualmin_benches::measure::{best_seconds, duration};
use dualmin_benches::problems::uniform;
use nalgebra::Vector3;
use std::hint::black_box;
use std::time::Duration;

const EFFORT: Duration = Duration::from_millis(25);
const ROUNDS: usize = 4;

/// Springs of length 1 between each point in space and the next.
struct Springs<const WRAPPED: bool>;

impl<const WRAPPED: bool> Objective for Springs<WRAPPED> {
    fn eval<D: Real>(&self, x: &[D]) -> D {
        let spring = |ends: &[D]| {
            if WRAPPED {
                let point = |at: usize| Vector3::from_fn(|i, _| Field::new(ends[at + i]));
                ((point(3) - point(0)).norm() - 1.0).powi(2).get()
            } else {
                let [a, b, c] = [0, 1, 2].map(|i| ends[3 + i] - ends[i]);
                ((a * a + b * b + c * c).sqrt() - 1.0).powi(2)
            }
        };
        x.windows(6).step_by(3).map(spring).sum()
    }
}

/// The times of a plain value, a gradient, and a first gradient with its set-up.
fn measure(f: &impl Objective, x: &[f64], gradient: &mut [f64]) -> Result<[f64; 3]> {
    let mut derivatives = Derivatives::new(f);
    derivatives.gradient(x, gradient)?;
    Ok([
        best_seconds(EFFORT, || _ = black_box(f.eval(black_box(x)))),
        best_seconds(EFFORT, || _ = black_box(derivatives.gradient(black_box(x), gradient))),
        best_seconds(EFFORT, || _ = black_box(Derivatives::new(f).gradient(x, gradient))),
    ])
}

fn main() -> Result<()> {
    let mut table = Table::new(["variables", "bare gradient", "value", "gradient", "first call"]);
    for n in [6, 300, 30_000] {
        let x: Vec<f64> = std::iter::repeat_with(uniform(3)).take(n).collect();
        let (mut first, mut second) = (x.clone(), x.clone());
        let (mut bare, mut wrapped) = ([f64::INFINITY; 3], [f64::INFINITY; 3]);
        let best = |a: [f64; 3], b: [f64; 3]| [0, 1, 2].map(|k| a[k].min(b[k]));
        for _ in 0..ROUNDS {
            bare = best(bare, measure(&Springs::<false>, &x, &mut first)?);
            wrapped = best(wrapped, measure(&Springs::<true>, &x, &mut second)?);
        }
        assert!(first.iter().zip(&second).all(|(a, b)| (a - b).abs() < 1e-12));
        let ratios = [0, 1, 2].map(|k| format!("{:.2}", wrapped[k] / bare[k]));
        table.push([n.to_string(), duration(bare[1])].into_iter().chain(ratios).map(Into::into));
    }
    println!("{}", table.to_markdown());
    Ok(())
}
