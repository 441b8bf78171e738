//! The search for a start, from the model's graph and the data's scales.
//!
//! `shape` finds the parameters that enter linearly, which `surface` solves for. `draw` gives the
//! others random values at the scales where they meet the data, and `explore` descends from the best
//! draws. All of that runs on a `sample` of the rows, from a fixed seed, within a count of operations.

mod draw;
mod explore;
mod random;
mod sample;
mod shape;
mod slopes;
mod surface;
mod tidy;

use crate::error::Result;
use crate::graph::Tape;
use crate::solver::bounds::Bounds;
use crate::solver::squares::{Loss, Weights};
use draw::Drawer;
use explore::{CLOSE_LOOK, Candidate, Pool, Scope, explore};
use random::Random;
use sample::{Data, Sample};
use shape::Shape;
use slopes::{Jacobian, Slopes};
use std::f64::consts::PI;
use surface::{Surface, Terrain};

/// A search takes a time in the cube of this number, and seldom succeeds near it.
pub(super) const MAX_PARAMETERS: usize = 100;
/// Costs within this share of each other are equal, as far as a search can tell.
pub(super) const TIE: f64 = 1e-6;
/// Residuals below this share of the observations are rounding.
pub(super) const ROUNDING: f64 = 1e-12;
/// Starts are drawn on about this many rows, or this many for each parameter, and ranked on more.
const SAMPLE_ROWS: usize = 256;
const ROWS_A_PARAMETER: usize = 24;
const RANKING_ROWS: usize = 4096;
/// The budget, in additions as `Op::cost` counts them.
const WORK: usize = 600_000_000;
/// A frequency from one window of rows is sharp enough for a window this many times as wide.
const WIDENING: usize = 4;
/// Fits are compared at this many points between the rows.
const PROBES: usize = 64;

/// What to search for.
pub(super) struct Request<'a> {
    /// A value for each parameter, and whether to draw others in its place.
    pub start: &'a [f64],
    pub is_drawn: &'a [bool],
    pub bounds: &'a Bounds,
    pub weights: Weights<'a>,
    pub loss: Loss,
    pub is_cut_short: &'a dyn Fn() -> bool,
}

/// The best distinct fits that a search met. There is none if the model was never finite.
#[derive(Default)]
pub(super) struct Found {
    /// The best first, and then those that are about as good.
    pub starts: Vec<Vec<f64>>,
    /// Those of them that are another curve than the best.
    rivals: Vec<usize>,
    /// Those of them at which some parameter has all but lost its own effect.
    weak: Vec<usize>,
    /// A good draw, at which as few have as anywhere.
    moderate: Vec<f64>,
    /// The weighted sum of the squares of the observations.
    pub size: f64,
    /// The best's cost, if that was taken on all the rows.
    pub cost: Option<f64>,
}

impl Found {
    /// If start `k` may lie far out on an asymptote, a point from which a solver would see that.
    pub fn approach_to(&self, k: usize) -> Option<&[f64]> {
        self.weak.contains(&k).then_some(&self.moderate)
    }

    /// If several curves are about as good, the first of them but for the one nearest to `x`.
    pub fn rival_of(&self, x: &[f64]) -> Option<Vec<f64>> {
        let curves = [0].iter().chain(&self.rivals).filter_map(|&k| self.starts.get(k));
        let distance = |other: &[f64]| -> f64 {
            let apart = |(a, b): (&f64, &f64)| (a.abs() - b.abs()).abs() / (a.abs() + b.abs());
            x.iter().zip(other).map(|pair| apart(pair).max(0.0)).sum()
        };
        let nearest = curves.clone().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        curves.into_iter().find(|&other| other != nearest).cloned()
    }
}

/// The excess of cost that noise explains: a difference of 4 in Akaike's criterion.
fn margin(cost: f64, rows: f64, parameters: usize) -> f64 {
    4.0 * cost / (rows - parameters as f64).max(1.0)
}

