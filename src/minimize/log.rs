//! What a run notes of each iteration. It becomes a table only when that is asked for, since
//! filling one takes a good part of a small solve's time.

use crate::report::{Cell, ITER, Table};
use crate::solver::driver::Driver;
use crate::solver::iteration::Entries;

#[derive(Clone, Debug, Default)]
pub(super) struct Log {
    names: Option<Vec<String>>,
    /// How many variables the table has.
    shown: usize,
    /// The method's own columns.
    columns: &'static [&'static str],
    iterates: Vec<f64>,
    /// The value, the gradient's norm and the method's entries.
    rows: Vec<(f64, f64, Entries)>,
}

impl Log {
    pub(super) fn new(names: Option<Vec<String>>, shown: usize, driver: &Driver) -> Self {
        const USUAL_ROWS: usize = 48;
        let (iterates, rows) =
            (Vec::with_capacity(USUAL_ROWS * shown), Vec::with_capacity(USUAL_ROWS));
        Self { names, shown, columns: driver.columns(), iterates, rows }
    }

    #[inline]
    pub(super) fn note(&mut self, driver: &Driver, entries: Entries) {
        self.iterates.extend_from_slice(&driver.here.x[..self.shown]);
        self.rows.push((driver.here.value, driver.gradient_norm, entries));
    }

    /// The table of the rows so far.
    pub(super) fn table(&self) -> Table {
        let name =
            |i: usize| self.names.as_ref().map_or(format!("x{}", i + 1), |names| names[i].clone());
        let others = ["f", "|grad|"].iter().chain(self.columns).chain(&["note"]);
        let columns = (0..self.shown).map(name).chain(others.map(|&name| name.into()));
        let mut table = Table::new([ITER.into()].into_iter().chain(columns));
        self.update(&mut table);
        table
    }

    /// Adds the rows that `table` lacks.
    pub(super) fn update(&self, table: &mut Table) {
        for (k, &(value, gradient_norm, entries)) in self.rows.iter().enumerate().skip(table.len())
        {
            let x = &self.iterates[k * self.shown..][..self.shown];
            let numbers = x.iter().copied().chain([value, gradient_norm]).map(Cell::from);
            let own = entries.numbers.into_iter().take(self.columns.len()).map(Cell::from);
            table.push(
                [k.into()]
                    .into_iter()
                    .chain(numbers)
                    .chain(own)
                    .chain(entries.note.map(Cell::from)),
            );
        }
    }
}
