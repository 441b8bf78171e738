//! `dualmin fit`: a model's parameters and their standard errors, from a data file.

mod picture;
mod problem;

use crate::arguments::{Limits, positive, with_limits};
use crate::input::{Variables, formula_text};
use crate::output::{Output, Report, number, numbers};
use crate::watch::Progress;
use crate::{Result, data};
use dualmin::{Fit, Fitter, Loss};
use problem::{Problem, Weighting};
use serde_json::{Value, json};
use std::path::PathBuf;

/// Fit a model to a data file by least squares
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dualmin fit 'y = a*(1-exp(-k*t))' data.csv --start a=500,k=1e-4
  dualmin fit 'log(y) = a - k*t' data.txt --start a=1,k=1 --skip 3 --columns t,y
  dualmin fit 'y = a*x^b' - --start a=1,b=1 --sigma dy --box b=0:3 < data.csv

A name is a parameter if it is in --start, and otherwise a column. `time`
matches a header such as `Time (s)`. The separator, the decimal mark and the
encoding are found from the file.")]
pub struct FitCommand {
    /// The model as `observed = predicted`, or @FILE
    formula: String,
    /// The data, or - for standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    /// The parameters and their first guesses
    #[arg(long, value_name = "NAME=VALUE,...")]
    start: Vec<String>,
    /// Bounds on the parameters; equal bounds fix one
    #[arg(long = "box", value_name = "NAME=LOW:HIGH,...")]
    bounds: Vec<String>,
    /// Relative weights of the squared residuals: a column, or a formula such as 1/y^2
    #[arg(long, value_name = "FORMULA")]
    weights: Option<String>,
    /// Known standard deviations of the observations: a column, or a formula
    #[arg(long, value_name = "FORMULA", conflicts_with = "weights")]
    sigma: Option<String>,
    /// A loss that gives outliers less say
    #[arg(long, requires = "loss_scale")]
    loss: Option<RobustLoss>,
    /// The size of weighted residual past which --loss takes effect
    #[arg(long, value_name = "SIZE", requires = "loss", value_parser = positive)]
    loss_scale: Option<f64>,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten, next_help_heading = "Data file")]
    format: data::Format,
    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum RobustLoss {
    Huber,
    SoftL1,
    Cauchy,
}

impl FitCommand {
    pub fn run(self) -> Result<bool> {
        let text = formula_text(&self.formula)?;
        let parameters = Variables::parse("--start", &self.start)?;
        let (names, start) = (parameters.names(), parameters.point()?);
        let bounds = Variables::parse("--box", &self.bounds)?.bounds_for(&names)?;
        let destination = self.output.open()?;
        let weighting = match (&self.weights, &self.sigma) {
            (Some(formula), _) => Some((Weighting::Weights, formula.trim())),
            (_, formula) => formula.as_ref().map(|formula| (Weighting::Sigma, formula.trim())),
        };
        let problem = Problem::load(&text, &names, weighting, &self.file, &self.format)?;

        let fit = {
            let mut progress = Progress::new();
            let fitter = Fitter::curve(&problem, &problem.columns(), problem.observed());
            let fitter = match &problem.weights {
                Some((Weighting::Weights, weights)) => fitter.weights(weights),
                Some((Weighting::Sigma, sigmas)) => fitter.sigmas(sigmas),
                None => fitter,
            };
            let fitter = fitter.names(&names).bounds(&bounds).loss(self.loss());
            with_limits!(fitter, self.limits)
                .on_row(|table| progress.show_row(table, "f"))
                .run(&start)?
        };

        let notes = problem.notes(&fit);
        let remarks: String = notes.iter().map(|note| format!("\nnote: {note}")).collect();
        let report = Report {
            claim: ("converged", fit.converged()),
            variables: &names,
            status: fit.status().name(),
            message: fit.message(),
            json: to_json(&fit, &names, &problem.data, &notes),
            text: format!("{fit}\nrows                     {}{remarks}", problem.data.rows()),
            table: fit.table(),
        };
        destination.deliver(report, || Ok(picture::draw(&problem, &text, fit.x())))
    }

    fn loss(&self) -> Loss {
        match self.loss.zip(self.loss_scale) {
            None => Loss::Squares,
            Some((RobustLoss::Huber, scale)) => Loss::Huber(scale),
            Some((RobustLoss::SoftL1, scale)) => Loss::SoftL1(scale),
            Some((RobustLoss::Cauchy, scale)) => Loss::Cauchy(scale),
        }
    }
}

fn to_json(fit: &Fit, names: &[&str], data: &data::Data, notes: &[String]) -> Value {
    let named = |positions: &[usize]| positions.iter().map(|&j| names[j]).collect::<Vec<_>>();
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
        "notes": notes,
    })
}
