//! One search for a root: the steps, the reasons to stop, and the verdict.

use super::linear::Factors;
use super::point::{Point, ROUNDING, System, generic_direction};
use crate::error::{Error, Result, check_start, check_tolerance};
use crate::linalg::vector::{distance, largest, norm};
use crate::report::Status;
use crate::solver::bounds::Bounds;
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::run::stopping::{CycleWatch, Stop};
use crate::solver::run::store::{Store, Stored};
use crate::solver::step::damped_newton::{damped_step, descent_step};
use crate::solver::verdict::finding::{Finding, Judgement};
use crate::solver::verdict::root::Candidate;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The Jacobian and its factors are dense.
const MOST_VARIABLES: usize = 4000;
/// Damped steps without a new lowest residual or shortest full step, before only descent is allowed.
const PATIENCE: u64 = 20;
const REMEMBERED_STEPS: usize = 16;
/// How far each restart moves, relative to the variables' sizes.
const RESTARTS: [f64; 3] = [0.01, -0.5, 2.0];
/// The least tolerance for a point at which a stopping rule fired.
const RULE_TOLERANCE: f64 = 1e-8;

/// Checkpoints store the options under these names.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub damped: bool,
    pub tolerance: f64,
    pub stops: Vec<Stop>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { damped: true, tolerance: ROUNDING, stops: Vec::new() }
    }
}

impl Settings {
    fn check(&self, variables: usize) -> Result<()> {
        check_tolerance(self.tolerance)?;
        if variables > MOST_VARIABLES {
            return Err(Error::unsupported(format!(
                "Newton's method for equations keeps a dense Jacobian, and takes {MOST_VARIABLES} \
                 variables at most, not {variables}: minimise the sum of squares instead"
            )));
        }
        self.stops.iter().try_for_each(|stop| stop.check(true))
    }
}

/// What came of looking for the next point.
enum Next {
    /// The point, and the fraction of the Newton step that led there.
    Newton(Point, f64),
    /// The point, and the name of the other kind of step that led there.
    Other(Point, &'static str),
    /// The residual here is rounding noise around a root.
    Arrived,
    Stuck(Status),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct RootSearch {
    pub settings: Settings,
    here: Point,
    iterations: u64,
    /// Once the search has ended: why, and whether at a root.
    ending: Option<(Status, bool)>,
    previous: Vec<f64>,
    /// The iterate of least residual, without its Jacobian.
    best: Point,
    since_best: u64,
    /// The lengths of the last few steps.
    steps: Vec<f64>,
    start: Vec<f64>,
    /// The factors of the last Newton step.
    factors: Option<Arc<Factors>>,
    /// The last verdict on `here`.
    judgement: Option<Judgement>,
    /// The largest size of each variable so far.
    reach: Vec<f64>,
    /// Once damping has failed, the units in which the residual must fall.
    descent_units: Vec<f64>,
    shift: f64,
    restarts: u64,
    cycles: CycleWatch,
}

impl Search for RootSearch {
    type Problem<'p> = dyn System + 'p;

    const MEASURES: &'static [&'static str] = &["residual"];

    /// The step's length, and its fraction of Newton's step.
    fn columns(&self) -> &'static [&'static str] {
        &["|step|", "damping"]
    }

    /// exp(t) = 2 takes one iteration for each unit of t, and has a value up to t = 709.
    fn default_iters(&self, _: usize) -> u64 {
        1000
    }

    fn start(&mut self, system: &mut Self::Problem<'_>, start: &[f64]) -> Result<Entries> {
        check_start(start)?;
        self.settings.check(start.len())?;
        *self = Self::with_settings(self.settings.clone());
        (self.start, self.reach) = (start.to_vec(), vec![0.0; start.len()]);
        self.here.x = start.to_vec();
        self.move_to(Point::at(system, start.to_vec())?);
        if !self.here.has_value() {
            self.end(Status::NotFiniteAtStart, false);
        } else {
            self.review(system, f64::NAN, f64::NAN)?;
        }
        Ok(Entries::default())
    }

    fn advance(&mut self, system: &mut Self::Problem<'_>) -> Result<Option<Entries>> {
        let (point, damping, note) = match self.next(system)? {
            Next::Newton(point, fraction) => (point, Some(fraction), None),
            Next::Other(point, note) => (point, None, Some(note)),
            Next::Arrived => {
                self.end(Status::Converged, true);
                return Ok(None);
            }
            Next::Stuck(status) => return self.finish(system, status).map(|_| None),
        };
        let step = distance(&point.x, &self.here.x);
        let change = norm(&point.residual) - norm(&self.here.residual);
        self.move_to(point);
        self.iterations += 1;
        self.remember(step, damping == Some(1.0));
        self.review(system, step, change)?;
        Ok(Some(Entries { numbers: [Some(step), damping, None], note }))
    }

