//! A search for a root in a checkpoint.

use super::{RootSearch, Settings};
use crate::linalg::RowPattern;
use crate::linalg::vector::{largest, norm};
use crate::solver::run::store::{Store, Stored};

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
        // Only argmin's problems are stored, and they are square, dense and without bounds.
        let mut jacobian = std::mem::take(&mut self.here.jacobian.values);
        if !self.here.has_value() {
            jacobian = vec![f64::NAN; n * n];
        }
        for (name, values, length) in [
            ("residual", &mut self.here.residual, n),
            ("jacobian", &mut jacobian, n * n),
            ("previous", &mut self.previous, n),
            ("best x", &mut self.best.x, n),
            ("best residual", &mut self.best.residual, n),
            ("reach", &mut self.reach, n),
        ] {
            store.vector(name, values);
            store.require(name, values.len() == length);
        }
        if let Ok(pattern) = RowPattern::dense(n, n) {
            (self.here.jacobian.pattern, self.here.jacobian.values) = (pattern, jacobian);
        }
        let mut lowest = vec![self.lowest];
        if store.optional_vector("lowest", &mut lowest) {
            store.value("fallback", &mut self.fallback);
            store.require(
                "fallback",
                self.fallback.as_ref().is_none_or(|fallback| fallback.fits(n)),
            );
            self.lowest = lowest.first().copied().unwrap_or(f64::MAX);
        } else {
            self.lowest = norm(&self.best.residual);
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
