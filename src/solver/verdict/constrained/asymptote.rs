//! Points that only seem to be solutions: far out on an asymptote of the value or of the constraints.

use super::floor::Floor;
use super::probe::{Probe, SHIFT, doubt};
use super::{DIRECTIONS, ROUNDS, Ruling, Trial, loose_walls, weakest};
use crate::error::Result;
use crate::graph::Rounding;
use crate::linalg::vector::{dot, largest};
use crate::solver::bounds::Bounds;
use crate::solver::constrained::gauge::{Gauge, NOISE, reach};
use crate::solver::constrained::point::Point;
use crate::solver::step::interior::active_set::{ActiveSet, Shifts};
use crate::solver::verdict::VAST;
use crate::solver::verdict::finding::Finding;
use crate::solver::verdict::routes::{Route, most_leaders};
use crate::solver::verdict::site::Site;
use crate::solver::verdict::valley::{Shape, survey};

/// This share of a size is no rounding, and not the last digits of a multiple root either.
const CLEAR_SHARE: f64 = 1e-3;

impl Trial<'_, '_> {
    /// The ruling on a singular point from which no probe leads down. The limits of `set` press on
    /// it, and its `weak` directions keep to them.
    pub(super) fn rule_out_asymptotes(
        &mut self,
        set: &ActiveSet,
        weak: &[Vec<f64>],
    ) -> Result<Ruling> {
        let Self { program, point, evidence, .. } = self;
        let (n, mut start) = (point.variables(), (*point).clone());
        let bounds = &Bounds::new(&program.limits[..n], n)?;
        start.entries[..self.start.len()].copy_from_slice(self.start);
        bounds.project(&mut start.entries);
        program.differentiate(point, 1.0)?;
        let (bound, faded) = (doubt(program, point, &evidence.gauge)?, program.faded(point.x())?);
        let site = Site {
            x: self.point.x(),
            start: start.x(),
            bounds,
            value: self.point.value,
            rounding: Rounding { bound, faded, is_estimate: false },
            slack: dot(&program.slopes, &evidence.step.entries).abs()
                + NOISE * evidence.gauge.firm_level,
            is_root: false,
        };
        match self.compare_with_start(start.clone(), site.unit(0.0))? {
            Some(ruling) => Ok(ruling),
            None => self.walk(&site, set, weak),
        }
    }

    /// A fault, if the run has gone so far that the value's `noise` or a constraint's tolerance has
    /// outgrown the problem as it was at the `start`.
    fn compare_with_start(&mut self, mut start: Point, noise: f64) -> Result<Option<Ruling>> {
        let (program, n) = (&mut *self.program, self.point.variables());
        let tolerances = self.evidence.gauge.tolerances(program, self.point)?;
        let rows: Vec<Vec<_>> =
            (0..program.stated_constraints()).map(|i| program.row(i).collect()).collect();
        if !(program.evaluate(&mut start)? && program.differentiate(&start, 1.0)?) {
            return Ok(None);
        }
        let gauge = Gauge::at(program, &start, &reach(start.x(), start.x()), &self.set.held);
        let misses = start.residuals();
        // x·y = 1 and x = 0 both hold once y is huge. A straight constraint has no asymptote.
        let is_outrun = |(i, row): (usize, Vec<_>)| {
            self.set.held[n + i]
                && tolerances[i] > CLEAR_SHARE * (gauge.sizes[n + i] + misses[i].abs())
                && !program.row(i).eq(row)
        };
        if rows.into_iter().enumerate().any(is_outrun) {
            return Ok(Some(Ruling::RanOff));
        }
        // Far down an endless valley, rounding hides all that was gained, and that it goes on.
        let [first, last] = [&start, self.point].map(|point| program.value_and_violation(point).0);
        let gain = (first - last).abs() * program.factors[program.factors.len() - 1].abs();
        let is_far =
            largest(&self.point.x()[..self.start.len()]) > VAST * largest(self.start).max(1.0);
        let is_drowned = is_far && gain != 0.0 && gain <= VAST * noise;
        Ok(is_drowned.then_some(Ruling::Found(Finding::Flat)))
    }

    /// Weak directions that keep to every limit that the point touches. They are held softly,
    /// since two that merge on an asymptote would otherwise bar the way along it.
    fn along_all_limits(&mut self, strong: &ActiveSet) -> Result<Vec<Vec<f64>>> {
        let (gauge, mut set) = (&self.evidence.gauge, self.set.clone());
        loose_walls(self.program, self.point, gauge, strong)
            .for_each(|wall| set.held[wall.entry] = true);
        self.program.differentiate(self.point, 1.0)?;
        let soft = Shifts { curvature: SHIFT, softness: SHIFT };
        let shifts = set.factor_from(self.program, self.system, gauge, soft)?;
        let draws = (0..DIRECTIONS).filter(|_| shifts.is_some());
        Ok(draws
            .filter_map(|draw| weakest(self.program, self.system, gauge, draw, ROUNDS))
            .collect())
    }

    /// Walks along each weak direction and a long last step: straight on, and then on the floor.
    fn walk(&mut self, site: &Site, set: &ActiveSet, weak: &[Vec<f64>]) -> Result<Ruling> {
        let (point, gauge, n) = (self.point, &self.evidence.gauge, self.point.variables());
        let edge = self.along_all_limits(set)?;
        let probe = &mut Probe::new(self.program, self.system, point, gauge, self.reach)?;
        let mut leaders = Vec::new();
        for direction in weak.iter().chain(&edge).chain([&self.evidence.step.entries]) {
            let share = |&j: &usize| direction[j].abs() / gauge.sizes[j];
            let moving = (0..self.start.len()).filter(|j| share(j) > CLEAR_SHARE);
            let Some(leader) = moving.max_by(|i, j| share(i).total_cmp(&share(j))) else {
                continue;
            };
            let is_new = !leaders.contains(&leader) && leaders.len() < most_leaders(n);
            leaders.extend(is_new.then_some(leader));
            let floor = &mut Floor { probe, set, direction };
            let bent = Route::alone(site, leader).filter(|_| is_new);
            for route in [Route::straight(site, leader, direction)].into_iter().chain(bent) {
                let is_straight = route.held.len() == n;
                match survey(floor, site, &[route])? {
                    Shape::Lower(x) => {
                        let mut lower = floor.at(&x);
                        self.program.evaluate(&mut lower)?;
                        return Ok(Ruling::Lower(lower));
                    }
                    Shape::Tail(_) => return Ok(Ruling::Found(Finding::Flat)),
                    // What has faded leaves no curvature. A floor that bends is level by a symmetry.
                    Shape::Faded(_) if is_straight => return Ok(Ruling::Found(Finding::Flat)),
                    _ => {}
                }
            }
        }
        Ok(Ruling::Found(Finding::Degenerate))
    }
}
