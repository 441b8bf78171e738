//! The table that every method fills: named columns, one row a step.

mod cell;
mod compare;
mod csv;
mod json;
mod text;

pub use cell::Cell;
pub use compare::Difference;
pub(crate) use text::printable;

use crate::{Error, Result};
use std::borrow::Cow;

/// The first column of an iteration table.
pub(crate) const ITER: &str = "iter";

/// Ordered, named columns of [`Cell`]s.
///
/// In an iteration table the first column is `iter`, row 0 is the start, and rejected steps have
/// rows too. It holds no times, so the same run always gives the same table.
///
/// `Display` gives aligned text with 7 significant digits. In an iteration table it also drops
/// digits at rounding level: those more than 15 places below the largest value so far in their
/// column, or below 1 if that is smaller. `{:.N}` shows N significant digits and drops nothing.
/// JSON and CSV keep every bit.
///
/// ```
/// use dualmin::Table;
///
/// let mut table = Table::new(["iter", "x"]);
/// table.push([0_u64.into(), 2.0.into()]);
/// table.push([1_u64.into(), (1.0 / 3.0).into()]);
/// assert_eq!(format!("{table:.3}"), "iter  x\n   0  2\n   1  0.333");
/// assert_eq!(Table::from_json(&table.to_json())?, table);
/// # Ok::<(), dualmin::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    columns: Vec<Cow<'static, str>>,
    /// Row after row.
    cells: Vec<Cell>,
}

impl Table {
    /// A table with these columns and no rows. A name is a `&'static str` or a `String`.
    pub fn new(columns: impl IntoIterator<Item = impl Into<Cow<'static, str>>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), cells: Vec::new() }
    }

    /// Adds a row. Cells that are missing at its end are [`Cell::Empty`].
    ///
    /// # Panics
    /// If the row has more cells than the table has columns.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Cell>) {
        // One allocation then serves most small runs.
        const FIRST_CELLS: usize = 256;
        if self.cells.capacity() == 0 {
            self.cells.reserve(FIRST_CELLS);
        }
        let end = self.cells.len() + self.columns.len();
        self.cells.extend(row);
        assert!(self.cells.len() <= end, "the row has more cells than the table has columns");
        self.cells.resize_with(end, || Cell::Empty);
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.rows().len()
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// The columns' names, in order.
    pub fn columns(&self) -> impl ExactSizeIterator<Item = &str> {
        self.columns.iter().map(|name| &**name)
    }

    /// The rows, in order.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &[Cell]> + DoubleEndedIterator + Clone {
        self.cells.chunks_exact(self.columns.len().max(1))
    }

    /// The cell of this row in this column.
    ///
    /// Of two columns with one name, as when a variable is called `f`, the later one is meant.
    pub fn get(&self, row: usize, column: &str) -> Option<&Cell> {
        Some(&self.rows().nth(row)?[self.position(column)?])
    }

    /// The numbers in this column, with NaN where a cell holds none.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let index = self.position(name)?;
        Some(self.rows().map(|row| row[index].number().unwrap_or(f64::NAN)).collect())
    }

    /// The `first` and `last` rows, with a row of `...` for those between them.
    #[must_use]
    pub fn abridged(&self, first: usize, last: usize) -> Self {
        if self.len() <= first.saturating_add(last).saturating_add(1) {
            return self.clone();
        }
        let mut short = Self::new(self.columns.iter().cloned());
        self.rows().take(first).for_each(|row| short.push(row.iter().cloned()));
        short.push(["...".into()]);
        self.rows().skip(self.len() - last).for_each(|row| short.push(row.iter().cloned()));
        short
    }

    fn position(&self, column: &str) -> Option<usize> {
        self.columns.iter().rposition(|name| name == column)
    }

    /// Whether each column follows one quantity through a run, and so has one scale.
    fn is_iteration_table(&self) -> bool {
        self.columns().next() == Some(ITER)
    }

    /// Adds a row read from a file, where a wrong length is the file's fault.
    fn push_loaded(&mut self, row: Vec<Cell>) -> Result<()> {
        if row.len() != self.columns.len() || row.is_empty() {
            return Err(Error::format(format!(
                "row {} of the table has {} cells for {} columns: the file is cut or damaged",
                self.len(),
                row.len(),
                self.columns.len()
            )));
        }
        self.push(row);
        Ok(())
    }
}

/// Raises a column's scale to this cell's size. The scale stops at 1, so that a huge value at a far
/// start does not make ordinary ones look like rounding.
fn raise_scale(scale: &mut f64, cell: &Cell) {
    if let Cell::Number(value) = cell
        && value.is_finite()
    {
        *scale = scale.max(value.abs().min(1.0));
    }
}
