//! The test of a singular solution: walk away from it along the floor of its valley.
//!
//! A floor that rises on both sides holds a minimum, and one that is level on both is a valley of
//! them. A floor that rises on one side only either ends there, as under a hinge, or is the tail
//! of an asymptote that has sunk below the rounding. The way it starts to rise tells which.

use super::finding::{Evidence, Finding};
use super::routes::Route;
use super::site::{MARGIN, Site, Station, Terrain};
use crate::error::Result;
use crate::graph::Rounding;

/// The first station's distance, as a share of the leader's scale. Nearer than this, a floor may
/// seem to rise only because its curvature is lost in rounding.
const FIRST: f64 = 1e-3;
/// A variable that has changed by less than this share of itself has not shown its scale.
const STILL: f64 = 1e-6;
/// Each station is this many times as far as the last, and beyond the leader's size its square.
const GROWTH: f64 = 8.0;
/// The walk ends at this multiple of the leader's size, if it has shown its scale and if not.
const FARTHEST: (f64, f64) = (8.0, 1e18);
/// How often a station that is out of reach is tried again at half the step.
const RETRIES: usize = 6;
/// The heights at which a rise is timed, in units of rounding.
const RUNGS: [f64; 3] = [MARGIN, 1e2 * MARGIN, 1e4 * MARGIN];
/// The halvings that find where the floor passes a rung.
const HALVINGS: usize = 12;
/// A power p takes 100^(1/p) times as long for the second climb as for the first, and an
/// exponential just as long. This divides them at about the eleventh power.
const SLOWING: f64 = 1.5;
/// Lost arguments that differ by this share have moved.
const MOVED: f64 = 1e-3;

/// What the floor does around a site.
pub(super) enum Shape {
    /// It rises on every side.
    Basin,
    /// It is level in some direction.
    Valley,
    /// It levels off for ever as this variable goes on.
    Tail(usize),
    /// It is level only because some operation no longer shows this variable.
    Faded(usize),
    /// It is level, but above 0, where a root is sought.
    Residual,
    Lower(Vec<f64>),
    /// It cannot be found.
    Unknown,
}

impl Shape {
    pub(super) fn finding(&self, site: &Site) -> (Finding, Evidence) {
        let rounding = Rounding { bound: site.unit(0.0), ..site.rounding };
        match *self {
            Self::Basin => (Finding::Degenerate, Evidence::Rises { rounding }),
            Self::Valley => (Finding::Degenerate, Evidence::Level { rounding }),
            Self::Tail(variable) => (Finding::Flat, Evidence::Tail { variable }),
            Self::Faded(variable) => (Finding::Flat, Evidence::Faded { variable }),
            Self::Residual => (Finding::Flat, Evidence::None),
            Self::Lower(_) => (Finding::Saddle, Evidence::None),
            Self::Unknown => (Finding::Elsewhere, Evidence::None),
        }
    }
}

/// Walks each route, until one shows that the site is no solution.
pub(super) fn survey(terrain: &mut dyn Terrain, site: &Site, routes: &[Route]) -> Result<Shape> {
    if !site.unit(0.0).is_finite() {
        return Ok(Shape::Unknown);
    }
    let mut shape = Shape::Basin;
    for route in routes {
        match (Walk { terrain, site, route }).shape()? {
            Shape::Basin => {}
            Shape::Valley => shape = Shape::Valley,
            fault => return Ok(fault),
        }
    }
    Ok(shape)
}

/// How the walk on one side ended.
enum End {
    Rises,
    /// At a bound.
    Barred,
    /// Level as far as it could be followed.
    Open,
    Fault(Shape),
}

struct Walk<'a> {
    terrain: &'a mut dyn Terrain,
    site: &'a Site<'a>,
    route: &'a Route<'a>,
}

