//! What `--plot` draws for a run with constraints.

use super::Constraints;
use crate::minimize::{Problem, method_name};
use dualmin::plot::Plot;
use dualmin::{Cell, Equations, Objective, Run, VectorFunction};

/// The most constraints whose boundaries are drawn, each in a colour of its own.
const MOST_BOUNDARIES: usize = 5;

impl Constraints {
    /// The run's progress, under its path across the feasible region if there are two variables.
    pub fn plot(&self, g: &Equations, problem: &Problem, run: &Run) -> Plot {
        let column = |name| run.table().column(name).unwrap_or_default();
        let progress = |title| {
            let gaps = column("f").into_iter().map(|value| (value - run.value()).abs());
            let plot = Plot::new(title, "iteration", "").log_y().history("|f - last f|", gaps);
            plot.history("violation", column("violation"))
                .history("optimality", column("optimality"))
        };
        let [x, y] = problem.names[..] else { return progress(&problem.text) };
        let area = [0, 1].map(|j| view(run, j, problem.bounds[j]));
        let mut map = Plot::new(&problem.text, x, y);
        let has_equality = self.ranges.iter().any(|(low, high)| low == high);
        if self.ranges.iter().any(|(low, high)| low < high) {
            let label = if has_equality { "the inequalities hold" } else { "feasible" };
            map = map.region(label, area, |x, y| {
                let mut rows = g.eval(&[x, y]).into_iter().zip(&self.ranges);
                rows.all(|(value, &(low, high))| low == high || (low..=high).contains(&value))
            });
        }
        map = map.contours(area, |x, y| problem.f.eval(&[x, y]));
        // The shading shows the inequalities too, so equalities have the first claim to a line.
        let mut drawn: Vec<_> = self.typed.iter().collect();
        drawn.sort_by_key(|(_, rows)| self.ranges[rows.start].0 < self.ranges[rows.start].1);
        for (text, rows) in drawn.into_iter().take(MOST_BOUNDARIES) {
            map = map.zero_curve(text, area, |x, y| {
                let values = g.eval(&[x, y]);
                let margin = |row: usize| match (values[row], self.ranges[row]) {
                    (value, (low, high)) if low == high => value - low,
                    (value, (low, high)) => (value - low).min(high - value),
                };
                rows.clone().map(margin).reduce(f64::min).unwrap_or(f64::NAN)
            });
        }
        map.path(method_name(run), run.table()).above(progress(""))
    }
}

/// A range around one variable's iterates, within its bounds. Those far beyond the start and the
/// answer are left out, since one wild step would shrink the rest to a dot.
fn view(run: &Run, variable: usize, bounds: (f64, f64)) -> (f64, f64) {
    let cells = run.table().rows().filter_map(|row| row.get(variable + 1).and_then(Cell::number));
    let (path, last) = (cells.collect::<Vec<_>>(), run.x()[variable]);
    let ends = path.first().map_or(0.0, |first| first.abs()).max(last.abs());
    let size = if ends == 0.0 { 1.0 } else { ends };
    let near = path.iter().filter(|x| x.abs() <= 4.0 * size);
    let (low, high) = near.fold((last, last), |(low, high), &x| (low.min(x), high.max(x)));
    let margin = 0.6 * size.max(high - low);
    ((low - margin).max(bounds.0), (high + margin).min(bounds.1))
}
