//! Continuation along Newton's path: the points where the residual is λ times that at the start
//! (Branin 1972; Allgower and Georg 1990).
//!
//! Damped Newton steps follow it while λ falls, and stop where the Jacobian turns singular. The path
//! itself goes on through such a point, with λ rising for a while, and so climbs out of a dip.

use crate::Result;
use crate::linalg::vector::{add_scaled, dot, norm};
use crate::solver::bounds::Bounds;
use crate::solver::equations::linear::Factors;
use crate::solver::equations::point::{Point, ROUNDING, System};
use serde::{Deserialize, Serialize};

/// The first, the longest and the shortest stride, as a share of the variables' sizes.
const FIRST_STRIDE: f64 = 1.0 / 16.0;
const LONGEST_STRIDE: f64 = 0.5;
const SHORTEST_STRIDE: f64 = 1e-8;
/// A path that leads this many times beyond the start's size is taken to leave for good.
const FARTHEST: f64 = 1e6;
/// Each correction must be this share of the one before, and the first of the stride. Otherwise it
/// may be heading for another stretch of the path.
const CONTRACTION: f64 = 0.5;
/// A point is on the path once its correction is this share of the stride.
const ON_PATH: f64 = 1e-3;
/// The cosine of the most that the path may turn in one stride: 45°.
const LEAST_COSINE: f64 = std::f64::consts::FRAC_1_SQRT_2;
/// Newton's method can do the rest once a full step makes the next this much shorter.
const QUADRATIC: f64 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Path {
    /// The residual at the start, scaled to length 1.
    anchor: Vec<f64>,
    /// The variables' sizes at the start.
    sizes: Vec<f64>,
    /// The tangent of length 1, in the direction of travel.
    heading: Vec<f64>,
    /// The multiple of the heading that is Newton's step.
    newton: f64,
    stride: f64,
    /// Whether a root seems to be at hand.
    has_arrived: bool,
}

/// The path as it passes near a point.
struct Passage {
    /// Of length 1, in the direction in which λ falls.
    tangent: Vec<f64>,
    /// The multiple of the tangent that is Newton's step. It has the sign of λ.
    newton: f64,
    /// A step from the point to the path.
    correction: Vec<f64>,
}

impl Path {
    /// The path from `start`, along Newton's step if `sign` is 1 and against it if −1.
    pub(crate) fn new(start: &Point, sizes: Vec<f64>, sign: f64) -> Option<Self> {
        let length = Some(norm(&start.residual)).filter(|length| length.is_normal())?;
        let anchor = start.residual.iter().map(|r| r / length).collect();
        let mut path = Self {
            anchor,
            sizes,
            heading: Vec::new(),
            newton: 0.0,
            stride: FIRST_STRIDE,
            has_arrived: false,
        };
        (path.heading, path.newton) = match path.passage(start) {
            Some(passage) => {
                (passage.tangent.iter().map(|t| sign * t).collect(), sign * passage.newton)
            }
            None if start.x.len() == 1 => (vec![sign], 0.0),
            None => return None,
        };
        Some(path)
    }

    /// The next point of the path, unless it ends at `here`.
    pub(crate) fn advance(
        &mut self,
        system: &mut dyn System,
        bounds: &Bounds,
        here: &Point,
    ) -> Result<Option<Point>> {
        let room = bounds.room(&here.x, &self.heading);
        if self.has_arrived || self.is_far(here) || room <= 0.0 {
            return Ok(None);
        }
        let units: Vec<_> =
            here.x.iter().zip(&self.sizes).map(|(x, size)| size.max(x.abs())).collect();
        let speed = length(&self.heading, &units);
        while self.stride >= SHORTEST_STRIDE && speed.is_normal() {
            let longest = (self.stride / speed).min(room);
            let is_full = 0.0 < self.newton && self.newton <= longest;
            let multiple = if is_full { self.newton } else { longest };
            let x = here.along_within(bounds, &self.heading, multiple);
            if let Some((point, passage)) =
                self.correct(system, bounds, x, &units, multiple * speed)?
            {
                self.go_on(here, &point, passage, &units, multiple * speed, is_full);
                return Ok(Some(point).filter(|point| point.x != here.x));
            }
            self.stride = self.stride.min(multiple * speed) / 2.0;
        }
        Ok(None)
    }

    /// Whether the path has ended at `here` with no root in sight.
    pub(crate) fn is_lost(&self, here: &Point) -> bool {
        let is_near = |(t, size): (&f64, &f64)| (self.newton * t).abs() <= FIRST_STRIDE * size;
        !self.has_arrived
            && (self.is_far(here) || !self.heading.iter().zip(&self.sizes).all(is_near))
    }

