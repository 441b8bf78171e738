//! The verdict on a stationary point of a constrained problem (Nocedal and Wright 2006, theorem
//! 12.6), and on one of its violation.

pub(crate) mod account;
mod asymptote;
pub(crate) mod conflict;
mod floor;
mod probe;
mod regular;

use super::finding::Finding;
use crate::error::Result;
use crate::graph::Kink;
use crate::linalg::vector::{is_finite, norm, scatter};
use crate::solver::constrained::gauge::Gauge;
use crate::solver::constrained::point::{Point, Wall};
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::System;
use crate::solver::step::interior::active_set::{ActiveSet, SIGNIFICANT, Shifts, Stationary};
use probe::Probe;

/// A multiplier below this share of its terms may be 0, so its limit may be left at no cost.
const WEAK: f64 = 1e-9;
/// How many weak directions are probed, and how many rounds of inverse iteration find each.
const DIRECTIONS: usize = 3;
const ROUNDS: usize = 8;
/// The most limits without a multiplier that are probed one by one.
const MOST_LIMITS: usize = 12;
/// Limits are also left together, at rates that differ by this share: all inward, but far from even.
const UNEVEN: f64 = 0.9;
/// A Hessian that needs this shift, relative to the gauge, is far from being merely singular.
const CLEARLY_NEGATIVE: f64 = 1e-5;

pub(crate) enum Ruling {
    Found(Finding),
    /// A feasible point that is lower.
    Lower(Point),
    /// The value falls beyond some concave kinks: these are the pieces to go on in.
    Repin(Vec<usize>),
    /// The constraints hold only because the variables have run off.
    RanOff,
}

pub(crate) struct Trial<'t, 'a> {
    pub(crate) program: &'t mut Program<'a>,
    pub(crate) system: &'t mut System,
    pub(crate) point: &'t Point,
    pub(crate) set: &'t ActiveSet,
    pub(crate) reach: &'t [f64],
    /// Where the stated variables began.
    pub(crate) start: &'t [f64],
    pub(crate) evidence: &'t Stationary,
}

impl Trial<'_, '_> {
    /// `system` must hold the factors that gave the evidence.
    pub(crate) fn judge(&mut self) -> Result<Ruling> {
        let Stationary { gauge, slopes, .. } = self.evidence;
        if !self.tips_hold() {
            return Ok(Ruling::Found(Finding::Elsewhere));
        }
        let pins = self.better_pins();
        if pins != self.program.pins() {
            return Ok(Ruling::Repin(pins));
        }
        let strong = strongly_active(self.program, self.point, self.set, gauge, slopes);
        let shifts = match strong.held == self.set.held {
            true => Some(self.evidence.shifts),
            false => strong.factor(self.program, self.system, gauge, 0.0)?,
        };
        let Some(shifts) = shifts else { return Ok(Ruling::Found(Finding::Elsewhere)) };
        if self.is_regular(&strong, shifts)? {
            return Ok(Ruling::Found(Finding::Regular));
        }
        self.probe(&strong, shifts)
    }

    /// Whether the pull on each cone's tip is within its slope.
    fn tips_hold(&self) -> bool {
        let Stationary { gauge, slopes, .. } = self.evidence;
        self.program.kinks.iter().all(|kink| match kink {
            Kink::Cone { height, components, .. } if self.set.held[components.start] => {
                norm(&slopes[components.clone()])
                    <= slopes[*height] + gauge.faint_slope(*height, WEAK)
            }
            _ => true,
        })
    }

    /// The pins, each moved to a piece that ties with it if the value falls on that side.
    fn better_pins(&self) -> Vec<usize> {
        let Stationary { gauge, slopes, .. } = self.evidence;
        let ties =
            |k: usize| self.point.entries[k] - self.program.limits[k].0 <= WEAK * gauge.sizes[k];
        let better = |kink: &Kink| match *kink {
            Kink::Corner { ref pieces, pinned: Some(pin) } => {
                let pulls = slopes[pin] < -gauge.faint_slope(pin, SIGNIFICANT);
                Some(pieces.iter().copied().find(|&k| pulls && k != pin && ties(k)).unwrap_or(pin))
            }
            _ => None,
        };
        self.program.kinks.iter().filter_map(better).collect()
    }

    /// Ways downhill, if a constraint's slope vanishes. Its multiplier then says nothing of what lies
    /// beyond it.
    fn ways_beyond(&mut self) -> Result<Vec<Vec<f64>>> {
        let gauge = &self.evidence.gauge;
        self.program.differentiate(self.point, 1.0)?;
        let downhill = |draw| {
            let slopes = self.program.gradient.iter().zip(&gauge.sizes).enumerate();
            let way = slopes.map(|(j, (slope, size))| match self.program.is_fixed(j) {
                true => 0.0,
                false => -slope * size * size * (1.0 + UNEVEN * scatter(j, draw)),
            });
            normalised(gauge, way.collect())
        };
        let mut ways: Vec<_> = (0..DIRECTIONS).filter_map(downhill).collect();
        if let Some(way) = ways.first()
            && self.slopes_last(way)?
        {
            ways.clear();
        }
        self.program.differentiate(self.point, 1.0)?;
        Ok(ways)
    }

