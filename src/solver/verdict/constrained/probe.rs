//! Probes of the objective along the feasible set.

use crate::error::Result;
use crate::linalg::vector::{add_scaled, dot, largest};
use crate::solver::constrained::gauge::Gauge;
use crate::solver::constrained::point::{Point, Step};
use crate::solver::constrained::program::Program;
use crate::solver::constrained::system::System;
use crate::solver::step::interior::active_set::ActiveSet;

/// The first probe's length, relative to the variables, and the factor to the next. A term of the
/// fourth order shows above rounding at the first.
const LENGTHS: (f64, f64) = (1e-3, 10.0);
/// Not even a term of the second order shows above rounding at less than this length.
const SHORTEST: f64 = 1e-8;
/// Probes go as far as the variables' sizes, with room for rounding in their lengths.
pub(super) const LONGEST: f64 = 2.0;
/// A lower point is followed up to this length, so that the run does not slide back.
const CLEAR: f64 = 0.1;
/// How many Newton steps take a probe down into its valley, and their relative shift, which keeps
/// them from wandering along other weak directions.
const DESCENTS: usize = 2;
pub(super) const SHIFT: f64 = 1e-6;
/// The most steps that bring a probe back to the constraints.
const CORRECTIONS: usize = 10;
/// A change counts from this multiple of the bound on the two values' rounding.
const MARGIN: f64 = 4.0;
/// A probe that limits turn aside has got somewhere if it keeps this share of its length.
const SLID: f64 = 0.1;

/// What a probe of one length finds.
enum Side {
    Lower(Point),
    /// The value is the same, perhaps along a limit that was met on the way.
    Level,
    /// The value rises, or a limit or the edge of the domain is in the way.
    Closed,
}

pub(super) struct Probe<'t, 'a> {
    pub(super) program: &'t mut Program<'a>,
    pub(super) system: &'t mut System,
    pub(super) point: &'t Point,
    pub(super) gauge: &'t Gauge,
    reach: &'t [f64],
    /// How far the point's value may be from that of an exactly feasible one.
    doubt: f64,
}

pub(super) fn doubt(program: &Program, point: &Point, gauge: &Gauge) -> Result<f64> {
    let (mut rounding, residuals) = (program.rounding(point.x())?, point.residuals());
    let own = rounding.pop().unwrap_or(0.0);
    let part = |i: usize| {
        let (multiplier, size) = (point.multipliers[i].abs(), gauge.sizes[point.variables() + i]);
        // A constraint that is only just missed has no multiplier yet.
        let price = if size > 0.0 { multiplier.max(gauge.level / size) } else { multiplier };
        multiplier * rounding[i] + price * residuals[i].abs()
    };
    Ok(own + (0..residuals.len()).map(part).sum::<f64>())
}

impl<'t, 'a> Probe<'t, 'a> {
    pub(super) fn new(
        program: &'t mut Program<'a>,
        system: &'t mut System,
        point: &'t Point,
        gauge: &'t Gauge,
        reach: &'t [f64],
    ) -> Result<Self> {
        let doubt = doubt(program, point, gauge)?;
        Ok(Self { program, system, point, gauge, reach, doubt })
    }

    /// Leaves the multipliers out of the point's doubt. Those of vanishing slopes would drown any gain.
    pub(super) fn distrust_multipliers(&mut self) -> Result<()> {
        let mut bare = self.point.clone();
        bare.multipliers.fill(0.0);
        self.program.differentiate(&bare, 1.0)?;
        let gauge = Gauge::at(self.program, &bare, self.reach, &vec![false; bare.entries.len()]);
        self.doubt = doubt(self.program, &bare, &gauge)?;
        Ok(())
    }

    /// Goes ever farther along `sign` times `direction` while the value stays the same. Returns a
    /// lower point, if that leads to one.
    pub(super) fn follow(
        &mut self,
        set: &ActiveSet,
        direction: &[f64],
        sign: f64,
    ) -> Result<Option<Point>> {
        self.follow_from(LENGTHS.0, set, direction, sign)
    }

