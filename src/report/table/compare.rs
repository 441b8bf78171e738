//! Comparing two tables within a tolerance.

use super::{Cell, Table, raise_scale};
use std::fmt;

/// The first place where two tables differ. It prints as a sentence with both values.
#[derive(Clone, Debug, PartialEq)]
pub struct Difference {
    row: Option<usize>,
    column: Option<String>,
    message: String,
}

impl Difference {
    /// The row, counted from 0, unless the headers differ.
    pub fn row(&self) -> Option<usize> {
        self.row
    }

    /// The column's name, unless a whole row is missing or extra.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Difference {}

impl Table {
    /// Checks this table against an `expected` one, and names the first cell that differs.
    ///
    /// Names, counts and text must be equal, and NaN equals NaN. Numbers may differ by `tolerance`
    /// times their size. In an iteration table that size is at least the column's largest expected
    /// value (or 1, if that is smaller), so that values which have fallen to rounding level agree.
    pub fn compare(&self, expected: &Self, tolerance: f64) -> Result<(), Difference> {
        self.compare_headers(expected)?;
        let mut scales = vec![0.0; self.columns.len()];
        if expected.is_iteration_table() {
            for row in expected.rows() {
                scales.iter_mut().zip(row).for_each(|(scale, cell)| raise_scale(scale, cell));
            }
        }
        for (row, (found, wanted)) in self.rows().zip(expected.rows()).enumerate() {
            let differs = |&j: &usize| !agree(&found[j], &wanted[j], tolerance, scales[j]);
            if let Some(j) = (0..found.len()).find(differs) {
                let (name, found, wanted) = (&self.columns[j], quote(&found[j]), quote(&wanted[j]));
                let message =
                    format!("row {row}, column {name:?}: found {found}, expected {wanted}");
                return Err(Difference { row: Some(row), column: Some(name.to_string()), message });
            }
        }
        let (found, wanted) = (self.len(), expected.len());
        if found == wanted {
            return Ok(());
        }
        let row = found.min(wanted);
        let message = format!("row {row}: found {found} rows, expected {wanted}");
        Err(Difference { row: Some(row), column: None, message })
    }

    fn compare_headers(&self, expected: &Self) -> Result<(), Difference> {
        let (found, wanted) = (&self.columns, &expected.columns);
        let Some(j) = (0..found.len().max(wanted.len())).find(|&j| found.get(j) != wanted.get(j))
        else {
            return Ok(());
        };
        let column = wanted.get(j).or(found.get(j)).map(|name| name.to_string());
        let [found, wanted] = [found, wanted]
            .map(|names| names.get(j).map_or("no column".into(), |name| format!("{name:?}")));
        let message = format!("header, column {}: found {found}, expected {wanted}", j + 1);
        Err(Difference { row: None, column, message })
    }
}

fn agree(found: &Cell, wanted: &Cell, tolerance: f64, scale: f64) -> bool {
    let both_counts = matches!((found, wanted), (Cell::Int(_), Cell::Int(_)));
    match (found.number(), wanted.number()) {
        (Some(a), Some(b)) if a.is_finite() && b.is_finite() && !both_counts => {
            a == b || (a - b).abs() <= tolerance * a.abs().max(b.abs()).max(scale)
        }
        (Some(a), Some(b)) if a.is_nan() => b.is_nan(),
        _ => found == wanted,
    }
}

fn quote(cell: &Cell) -> String {
    match cell {
        Cell::Empty => "an empty cell".into(),
        Cell::Int(count) => count.to_string(),
        Cell::Number(value) => format!("{value:?}"),
        Cell::Text(text) => format!("{text:?}"),
    }
}
