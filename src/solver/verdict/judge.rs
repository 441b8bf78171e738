//! The verdict on a minimum, from its evidence.

use super::finding::{Evidence, Finding, Judgement};
use super::floor::Floor;
use super::inquiry::{Inquiry, Question, Verdict};
use super::noise::{measured_noise, rounding};
use super::probe::{Probe, Side};
use super::rays::{ROUGHLY_NULL, Ray};
use super::routes::routes;
use super::site::{MARGIN, Site};
use super::slope::{Flaw, slope_flaw};
use super::stationary::{Stationarity, VAST};
use super::valley::{Shape, survey};
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::solver::minimum::model::{Model, Scaling};
use crate::solver::minimum::point::{Point, Problem};

/// The least tolerance: a few last digits.
const FINEST: f64 = 8.0 * f64::EPSILON;

impl Verdict {
    /// Judges a finite point.
    pub(crate) fn judge(
        &mut self,
        problem: &mut Problem,
        model: &mut Model,
        mut question: Question,
    ) -> Result<Judgement> {
        let here = question.here;
        question.tolerance = question.tolerance.max(FINEST);
        let judgement = Judgement::NONE;
        let mut inquiry = Inquiry { problem, model, memory: self, here, question, judgement };
        let mut finding = inquiry.examine()?;
        let is_final = finding.is_solution() || (question.last && !inquiry.judgement.improved);
        if is_final && inquiry.problem.oracle.branches() && inquiry.slope_misleads()? {
            finding = Finding::Elsewhere;
        }
        Ok(Judgement { finding, ..inquiry.judgement })
    }
}

impl Inquiry<'_, '_> {
    /// What the derivatives and the values show (Deuflhard 2004, chapter 2).
    fn examine(&mut self) -> Result<Finding> {
        if !self.here.held.is_empty() && !self.here.held.contains(&false) {
            (self.judgement.distance, self.judgement.relative_distance) = (0.0, 0.0);
            return Ok(Finding::Regular);
        }
        self.model.load(self.problem, self.here, Scaling::Curvature)?;
        match self.as_regular()? {
            Some(Finding::Regular) => return self.confirm_regular(),
            Some(finding) => return Ok(finding),
            None => {}
        }
        let is_final = self.question.last && self.question.may_move;
        let noise = measured_noise(self.problem, self.here)?;
        let finding = self.as_singular(noise)?;
        if finding != Finding::Elsewhere || self.judgement.improved || !is_final {
            return Ok(finding);
        }
        if self.leads_through_blur()? {
            return self.confirm_regular();
        }
        // A sum such as 1 + x⁴ is level between its steps, so its noise shows only in the graph.
        let bound = rounding(self.problem, self.here)?.bound;
        if bound > noise { self.as_singular(bound) } else { Ok(finding) }
    }

    /// Whether the value falls in a way that the gradient does not show.
    fn slope_misleads(&mut self) -> Result<bool> {
        let point = if self.judgement.improved { &self.memory.better } else { self.here };
        let Some(flaw) = slope_flaw(self.problem, point)? else { return Ok(false) };
        self.judgement = match flaw {
            Flaw::Lasting => Judgement { evidence: Evidence::WrongSlope, ..Judgement::NONE },
            Flaw::Passing(lower) => {
                self.memory.better = lower;
                Judgement { improved: true, ..Judgement::NONE }
            }
        };
        Ok(true)
    }

    /// A curvature near its own rounding may contract by luck, so the values must agree.
    fn confirm_regular(&mut self) -> Result<Finding> {
        if !self.is_barely_definite()? {
            return Ok(Finding::Regular);
        }
        let point = if self.judgement.improved { &self.memory.better } else { self.here }.clone();
        let slack = measured_noise(self.problem, &point)? + (self.here.value - point.value).abs();
        let finding = self.follow_valleys(&point, slack, &[])?;
        let is_basin = matches!(self.judgement.evidence, Evidence::Rises { .. });
        Ok(if is_basin { Finding::Regular } else { finding })
    }

