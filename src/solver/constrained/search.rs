//! One constrained minimisation, as the run loop and checkpoints see it.

use super::point::Point;
use super::state::{Interior, Phase, Task};
use crate::error::{Error, Result, check_start};
use crate::report::Status;
use crate::solver::minimum::settings::{Method, Settings};
use crate::solver::run::iteration::Entries;
use crate::solver::run::outcome::{Goal, Outcome};
use crate::solver::run::search::Search;
use crate::solver::run::store::{Store, Stored};
use crate::solver::verdict::finding::Judgement;

/// The count hardly grows with the problem's size, so a run that gets this far is lost.
const DEFAULT_ITERATIONS: u64 = 3000;

impl Interior {
    fn check_settings(&self, variables: usize) -> Result<()> {
        let Settings { method, step, first_step, memory, differences, stops, .. } = &self.settings;
        if *method != Method::InteriorPoint {
            return Err(Error::setting(format!(
                "the {method} method cannot honour constraints: use interior-point, or leave the method out"
            )));
        }
        let options = [
            (step.is_some(), "step rule"),
            (first_step.is_some(), "first step"),
            (memory.is_some(), "memory"),
            (differences.is_some(), "differences"),
            (!stops.is_empty(), "stopping rule"),
        ];
        match options.iter().find(|(is_given, _)| *is_given) {
            Some((_, option)) => Err(Error::setting(format!(
                "the {method} method, which constraints need, takes no {option}"
            ))),
            None => self.settings.check(variables, false),
        }
    }

    /// Refuses a problem other than the one that a checkpoint was made for.
    fn check_fit(&self, task: &mut Task) -> Result<()> {
        let (program, _) = task.parts(&self.form, &self.pins)?;
        let fits = |point: &Point| {
            (point.entries.len(), point.variables(), point.forces.len())
                == (program.limits.len(), program.variables(), program.walls.len())
        };
        let is_finishing = self.phase == Phase::Finishing;
        if fits(&self.here) && (!is_finishing || fits(&self.saved)) {
            return Ok(());
        }
        Err(Error::input(
            "the solver's state is for other constraints or bounds than the problem's",
        ))
    }
}

impl Search for Interior {
    type Problem<'p> = Task<'p>;

    const MEASURES: &'static [&'static str] = &["f", "violation", "optimality"];

    fn columns(&self) -> &'static [&'static str] {
        &["barrier", "step"]
    }

    fn default_iters(&self, _: usize) -> u64 {
        DEFAULT_ITERATIONS
    }

    fn start(&mut self, task: &mut Task, start: &[f64]) -> Result<Entries> {
        check_start(start)?;
        self.check_settings(start.len())?;
        let start = task.statement.extended(start);
        self.open(task, &start, &start, Vec::new())?;
        Ok(Entries { numbers: [Some(self.barrier.weight), None, None], note: None })
    }

    fn advance(&mut self, task: &mut Task) -> Result<Option<Entries>> {
        self.check_fit(task)?;
        let mut entries = None;
        while entries.is_none() && self.ending.is_none() {
            entries = self.turn(task)?;
        }
        self.iterations += u64::from(entries.is_some());
        self.observe(task)?;
        if self.ending.is_none() {
            self.end_if_running_away(task)?;
        }
        Ok(entries)
    }

    fn finish(&mut self, _: &mut Task, reason: Status) -> Result<Outcome> {
        if self.ending.is_none() {
            self.end(reason);
        }
        Ok(self.outcome().unwrap_or_else(|| self.unjudged(reason)))
    }

    fn outcome(&self) -> Option<Outcome> {
        let (status, judgement) = self.ending?;
        Some(Outcome { judgement, ..self.unjudged(status) })
    }

    fn unjudged(&self, status: Status) -> Outcome {
        let [value, violation, _] = self.measures;
        let (tolerance, account) = (self.settings.tolerance, self.account.clone().into());
        let goal = Goal::Constrained { tolerance, violation, account };
        Outcome { status, judgement: Judgement::NONE, value, iterations: self.iterations, goal }
    }

    fn x(&self) -> &[f64] {
        &self.here.entries[..self.stated]
    }

    fn measures(&self) -> impl IntoIterator<Item = f64> {
        self.measures
    }
}

impl Stored for Interior {
    type Settings = Settings;

    fn with_settings(settings: Settings) -> Self {
        Self::new(settings)
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn exchange(&mut self, store: &mut Store) {
        store.vector("form", &mut self.form.x);
        store.vector("sizes", &mut self.form.sizes);
        store.value("variables", &mut self.stated);
        store.value("pinned", &mut self.form.pinned);
        store.value("pins", &mut self.pins);
        self.here.exchange("here", store);
        self.saved.exchange("saved", store);
        store.value("phase", &mut self.phase);
        self.barrier.exchange(store);
        self.restoration.exchange(store);
        self.set.exchange(store);
        store.vector("reach", &mut self.reach);
        store.count("iterations", &mut self.iterations);
        store.value("account", &mut self.account);
        for (name, measure) in Self::MEASURES.iter().zip(&mut self.measures) {
            store.number(name, measure);
        }
        let watch = &mut self.watch;
        if !store.optional_vector("start", &mut watch.start) {
            watch.start = self.form.x.iter().take(self.stated).copied().collect();
        }
        store.number("start size", &mut watch.start_size);
        store.number("start value", &mut watch.start_value);
        store.number("tried weight", &mut watch.tried_weight);
        store.count("tried at", &mut watch.tried_at);
        store.count("tries", &mut watch.tries);
        store.count("setbacks", &mut watch.setbacks);
        store.count("scaled at", &mut watch.scaled_at);
        store.count("restarts", &mut watch.restarts);
        store.count("stalls", &mut watch.stalls);
        let mut ending = self.ending.map(|(status, judgement)| (status, judgement.finding));
        store.value("outcome", &mut ending);
        self.ending =
            ending.map(|(status, finding)| (status, Judgement { finding, ..Judgement::NONE }));

        let (extended, order) = (self.form.x.len(), self.here.entries.len());
        let fits = self.reach.len() + self.here.multipliers.len() == order
            && (extended..=order).contains(&self.reach.len())
            && self.form.sizes.len() == extended
            && self.stated <= extended
            && self.watch.start.len() == self.stated
            && (self.phase != Phase::Finishing || self.set.held.len() == order);
        store.require("here", fits);
    }
}
