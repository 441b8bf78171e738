//! What kind of point a descent has come to: the checks that only a fit needs, then the common verdict.

pub(crate) mod drift;
pub(crate) mod ending;
mod plateau;

use crate::error::Result;
use crate::linalg::Symmetric;
use crate::linalg::vector::dot;
use crate::solver::bounds::Bounds;
use crate::solver::minimum::model::Model;
use crate::solver::minimum::oracle::Oracle;
use crate::solver::minimum::point as general;
use crate::solver::minimum::settings::DEFAULT_TOLERANCE;
use crate::solver::squares::point::{Point, Problem};
use crate::solver::step::levenberg_marquardt::NEGLIGIBLE_CHANGE;
use crate::solver::step::levenberg_marquardt::workspace::Workspace;
use crate::solver::verdict::finding::Finding;
use crate::solver::verdict::{Question, Verdict};
use drift::Drift;
use ending::Ending;
use plateau::{Survey, far_rank_gain, survey};

pub(crate) enum Judgement {
    Ends(Ending),
    /// The descent should go on from this point.
    Lower(Vec<f64>),
}

/// How a descent came to its point.
pub(crate) struct Arrival<'a> {
    pub start: &'a [f64],
    pub drift: &'a Drift,
    pub is_stationary: bool,
    pub tolerance: f64,
}

pub(crate) fn judge(
    problem: &mut Problem,
    work: &mut Workspace,
    arrival: Arrival,
) -> Result<Judgement> {
    work.update_curvature(problem)?;
    let (point, curvature, model) = (&work.current, &work.curvature, &mut work.stepper.model);
    let (n, noise) = (point.x.len(), point.noise());
    let Survey { idle, plateau, lower } = survey(problem, point, curvature, arrival.is_stationary)?;
    if let Some(lower) = lower {
        return Ok(Judgement::Lower(lower));
    }
    if let Some(parameter) = plateau {
        return Ok(Judgement::Ends(Ending::Plateau { parameter }));
    }

    // The slope of a parameter that cancels out is rounding noise, and promises a false gain.
    model.factorize(&point.triangle, |j| !idle.contains(&j) && !point.is_held(problem, j));
    model.add_curvature(&point.triangle, |i, j| curvature[i * n + j]);
    let decrease = model.full_decrease();
    let is_stationary = arrival.is_stationary
        || (!idle.is_empty() && decrease <= noise.max(NEGLIGIBLE_CHANGE * point.cost));
    if let Some(ending) = arrival.drift.runaway(problem, point, is_stationary)? {
        return Ok(Judgement::Ends(ending));
    }
    if !is_stationary {
        return Ok(Judgement::Ends(Ending::Stuck { decrease, noise }));
    }
    if model.rank < model.parameters.len()
        && let Some(parameter) = far_rank_gain(problem, point, arrival.start)?
    {
        return Ok(Judgement::Ends(Ending::Plateau { parameter }));
    }
    if point.cost <= noise {
        return Ok(Judgement::Ends(Ending::ExactFit { idle }));
    }

    let free = (0..n).filter(|&j| !point.is_held(problem, j)).count();
    let is_definite = model.is_newton && model.rank == free;
    if is_definite && !model.is_well_conditioned() {
        return Ok(Judgement::Ends(Ending::Minimum));
    }
    let (mut finding, better) = common_verdict(problem, point, curvature, &arrival, &[])?;
    if let Some(better) = better.filter(|_| !finding.is_solution()) {
        return Ok(Judgement::Lower(better.x));
    }
    if !finding.is_solution() && !idle.is_empty() {
        // To the verdict a parameter without effect is a plateau. The survey has shown that it is none.
        (finding, _) = common_verdict(problem, point, curvature, &arrival, &idle)?;
    }
    Ok(Judgement::Ends(match finding {
        Finding::Regular if idle.is_empty() => Ending::Minimum,
        Finding::Regular | Finding::Degenerate => Ending::DegenerateMinimum { idle },
        Finding::Saddle => Ending::Saddle,
        Finding::Flat => Ending::Flat,
        Finding::Elsewhere => Ending::Stuck { decrease, noise },
    }))
}

/// The finding with the `fixed` parameters held, and a better point if one came up.
fn common_verdict(
    problem: &mut Problem,
    point: &Point,
    curvature: &[f64],
    arrival: &Arrival,
    fixed: &[usize],
) -> Result<(Finding, Option<general::Point>)> {
    let reach: Vec<f64> =
        point.x.iter().zip(arrival.start).map(|(x, start)| x.abs().max(start.abs())).collect();
    let side =
        |j: usize| if fixed.contains(&j) { (point.x[j], point.x[j]) } else { problem.bounds.of(j) };
    let bounds = &Bounds::new(&(0..reach.len()).map(side).collect::<Vec<_>>(), reach.len())?;
    let oracle = &mut Cost { problem, point, curvature, other: Point::zeros(reach.len()) };
    let problem = &mut general::Problem { oracle, bounds, reach: &reach };
    let mut here = general::Point { x: point.x.clone(), ..Default::default() };
    problem.evaluate(&mut here)?;
    let tolerance = arrival.tolerance.max(DEFAULT_TOLERANCE);
    let question = Question {
        here: &here,
        start: arrival.start,
        start_value: here.value,
        tolerance,
        may_move: false,
        last: true,
        may_descend: false,
    };
    let mut verdict = Verdict::default();
    let judgement = verdict.judge(problem, &mut Model::default(), question)?;
    Ok((judgement.finding, judgement.improved.then_some(verdict.better)))
}

/// The cost as a plain objective. The verdict asks for second derivatives only at the point it judges.
struct Cost<'a, 'p> {
    problem: &'a mut Problem<'p>,
    point: &'a Point,
    curvature: &'a [f64],
    other: Point,
}

impl Cost<'_, '_> {
    fn second_derivative(&self, i: usize, j: usize) -> f64 {
        let triangle = &self.point.triangle;
        2.0 * (dot(triangle.column(i), triangle.column(j))
            + self.curvature[i * self.point.x.len() + j])
    }
}

impl Oracle for Cost<'_, '_> {
    fn value(&mut self, x: &[f64]) -> Result<f64> {
        self.problem.cost(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let mut point = self.point;
        if x != point.x {
            self.other.x.copy_from_slice(x);
            self.other.evaluate(self.problem)?;
            point = &self.other;
        }
        gradient
            .iter_mut()
            .enumerate()
            .for_each(|(j, entry)| *entry = 2.0 * point.triangle.slope(j));
        // The verdict cannot know how the residuals round, and would take a fall by rounding for a way down.
        let least_fall = (100.0 * point.noise().max(self.point.noise()))
            .max(10.0 * NEGLIGIBLE_CHANGE * point.cost);
        Ok(if point.cost < self.point.cost - least_fall {
            point.cost
        } else {
            point.cost.max(self.point.cost)
        })
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut Symmetric) -> Result<bool> {
        hessian.reset_dense(x.len());
        hessian.map(|i, j, _| self.second_derivative(i, j));
        Ok(true)
    }

    fn hessian_product(&mut self, _: &[f64], direction: &[f64], product: &mut [f64]) -> Result<()> {
        for (i, entry) in product.iter_mut().enumerate() {
            *entry = direction
                .iter()
                .enumerate()
                .map(|(j, along)| self.second_derivative(i, j) * along)
                .sum();
        }
        Ok(())
    }
}
