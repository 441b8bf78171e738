//! The textbook trust-region method for one variable.

use crate::error::Result;
use crate::linalg::Symmetric;
use crate::report::Status;
use crate::solver::minimum::point::{BOTTOMLESS, Point, Problem};
use crate::solver::run::iteration::{Entries, Progress};

#[derive(Clone)]
pub(crate) struct ScalarTrustRegion {
    pub(crate) radius: f64,
    hessian: Symmetric,
}

impl ScalarTrustRegion {
    pub(crate) fn new(radius: Option<f64>) -> Self {
        Self { radius: radius.unwrap_or(1.0), hessian: Symmetric::default() }
    }

    pub(crate) fn advance(
        &mut self,
        problem: &mut Problem,
        here: &Point,
        trial: &mut Point,
        entries: &mut Entries,
    ) -> Result<Progress> {
        problem.oracle.hessian(&here.x, &mut self.hessian)?;
        let (slope, curvature) = (here.gradient[0], self.hessian.diagonal(0));
        let curvature = if curvature.is_finite() { curvature } else { 0.0 };
        let model = |step: f64| step * (slope + 0.5 * curvature * step);

        // The lower end of the region, unless Newton's step is inside it and lower still.
        let edge =
            if model(self.radius) < model(-self.radius) { self.radius } else { -self.radius };
        let newton = -slope / curvature;
        let step =
            if newton.abs() < self.radius && model(newton) < model(edge) { newton } else { edge };
        let predicted = model(step);
        if predicted >= 0.0 || here.x[0] + step == here.x[0] {
            return Ok(Progress::Stuck(Status::Stalled));
        }

        let finite = problem.visit(trial, &here.x, step, &[1.0])?;
        if !finite && trial.value < BOTTOMLESS {
            return Ok(Progress::Stuck(Status::Unbounded));
        }
        let actual = trial.value - here.value;
        let ratio = if finite { actual / predicted } else { 0.0 };
        if ratio > 0.75 {
            self.radius *= 2.0;
        } else if ratio < 0.25 {
            self.radius /= 2.0;
        }
        entries.numbers = [self.radius, predicted, actual].map(Some);
        Ok(if ratio >= 0.25 { Progress::Moved } else { Progress::Rejected })
    }
}
