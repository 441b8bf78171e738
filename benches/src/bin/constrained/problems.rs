//! Five sparse problems, each of about `size` variables. `scripts/ipopt.py` has the same ones.

use dualmin::{Minimizer, Result, Run, Var, from_fn, from_vector_fn};

const INF: f64 = f64::INFINITY;
const FREE: (f64, f64) = (-INF, INF);

pub type Solve = fn(usize) -> Result<Run>;

pub const ALL: [(&str, Solve); 5] = [
    ("control", control),
    ("chain", chain),
    ("obstacle", obstacle),
    ("portfolio", portfolio),
    ("lasso", lasso),
];

/// A fixed pseudo-random number in [0, 1).
fn noise(index: usize, draw: usize) -> f64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |bits: u64| (bits ^ (bits >> 29)).wrapping_mul(GOLDEN);
    let seed = (index as u64 + 1 + ((draw as u64) << 32)).wrapping_mul(GOLDEN);
    (mix(mix(seed)) >> 11) as f64 / (1u64 << 53) as f64
}

/// A Van der Pol oscillator brought to rest, by trapezoidal collocation, with limits on the control
/// and on the speed.
fn control(size: usize) -> Result<Run> {
    let (instants, step) = (size / 3, 10.0 / (size / 3 - 1) as f64);
    let cost = from_fn(|x| x.iter().map(|x| x.powi(2)).sum::<Var>() * step);
    let defects = from_vector_fn(|x| {
        let rates = |at: &[Var]| [at[1], (1.0 - at[0] * at[0]) * at[1] - at[0] + at[2]];
        let intervals = x.chunks(3).zip(x.chunks(3).skip(1));
        let defects = intervals.flat_map(|(now, next)| {
            let (early, late) = (rates(now), rates(next));
            [0, 1].map(|k| next[k] - now[k] - (early[k] + late[k]) * (step / 2.0))
        });
        defects.collect::<Vec<_>>()
    });
    let mut bounds = [FREE, (-0.25, INF), (-1.0, 1.0)].repeat(instants);
    (bounds[0], bounds[1]) = ((1.0, 1.0), (0.0, 0.0));
    let ranges = vec![(0.0, 0.0); 2 * (instants - 1)];
    Minimizer::new(&cost)
        .subject_to(&defects, &ranges)
        .bounds(&bounds)
        .run(&vec![0.0; 3 * instants])
}

/// The chain of length 4 between heights 1 and 3 of the COPS collection, in its heights and slopes.
fn chain(size: usize) -> Result<Run> {
    let (points, step) = (size / 2, 1.0 / (size / 2 - 1) as f64);
    let weight = |i: usize| if i == 0 || i == points - 1 { step / 2.0 } else { step };
    let link = |i: usize, at: &[Var]| (at[1] * at[1] + 1.0).sqrt() * weight(i);
    let energy = from_fn(|x| x.chunks(2).enumerate().map(|(i, at)| at[0] * link(i, at)).sum());
    let length = from_vector_fn(|x| [x.chunks(2).enumerate().map(|(i, at)| link(i, at)).sum()]);
    let defects = from_vector_fn(|x| {
        let pairs = x.chunks(2).zip(x.chunks(2).skip(1));
        pairs.map(|(a, b)| b[0] - a[0] - (a[1] + b[1]) * (step / 2.0)).collect::<Vec<_>>()
    });
    let mut bounds = vec![FREE; 2 * points];
    (bounds[0], bounds[2 * points - 2]) = ((1.0, 1.0), (3.0, 3.0));
    let parabola = |t: f64| [8.0 * t * (t / 2.0 - 0.25) + 1.0, 8.0 * (t - 0.25)];
    let start: Vec<f64> = (0..points).flat_map(|i| parabola(i as f64 * step)).collect();
    Minimizer::new(&energy)
        .subject_to(&defects, &vec![(0.0, 0.0); points - 1])
        .subject_to(&length, &[(4.0, 4.0)])
        .bounds(&bounds)
        .run(&start)
}

/// A membrane on a square, which lies above a dome and encloses a given volume.
fn obstacle(size: usize) -> Result<Run> {
    let side = size.isqrt();
    let step = 1.0 / (side + 1) as f64;
    let energy = from_fn(|x| {
        let at = |i: usize, j: usize| match (1..=side).contains(&i) && (1..=side).contains(&j) {
            true => x[(i - 1) * side + j - 1],
            false => Var::from(0.0),
        };
        let cells = (0..=side).flat_map(|i| (0..=side).map(move |j| (i, j)));
        let stretch =
            |(i, j)| (at(i + 1, j) - at(i, j)).powi(2) + (at(i, j + 1) - at(i, j)).powi(2);
        cells.map(stretch).sum::<Var>() * 0.5
    });
    let volume = from_vector_fn(|x| [x.iter().copied().sum::<Var>() * (step * step)]);
    let dome = |k: usize| {
        let [u, v] = [k / side, k % side].map(|i| (i + 1) as f64 * step);
        (0.3 - 4.0 * ((u - 0.4).powi(2) + (v - 0.5).powi(2)), INF)
    };
    let bounds: Vec<_> = (0..side * side).map(dome).collect();
    Minimizer::new(&energy)
        .subject_to(&volume, &[(0.07, 0.07)])
        .bounds(&bounds)
        .run(&vec![0.5; side * side])
}

/// Long-only holdings of least risk less return, with correlated neighbours and one budget.
fn portfolio(size: usize) -> Result<Run> {
    let cost = from_fn(|x| {
        let own = |(i, &x): (usize, &Var)| x * x * (0.1 + noise(i, 0)) - x * (4.0 * noise(i, 1));
        let shared = x.windows(3).map(|x| (x[0] + x[1] * 0.6 + x[2] * 0.3).powi(2) * 0.2);
        x.iter().enumerate().map(own).sum::<Var>() + shared.sum::<Var>()
    });
    let total = from_vector_fn(|x| [x.iter().copied().sum()]);
    let budget = size as f64 / 4.0;
    Minimizer::new(&cost)
        .subject_to(&total, &[(budget, budget)])
        .bounds(&vec![(0.0, 1.0); size])
        .run(&vec![0.25; size])
}

/// A lasso as one writes it, with `abs`. Each row has four entries among twenty neighbours.
fn lasso(size: usize) -> Result<Run> {
    let cost = from_fn(|x| {
        let residual = |i: usize| {
            let column = |k: usize| (i + 5 * k + (5.0 * noise(i, k)) as usize) % size;
            let fitted: Var = (0..4).map(|k| x[column(k)] * (2.0 * noise(i, 4 + k) - 1.0)).sum();
            fitted - (4.0 * noise(i, 8) - 2.0)
        };
        let misfit: Var = (0..size).map(|i| residual(i).powi(2)).sum();
        misfit * 0.5 + x.iter().map(|x| x.abs()).sum::<Var>() * 0.8
    });
    dualmin::minimize(&cost, &vec![0.0; size])
}
