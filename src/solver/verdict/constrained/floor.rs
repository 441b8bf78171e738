//! The floor of a valley within the feasible set, by Newton's steps on the active limits.

use super::WEAK;
use super::probe::{LONGEST, Probe, doubt};
use crate::error::Result;
use crate::graph::Rounding;
use crate::linalg::vector::dot;
use crate::solver::constrained::gauge::Gauge;
use crate::solver::constrained::point::{Point, Step};
use crate::solver::step::interior::active_set::ActiveSet;
use crate::solver::verdict::site::{MOST_STEPS, Site, Station, Terrain};

/// The shares of Newton's step that are tried in turn.
const SHARES: [f64; 3] = [1.0, 0.25, 0.02];

pub(super) struct Floor<'p, 't, 'a> {
    pub(super) probe: &'p mut Probe<'t, 'a>,
    /// The limits that hold all along the valley.
    pub(super) set: &'p ActiveSet,
    /// The way that the valley sets out.
    pub(super) direction: &'p [f64],
}

/// A feasible point, with the limits that it has met.
struct Footing {
    point: Point,
    set: ActiveSet,
    gauge: Gauge,
    doubt: f64,
}

impl Floor<'_, '_, '_> {
    fn footing(
        &mut self,
        mut set: ActiveSet,
        mut point: Point,
        is_finite: bool,
    ) -> Result<Option<Footing>> {
        let Some(gauge) = self.probe.make_feasible(&mut set, &mut point, is_finite)? else {
            return Ok(None);
        };
        let doubt = doubt(self.probe.program, &point, &gauge)?;
        Ok(Some(Footing { point, set, gauge, doubt }))
    }

    /// Where some share of `step` leads, unless each one leads uphill.
    fn after(&mut self, from: &Footing, step: &Step) -> Result<Option<Footing>> {
        for share in SHARES {
            let part = |whole: &[f64]| whole.iter().map(|entry| share * entry).collect();
            let step = Step { entries: part(&step.entries), multipliers: part(&step.multipliers) };
            let (mut set, mut point) = (from.set.clone(), from.point.clone());
            let is_finite = set.take(self.probe.program, &mut point, &step, &from.gauge)?;
            let next = self.footing(set, point, is_finite)?;
            if next.as_ref().is_some_and(|next| next.point.value <= from.point.value + from.doubt) {
                return Ok(next);
            }
        }
        Ok(None)
    }

    /// The station at `x` itself. The way there was found from slopes, of which a weak one may be 0.
    fn as_it_is(&mut self, site: &Site, x: Vec<f64>) -> Result<Station> {
        let value = Some(self.value(&x)?).filter(|value| value.is_finite()).unwrap_or(f64::NAN);
        let bound =
            site.rounding.bound + WEAK * self.probe.gauge.firm_level * self.probe.distance(&x);
        let rounding = Rounding { bound, faded: self.probe.program.faded(&x)?, is_estimate: false };
        Ok(Station { x, value, rounding, is_settled: true })
    }

    pub(super) fn at(&self, x: &[f64]) -> Point {
        let mut point = self.probe.point.clone();
        point.entries[..x.len()].copy_from_slice(x);
        point
    }
}

impl Terrain for Floor<'_, '_, '_> {
    /// Off the feasible set it is the violation that rises, at the objective's own scale.
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        let (mut point, Probe { program, gauge, point: site, .. }) = (self.at(x), &mut *self.probe);
        if !program.evaluate(&mut point)? {
            return Ok(f64::INFINITY);
        }
        let limits = program.limits.iter().zip(&gauge.sizes).skip(x.len());
        let misses = point.constraints.iter().zip(limits).filter(|(_, (_, size))| **size > 0.0);
        let share: f64 =
            misses.map(|(c, (&(low, high), size))| (c - c.clamp(low, high)).abs() / size).sum();
        Ok(point.value.max(site.value) + gauge.firm_level * share)
    }

    fn descend(&mut self, site: &Site, mut x: Vec<f64>, held: &[usize]) -> Result<Station> {
        // The walk's first guess moves the leader alone, which may be far from feasible.
        if let [leader] = *held
            && (0..x.len()).all(|j| j == leader || x[j] == site.x[j])
        {
            let length = (x[leader] - site.x[leader]) / self.direction[leader];
            (0..x.len()).filter(|&j| j != leader).for_each(|j| x[j] += length * self.direction[j]);
            site.bounds.project(&mut x);
        }
        let (mut set, mut point) = (self.set.clone(), self.at(&x));
        held.iter().for_each(|&j| set.held[j] = true);
        if !set.held[..x.len()].contains(&false) {
            return self.as_it_is(site, x);
        }
        let is_finite = set.arrive(self.probe.program, &mut point, Some(self.probe.gauge))?;
        let Some(mut here) = self.footing(set, point, is_finite)? else {
            // Nearby, the constraints shut the way. Far off, the guess may just have been poor.
            let is_settled = self.probe.distance(&x) <= LONGEST;
            return Ok(Station { is_settled, ..self.as_it_is(site, x)? });
        };
        let mut is_settled = false;
        for _ in 0..MOST_STEPS {
            let Probe { program, system, .. } = &mut *self.probe;
            if is_settled
                || site.is_below(here.point.value, here.doubt)
                || here.set.factor(program, system, &here.gauge, 0.0)?.is_none()
            {
                break;
            }
            let step = system.solve(program, &program.slopes, &here.point.residuals());
            let gain = dot(&program.slopes, &step.entries).abs();
            is_settled = gain <= site.negligible(here.point.value, here.doubt);
            // Even a step that gains nothing takes the last of the residuals, and their doubt.
            match self.after(&here, &step)? {
                Some(next) => here = next,
                None => break,
            }
        }
        let faded = self.probe.program.faded(here.point.x())?;
        let rounding = Rounding { bound: here.doubt, faded, is_estimate: false };
        Ok(Station { x: here.point.x().to_vec(), value: here.point.value, rounding, is_settled })
    }
}
