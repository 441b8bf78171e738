//! The one loop, for every kind of problem.

use super::iteration::Entries;
use super::log::{Log, Variables};
use super::options::{Options, RowCallback};
use super::outcome::Outcome;
use super::search::Search;
use super::stopping::Clock;
use crate::error::{Result, check_length};
use crate::report::MAX_TABULATED_VARIABLES;

/// One clock and one table. Several searches of a kind may run under it, one after another.
pub(crate) struct Runner<'o, 'a> {
    clock: Clock<'a>,
    log: Log,
    on_row: Option<&'o mut RowCallback<'a>>,
}

impl<'o, 'a> Runner<'o, 'a> {
    /// Starts the clock, for a problem in real variables.
    pub(crate) fn new(options: &'o mut Options<'a>, variables: usize) -> Result<Self> {
        Self::with_parts(options, variables, &[""])
    }

    /// As `new`, where each variable is several numbers, whose columns have these prefixes.
    pub(crate) fn with_parts(
        options: &'o mut Options<'a>,
        numbers: usize,
        parts: &'static [&'static str],
    ) -> Result<Self> {
        let (names, count) = (options.names.clone(), numbers / parts.len());
        check_length("the list of names", names.as_ref().map_or(count, Vec::len), count)?;
        let keeps = options.keep_iterates.unwrap_or(numbers <= MAX_TABULATED_VARIABLES);
        let variables = Variables { names, parts, shown: if keeps { numbers } else { 0 } };
        let log = Log::new(variables, options.negates);
        Ok(Self { clock: options.limits.start(), log, on_row: options.on_row.as_mut() })
    }

    /// Goes by a clock that was started earlier, so that preparations count too.
    pub(crate) fn timed_by(self, clock: Clock<'a>) -> Self {
        Self { clock, ..self }
    }

    /// The clock, if it can halt a run within an iteration.
    pub(crate) fn armed_clock(&self) -> Option<Clock<'a>> {
        self.clock.if_armed()
    }

    /// Runs `search` from `start` until it ends or a limit is reached.
    pub(crate) fn run<S: Search>(
        &mut self,
        search: &mut S,
        problem: &mut S::Problem<'_>,
        start: &[f64],
    ) -> Result<Outcome> {
        let default_iters = search.default_iters(start.len());
        let mut entries = Some(search.start(problem, start)?);
        loop {
            if let Some(entries) = entries {
                self.add_row(search, entries);
            }
            if let Some(outcome) = search.outcome() {
                return Ok(outcome);
            }
            if let Some(limit) = self.clock.limit_reached(self.log.iterations(), default_iters) {
                return search.finish(problem, limit);
            }
            entries = search.advance(problem)?;
        }
    }

    /// Runs a search of the same kind for at most so many more `iterations`. Only if it converges
    /// are its rows added to the table, the first with this `note`.
    pub(crate) fn try_aside<S: Search>(
        &mut self,
        search: &mut S,
        problem: &mut S::Problem<'_>,
        start: &[f64],
        iterations: u64,
        note: &'static str,
    ) -> Result<Option<Outcome>> {
        // Its start takes a row too.
        let Some(clock) = self.clock.remainder(self.log.iterations() + 1, iterations) else {
            return Ok(None);
        };
        let mut aside = Runner { clock, log: self.log.blank(), on_row: None };
        let outcome = aside.run(search, problem, start)?;
        if !outcome.converged() {
            return Ok(None);
        }
        for row in 0..=aside.log.iterations() as usize {
            self.log.copy_row(&aside.log, row, (row == 0).then_some(note));
            if let Some(callback) = &mut self.on_row {
                callback(self.log.updated_table());
            }
        }
        Ok(Some(Outcome { iterations: self.log.iterations(), ..outcome }))
    }

    #[inline]
    fn add_row(&mut self, search: &impl Search, entries: Entries) {
        self.log.note(search, entries);
        if let Some(callback) = &mut self.on_row {
            callback(self.log.updated_table());
        }
    }

    pub(crate) fn into_log(self) -> Log {
        self.log
    }
}