    fn finish(&mut self, system: &mut Self::Problem<'_>, reason: Status) -> Result<Outcome> {
        let (status, converged) = match reason {
            Status::Interrupted | Status::OutOfTime => (reason, false),
            _ if self.is_root(system, self.settings.tolerance)? => (Status::Converged, true),
            Status::OutOfIterations => (reason, false),
            _ if self.has_run_off() => (Status::Diverged, false),
            _ if self.iterations == 0 && !self.here.has_slope() => {
                (Status::NotFiniteAtStart, false)
            }
            _ => (reason, false),
        };
        self.end(status, converged);
        Ok(self.outcome_for(status, converged))
    }

    fn outcome(&self) -> Option<Outcome> {
        self.ending.map(|(status, converged)| self.outcome_for(status, converged))
    }

    fn unjudged(&self, status: Status) -> Outcome {
        self.outcome_for(status, false)
    }

    fn x(&self) -> &[f64] {
        &self.here.x
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        [norm(&self.here.residual)]
    }

    fn answer(&self) -> &[f64] {
        &self.ending.map_or(&self.here, |(status, converged)| self.reported(status, converged)).x
    }
}

impl RootSearch {
    fn next(&mut self, system: &mut dyn System) -> Result<Next> {
        if let Some(point) = self.root_with_zeros(system)? {
            self.steps.clear();
            return Ok(Next::Other(point, "zeroed"));
        }
        let factors = Factors::new(&self.here, &self.sizes()).map(Arc::new);
        self.factors.clone_from(&factors);
        let newton = factors.as_ref().and_then(|factors| factors.step(&self.here.residual));
        if !self.settings.damped {
            return self.full_step(system, newton.as_deref());
        }
        if self.descent_units.is_empty() {
            if let Some((factors, step)) = factors.zip(newton.as_deref())
                && self.since_best < PATIENCE
                && let Some((point, fraction)) =
                    damped_step(system, &self.here, &factors, step, &self.reach)?
            {
                return Ok(Next::Newton(point, fraction));
            }
            if self.is_root(system, self.settings.tolerance)? {
                return Ok(Next::Arrived);
            }
            (self.descent_units, self.shift) = (self.here.equation_sizes(&self.sizes()), 0.0);
        }
        // Units that were right far away make the descent crawl.
        if self.iterations.is_multiple_of(PATIENCE) {
            self.descent_units = self.here.equation_sizes(&self.sizes());
        }
        let (units, shift) = (&self.descent_units, &mut self.shift);
        match descent_step(system, &self.here, newton.as_deref(), units, shift)? {
            Some(point) => Ok(Next::Other(point, "descent")),
            None if self.is_root(system, self.settings.tolerance)? => Ok(Next::Arrived),
            None => self.restart(system, newton.is_some()),
        }
    }

    /// The textbook step, x − J⁻¹F, wherever it leads.
    fn full_step(&self, system: &mut dyn System, newton: Option<&[f64]>) -> Result<Next> {
        let Some(step) = newton else { return Ok(Next::Stuck(Status::Singular)) };
        let point = Point::at(system, self.here.along(step, 1.0))?;
        Ok(if point.has_value() { Next::Newton(point, 1.0) } else { Next::Stuck(Status::Diverged) })
    }

    /// A variable that tends to 0 never becomes accurate relative to itself, so 0 is tried for it.
    fn root_with_zeros(&self, system: &mut dyn System) -> Result<Option<Point>> {
        let mut x = self.here.x.clone();
        for ((x, previous), reach) in x.iter_mut().zip(&self.previous).zip(&self.reach) {
            if x.abs() <= 1e-8 * reach && (*x - previous).abs() >= 0.01 * x.abs() {
                *x = 0.0;
            }
        }
        if x == self.here.x || !self.settings.stops.is_empty() {
            return Ok(None);
        }
        let point = Point::at(system, x)?;
        let judgement = self.judge(system, &point, self.settings.tolerance)?;
        Ok(judgement.finding.is_solution().then_some(point))
    }

    /// Steps off a point where the residual is stationary, such as one on an axis of symmetry.
    fn restart(&mut self, system: &mut dyn System, regular: bool) -> Result<Next> {
        while let Some(&length) = RESTARTS.get(self.restarts as usize)
            && !self.has_run_off()
        {
            self.restarts += 1;
            let point =
                Point::at(system, self.here.along(&generic_direction(&self.sizes()), length))?;
            if point.has_value() && point.has_slope() {
                (self.descent_units, self.since_best) = (Vec::new(), 0);
                return Ok(Next::Other(point, "restart"));
            }
        }
        Ok(Next::Stuck(if regular { Status::Stalled } else { Status::Singular }))
    }

    fn move_to(&mut self, point: Point) {
        self.judgement = None;
        self.previous = std::mem::replace(&mut self.here, point).x;
        let Point { x, residual, .. } = &self.here;
        self.reach.iter_mut().zip(x).for_each(|(reach, x)| *reach = reach.max(x.abs()));
        self.since_best += 1;
        if self.best.x.is_empty() || norm(residual) < norm(&self.best.residual) {
            self.best = Point { x: x.clone(), residual: residual.clone(), jacobian: Vec::new() };
            self.since_best = 0;
        }
    }

