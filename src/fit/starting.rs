//! When a fit searches for a start, and which of its descents it keeps.

use super::search::{self, Found, ROUNDING, Request, TIE};
use super::{Fit, Fitter};
use crate::error::{Error, Result, check_start};
use crate::report::Status;
use std::time::Instant;

/// How many of a search's starts are tried, until one leads to a minimum.
const MOST_DESCENTS: usize = 3;
/// One failure replaces another only if it lowers the cost by this share.
const CLEAR_GAIN: f64 = 0.01;

impl Fitter<'_> {
    /// Whether to look for a better fit than the one that the start leads to.
    ///
    /// By default a [curve](Self::curve) does so only if its start ends on a plateau, runs away or
    /// overflows. `true` always searches, and `false` never does, but for the values that
    /// [`find`](Self::find) is asked for.
    pub fn search(mut self, search: bool) -> Self {
        self.settings.search = Some(search);
        self
    }

    /// Runs from `start`, after searching for a value in place of each `None`.
    ///
    /// Only a [curve](Self::curve) of up to 100 parameters can search. The search is seeded, so it
    /// gives the same fit each time.
    ///
    /// ```
    /// let t: Vec<f64> = (0..20).map(|year| 2000.0 + f64::from(year)).collect();
    /// let y: Vec<f64> = t.iter().map(|t| 80.0 / (1.0 + (0.5 * (2012.0 - t)).exp())).collect();
    /// let growth = dualmin::from_model_fn(|p, row| p[0] / ((p[1] * (p[2] - row[0])).exp() + 1.0));
    /// let fit = dualmin::Fitter::curve(&growth, &[&t], &y).find(&[None; 3])?;
    /// assert!(fit.converged() && (fit.x()[2] - 2012.0).abs() < 1e-9);
    /// # Ok::<(), dualmin::Error>(())
    /// ```
    pub fn find(&mut self, start: &[Option<f64>]) -> Result<Fit> {
        let values: Vec<_> = start.iter().map(|value| value.unwrap_or(1.0)).collect();
        let is_open: Vec<_> = start.iter().map(Option::is_none).collect();
        check_start(&values)?;
        let can_search = self.source.is_curve() && start.len() <= search::MAX_PARAMETERS;
        if !can_search && (is_open.contains(&true) || self.settings.search == Some(true)) {
            return Err(Error::unsupported(format!(
                "only a curve fit of at most {} parameters can search for a start: give one",
                search::MAX_PARAMETERS
            )));
        }
        let (began, time_limit) = (Instant::now(), self.options.limits.time_limit);
        let deadline = time_limit.and_then(|limit| began.checked_add(limit));
        let fit = self.find_by(&values, &is_open, can_search, deadline);
        self.options.limits.time_limit = time_limit;
        fit
    }

    fn find_by(
        &mut self,
        start: &[f64],
        is_open: &[bool],
        can_search: bool,
        deadline: Option<Instant>,
    ) -> Result<Fit> {
        let mut given = match is_open.contains(&true) {
            true => self.search_and_descend(start, is_open, None, deadline)?.0,
            false => Some(self.descend(start)?),
        }
        .map_or_else(|| self.descend(start), Ok)?;
        if is_open.contains(&true) {
            given.note_search("the start was found by a search");
        }
        if !can_search || !is_open.contains(&false) || !self.calls_for_search(&given) {
            return Ok(given);
        }
        let every = vec![true; start.len()];
        let (searched, found) = self.search_and_descend(start, &every, Some(&given), deadline)?;
        match searched.filter(|fit| is_better(fit, &given, found.size)) {
            Some(mut fit) => {
                fit.note_search(&match given.status() {
                    Status::Converged => {
                        "a search found this fit, which is better than the given start's".into()
                    }
                    status => {
                        format!("the given start ended as {status}, so a search found another")
                    }
                });
                Ok(fit)
            }
            None if given.converged() && self.settings.search.is_none() => Ok(given),
            None => {
                given.note_search("a search found nothing better");
                given.rival = found.rival_of(given.x()).filter(|_| given.converged());
                Ok(given)
            }
        }
    }

    fn calls_for_search(&self, fit: &Fit) -> bool {
        match (fit.status(), self.settings.search) {
            (Status::Interrupted | Status::OutOfTime, _) => false,
            (_, Some(search)) => search,
            (Status::OutOfIterations, None) => self.options.limits.max_iters.is_none(),
            // A parameter that has no effect here may have one elsewhere.
            (Status::Converged, None) => !fit.undetermined().is_empty(),
            _ => true,
        }
    }

    /// The best fit from the starts that a search finds, unless it finds none below the `given` fit.
    fn search_and_descend(
        &mut self,
        start: &[f64],
        is_drawn: &[bool],
        given: Option<&Fit>,
        deadline: Option<Instant>,
    ) -> Result<(Option<Fit>, Found)> {
        let left = || deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
        let mut limits = self.options.limits;
        (limits.time_limit, limits.max_iters) = (left(), None);
        let clock = limits.start();
        let found = self.source.search(&Request {
            start,
            is_drawn,
            bounds: &self.options.bounds(start.len())?,
            weights: self.settings.weights,
            loss: self.settings.loss,
            is_cut_short: &|| clock.limit_reached(0, 1).is_some(),
        })?;
        let may_be_lower = |given: &Fit| found.cost.is_none_or(|cost| is_below(cost, given, TIE));
        let tries = if given.is_none_or(may_be_lower) { MOST_DESCENTS } else { 0 };
        let mut best: Option<Fit> = None;
        for (k, x) in found.starts.iter().enumerate().take(tries) {
            self.options.limits.time_limit = left();
            let mut fit = self.descend(x)?;
            if let Some(approach) = found.approach_to(k).filter(|_| fit.converged()) {
                // A solver tells an asymptote by the way there, which the search has cut short.
                self.options.limits.time_limit = left();
                let witness = self.descend(approach)?;
                let tie = fit.value() * (1.0 + TIE) + ROUNDING * ROUNDING * found.size;
                if witness.converged() && witness.value() <= tie {
                    fit = witness;
                } else if !witness.converged() || witness.rank() > fit.rank() {
                    fit.withdraw();
                }
            }
            if fit.converged() {
                fit.rival = found.rival_of(x);
                return Ok((Some(fit), found));
            }
            best.get_or_insert(fit);
        }
        Ok((best, found))
    }
}

fn is_below(cost: f64, given: &Fit, share: f64) -> bool {
    cost < given.value() * (1.0 - share) || (cost.is_finite() && !given.value().is_finite())
}

/// Two failures on one asymptote differ by little of the data's `size`, whatever their ratio.
fn is_better(fit: &Fit, given: &Fit, size: f64) -> bool {
    match fit.converged() {
        true => is_below(fit.value(), given, TIE),
        false => is_below(fit.value() + TIE * size, given, CLEAR_GAIN),
    }
}