    /// As `follow`, where the `first` probe may be shorter.
    pub(super) fn follow_from(
        &mut self,
        first: f64,
        set: &ActiveSet,
        direction: &[f64],
        sign: f64,
    ) -> Result<Option<Point>> {
        // A variable that has never left the neighbourhood of 0 has shown no scale of its own.
        let unit = 1.0 / largest(direction).min(1.0);
        let (mut length, mut lowest) = (first.clamp(SHORTEST, LENGTHS.0), None::<Point>);
        while length <= LONGEST * unit {
            match (self.visit(set, direction, sign * length)?, lowest) {
                (Side::Lower(lower), Some(last)) if last.value <= lower.value => {
                    return Ok(Some(last));
                }
                (Side::Lower(lower), _) if length >= CLEAR * unit => return Ok(Some(lower)),
                (Side::Lower(lower), _) => lowest = Some(lower),
                (Side::Level, None) => lowest = None,
                (_, last) => return Ok(last),
            }
            length *= LENGTHS.1;
        }
        Ok(lowest)
    }

    /// Compares the value `length` along `direction`, and again lower down in the valley there.
    fn visit(&mut self, start: &ActiveSet, direction: &[f64], length: f64) -> Result<Side> {
        let (mut set, mut trial) = (start.clone(), self.point.clone());
        add_scaled(&mut trial.entries[..direction.len()], length, direction);
        let mut is_finite = set.arrive(self.program, &mut trial, Some(self.gauge))?;
        for descents in 0..=DESCENTS {
            let Some(gauge) = self.make_feasible(&mut set, &mut trial, is_finite)? else { break };
            let change = trial.value - self.point.value;
            let noise = MARGIN * (self.doubt + doubt(self.program, &trial, &gauge)?);
            if change < -noise {
                return Ok(Side::Lower(trial));
            }
            let is_level = match set.held == start.held {
                true => change <= noise || noise.is_nan(),
                false => change <= noise && self.distance(trial.x()) >= SLID * length.abs(),
            };
            if is_level {
                return Ok(Side::Level);
            }
            if descents == DESCENTS
                || set.factor(self.program, self.system, &gauge, SHIFT)?.is_none()
            {
                break;
            }
            let step = self.step_across(&trial, direction);
            is_finite = set.take(self.program, &mut trial, &step, &gauge)?;
        }
        Ok(Side::Closed)
    }

    /// How far `x` is from the point, relative to the variables.
    pub(super) fn distance(&self, x: &[f64]) -> f64 {
        let mut moves = x.to_vec();
        add_scaled(&mut moves, -1.0, self.point.x());
        self.gauge.length(&moves)
    }

    /// Newton's step from `trial`, among those that do not move along `direction`.
    fn step_across(&mut self, trial: &Point, direction: &[f64]) -> Step {
        let slopes = &self.program.slopes;
        let mut step = self.system.solve(self.program, slopes, &trial.residuals());
        let mut normal: Vec<f64> =
            direction.iter().zip(&self.gauge.sizes).map(|(d, size)| d / size / size).collect();
        normal.resize(slopes.len(), 0.0);
        let along = self.system.solve(self.program, &normal, &vec![0.0; trial.multipliers.len()]);
        let share = dot(&normal, &step.entries) / dot(&normal, &along.entries);
        if share.is_finite() {
            add_scaled(&mut step.entries, -share, &along.entries);
            add_scaled(&mut step.multipliers, -share, &along.multipliers);
        }
        step
    }

    /// Takes `trial` to the constraints by the shortest steps. Returns the gauge there.
    pub(super) fn make_feasible(
        &mut self,
        set: &mut ActiveSet,
        trial: &mut Point,
        mut is_finite: bool,
    ) -> Result<Option<Gauge>> {
        for _ in 0..CORRECTIONS {
            if !is_finite {
                break;
            }
            let gauge = Gauge::at(self.program, trial, self.reach, &set.held);
            if gauge.is_feasible(self.program, trial)? {
                return Ok(Some(gauge));
            }
            let Some(mut step) = set.correction(self.program, self.system, trial, &gauge)? else {
                break;
            };
            step.multipliers.fill(0.0);
            is_finite = set.take(self.program, trial, &step, &gauge)?;
        }
        Ok(None)
    }
}