    fn remember(&mut self, step: f64, is_full: bool) {
        // Noise in one equation can hide from the residual that another still converges.
        if is_full && self.steps.iter().all(|&earlier| step < 0.99 * earlier) {
            self.since_best = 0;
        }
        if self.steps.len() == REMEMBERED_STEPS {
            self.steps.remove(0);
        }
        self.steps.push(step);
    }

    /// Ends the search if the point just reached calls for that.
    fn review(&mut self, system: &mut dyn System, step: f64, change: f64) -> Result<()> {
        let Settings { damped, tolerance, ref stops } = self.settings;
        let has_rules = !stops.is_empty();
        let residual = norm(&self.here.residual);
        if let Some(status) = stops.iter().find_map(|stop| stop.fires(step, change, residual)) {
            let converged = self.is_root(system, tolerance.max(RULE_TOLERANCE))?;
            self.end(status, converged);
            return Ok(());
        }
        // Undamped steps never get stuck: at the rounding floor they only stop gaining.
        let is_idle = !damped && change >= 0.0 && step <= 1e-4 * largest(&self.reach);
        let is_candidate = !has_rules && (is_idle || self.here.is_small(tolerance));
        if is_candidate && self.is_root(system, tolerance)? {
            self.end(Status::Converged, true);
        } else if is_candidate
            && (norm(&self.here.residual) == 0.0 || self.finding() == Finding::Flat)
        {
            self.end(Status::Flat, false);
        } else if !damped && self.cycles.repeats(self.iterations, &self.here.x, step) {
            self.finish(system, Status::Cycle)?;
        }
        Ok(())
    }

    fn judge(&self, system: &mut dyn System, point: &Point, tolerance: f64) -> Result<Judgement> {
        let (start, sizes, bounds) = (&self.start, &self.sizes(), &Bounds::default());
        let factors = self.factors.as_deref();
        Candidate {
            point,
            start,
            sizes,
            bounds,
            tolerance,
            is_last: !self.descent_units.is_empty(),
            factors,
        }
        .judge(system)
    }

    /// Judges the current point, and keeps the evidence for the message.
    fn is_root(&mut self, system: &mut dyn System, tolerance: f64) -> Result<bool> {
        if system.refresh(&self.here.x)? {
            self.here = Point::at(system, self.here.x.clone())?;
        }
        self.judgement = Some(self.judge(system, &self.here, tolerance)?);
        Ok(self.finding().is_solution())
    }

    fn finding(&self) -> Finding {
        self.judgement.map_or(Finding::Elsewhere, |judgement| judgement.finding)
    }

    fn end(&mut self, status: Status, converged: bool) {
        self.ending = Some((status, converged));
    }

    fn outcome_for(&self, status: Status, converged: bool) -> Outcome {
        let judgement = self.judgement.filter(|judged| judged.finding.is_solution() == converged);
        let (judgement, iterations) =
            (judgement.unwrap_or(Judgement::plain(converged)), self.iterations);
        let value = norm(&self.reported(status, converged).residual);
        let goal = Goal::Root { damped: self.settings.damped };
        Outcome { status, judgement, value, iterations, goal }
    }

    fn reported(&self, status: Status, converged: bool) -> &Point {
        let by_rule =
            matches!(status, Status::SmallStep | Status::SmallChange | Status::SmallResidual);
        if converged || by_rule { &self.here } else { &self.best }
    }

    /// Whether the iterates are far from the start, and still leaving.
    fn has_run_off(&self) -> bool {
        let size = largest(&self.here.x);
        size > 1e15 * largest(&self.start).max(1.0) && size >= largest(&self.reach)
    }

    /// Each variable's typical size.
    fn sizes(&self) -> Vec<f64> {
        self.reach.iter().map(|&reach| if reach > 0.0 { reach } else { 1.0 }).collect()
    }
}

impl Stored for RootSearch {
    type Settings = Settings;

    fn with_settings(settings: Settings) -> Self {
        Self { settings, ..Self::default() }
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn exchange(&mut self, store: &mut Store) {
        store.vector("x", &mut self.here.x);
        let n = self.here.x.len();
        for (name, values, length) in [
            ("residual", &mut self.here.residual, n),
            ("jacobian", &mut self.here.jacobian, n * n),
            ("previous", &mut self.previous, n),
            ("best x", &mut self.best.x, n),
            ("best residual", &mut self.best.residual, n),
            ("reach", &mut self.reach, n),
        ] {
            store.vector(name, values);
            store.require(name, values.len() == length);
        }
        store.vector("descent units", &mut self.descent_units);
        store.require("descent units", [0, n].contains(&self.descent_units.len()));
        store.vector("steps", &mut self.steps);
        // The first release kept only the start's size.
        let mut size = largest(&self.start);
        store.number("start size", &mut size);
        if !store.optional_vector("start", &mut self.start) {
            self.start = self.here.x.iter().map(|x| x.min(size).max(-size)).collect();
        }
        store.require("start", self.start.len() == n);
        store.number("shift", &mut self.shift);
        store.count("iterations", &mut self.iterations);
        store.count("since best", &mut self.since_best);
        store.count("restarts", &mut self.restarts);
        self.cycles.exchange(store);
        store.value("outcome", &mut self.ending);
    }
}
