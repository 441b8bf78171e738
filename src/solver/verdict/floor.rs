//! The floor of any function, by trust-region steps.

use super::inquiry::ACCURACY;
use super::noise::rounding;
use super::rays::{NULL, ROUGHLY_NULL};
use super::site::{MOST_STEPS, SETTLED, Site, Station, Terrain};
use crate::error::Result;
use crate::linalg::vector::dot;
use crate::solver::minimum::model::{Model, Scaling};
use crate::solver::minimum::point::{Point, Problem};
use crate::solver::run::iteration::{Entries, Progress};
use crate::solver::step::trust_region::TrustRegion;

pub(super) struct Floor<'a, 'p> {
    problem: &'a mut Problem<'p>,
    model: Model,
}

impl<'a, 'p> Floor<'a, 'p> {
    pub(super) fn new(problem: &'a mut Problem<'p>) -> Self {
        Self { problem, model: Model::default() }
    }
}

impl Terrain for Floor<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.problem.value(x)
    }

    fn descend(&mut self, site: &Site, x: Vec<f64>, held: &[usize]) -> Result<Station> {
        let bounds = &site.bounds.holding(&x, held);
        let reach = &x
            .iter()
            .zip(self.problem.reach)
            .map(|(x, reach)| reach.max(x.abs()))
            .collect::<Vec<_>>();
        let problem = &mut Problem { oracle: &mut *self.problem.oracle, bounds, reach };
        let (mut point, mut trial) = (Point { x, ..Point::default() }, Point::default());
        problem.evaluate(&mut point)?;
        if !point.is_finite() {
            let rounding = Default::default();
            return Ok(Station { x: point.x, value: f64::NAN, rounding, is_settled: false });
        }
        let (mut method, mut may_nudge) = (TrustRegion::new(None), true);
        let mut noise = rounding(problem, &point)?;
        let mut is_settled = held.len() == point.x.len();
        for _ in 0..MOST_STEPS {
            if is_settled || site.is_below(point.value, noise.bound) {
                break;
            }
            let model = &mut self.model;
            let progress =
                method.advance(problem, model, &point, &mut trial, &mut Entries::default())?;
            let before = point.value;
            if progress == Progress::Moved {
                std::mem::swap(&mut point, &mut trial);
                noise = rounding(problem, &point)?;
            }
            let negligible = site.negligible(point.value, noise.bound);
            if before - point.value <= negligible {
                // A minimum's floor that is level needs no more proof than that a step gains nothing.
                if !site.is_root && !site.is_above(point.value, noise.bound) {
                    break;
                }
                // Above 0, the model of equations lacks some curvature, and always promises more.
                is_settled = (site.is_root
                    && progress == Progress::Moved
                    && before - point.value <= SETTLED * negligible)
                    || newton_gain(problem, model, &point)? <= negligible;
                method.forget_model();
            }
            if !is_settled && matches!(progress, Progress::Stuck(_)) {
                // On a bound with no slope, the step may have tried the one way that is barred.
                trial.copy_from(&point);
                is_settled = !(std::mem::take(&mut may_nudge) && bounds.step_inside(&mut trial.x));
                problem.evaluate(&mut trial)?;
                if trial.is_finite() {
                    std::mem::swap(&mut point, &mut trial);
                    method = TrustRegion::new(None);
                }
            }
        }
        Ok(Station { x: point.x, value: point.value, rounding: noise, is_settled })
    }
}

/// What Newton's step would gain, or +∞ where some curvature is negative.
fn newton_gain(problem: &mut Problem, model: &mut Model, point: &Point) -> Result<f64> {
    let mut step = Vec::new();
    model.load(problem, point, Scaling::Curvature)?;
    for shift in [NULL, ROUGHLY_NULL] {
        if model.newton_step(problem, shift, ACCURACY, &mut step)? {
            return Ok(-0.5 * dot(&model.gradient, &step));
        }
    }
    Ok(f64::INFINITY)
}
