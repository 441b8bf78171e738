//! A fit's report, for a person and as JSON.

use super::problem::{Problem, Weighting};
use crate::output::{number, numbers};
use dualmin::{Cell, Fit, Status, Table};
use serde_json::{Value, json};

/// At this correlation, fixing one parameter would shrink the other's error sevenfold.
const STRONG_CORRELATION: f64 = 0.99;
/// How many correlated pairs are named.
const MOST_PAIRS: usize = 3;

pub struct Summary<'a> {
    problem: &'a Problem,
    fit: &'a Fit,
    level: f64,
    intervals: Vec<Option<(f64, f64)>>,
    r_squared: Option<f64>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

impl<'a> Summary<'a> {
    pub fn new(problem: &'a Problem, fit: &'a Fit, level: f64) -> Self {
        let names = &problem.parameters;
        let rival = fit.rival().map(|x| {
            let entry = |(name, &x): (&String, &f64)| format!("{name}={:.7}", Cell::Number(x));
            let values: Vec<_> = names.iter().zip(x).map(entry).collect();
            format!(
                "a different curve, such as an alias, fits about as well: --start {}; --box can rule one out",
                values.join(",")
            )
        });
        Self {
            problem,
            fit,
            level,
            intervals: fit.confidence_intervals(level),
            r_squared: r_squared(problem, fit),
            notes: problem.data.notes.iter().cloned().chain(failing_line(problem, fit)).collect(),
            warnings: rival.into_iter().chain(correlated(fit, names)).collect(),
        }
    }

    pub fn text(&self) -> String {
        let mut text =
            format!("{}\nrows                     {}", self.fit, self.problem.data.rows());
        if let Some(r_squared) = self.r_squared {
            text += &format!("\nR²                       {r_squared:.6}");
        }
        if let Some(aic) = self.fit.aic() {
            text += &format!("\nAIC                      {aic:.2}");
        }
        let mut table =
            Table::new([format!("{} interval", percent(self.level)), "from".into(), "to".into()]);
        for (name, interval) in self.problem.parameters.iter().zip(&self.intervals) {
            if let &Some((low, high)) = interval {
                table.push([name.clone().into(), Cell::Number(low), Cell::Number(high)]);
            }
        }
        if !table.is_empty() {
            text += &format!("\n\n{table}");
            text.extend((self.notes.len() + self.warnings.len() > 0).then_some('\n'));
        }
        text.extend(self.notes.iter().map(|note| format!("\nnote: {note}")));
        text.extend(self.warnings.iter().map(|warning| format!("\nwarning: {warning}")));
        text
    }

    pub fn json(&self) -> Value {
        let Self { fit, problem: Problem { parameters: names, data, .. }, .. } = self;
        let named = |positions: &[usize]| positions.iter().map(|&j| &names[j]).collect::<Vec<_>>();
        let row = |i: usize| (0..names.len()).map(|j| fit.covariance(i, j)).collect::<Vec<_>>();
        json!({
            "x": numbers(fit.x()),
            "standard_errors": fit.standard_errors(),
            "covariance": (0..names.len()).map(row).collect::<Vec<_>>(),
            "rss": number(fit.rss()),
            "value": number(fit.value()),
            "degrees_of_freedom": fit.degrees_of_freedom(),
            "rank": fit.rank(),
            "undetermined": named(fit.undetermined()),
            "at_bounds": named(fit.at_bounds()),
            "iterations": fit.iterations(),
            "rows": data.rows(),
            "incomplete_rows": data.incomplete_rows,
            "notes": self.notes,
            "warnings": self.warnings,
            "confidence": self.level,
            "confidence_intervals": self.intervals,
            "r_squared": self.r_squared,
            "aic": fit.aic(),
            "searched": fit.searched(),
            "rival": fit.rival(),
        })
    }
}

/// 0.95 as `95%`.
pub fn percent(level: f64) -> String {
    format!("{}%", (level * 1e8).round() / 1e6)
}

/// The share of the weighted observations' variance about their mean that the model explains.
fn r_squared(problem: &Problem, fit: &Fit) -> Option<f64> {
    let weight = |row: usize| match &problem.weights {
        None => 1.0,
        Some((Weighting::Weights, weights)) => weights[row],
        Some((Weighting::Sigma, sigmas)) => 1.0 / (sigmas[row] * sigmas[row]),
    };
    let sum = |term: &dyn Fn(f64) -> f64| -> f64 {
        problem.observed().iter().enumerate().map(|(row, &y)| weight(row) * term(y)).sum()
    };
    let mean = sum(&|y| y) / sum(&|_| 1.0);
    let varies = problem.observed().iter().any(|&y| y != problem.observed()[0]);
    Some(1.0 - fit.rss() / sum(&|y| (y - mean) * (y - mean)))
        .filter(|share| varies && share.is_finite())
}

/// Where the model fails, if the fit could not start.
fn failing_line(problem: &Problem, fit: &Fit) -> Option<String> {
    let rows = if fit.status() == Status::NotFiniteAtStart { problem.data.rows() } else { 0 };
    let row = (0..rows).find(|&row| !problem.predict(fit.x(), row).is_finite())?;
    Some(format!("the model is not finite on line {}", problem.data.line_of(row)))
}

fn correlated(fit: &Fit, names: &[String]) -> Option<String> {
    let pairs = (0..names.len()).flat_map(|j| (0..j).map(move |i| (i, j)));
    let mut strong: Vec<_> = pairs
        .filter_map(|(i, j)| Some((fit.correlation(i, j)?, i, j)))
        .filter(|pair| pair.0.abs() >= STRONG_CORRELATION)
        .collect();
    strong.sort_by(|a, b| b.0.abs().total_cmp(&a.0.abs()));
    let pair = |&(value, i, j): &(f64, usize, usize)| {
        format!("{} with {} ({value:.4})", names[i], names[j])
    };
    let mut named: Vec<_> = strong.iter().take(MOST_PAIRS).map(pair).collect();
    named.extend(
        (strong.len() > MOST_PAIRS).then(|| format!("and {} more", strong.len() - MOST_PAIRS)),
    );
    (!named.is_empty()).then(|| {
        format!(
            "strongly correlated, so known far better together than apart: {}",
            named.join(", ")
        )
    })
}

/// A row for each that was fitted: its line in the file, its columns, the fitted value and the residual.
pub fn residual_table(problem: &Problem, fit: &Fit) -> Table {
    let data = &problem.data;
    let names = data.names.iter().map(String::as_str);
    let mut table = Table::new(
        ["line"].into_iter().chain(names).chain(["fitted", "residual"]).map(String::from),
    );
    for (row, &residual) in fit.residuals().iter().enumerate() {
        let predicted = problem.observed()[row] - residual;
        let fitted =
            if problem.subtracted.is_some() { Cell::Empty } else { Cell::Number(predicted) };
        let columns = data.row(row).map(Cell::Number);
        let results = [fitted, Cell::Number(residual)];
        table.push([data.line_of(row).into()].into_iter().chain(columns).chain(results));
    }
    table
}