    /// The finding where the Hessian is singular, indefinite or misleading.
    fn as_singular(&mut self, noise: f64) -> Result<Finding> {
        let Some(state) = self.stationarity(noise)? else { return Ok(Finding::Elsewhere) };
        let Stationarity { shift, resolution, predicted, is_kink, slope } = state;
        let (mut varies, mut is_lopsided, mut level_rays) = (false, false, Vec::new());
        for ray in self.rays(shift, slope)? {
            let noise = if ray.is_weak() { noise.max(resolution) } else { noise };
            let probe = Probe { ray: &ray, shift, noise };
            let sides = [self.probe(probe, 1.0)?, self.probe(probe, -1.0)?];
            if self.judgement.improved {
                return Ok(if is_kink { Finding::Elsewhere } else { Finding::Saddle });
            } else if is_kink && sides.contains(&Side::Level) {
                return Ok(Finding::Flat);
            } else if is_kink && sides.contains(&Side::Undefined) {
                return Ok(Finding::Elsewhere);
            }
            varies |= sides != [Side::Level; 2];
            if sides.contains(&Side::Level) {
                // Along a valley of minima there is no curvature, and inside a region exactly none.
                let is_dead =
                    ray.curvature == 0.0 && dot(&ray.direction, &self.model.gradient) == 0.0;
                is_lopsided |= ray.curvature.abs() > MARGIN * MARGIN * shift.min(ROUGHLY_NULL)
                    || (sides.contains(&Side::Rises) && !is_dead);
                level_rays.push(ray);
            }
        }
        let slack = noise.max(resolution) + predicted.max(0.0);
        let finding = self.follow_valleys(self.here, slack, &level_rays)?;
        if finding.is_solution() && !varies {
            self.judgement.evidence = Evidence::None;
            return Ok(Finding::Flat);
        }
        // At the edge of a region of minima, the method's next step may well land inside.
        if finding.is_solution() && is_lopsided && !self.question.last {
            self.judgement.evidence = Evidence::None;
            return Ok(Finding::Elsewhere);
        }
        if finding.is_solution() && self.question.may_move && !is_kink {
            self.take_last_step(noise)?;
        }
        Ok(finding)
    }

    /// Whether the run has gone so far that `noise` hides all that it gained, and the tail with it.
    fn has_outrun_its_digits(&mut self, noise: f64) -> Result<bool> {
        let gained = self.question.start_value - self.here.value;
        if gained == 0.0 || gained > VAST * noise {
            return Ok(false);
        }
        let mut start = Point { x: self.question.start.to_vec(), ..Point::default() };
        self.problem.evaluate(&mut start)?;
        Ok(noise
            > VAST
                * (measured_noise(self.problem, &start)? + rounding(self.problem, &start)?.bound))
    }

    /// Walks the floors around `point`, whose value may be `slack` above its own floor.
    fn follow_valleys(&mut self, point: &Point, slack: f64, level: &[Ray]) -> Result<Finding> {
        let site = Site {
            x: &point.x,
            start: self.question.start,
            bounds: self.problem.bounds,
            value: point.value,
            rounding: rounding(self.problem, point)?,
            slack,
            is_root: false,
        };
        if self.has_outrun_its_digits(site.unit(0.0))? {
            self.judgement.evidence = Evidence::Coarse { rounding: site.unit(0.0) };
            self.judgement.improved = false;
            return Ok(Finding::Flat);
        }
        let mut routes = routes(self.problem, self.model, &site, level)?;
        routes.retain(|route| self.question.may_descend || route.held.len() == point.x.len());
        let shape = survey(&mut Floor::new(self.problem), &site, &routes)?;
        let (finding, evidence) = shape.finding(&site);
        self.judgement.evidence = evidence;
        self.judgement.improved &= finding.is_solution();
        if let Shape::Lower(x) = shape {
            self.memory.better.x = x;
            self.problem.evaluate(&mut self.memory.better)?;
            self.judgement.improved = self.memory.better.is_finite();
        }
        Ok(finding)
    }
}
