//! What `--plot` draws for `minimize`, `compare` and `root`.

use crate::sense::Sense;
use dualmin::plot::Plot;
use dualmin::{Cell, Equations, Objective, Table, VectorFunction};

/// A labelled iteration table.
pub type Labelled<'a> = (&'a str, &'a Table);

const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// The runs on the function's graph or contours, if it has one or two variables, and their values.
pub fn minimization(
    title: &str,
    f: &impl Objective,
    names: &[&str],
    bounds: &[(f64, f64)],
    runs: &[Labelled],
    sense: Sense,
) -> Plot {
    let value = |table: &Table| costs(table, sense);
    let view = |runs, column, bounds| view(runs, column, bounds, sense);
    let (map, label) = match *names {
        [x] => {
            let map =
                Plot::new(title, x, "f").curve("f", view(runs, 1, bounds[0]), |x| f.eval(&[x]));
            // The one variable and the value are the table's first two columns, as for a path.
            (Some(map), "")
        }
        [x, y] => {
            let area = [view(runs, 1, bounds[0]), view(runs, 2, bounds[1])];
            (Some(Plot::new(title, x, y).contours(area, |x, y| f.eval(&[x, y]))), "")
        }
        _ => (None, title),
    };

    // A logarithm shows the rate of convergence only for what tends to 0.
    let values = || runs.iter().flat_map(|run| value(run.1)).filter(|value| value.is_finite());
    let lowest = values().fold(f64::INFINITY, f64::min);
    let tends_to_0 = lowest >= 0.0 && values().any(|value| lowest <= 1e-12 * value);
    let (floor, y_label) = match (sense, tends_to_0) {
        (Sense::Minimum, true) => (0.0, "f"),
        (Sense::Minimum, false) => (lowest, "f - lowest f"),
        (Sense::Maximum, true) => (0.0, "-f"),
        (Sense::Maximum, false) => (lowest, "highest f - f"),
    };
    let mut history = Plot::new(label, "iteration", y_label).log_y();
    for (method, table) in runs {
        history = history.history(method, value(table).iter().map(|value| value - floor));
    }
    // One slow method must not squeeze the others against the axis.
    let mut lengths: Vec<_> = runs.iter().map(|run| run.1.len()).collect();
    lengths.sort_unstable();
    let room = 4 * lengths[lengths.len() / 2];
    if lengths[lengths.len() - 1] > room {
        history = history.x_range((0.0, room as f64));
    }
    stack(map, runs, history)
}

/// Newton's path on the equation's graph, the zero curves or the complex plane, and its residuals.
///
/// `equations` is `None` for complex variables.
pub fn root(
    texts: &[String],
    equations: Option<&Equations>,
    names: &[&str],
    table: &Table,
) -> Plot {
    let (title, runs) = (texts.join(", "), [("Newton", table)]);
    let area = || [1, 2].map(|column| view(&runs, column, UNBOUNDED, Sense::Minimum));
    let residuals = table.column("residual").unwrap_or_default();
    let history = |title| {
        Plot::new(title, "iteration", "residual").log_y().history("Newton", residuals.clone())
    };
    let map = match (equations, names) {
        (Some(f), [name]) => {
            let (range, f) = (view(&runs, 1, UNBOUNDED, Sense::Minimum), |x: f64| f.eval(&[x])[0]);
            let iterates = numbers(table, 1).map(|x| (x, f(x)));
            let graph = Plot::new(&title, name, "f").curve("f", range, f).steps("Newton", iterates);
            return graph.above(history(""));
        }
        (Some(f), [x, y]) => {
            texts.iter().enumerate().fold(Plot::new(&title, x, y), |map, (i, text)| {
                map.zero_curve(text, area(), |x, y| f.eval(&[x, y])[i])
            })
        }
        (None, [z]) => Plot::new(&title, &format!("re {z}"), &format!("im {z}")),
        _ => return history(&title),
    };
    stack(Some(map), &runs, history(""))
}

fn stack(map: Option<Plot>, runs: &[Labelled], history: Plot) -> Plot {
    let Some(map) = map else { return history };
    runs.iter().fold(map, |map, (label, table)| map.path(label, table)).above(history)
}

fn numbers(table: &Table, column: usize) -> impl Iterator<Item = f64> {
    table.rows().filter_map(move |row| row.get(column).and_then(Cell::number))
}

/// Each row's residual or value, signed so that less is better.
fn costs(table: &Table, sense: Sense) -> Vec<f64> {
    let values = table.column("residual").or_else(|| table.column("f")).unwrap_or_default();
    values.iter().map(|value| sense.sign() * value).collect()
}

/// A range around one variable's iterates, within its bounds. Iterates worse than the start are
/// left out, since one wild step would shrink the rest to a dot.
fn view(runs: &[Labelled], column: usize, bounds: (f64, f64), sense: Sense) -> (f64, f64) {
    let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
    for (_, table) in runs {
        let values = costs(table, sense);
        for (x, _) in
            numbers(table, column).zip(&values).filter(|(_, v)| v.total_cmp(&values[0]).is_le())
        {
            (low, high) = (low.min(x), high.max(x));
        }
    }
    let size = low.abs().max(high.abs());
    let margin = if size == 0.0 { 1.0 } else { 0.4 * size };
    ((low - margin).max(bounds.0), (high + margin).min(bounds.1))
}