    fn is_far(&self, here: &Point) -> bool {
        here.x.iter().zip(&self.sizes).any(|(x, size)| x.abs() > FARTHEST * size.max(1.0))
    }

    /// Whether it is of a square system of this size.
    pub(crate) fn fits(&self, variables: usize) -> bool {
        [&self.anchor, &self.sizes, &self.heading].iter().all(|v| v.len() == variables)
    }

    /// Moves `x` across the heading until it is on the path, if that is near and has not turned much.
    fn correct(
        &self,
        system: &mut dyn System,
        bounds: &Bounds,
        mut x: Vec<f64>,
        units: &[f64],
        stride: f64,
    ) -> Result<Option<(Point, Option<Passage>)>> {
        let mut allowed = CONTRACTION * stride;
        loop {
            let point = Point::at(system, x)?;
            let passage = self.passage(&point);
            // The path of one variable is its axis, whatever the slope.
            if point.has_value() && (point.x.len() == 1 || point.is_small(ROUNDING)) {
                return Ok(Some((point, passage)));
            }
            let Some(mut passage) = passage else { return Ok(None) };
            let Passage { tangent, correction, .. } = &mut passage;
            let along = |v: &[f64]| cosine(&self.heading, v, units) * length(v, units);
            let slide = along(correction) / along(tangent);
            add_scaled(correction, if slide.is_finite() { -slide } else { 0.0 }, tangent);
            let size = length(correction, units);
            if !(size <= allowed && cosine(&self.heading, tangent, units).abs() >= LEAST_COSINE) {
                return Ok(None);
            }
            if size <= ON_PATH * stride {
                return Ok(Some((point, Some(passage))));
            }
            (x, allowed) = (point.along_within(bounds, correction, 1.0), CONTRACTION * size);
        }
    }

    /// Sets the heading and the stride at `point`, which a `stride` from `here` has reached.
    fn go_on(
        &mut self,
        here: &Point,
        point: &Point,
        passage: Option<Passage>,
        units: &[f64],
        stride: f64,
        was_full: bool,
    ) {
        self.has_arrived = point.is_small(ROUNDING);
        self.stride =
            (2.0 * stride).max(if was_full { self.stride } else { 0.0 }).min(LONGEST_STRIDE);
        let Some(Passage { tangent, newton, .. }) = passage else {
            self.newton = 0.0;
            return;
        };
        self.has_arrived |=
            was_full && newton.abs() * length(&tangent, units) <= QUADRATIC * stride;
        let mut sign = cosine(&self.heading, &tangent, units).signum();
        // Past a root, Newton's step points back. Past a pole it points ahead.
        if newton * dot(&here.residual, &self.anchor) < 0.0 && sign * newton < 0.0 {
            (sign, self.stride) = (-sign, stride / 2.0);
        }
        (self.heading, self.newton) = (tangent.iter().map(|t| sign * t).collect(), sign * newton);
    }

    fn passage(&self, point: &Point) -> Option<Passage> {
        let factors = Factors::new(point, &self.sizes)?;
        let (level, mut stray) = (dot(&point.residual, &self.anchor), point.residual.clone());
        add_scaled(&mut stray, -level, &self.anchor);
        let mut tangent = factors.step(&self.anchor)?;
        let length = Some(norm(&tangent)).filter(|l| l.is_normal() && (level * l).is_finite())?;
        tangent.iter_mut().for_each(|entry| *entry /= length);
        Some(Passage { tangent, newton: level * length, correction: factors.step(&stray)? })
    }
}

fn in_units(v: &[f64], units: &[f64]) -> Vec<f64> {
    v.iter().zip(units).map(|(v, unit)| v / unit).collect()
}

/// The root of the mean square of `v`, in `units`.
fn length(v: &[f64], units: &[f64]) -> f64 {
    norm(&in_units(v, units)) / (v.len() as f64).sqrt()
}

/// Of the angle between two vectors, in `units`. It is 0 if either is.
fn cosine(a: &[f64], b: &[f64], units: &[f64]) -> f64 {
    let [a, b] = [a, b].map(|v| in_units(v, units));
    let (first, second) = (norm(&a), norm(&b));
    let cosine: f64 = a.iter().zip(&b).map(|(a, b)| a / first * (b / second)).sum();
    if cosine.is_nan() { 0.0 } else { cosine }
}
