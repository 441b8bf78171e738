//! What a search has done so far: its count, its limits, its table and its trail of boxes.

use super::cover::Region;
use crate::interval::Interval;
use crate::report::{ITER, printable};
use crate::{Cell, Status, Table};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// The table has a row for each of this many steps, and from then on one for each doubling.
const FULL_ROWS: u64 = 64;
const MOST_TABLED_VARIABLES: usize = 4;
const LONGEST_TRAIL: usize = 2000;

#[derive(Clone, Copy, Default)]
pub(super) struct Limits<'a> {
    pub(super) steps: u64,
    pub(super) deadline: Option<Instant>,
    pub(super) interrupt: Option<&'a AtomicBool>,
}

pub(super) type OnRow<'a> = Box<dyn FnMut(&Table) + 'a>;

/// The record that a search leaves in its result.
#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    pub(super) steps: u64,
    pub(super) table: Table,
    pub(super) names: Vec<String>,
    /// The box that was searched.
    pub(super) area: Region,
    /// The first boxes that were examined, for one or two variables.
    pub(super) trail: Vec<Region>,
}

#[derive(Default)]
pub(super) struct Progress<'a> {
    limits: Limits<'a>,
    on_row: Option<OnRow<'a>>,
    /// The variables whose sides the boxes now have.
    pub(super) variables: Vec<usize>,
    /// The limit that ended the search.
    pub(super) stopped: Option<Status>,
    pub(super) log: Log,
}

impl<'a> Progress<'a> {
    /// `summary` names the last column, which tells the state of the whole search.
    pub(super) fn new(
        area: Region,
        names: Vec<String>,
        summary: &str,
        limits: Limits<'a>,
        on_row: Option<OnRow<'a>>,
    ) -> Self {
        let sides =
            names.iter().map(String::as_str).filter(|_| names.len() <= MOST_TABLED_VARIABLES);
        let columns = [ITER].into_iter().chain(sides).chain(["outcome", "waiting", summary]);
        let table = Table::new(columns.map(str::to_owned));
        let variables = (0..area.len()).collect();
        let log = Log { table, names, area: area.clone(), ..Log::default() };
        let mut progress = Self { limits, on_row, variables, stopped: None, log };
        progress.row(&area, "start", 1, Cell::Empty);
        progress
    }

    /// Progress for a side search of at most `steps`, which leaves no record.
    pub(super) fn aside(&self, steps: u64) -> Self {
        Self { limits: Limits { steps, ..self.limits }, ..Self::default() }
    }

    /// Whether a limit is reached. Once it is, it stays so.
    pub(super) fn must_stop(&mut self) -> bool {
        let Limits { steps, deadline, interrupt } = self.limits;
        if self.stopped.is_none() {
            if interrupt.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                self.stopped = Some(Status::Interrupted);
            } else if self.log.steps >= steps {
                self.stopped = Some(Status::OutOfIterations);
            } else if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.stopped = Some(Status::OutOfTime);
            }
        }
        self.stopped.is_some()
    }

    /// Ends the search if this many boxes of `n` sides would take too much memory.
    pub(super) fn check_memory(&mut self, boxes: usize, n: usize) {
        const MOST_BYTES: usize = 128 << 20;
        const BYTES_BESIDE_SIDES: usize = 96;
        if boxes > MOST_BYTES / (n * size_of::<Interval>() + BYTES_BESIDE_SIDES) {
            self.stopped.get_or_insert(Status::TooManyBoxes);
        }
    }

    /// Counts a step that left the box `x`, and tables it if its turn has come.
    pub(super) fn step(
        &mut self,
        x: &[Interval],
        outcome: &'static str,
        waiting: usize,
        summary: impl FnOnce() -> Cell,
    ) {
        self.log.steps += 1;
        let is_due = self.log.steps <= FULL_ROWS || self.log.steps.is_power_of_two();
        if is_due && !self.log.area.is_empty() {
            self.row(x, outcome, waiting, summary());
        }
    }

    pub(super) fn visit(&mut self, x: &[Interval]) {
        let Log { area, trail, .. } = &mut self.log;
        if (1..=2).contains(&area.len()) && trail.len() < LONGEST_TRAIL {
            let mut region = area.clone();
            self.variables.iter().zip(x).for_each(|(&i, &side)| region[i] = side);
            trail.push(region);
        }
    }

    fn row(&mut self, x: &[Interval], outcome: &'static str, waiting: usize, summary: Cell) {
        let n = self.log.area.len();
        let sides = (0..n).filter(|_| n <= MOST_TABLED_VARIABLES).map(|i| {
            let position = self.variables.iter().position(|&variable| variable == i);
            position.map_or(Cell::Empty, |j| x[j].to_string().into())
        });
        let row = [self.log.steps.into()].into_iter().chain(sides);
        self.log.table.push(row.chain([outcome.into(), waiting.into(), summary]));
        if let Some(on_row) = &mut self.on_row {
            on_row(&self.log.table);
        }
    }
}

/// Says which limit cut a search short, and what to try.
pub(super) fn limit_message(status: Status, steps: u64) -> String {
    match status {
        Status::Interrupted => format!("interrupted after {steps} steps"),
        Status::OutOfTime => format!("the time limit came after {steps} steps"),
        Status::TooManyBoxes => {
            format!("the boxes filled their memory after {steps} steps (try a smaller box)")
        }
        _ => format!("the limit of {steps} steps was reached"),
    }
}

/// A box as `x in [0, 1], y in [2, 3]`, rounded outward.
pub(super) fn describe(names: &[String], region: &[Interval]) -> String {
    let sides =
        names.iter().zip(region).map(|(name, side)| format!("{} in {side}", printable(name)));
    sides.collect::<Vec<_>>().join(", ")
}

/// `count` with the noun that agrees with it.
pub(super) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// Keeps an optional, costly test to a share of the work, unless it pays its way.
///
/// Costs are counted in steps, never timed, so that a search can be repeated.
#[derive(Default)]
pub(super) struct Allowance(f64);

impl Allowance {
    /// Earns one step's share, and says whether the test may run.
    pub(super) fn earn(&mut self, share: f64) -> bool {
        self.0 += share;
        self.0 > 0.0
    }

    pub(super) fn settle(&mut self, cost: f64, paid_off: bool) {
        self.0 = (self.0 + if paid_off { 3.0 * cost } else { -cost }).min(20.0 * cost);
    }
}