impl Walk<'_> {
    fn shape(&mut self) -> Result<Shape> {
        let (&Site { x, value, rounding, .. }, leader) = (self.site, self.route.leader);
        let origin = Station { x: x.to_vec(), value, rounding, is_settled: false };
        let mut sides = Vec::new();
        for sign in [1.0, -1.0] {
            let mut trail = vec![origin.clone()];
            match self.side(sign, &mut trail)? {
                End::Fault(shape) => return Ok(shape),
                end => sides.push((end, trail)),
            }
        }
        // Huge rounding hides a residual at a pole, or far out. Further off it shows again.
        let shows_residual = |(end, trail): &(End, Vec<Station>)| {
            let is_residual = |at: &Station| at.is_settled && at.value > MARGIN * at.rounding.bound;
            !matches!(end, End::Rises) && trail.iter().any(is_residual)
        };
        if self.site.is_root && self.is_free() && sides.iter().any(shows_residual) {
            return Ok(Shape::Residual);
        }
        // A bound can hold a minimum on a tail, but it turns no tail into a root.
        let is_open = sides.iter().any(|(end, _)| matches!(end, End::Open));
        let is_barred = sides.iter().any(|(end, _)| matches!(end, End::Barred));
        if !(is_open || (is_barred && self.site.is_root)) {
            return Ok(Shape::Basin);
        }
        for (end, trail) in sides {
            if matches!(end, End::Rises) && self.rises_like_a_tail(trail)? {
                return Ok(Shape::Tail(leader));
            }
        }
        Ok(if is_open { Shape::Valley } else { Shape::Basin })
    }

    /// Whether the leader is held alone, so that a station is the true floor.
    fn is_free(&self) -> bool {
        self.route.held.len() == 1
    }

    fn is_above(&self, station: &Station) -> bool {
        self.site.is_above(station.value, station.rounding.bound)
    }

    /// Adds stations to `trail` until the floor has clearly risen, or can be followed no further.
    fn side(&mut self, sign: f64, trail: &mut Vec<Station>) -> Result<End> {
        let (site, leader) = (self.site, self.route.leader);
        let (course, mut retries) = (Course::new(site, leader, sign), 0);
        let (mut end, mut out_of_reach) = (End::Open, None);
        while let Some(last) = trail.last() {
            let from = last.x[leader];
            let next = out_of_reach.take().map(|to: f64| to.midpoint(from)).or(course.after(from));
            let Some(position) = next.map(|to| site.bounds.clamp(leader, to)) else { break };
            if position == from {
                return Ok(if matches!(end, End::Open) { End::Barred } else { end });
            }
            let station = self.visit(position, &trail[trail.len().saturating_sub(2)..])?;
            let has_risen = matches!(end, End::Rises);
            if site.is_below(station.value, station.rounding.bound) {
                return Ok(End::Fault(Shape::Lower(station.x)));
            } else if station.value.is_nan() || (self.is_above(&station) && !station.is_settled) {
                if retries == RETRIES || has_risen || course.is_far(from) {
                    let is_lost = !station.value.is_nan() && trail.len() == 1;
                    return Ok(if is_lost { End::Fault(Shape::Unknown) } else { end });
                }
                (retries, out_of_reach) = (retries + 1, Some(position));
                continue;
            } else if has_risen && station.value <= last.value {
                break;
            }
            end = if self.is_above(&station) { End::Rises } else { End::Open };
            let (before, now) = (site.rounding.faded, station.rounding.faded);
            if !self.is_above(&station) && before > 0.0 && (now - before).abs() > MOVED * before {
                return Ok(End::Fault(Shape::Faded(leader)));
            }
            let is_high = station.value - site.value > RUNGS[2] * site.unit(station.rounding.bound);
            trail.push(station);
            if is_high {
                break;
            }
        }
        Ok(end)
    }

    /// The floor with the leader at `position`, sought from the stations `near` it or their line.
    fn visit(&mut self, position: f64, near: &[Station]) -> Result<Station> {
        let Route { leader, held, anchor, ratios } = self.route;
        let (first, last) = (&near[0].x, &near[near.len() - 1].x);
        let share = (position - last[*leader]) / (last[*leader] - first[*leader]);
        let mut guesses = [0.0, share].map(|share| {
            let mut x: Vec<f64> =
                last.iter().zip(first).map(|(b, a)| b + share * (b - a)).collect();
            for (&i, ratio) in held.iter().zip(ratios) {
                x[i] = anchor[i] + ratio * (position - anchor[*leader]);
            }
            x[*leader] = position;
            self.site.bounds.project(&mut x);
            x
        });
        if share.is_finite()
            && guesses[0] != guesses[1]
            && self.terrain.value(&guesses[1])? < self.terrain.value(&guesses[0])?
        {
            guesses.swap(0, 1);
        }
        let [guess, _] = guesses;
        self.terrain.descend(self.site, guess, held)
    }

    /// Whether the floor climbs from rung to rung without slowing, as no power of the distance does.
    fn rises_like_a_tail(&mut self, mut trail: Vec<Station>) -> Result<bool> {
        let (site, leader) = (self.site, self.route.leader);
        let level = trail.iter().rfind(|station| !self.is_above(station));
        let unit = site.unit(level.map_or(0.0, |station| station.rounding.bound));
        let passes = |station: &Station, rung: f64| station.value - site.value > rung * unit;
        let mut crossings = [0.0; 3];
        for (crossing, rung) in crossings.iter_mut().zip(RUNGS) {
            let Some(below) = trail.iter().rposition(|station| !passes(station, rung)) else {
                return Ok(false);
            };
            let mut above = below + 1;
            if above == trail.len() {
                return Ok(true);
            }
            for _ in 0..HALVINGS {
                let middle = trail[above - 1].x[leader].midpoint(trail[above].x[leader]);
                let station =
                    self.visit(middle, &[trail[above].clone(), trail[above - 1].clone()])?;
                let is_past = passes(&station, rung) || station.value.is_nan();
                trail.insert(above, station);
                above += usize::from(!is_past);
            }
            // Two rungs at once are a leap.
            if passes(&trail[above], rung * (RUNGS[1] / RUNGS[0])) {
                return Ok(false);
            }
            *crossing = trail[above].x[leader];
        }
        let [first, second, third] = crossings;
        Ok((third - second).abs() < SLOWING * (second - first).abs())
    }
}

