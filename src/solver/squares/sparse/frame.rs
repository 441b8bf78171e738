//! The free frame: the directions that change no residual, as when nothing fixes the first camera.
//!
//! One parameter is held for each of them. If the Jacobian's rank is the same all around a point,
//! the residuals are constant along the frame, so a minimum with it held is a minimum.

use super::cost::Linearized;
use super::system::{FLOOR, System};
use crate::error::Result;
use crate::graph::Motion;
use crate::linalg::vector::{add_scaled, largest, norm, scatter};

/// A direction is null if it moves the residuals by less than this, in units of the columns' norms.
/// That is the rounding in a Jacobian whose entries each took some thousands of operations.
const NULL: f64 = 1e-12;
/// A parameter moves with the frame if its share of a null direction is above what `NULL` leaves
/// uncertain in a matrix of modest condition.
const MOVING: f64 = 1e-8;
/// A correction takes nearly all the effect off a null direction. One that leaves this share has
/// met an effect that cannot be undone.
const STAGNATION: f64 = 0.5;
/// The most directions that are looked into one at a time, since each costs a few solves.
const MOST_SINGLY: usize = 32;

#[derive(Default)]
pub(crate) struct Frame {
    /// The parameters that fix it, those without any effect included.
    pub(crate) held: Vec<usize>,
    /// A random direction of the frame, in units of the columns' norms. Empty if there is none.
    direction: Vec<f64>,
}

/// A direction, and what it does to the residuals.
struct Probe {
    direction: Vec<f64>,
    /// The same in units of the columns' norms.
    scaled: Vec<f64>,
    /// `JᵀJ` times it.
    pull: Vec<f64>,
    is_null: bool,
}

impl Probe {
    /// Moves the `moved` parameters at random, and the free ones to undo the effect of that.
    fn new(system: &System, point: &Linearized, moved: &[usize]) -> Self {
        let (n, jacobian) = (point.x.len(), &point.jacobian);
        let (mut direction, mut pull) = (vec![0.0; n], vec![0.0; n]);
        for &j in moved.iter().filter(|&&j| point.square(j) > 0.0) {
            let draw = scatter(j, moved.len());
            direction[j] = (draw + draw.signum()) / point.square(j).sqrt();
        }
        let (mut moves, mut before) = (vec![0.0; point.residuals.len()], f64::INFINITY);
        let scaled = |v: &[f64]| (0..n).map(|j| v[j] * point.square(j).sqrt()).collect::<Vec<_>>();
        let first = norm(&scaled(&direction));
        loop {
            jacobian.multiply(&direction, &mut moves);
            let (effect, scaled) = (norm(&moves), scaled(&direction));
            let is_null = effect <= NULL * norm(&scaled);
            if !is_null {
                jacobian.multiply_transposed(&moves, &mut pull);
            }
            let gains = effect < STAGNATION * std::mem::replace(&mut before, effect);
            if is_null || !gains || norm(&scaled) < MOVING * first {
                return Self { direction, scaled, pull, is_null };
            }
            let mut correction = pull.clone();
            system.solve(jacobian, &mut correction);
            add_scaled(&mut direction, -1.0, &correction);
        }
    }
}

/// Factors the normal equations at `point`, with no damping and some parameters held.
pub(crate) fn factor(
    system: &mut System,
    point: &Linearized,
    is_held: impl Fn(usize) -> bool,
) -> Result<()> {
    let damping = |j| if is_held(j) { f64::INFINITY } else { 0.0 };
    system.factor(&point.jacobian, FLOOR, |j| point.square(j), damping)
}

