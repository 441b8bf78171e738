//! What a run notes of each iteration. It becomes a table only when that is asked for, since
//! filling one takes a good part of a small solve's time.

use super::iteration::Entries;
use super::search::Search;
use crate::report::{Cell, ITER, Table};
use std::sync::OnceLock;

/// The columns that change sign with the function: its value, and changes in that.
const SIGNED: [&str; 3] = ["f", "pred", "ared"];

/// The table's columns for the iterate.
#[derive(Clone, Debug, Default)]
pub(super) struct Variables {
    pub(super) names: Option<Vec<String>>,
    /// The prefixes of the real numbers that make up one variable.
    pub(super) parts: &'static [&'static str],
    /// How many of those numbers the table has.
    pub(super) shown: usize,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    variables: Variables,
    /// Whether the notes are of the negative of the user's function.
    negated: bool,
    measures: &'static [&'static str],
    columns: &'static [&'static str],
    /// For each row, the iterate and its measures.
    points: Vec<f64>,
    steps: Vec<Entries>,
    table: OnceLock<Table>,
}

impl Log {
    pub(super) fn new(variables: Variables, negated: bool) -> Self {
        Self { variables, negated, ..Self::default() }
    }

    #[inline]
    pub(super) fn note<S: Search>(&mut self, search: &S, entries: Entries) {
        const USUAL_ROWS: usize = 48;
        if self.steps.is_empty() {
            (self.measures, self.columns) = (S::MEASURES, search.columns());
            self.points.reserve(USUAL_ROWS * self.width());
            self.steps.reserve(USUAL_ROWS);
        }
        self.points.extend_from_slice(&search.x()[..self.variables.shown]);
        self.points.extend(search.measures());
        self.steps.push(entries);
    }

    /// An empty log of the same variables.
    pub(super) fn blank(&self) -> Self {
        Self::new(self.variables.clone(), self.negated)
    }

    /// Adds a row of another method's log, without the entries that only that method has columns for.
    pub(super) fn copy_row(&mut self, other: &Self, row: usize, note: Option<&'static str>) {
        self.points.extend_from_slice(&other.points[row * other.width()..][..other.width()]);
        self.steps.push(Entries { note: note.or(other.steps[row].note), ..Entries::default() });
    }

    /// The rows after the first.
    pub(crate) fn iterations(&self) -> u64 {
        self.steps.len().saturating_sub(1) as u64
    }

    /// What entry `k` of the iterate is called.
    pub(crate) fn name(&self, k: usize) -> String {
        let Variables { names, parts, .. } = &self.variables;
        let (i, part) = (k / parts.len().max(1), parts.get(k % parts.len().max(1)).unwrap_or(&""));
        format!(
            "{part}{}",
            names.as_ref().map_or_else(|| default_name(i), |names| names[i].clone())
        )
    }

    /// The table of a finished run.
    pub(crate) fn table(&self) -> &Table {
        self.table.get_or_init(|| self.filled(self.heading()))
    }

    /// The table of the rows so far.
    pub(super) fn updated_table(&mut self) -> &Table {
        let table = self.table.take().unwrap_or_else(|| self.heading());
        self.table.get_or_init(|| self.filled(table))
    }

    fn width(&self) -> usize {
        self.variables.shown + self.measures.len()
    }

    fn heading(&self) -> Table {
        let others = self.measures.iter().chain(self.columns).chain(&["note"]);
        let columns =
            (0..self.variables.shown).map(|k| self.name(k)).chain(others.map(|&name| name.into()));
        Table::new([ITER.into()].into_iter().chain(columns))
    }

    /// Adds the rows that `table` lacks.
    fn filled(&self, mut table: Table) -> Table {
        for (k, entries) in self.steps.iter().enumerate().skip(table.len()) {
            let row = &self.points[k * self.width()..][..self.width()];
            let (x, measures) = row.split_at(self.variables.shown);
            let numbers = measures.iter().copied().map(Some).chain(entries.numbers);
            let others = numbers.zip(self.measures.iter().chain(self.columns));
            let others = others.map(|(number, name)| match self.negated && SIGNED.contains(name) {
                true => Cell::from(number.map(|number| 0.0 - number)),
                false => Cell::from(number),
            });
            let cells = [k.into()].into_iter().chain(x.iter().map(|&x| x.into())).chain(others);
            table.push(cells.chain(entries.note.map(Cell::from)));
        }
        table
    }
}

/// A table that was filled by other means.
impl From<Table> for Log {
    fn from(table: Table) -> Self {
        Self { table: table.into(), ..Self::default() }
    }
}

pub(crate) fn default_name(i: usize) -> String {
    format!("x{}", i + 1)
}
