//! Series that come from a run.

use super::chart::{Plot, grid};
use crate::{Cell, Table};

impl Plot {
    /// Adds the path of a run: the first two variables of its iteration table.
    pub fn path(self, label: &str, table: &Table) -> Self {
        let number = |cell: Option<&Cell>| cell.and_then(Cell::number).unwrap_or(f64::NAN);
        self.steps(label, table.rows().map(|row| (number(row.get(1)), number(row.get(2)))))
    }

    /// Adds one value an iteration, such as `table.column("f")` or an error, from iteration 0.
    /// With [`log_y`](Self::log_y), its slope shows the rate of convergence.
    pub fn history(self, label: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.steps(label, values.into_iter().enumerate().map(|(k, value)| (k as f64, value)))
    }

    /// Adds the quadratic model of a function around `x`, as far as `radius` on each side, from
    /// the function's `[value, slope, curvature]` there.
    pub fn quadratic_model(self, label: &str, x: f64, taylor: [f64; 3], radius: f64) -> Self {
        const PIECES: usize = 100;
        let [value, slope, curvature] = taylor;
        let model = |d: f64| (x + d, value + d * (slope + 0.5 * curvature * d));
        self.line(label, grid((-radius, radius), PIECES).map(model))
    }
}
