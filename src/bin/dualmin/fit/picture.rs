//! The data and the fitted curve with its confidence band, above the residuals.

use super::problem::Problem;
use super::summary::percent;
use dualmin::num_dual::Dual64;
use dualmin::plot::Plot;
use dualmin::{Fit, Model};

/// More dots than this would only make the file heavy.
const MAX_DOTS: usize = 2000;
const BAND_PIECES: usize = 300;

pub fn draw(problem: &Problem, title: &str, fit: &Fit, level: f64) -> Plot {
    let (data, parameters) = (&problem.data, fit.x());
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
            let row = |x: f64| vec![x; data.columns.len()];
            let upper = upper.curve("fit", range, |x| problem.eval(parameters, &row(x)));
            let places = (0..=BAND_PIECES).map(|i| {
                let share = i as f64 / BAND_PIECES as f64;
                range.0 * (1.0 - share) + range.1 * share
            });
            match band(problem, fit, level, places.map(|x| (x, row(x)))) {
                Some(edges) => upper.line(&format!("{} confidence band", percent(level)), edges),
                None => upper,
            }
        }
        None => upper.points("fit", shown.map(|row| (across(row), predicted(row)))),
    };
    upper.above(lower(""))
}

/// The two edges of the curve's confidence band, by the delta method, with a gap between them.
fn band(
    problem: &Problem,
    fit: &Fit,
    level: f64,
    rows: impl Iterator<Item = (f64, Vec<f64>)>,
) -> Option<Vec<(f64, f64)>> {
    let (x, errors) = (fit.x(), fit.standard_errors());
    let free: Vec<_> = (0..x.len()).filter(|j| !fit.at_bounds().contains(j)).collect();
    let covariances = free.iter().flat_map(|&i| free.iter().map(move |&j| fit.covariance(i, j)));
    let covariance: Vec<f64> = covariances.collect::<Option<_>>()?;
    let (low, high) = fit.confidence_intervals(level)[*free.first()?]?;
    let factor = Some((high - low) / 2.0 / errors[free[0]]?).filter(|factor| factor.is_finite())?;
    let edges = |(place, row): (f64, Vec<f64>)| {
        let row_of_duals: Vec<_> = row.iter().map(|&value| Dual64::from(value)).collect();
        let slope = |&j: &usize| {
            let moved: Vec<_> =
                (0..x.len()).map(|k| Dual64::new(x[k], f64::from(k == j))).collect();
            problem.eval(&moved, &row_of_duals).eps
        };
        let slopes: Vec<_> = free.iter().map(slope).collect();
        let products = slopes.iter().flat_map(|a| slopes.iter().map(move |b| a * b));
        let variance: f64 = products.zip(&covariance).map(|(product, entry)| product * entry).sum();
        let (middle, reach) = (problem.eval(x, &row), factor * variance.sqrt());
        ((place, middle - reach), (place, middle + reach))
    };
    let (lower, upper): (Vec<_>, Vec<_>) = rows.map(edges).unzip();
    Some([lower, vec![(f64::NAN, f64::NAN)], upper].concat())
}