    /// A lower point along the step that is left, if the run took that step for rounding. Multipliers
    /// that have grown without bound make any slope look so, and are left out.
    fn lower_along_step(&mut self) -> Result<Option<Point>> {
        let Stationary { gauge, step, is_close, .. } = self.evidence;
        let step = &step.entries[..self.point.variables()];
        let Some(direction) = normalised(gauge, step.to_vec()).filter(|_| !is_close) else {
            return Ok(None);
        };
        let mut bare = self.point.clone();
        bare.multipliers.fill(0.0);
        self.program.differentiate(&bare, 1.0)?;
        let mut probe = Probe::new(self.program, self.system, &bare, gauge, self.reach)?;
        probe.follow_from(gauge.length(step), self.set, &direction, 1.0)
    }

    /// Follows the feasible set wherever the second derivatives leave a doubt.
    fn probe(&mut self, strong: &ActiveSet, shifts: Shifts) -> Result<Ruling> {
        let (gauge, beyond) = (&self.evidence.gauge, self.ways_beyond()?);
        let (program, point, n) = (&mut *self.program, self.point, self.point.variables());
        let weak =
            (0..DIRECTIONS).filter_map(|draw| weakest(program, self.system, gauge, draw, ROUNDS));
        let weak: Vec<_> = weak.collect();
        let loose: Vec<Wall> = loose_walls(program, point, gauge, strong).collect();
        let leaving = |walls: &[Wall], draw| {
            let mut direction = vec![0.0; n];
            for wall in walls {
                let share = wall.inward * (1.0 + UNEVEN * scatter(wall.entry, draw));
                match wall.entry.checked_sub(n) {
                    None => direction[wall.entry] += share * gauge.sizes[wall.entry],
                    Some(i) => program.row(i).for_each(|(j, slope)| {
                        direction[j] +=
                            share * slope * gauge.sizes[j].powi(2) / gauge.sizes[wall.entry];
                    }),
                }
            }
            (0..n).filter(|&j| strong.held[j]).for_each(|j| direction[j] = 0.0);
            normalised(gauge, direction)
        };
        let together = (0..DIRECTIONS).filter_map(|draw| leaving(&loose, draw));
        let singly = loose.chunks(1).take(MOST_LIMITS).filter_map(|wall| leaving(wall, 0));
        let inward: Vec<_> = together.chain(singly).collect();

        let mut probe = Probe::new(program, self.system, point, gauge, self.reach)?;
        for (direction, sign) in
            weak.iter().flat_map(|direction| [(direction, 1.0), (direction, -1.0)])
        {
            if let Some(lower) = probe.follow(strong, direction, sign)? {
                return Ok(Ruling::Lower(lower));
            }
        }
        for direction in &inward {
            if let Some(lower) = probe.follow(strong, direction, 1.0)? {
                return Ok(Ruling::Lower(lower));
            }
        }
        let (mut unheld, mut spare) = (self.set.clone(), point.clone());
        unheld.release(probe.program, &mut spare, &self.evidence.slopes, |_| f64::INFINITY);
        if let Some(last) = normalised(gauge, self.evidence.step.entries[..n].to_vec())
            && let Some(lower) = probe.follow(&unheld, &last, 1.0)?
        {
            return Ok(Ruling::Lower(lower));
        }
        for direction in &beyond {
            probe.distrust_multipliers()?;
            if let Some(lower) = probe.follow(&unheld, direction, 1.0)? {
                return Ok(Ruling::Lower(lower));
            }
        }
        if let Some(lower) = self.lower_along_step()? {
            return Ok(Ruling::Lower(lower));
        }
        // Negative curvature along independent constraints settles it, whatever the probes saw.
        let is_negative = shifts.curvature > CLEARLY_NEGATIVE && shifts.softness == 0.0;
        if is_negative && loose.is_empty() {
            return Ok(Ruling::Found(Finding::Saddle));
        }
        self.rule_out_asymptotes(strong, &weak)
    }
}

/// The part of `set` that has multipliers.
fn strongly_active(
    program: &Program,
    point: &Point,
    set: &ActiveSet,
    gauge: &Gauge,
    slopes: &[f64],
) -> ActiveSet {
    let mut strong = set.clone();
    strong.release(program, &mut point.clone(), slopes, |k| gauge.faint_slope(k, WEAK));
    strong
}

/// The walls that the point touches, though they do not press on it.
fn loose_walls(
    program: &Program,
    point: &Point,
    gauge: &Gauge,
    strong: &ActiveSet,
) -> impl Iterator<Item = Wall> {
    program.walls.iter().copied().filter(|wall| {
        !strong.held[wall.entry] && wall.distance(point) <= WEAK * gauge.sizes[wall.entry]
    })
}

/// A direction of least curvature along the constraints that `system` holds, by inverse iteration.
fn weakest(
    program: &Program,
    system: &mut System,
    gauge: &Gauge,
    draw: usize,
    rounds: usize,
) -> Option<Vec<f64>> {
    let (n, order) = (program.variables(), program.limits.len());
    let mut direction: Vec<f64> = (0..n).map(|j| scatter(j, draw) * gauge.sizes[j]).collect();
    for _ in 0..rounds {
        let mut slopes: Vec<f64> =
            direction.iter().zip(&gauge.sizes).map(|(d, size)| -d / size / size).collect();
        slopes.resize(order, 0.0);
        let mut step = system.solve(program, &slopes, &vec![0.0; order - n]).entries;
        step.truncate(n);
        direction = normalised(gauge, step)?;
    }
    Some(direction)
}

/// The direction, as long as it takes to move some variable by its size.
fn normalised(gauge: &Gauge, mut direction: Vec<f64>) -> Option<Vec<f64>> {
    let length = gauge.length(&direction);
    direction.iter_mut().for_each(|entry| *entry /= length);
    is_finite(&direction).then_some(direction)
}
