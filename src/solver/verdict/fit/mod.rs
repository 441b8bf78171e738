//! What kind of point a descent has come to: the checks that only a fit needs, then the common verdict.

pub(crate) mod drift;
pub(crate) mod ending;
mod floor;
mod plateau;
mod rank;
pub(crate) mod sparse;

use super::rays::WEAK;
use super::routes::Route;
use super::site::{MARGIN, Site};
use super::slope::{Flaw, slope_flaw};
use super::valley::{self, Shape};
use crate::error::Result;
use crate::graph::Rounding;
use crate::linalg::Symmetric;
use crate::linalg::vector::dot;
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
use floor::{Floor, rounding};
use plateau::{CLEAR, Survey, drop_sloping, survey};
use rank::far_rank_gain;
use std::ops::ControlFlow;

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
    let mut judgement = examine(problem, work, &arrival)?;
    if let Judgement::Ends(Ending::DegenerateMinimum { idle } | Ending::ExactFit { idle }) =
        &mut judgement
    {
        drop_sloping(problem, &work.current, idle)?;
    }
    Ok(judgement)
}

fn examine(problem: &mut Problem, work: &mut Workspace, arrival: &Arrival) -> Result<Judgement> {
    let judgement = match judge_axes(problem, work, arrival)? {
        ControlFlow::Break(judgement) => judgement,
        ControlFlow::Continue(idle) if is_free_minimum(problem, work, arrival)? => {
            return Ok(Judgement::Ends(match work.current.cost <= work.current.noise() {
                true => Ending::ExactFit { idle },
                false => Ending::DegenerateMinimum { idle },
            }));
        }
        ControlFlow::Continue(idle) => judge_stationary(problem, work, arrival, idle)?,
    };
    let (point, model) = (&work.current, &work.stepper.model);
    if matches!(judgement, Judgement::Ends(_)) && problem.rows.branches() {
        match as_objective(problem, point, &work.curvature, arrival, &[], slope_flaw)? {
            Some(Flaw::Passing(lower)) => return Ok(Judgement::Lower(lower.x)),
            Some(Flaw::Lasting) => return Ok(Judgement::Ends(Ending::WrongSlope)),
            None => {}
        }
    }
    let idle = match &judgement {
        Judgement::Ends(ending @ Ending::DegenerateMinimum { .. }) => ending.idle(),
        Judgement::Ends(ending @ (Ending::Minimum | Ending::ExactFit { .. }))
            if !model.is_well_conditioned() || !ending.idle().is_empty() =>
        {
            ending.idle()
        }
        _ => return Ok(judgement),
    };
    let (strong, weak) =
        model.parameters.split_at(model.pivots.partition_point(|pivot| pivot * pivot >= WEAK));
    let weak: Vec<usize> = weak.iter().rev().chain(idle).copied().collect();
    let site = Site {
        x: &point.x,
        start: arrival.start,
        bounds: problem.bounds,
        value: point.cost,
        rounding: rounding(point),
        slack: (NEGLIGIBLE_CHANGE * point.cost).max(model.full_decrease()),
        is_root: false,
    };
    let routes = Route::for_leaders(&site, weak, strong);
    let floor = &mut Floor { problem, work: Workspace::new(point.x.len()) };
    let has_grown = |j: usize| point.x[j].abs() > arrival.start[j].abs();
    Ok(match valley::survey(floor, &site, &routes)? {
        Shape::Basin | Shape::Valley => judgement,
        Shape::Lower(x) => Judgement::Lower(x),
        Shape::Tail(parameter) if has_grown(parameter) => {
            Judgement::Ends(Ending::Runaway { parameter })
        }
        Shape::Tail(parameter) | Shape::Faded(parameter) => {
            Judgement::Ends(Ending::Plateau { parameter })
        }
        Shape::Residual | Shape::Unknown => Judgement::Ends(Ending::Flat),
    })
}

