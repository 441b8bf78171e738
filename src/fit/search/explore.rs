//! Rounds of draws and descents, which keep the best fits that they meet.

use super::draw::Drawer;
use super::shape::Shape;
use super::surface::{Effort, Surface};
use crate::error::Result;
use crate::linalg::vector::distance;

/// Enough to tell a good basin from a poor one.
const GLANCE: Effort = Effort { steps: 25, gain: 1e-3 };
/// Enough to rank basins.
pub const CLOSE_LOOK: Effort = Effort { steps: 150, gain: 1e-9 };
/// A glance that ends within this factor of the best cost earns a close look.
const PROMISING: f64 = 1.5;
/// Costs within this share of each other may be those of one fit, seen at two glances.
const SAME_COST: f64 = 2e-3;
/// How many fits are kept.
const KEPT: usize = 8;
/// The rounds without progress that end the search: these, and as many for each parameter drawn.
const PATIENCE: usize = 20;
/// A round descends from the best of up to this many draws, or this many for each half turn of an angle.
const DRAWS: f64 = 48.0;
const DRAWS_A_HALF_TURN: f64 = 6.0;

#[derive(Clone)]
pub struct Candidate {
    pub x: Vec<f64>,
    pub cost: f64,
    /// How far each angle turns over the rows.
    pub turns: Vec<f64>,
}

/// The best distinct fits so far, the lowest first.
pub struct Pool {
    pub candidates: Vec<Candidate>,
    /// Of the draws with the highest clear rank, that rank and the one of lowest cost.
    pub moderate: Option<(usize, f64, Vec<f64>)>,
    /// A cost that is all rounding.
    floor: f64,
}

impl Pool {
    pub fn new(floor: f64) -> Self {
        Self { candidates: Vec::new(), moderate: None, floor }
    }

    fn best_cost(&self) -> f64 {
        self.candidates.first().map_or(f64::INFINITY, |best| best.cost)
    }

    fn note_draw(&mut self, x: &[f64], cost: f64, surface: &mut Surface) -> Result<()> {
        let rank = surface.clear_rank(x)?;
        let is_better = |old: &(usize, f64, _)| rank > old.0 || (rank == old.0 && cost < old.1);
        if cost.is_finite() && self.moderate.as_ref().is_none_or(is_better) {
            self.moderate = Some((rank, cost, x.to_vec()));
        }
        Ok(())
    }

    /// Descends from `x` and keeps the result if it is among the best. Returns whether it is progress.
    pub fn try_from(
        &mut self,
        mut x: Vec<f64>,
        shape: &Shape,
        surface: &mut Surface,
    ) -> Result<bool> {
        let mut cost = surface.descend(&mut x, GLANCE)?;
        if !cost.is_finite() {
            return Ok(false);
        }
        let (best, floor) = (self.best_cost(), self.floor);
        let twin = |candidates: &[Candidate], cost: f64, turns: &[f64]| {
            candidates.iter().position(|other| {
                (other.cost - cost).abs() <= SAME_COST * cost + floor
                    && distance(&other.turns, turns) < 1.0
            })
        };
        let mut turns = turns_of(&x, shape, surface);
        let is_known =
            twin(&self.candidates, cost, &turns).is_some_and(|k| self.candidates[k].cost <= cost);
        if cost <= PROMISING * best + floor && !is_known {
            cost = surface.descend(&mut x, CLOSE_LOOK)?;
            turns = turns_of(&x, shape, surface);
        }
        match twin(&self.candidates, cost, &turns) {
            // Of two that tie, the earlier is the less likely to have drifted far along a valley.
            Some(k) if self.candidates[k].cost <= cost * (1.0 + super::TIE) + floor => {}
            Some(k) => self.candidates[k] = Candidate { x, cost, turns },
            None => self.candidates.push(Candidate { x, cost, turns }),
        }
        self.candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        self.candidates.truncate(KEPT);
        Ok(cost * (1.0 + SAME_COST) + floor < best)
    }
}