/// Where the leader stands in turn, on one side.
struct Course {
    origin: f64,
    start: f64,
    sign: f64,
    first: f64,
    size: f64,
    farthest: f64,
}

impl Course {
    fn new(site: &Site, leader: usize, sign: f64) -> Self {
        let (origin, start) = (site.x[leader], site.start[leader]);
        let size = Some(origin.abs().max(start.abs())).filter(|&size| size > 0.0).unwrap_or(1.0);
        let (scale, farthest) = match (origin - start).abs() {
            travel if travel > STILL * size => {
                (travel.min(origin.abs().max(1.0)), FARTHEST.0 * size)
            }
            _ => (size.min(1.0).max(STILL * size), FARTHEST.1 * size.max(1.0)),
        };
        // Equations may repeat on the start's scale, however far a Newton step has thrown the point.
        let near = start.abs().max(1.0).max(STILL * origin.abs());
        let scale = if site.is_root { scale.min(near) } else { scale };
        Self { origin, start, sign, first: FIRST * scale, size, farthest }
    }

    fn is_far(&self, position: f64) -> bool {
        (position - self.origin).abs() > self.size
    }

    /// The steps grow, but shrink again toward the run's start: a tail that the run has followed
    /// for a long way shows only there.
    fn after(&self, position: f64) -> Option<f64> {
        let distance = (position - self.origin).abs();
        let growth = if self.is_far(position) { GROWTH * GROWTH } else { GROWTH };
        let next = (growth * distance).max(self.first);
        let gap = self.sign * (self.start - position);
        if gap > 0.0 && next - distance > gap / 2.0 {
            let is_near = gap <= self.start.abs().max(self.first.min(FIRST));
            return Some(if is_near { self.start } else { self.start - self.sign * gap / GROWTH });
        }
        let position = self.origin + self.sign * next;
        (next <= self.farthest && position.is_finite()).then_some(position)
    }
}
