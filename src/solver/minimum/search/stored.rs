//! A minimisation in a checkpoint.

use super::Minimisation;
use crate::linalg::vector::norm;
use crate::solver::bounds::Bounds;
use crate::solver::minimum::settings::Settings;
use crate::solver::run::store::{Store, Stored};
use crate::solver::verdict::finding::Judgement;

impl Minimisation {
    /// A checkpoint of a run without bounds has no entry for them.
    fn exchange_bounds(&mut self, store: &mut Store) {
        let mut ends: Vec<f64> =
            self.given_bounds.iter().flatten().flat_map(|&(a, b)| [a, b]).collect();
        if !store.optional_vector("bounds", &mut ends) || ends.is_empty() {
            return;
        }
        let pairs =
            self.given_bounds.insert(ends.chunks_exact(2).map(|end| (end[0], end[1])).collect());
        if !self.here.x.is_empty() {
            let bounds = Bounds::new(pairs, self.here.x.len());
            store.require("bounds", bounds.is_ok());
            self.bounds = bounds.unwrap_or_default();
        }
        for (name, point) in [
            ("here.held", &mut self.here),
            ("spare.held", &mut self.spare),
            ("best.held", &mut self.best),
        ] {
            let mut held: Vec<f64> = point.held.iter().map(|&held| held.into()).collect();
            store.vector(name, &mut held);
            store.require(name, held.is_empty() || held.len() == point.x.len());
            point.held = held.iter().map(|&held| held != 0.0).collect();
        }
    }

    fn exchange_ending(&mut self, store: &mut Store) {
        let mut named = self.ending.map(|(s, j)| (s, j.finding, self.iterations, self.first_order));
        let mut numbers = self.ending.map_or(Vec::new(), |(_, j)| {
            vec![j.distance, j.relative_distance, self.settings.tolerance, self.reported().value]
        });
        store.value("outcome", &mut named);
        store.vector("evidence", &mut numbers);
        if let (Some((status, finding, ..)), &[distance, relative_distance, _, value]) =
            (named, &numbers[..])
        {
            self.end(status, Judgement { finding, distance, relative_distance, ..Judgement::NONE });
            self.gives_best = value < self.here.value;
        }
    }
}

impl Stored for Minimisation {
    type Settings = Settings;

    fn with_settings(settings: Settings) -> Self {
        Self::new(settings, Bounds::default())
    }

    fn settings(&self) -> &Settings {
        &self.settings
    }

    fn exchange(&mut self, store: &mut Store) {
        self.here.exchange("here", store);
        self.spare.exchange("spare", store);
        self.best.exchange("best", store);
        store.vector("start", &mut self.start);
        store.vector("reach", &mut self.reach);
        store.number("start value", &mut self.start_value);
        store.count("iterations", &mut self.iterations);
        store.count("escapes", &mut self.escapes);
        store.flag("first order", &mut self.first_order);
        store.flag("slow to iterate", &mut self.model.slow_to_iterate);
        let mut due = Vec::from_iter(self.due);
        store.vector("due", &mut due);
        self.due = due.first().copied();
        let n = self.here.x.len();
        self.schedule.exchange(store);
        self.cycles.exchange(store);
        self.stepper.exchange(n, store);
        self.exchange_bounds(store);
        self.exchange_ending(store);
        self.gradient_norm = norm(&self.here.gradient);

        let whole = [&self.here.gradient, &self.start, &self.reach].iter().all(|v| v.len() == n);
        let others = [&self.spare.x, &self.spare.gradient, &self.best.x, &self.best.gradient];
        store.require("here", whole && others.iter().all(|v| v.is_empty() || v.len() == n));
    }
}
