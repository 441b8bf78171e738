//! The data and the fitted curve, above the residuals.

use super::problem::Problem;
use dualmin::Model;
use dualmin::plot::Plot;

/// More dots than this would only make the file heavy.
const MAX_DOTS: usize = 2000;

pub fn draw(problem: &Problem, title: &str, parameters: &[f64]) -> Plot {
    let data = &problem.data;
    let inputs: Vec<_> =
        (0..data.columns.len()).filter(|k| problem.predicted.uses(parameters.len() + k)).collect();
    let only_input =
        inputs.first().copied().filter(|_| inputs.len() == 1 && problem.subtracted.is_none());
    let across = |row: usize| only_input.map_or(data.line_of(row) as f64, |k| data.columns[k][row]);
    let x_label = only_input.map_or("line", |k| &data.titles[k]);

    let stride = data.rows().div_ceil(MAX_DOTS);
    let shown = (0..data.rows()).step_by(stride);
    let label = if stride == 1 { "data".into() } else { format!("data, 1 row in {stride}") };
    let range = (0..data.rows())
        .map(across)
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)));

    let (observed, predicted) =
        (|row: usize| problem.observed()[row], |row| problem.predict(parameters, row));
    let residuals = shown.clone().map(|row| (across(row), observed(row) - predicted(row)));
    let lower = |title| {
        Plot::new(title, x_label, "residual")
            .points("", residuals)
            .line("", [(range.0, 0.0), (range.1, 0.0)])
    };
    if problem.subtracted.is_some() {
        return lower(title);
    }
    let upper = Plot::new(title, x_label, &problem.label)
        .points(&label, shown.clone().map(|row| (across(row), observed(row))));
    let upper = match only_input {
        // The model reads one column, so the others may hold anything.
        Some(_) => {
            upper.curve("fit", range, |x| problem.eval(parameters, &vec![x; data.columns.len()]))
        }
        None => upper.points("fit", shown.map(|row| (across(row), predicted(row)))),
    };
    upper.above(lower(""))
}