/// `tape` is the residual of one row, and `direct` stands in for it if it branches. The last of the `columns` holds the observations.
pub(super) fn search(
    tape: &Tape,
    direct: Jacobian,
    columns: &[&[f64]],
    request: &Request,
) -> Result<Found> {
    let Request { start, bounds, weights, loss, is_cut_short, .. } = *request;
    let tape = &tape.simplified();
    let shape = &Shape::new(tape, start.len(), bounds);
    let terrain = &Terrain {
        basis: Slopes::new(shape, direct, shape.linear.clone()),
        jacobian: Slopes::new(shape, direct, [&shape.linear[..], &shape.nonlinear].concat()),
        bounds,
        loss,
    };
    let (data, random) = (Data { columns, weights, axis: shape.axis() }, &mut Random::default());
    let drawn: Vec<_> = shape.nonlinear.iter().copied().filter(|&j| request.is_drawn[j]).collect();
    let mut base = start.to_vec();
    bounds.project(&mut base);

    let size = SAMPLE_ROWS.max(ROWS_A_PARAMETER * start.len());
    let windows = windows(&data, shape, size, random);
    let (mut seeds, explored) = (vec![base.clone()], windows.len().div_ceil(2));
    for (index, rows) in windows.iter().enumerate().rev() {
        let sample = data.sample(rows, size, random);
        let (mut surface, mut pool) = (Surface::new(terrain, &sample), Pool::new(floor(&sample)));
        for x in seeds {
            pool.try_from(x, shape, &mut surface)?;
        }
        // A sample resolves far more than `WIDENING`² turns, so every other window is enough.
        if !drawn.is_empty() && (index % 2 == 0 || index + 1 == windows.len()) {
            let scope = Scope { base: &base, drawn: &drawn, work: WORK / explored, is_cut_short };
            let drawer = &mut Drawer::new(shape, &sample, bounds, random);
            explore(&mut pool, shape, &mut surface, drawer, &scope)?;
        }
        if index == 0 {
            let rows = &windows[0];
            let larger = (rows.len() > size).then(|| data.sample(rows, RANKING_ROWS, random));
            let surface = &mut Surface::new(terrain, larger.as_ref().unwrap_or(&sample));
            let mut found = rank(pool.candidates, shape, terrain, surface, rows.len(), random)?;
            if let Some((usual, _, x)) = pool.moderate {
                found.moderate = x;
                for (k, x) in found.starts.iter().enumerate() {
                    found.weak.extend((surface.clear_rank(x)? < usual).then_some(k));
                }
            }
            found.size = floor(&sample) / (ROUNDING * ROUNDING);
            return Ok(found);
        }
        seeds = pool.candidates.into_iter().map(|candidate| candidate.x).collect();
    }
    Ok(Found::default())
}

/// All the rows. If the model has an angle, which may turn faster than a sample of them can show,
/// then also ever shorter stretches.
fn windows(data: &Data, shape: &Shape, size: usize, random: &mut Random) -> Vec<Vec<usize>> {
    let mut windows = vec![data.counted_rows()];
    while let Some(last) =
        windows.last().filter(|last| last.len() > 2 * size && !shape.angles.is_empty())
    {
        let shorter = data.lowest(last, 1.0 / WIDENING as f64, random);
        if shorter.len() < size / WIDENING || 2 * shorter.len() > last.len() {
            break;
        }
        windows.push(shorter);
    }
    windows
}

/// A cost that is all rounding.
fn floor(sample: &Sample) -> f64 {
    let rows = sample.observed().iter().zip(&sample.factors).zip(&sample.counts);
    rows.map(|((y, factor), count)| count * (ROUNDING * y * factor) * (ROUNDING * y * factor)).sum()
}

/// Chooses among the `candidates`, on a surface that stands for all the `rows`.
fn rank(
    mut candidates: Vec<Candidate>,
    shape: &Shape,
    terrain: &Terrain,
    surface: &mut Surface,
    rows: usize,
    random: &mut Random,
) -> Result<Found> {
    // On a sample, a cost this many times the best's may yet turn out lower.
    const IN_THE_RUNNING: f64 = 1.5;
    let (sample, floor) = (surface.sample, floor(surface.sample));
    let limit = candidates.first().map_or(0.0, |best| IN_THE_RUNNING * best.cost + floor);
    candidates
        .retain(|candidate| candidate.cost <= limit + margin(limit, rows as f64, shape.parameters));
    for candidate in &mut candidates {
        candidate.cost = surface.descend(&mut candidate.x, CLOSE_LOOK)?;
    }
    let lowest = candidates.iter().map(|candidate| candidate.cost).fold(f64::INFINITY, f64::min);
    let tie = TIE * lowest + floor;
    let noise = margin(lowest, sample.rows() as f64, shape.parameters).max(tie);
    candidates.retain(|candidate| candidate.cost.is_finite() && candidate.cost <= lowest + noise);

    // A frequency that the rows cannot resolve must earn its place by more than noise.
    let turned = |candidate: &Candidate| candidate.turns.last().copied().unwrap_or(0.0);
    let key =
        |c: &Candidate| (turned(c) > PI * rows as f64, (c.cost - lowest - tie).max(0.0), turned(c));
    candidates.sort_by(|a, b| {
        let (a, b) = (key(a), key(b));
        a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)).then(a.2.total_cmp(&b.2))
    });
    for Candidate { x, cost, .. } in &mut candidates {
        tidy::tidy(x, *cost + tie, shape, terrain.bounds, surface)?;
    }

    let probes = sample.between_rows(PROBES, random);
    let mut between = Surface::new(terrain, &probes);
    let (mut found, mut best_curve) = (Found::default(), Vec::new());
    for (k, candidate) in candidates.into_iter().enumerate() {
        let curve = between.residuals_at(&candidate.x)?;
        if k == 0 {
            best_curve = curve.to_vec();
            found.cost = (sample.rows() == rows).then_some(lowest + floor);
        }
        let gap =
            |i: usize| probes.counts[i] * (probes.factors[i] * (curve[i] - best_curve[i])).powi(2);
        let apart = (0..PROBES).map(gap).filter(|gap| !gap.is_nan()).sum::<f64>() / probes.count();
        // Only an exact tie on a sample speaks for all the rows.
        let is_as_good = sample.rows() == rows || candidate.cost <= lowest + tie;
        if is_as_good && apart > (lowest + floor / TIE) / sample.count() {
            found.rivals.push(k);
        }
        found.starts.push(candidate.x);
    }
    Ok(found)
}