impl Frame {
    /// Finds the frame among the parameters that are not `bound`, and holds it in `system`, which
    /// has just been factored with no damping.
    pub(crate) fn find(system: &mut System, point: &Linearized, bound: &[bool]) -> Result<Self> {
        let n = point.x.len();
        let idle: Vec<usize> = (0..n).filter(|&j| !bound[j] && system.is_held(j)).collect();
        let mut pivots = system.hold_weak_pivots();
        let (mut frame, mut released) = (Self::default(), 0);
        while !pivots.is_empty() {
            let held: Vec<usize> = pivots.iter().map(|pivot| pivot.parameter).collect();
            let probe = Probe::new(system, point, &held);
            if probe.is_null {
                (frame.held, frame.direction) = (held, probe.scaled);
                break;
            }
            // The parameters that the residuals pull back hardest are no part of the frame.
            let resistance = |j: usize| (probe.pull[j] * probe.direction[j]).abs();
            pivots.sort_by(|a, b| resistance(a.parameter).total_cmp(&resistance(b.parameter)));
            let count = if released < MOST_SINGLY { 1 } else { pivots.len().div_ceil(2) };
            pivots.drain(pivots.len() - count..).for_each(|pivot| system.release(pivot));
            released += count;
        }
        if !system.normal().shows_rank() {
            frame.search(system, point)?;
        }
        frame.held.extend(idle);
        Ok(frame)
    }

    /// Finds null directions one by one, as what is left of a random direction when its effect is undone.
    fn search(&mut self, system: &mut System, point: &Linearized) -> Result<()> {
        let n = point.x.len();
        for _ in 0..MOST_SINGLY {
            let mut is_held: Vec<bool> = (0..n).map(|j| system.is_held(j)).collect();
            let free: Vec<usize> = (0..n).filter(|&j| !is_held[j]).collect();
            let Probe { scaled, is_null, .. } = Probe::new(system, point, &free);
            let most = largest(&scaled);
            let Some(j) = scaled.iter().position(|v| is_null && most > 0.0 && v.abs() == most)
            else {
                break;
            };
            self.held.push(j);
            self.direction.resize(n, 0.0);
            add_scaled(&mut self.direction, 1.0 / most, &scaled);
            is_held[j] = true;
            factor(system, point, |j| is_held[j])?;
        }
        Ok(())
    }

    /// Whether the frame is as free at another point. It leaves `system` factored there.
    pub(crate) fn is_free_at(
        &self,
        system: &mut System,
        other: &Linearized,
        bound: &[bool],
    ) -> Result<bool> {
        let mut is_held = bound.to_vec();
        self.held.iter().for_each(|&j| is_held[j] = true);
        factor(system, other, |j| is_held[j])?;
        Ok(Probe::new(system, other, &self.held).is_null)
    }

    /// A smaller entry of the direction may be error.
    fn least_share(&self) -> f64 {
        MOVING * norm(&self.direction) / (self.direction.len().max(1) as f64).sqrt()
    }

    /// A random move of the parameters along the frame. In a residual that it leaves alone, their
    /// effects cancel to half the digits that the move has.
    pub(crate) fn motions(&self, point: &Linearized, sizes: &[f64]) -> Vec<Motion> {
        let (least, mut motions) = (self.least_share(), vec![Motion::default(); sizes.len()]);
        for (j, share) in self.direction.iter().enumerate().filter(|&(j, _)| point.square(j) > 0.0)
        {
            let (blur, length) = (MOVING.sqrt() * share.abs() + least, point.square(j).sqrt());
            motions[j] = Motion { rate: share / length, blur: blur / length };
        }
        for &j in self.held.iter().filter(|&&j| point.square(j) == 0.0) {
            let rate = sizes[j] * (2.0 + scatter(j, 0));
            motions[j] = Motion { rate, blur: MOVING.sqrt() * rate };
        }
        motions
    }

    /// Whether each of `n` parameters can move with the frame.
    pub(crate) fn moving(&self, n: usize) -> Vec<bool> {
        let least = self.least_share();
        let mut moves: Vec<bool> = self.direction.iter().map(|v| v.abs() > least).collect();
        moves.resize(n, false);
        self.held.iter().for_each(|&j| moves[j] = true);
        moves
    }
}