/// What single parameters and the way here show. If the point is stationary and they find no fault,
/// the idle parameters are returned, and the model is that of the others.
fn judge_axes(
    problem: &mut Problem,
    work: &mut Workspace,
    arrival: &Arrival,
) -> Result<ControlFlow<Judgement, Vec<usize>>> {
    let ends = |ending| Ok(ControlFlow::Break(Judgement::Ends(ending)));
    work.update_curvature(problem)?;
    let (point, curvature, model) = (&work.current, &work.curvature, &mut work.stepper.model);
    let (n, noise) = (point.x.len(), point.noise());
    let Survey { idle, plateau, lower } = survey(problem, point, curvature, arrival.is_stationary)?;
    if let Some(lower) = lower {
        return Ok(ControlFlow::Break(Judgement::Lower(lower)));
    }
    if let Some(parameter) = plateau {
        return ends(Ending::Plateau { parameter });
    }

    // The slope of a parameter that cancels out is rounding noise, and promises a false gain.
    model.factorize(&point.triangle, |j| !idle.contains(&j) && !point.is_held(problem, j));
    model.add_curvature(&point.triangle, |i, j| curvature[i * n + j]);
    let decrease = model.full_decrease();
    let is_stationary = arrival.is_stationary
        || (!idle.is_empty() && decrease <= noise.max(NEGLIGIBLE_CHANGE * point.cost));
    if let Some(ending) = arrival.drift.runaway(problem, point, is_stationary)? {
        return ends(ending);
    }
    if is_stationary {
        Ok(ControlFlow::Continue(idle))
    } else {
        ends(Ending::Stuck { decrease, noise })
    }
}

fn is_free_minimum(problem: &Problem, work: &Workspace, arrival: &Arrival) -> Result<bool> {
    match problem.frame_test.filter(|_| !work.stepper.model.is_well_conditioned()) {
        Some(test) => test(problem.loss, arrival.start, &work.current.x),
        None => Ok(false),
    }
}

fn judge_stationary(
    problem: &mut Problem,
    work: &Workspace,
    arrival: &Arrival,
    idle: Vec<usize>,
) -> Result<Judgement> {
    let (point, curvature, model) = (&work.current, &work.curvature, &work.stepper.model);
    let (n, noise, decrease) = (point.x.len(), point.noise(), model.full_decrease());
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
    let (mut finding, better) = common_verdict(problem, point, curvature, arrival, &[])?;
    if let Some(better) = better.filter(|_| !finding.is_solution()) {
        return Ok(Judgement::Lower(better.x));
    }
    if !finding.is_solution() && !idle.is_empty() {
        // To the verdict a parameter without effect is a plateau. The survey has shown that it is none.
        (finding, _) = common_verdict(problem, point, curvature, arrival, &idle)?;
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
    as_objective(problem, point, curvature, arrival, fixed, |problem, here| {
        let question = Question {
            here,
            start: arrival.start,
            start_value: here.value,
            tolerance: arrival.tolerance.max(DEFAULT_TOLERANCE),
            may_move: false,
            last: true,
            may_descend: false,
        };
        let mut verdict = Verdict::default();
        let judgement = verdict.judge(problem, &mut Model::default(), question)?;
        Ok((judgement.finding, judgement.improved.then_some(verdict.better)))
    })
}

/// Shows `examine` the cost as a plain objective, with the `fixed` parameters held.
fn as_objective<T>(
    problem: &mut Problem,
    point: &Point,
    curvature: &[f64],
    arrival: &Arrival,
    fixed: &[usize],
    examine: impl FnOnce(&mut general::Problem, &general::Point) -> Result<T>,
) -> Result<T> {
    let reach: Vec<f64> =
        point.x.iter().zip(arrival.start).map(|(x, start)| x.abs().max(start.abs())).collect();
    let bounds = &problem.bounds.holding(&point.x, fixed);
    let oracle = &mut Cost { problem, point, curvature, other: Point::zeros(reach.len()) };
    let problem = &mut general::Problem { oracle, bounds, reach: &reach };
    let mut here = general::Point { x: point.x.clone(), ..Default::default() };
    problem.evaluate(&mut here)?;
    examine(problem, &here)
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
        self.problem.check_clock()?;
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
        let least_fall = (CLEAR * point.noise().max(self.point.noise()))
            .max(MARGIN * NEGLIGIBLE_CHANGE * point.cost);
        Ok(if point.cost < self.point.cost - least_fall {
            point.cost
        } else {
            point.cost.max(self.point.cost)
        })
    }

    fn rounding(&mut self, x: &[f64]) -> Result<Option<Rounding>> {
        let point = if x == self.other.x { &self.other } else { self.point };
        Ok(Some(Rounding {
            bound: point.noise().max(NEGLIGIBLE_CHANGE * point.cost),
            ..Rounding::default()
        }))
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