/// In ascending order, since terms may swap.
fn turns_of(x: &[f64], shape: &Shape, surface: &Surface) -> Vec<f64> {
    if shape.angles.is_empty() {
        return Vec::new();
    }
    let ends = [0, surface.sample.rows() - 1].map(|row| {
        let (point, mut values) = ([x, &surface.sample.row(row)].concat(), Vec::new());
        shape.tape.forward(&point, &mut values);
        values
    });
    let turn = |&angle| (shape.tape.read(&ends[1], angle) - shape.tape.read(&ends[0], angle)).abs();
    let mut turns: Vec<_> = shape.angles.iter().map(turn).collect();
    turns.sort_by(f64::total_cmp);
    turns
}

/// What a search may change, and for how long.
pub struct Scope<'a> {
    /// Values for the parameters that are not drawn.
    pub base: &'a [f64],
    pub drawn: &'a [usize],
    /// Roughly how many additions it may make.
    pub work: usize,
    pub is_cut_short: &'a dyn Fn() -> bool,
}

/// Alternates between wholly new draws, and new draws of one part of a good fit.
pub fn explore(
    pool: &mut Pool,
    shape: &Shape,
    surface: &mut Surface,
    drawer: &mut Drawer,
    scope: &Scope,
) -> Result<()> {
    let observed = surface.sample.observed();
    let mut sorted = observed.to_vec();
    sorted.sort_by(f64::total_cmp);
    let median = sorted[sorted.len() / 2];
    let half_turns = drawer.half_turns();
    let (most_draws, scan) = (DRAWS.max(DRAWS_A_HALF_TURN * half_turns), half_turns.max(1.0));
    let patience = PATIENCE * (1 + scope.drawn.len());
    let (mut idle, mut round) = (0, 0);
    while idle < patience && surface.work + drawer.work < scope.work && !(scope.is_cut_short)() {
        let (mut x, mut part) = (scope.base.to_vec(), scope.drawn.to_vec());
        if round % 2 == 1 && scope.drawn.len() > 1 && !pool.candidates.is_empty() {
            let rank = drawer.random.size(1.0, 1.0 + pool.candidates.len() as f64) as usize - 1;
            x.clone_from(&pool.candidates[rank.min(pool.candidates.len() - 1)].x);
            part = part_of(shape, scope.drawn, drawer);
            surface.project(&mut x)?;
            drawer.attend_to(surface.residuals.iter().copied());
        } else {
            drawer.attend_to(observed.iter().map(|y| y - median));
        }
        // The best of many draws is often in one wide basin, so some rounds take the best of few.
        let least_draws = if drawer.random.chance(0.5) { scan } else { 1.0 };
        let draws = drawer.random.size(least_draws, most_draws) as usize;
        let mut best = (f64::INFINITY, x.clone());
        for _ in 0..draws.max(1) {
            drawer.draw(&mut x, &part);
            let cost = surface.project(&mut x)?;
            if cost < best.0 {
                best.0 = cost;
                best.1.clone_from(&x);
            }
            if surface.work + drawer.work > scope.work {
                break;
            }
        }
        if round % 2 == 0 {
            pool.note_draw(&best.1, best.0, surface)?;
        }
        let is_progress = pool.try_from(best.1, shape, surface)?;
        idle = if is_progress { 0 } else { idle + 1 };
        round += 1;
    }
    Ok(())
}

/// A term's parameters, or one parameter, or about half of them.
fn part_of(shape: &Shape, drawn: &[usize], drawer: &mut Drawer) -> Vec<usize> {
    let random = &mut *drawer.random;
    let one = drawn[random.below(drawn.len())];
    let term = shape.terms.iter().find(|term| term.contains(&one) && term.len() < drawn.len());
    let (is_whole_term, share) = (random.chance(0.7), if random.chance(0.5) { 0.5 } else { 0.0 });
    let is_chosen = |&j: &usize| match term.filter(|_| is_whole_term) {
        Some(term) => term.contains(&j),
        None => j == one || random.chance(share),
    };
    drawn.iter().copied().filter(is_chosen).collect()
}
