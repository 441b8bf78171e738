//! `dualmin fit`: a model's parameters and their standard errors, from a data file.

mod names;
mod picture;
mod problem;
mod summary;

use crate::arguments::{Limits, positive, with_limits};
use crate::input::{Entry, Variables, formula_text};
use crate::output::{Output, Report};
use crate::source::Source;
use crate::watch::Progress;
use crate::{Result, data, files};
use dualmin::{Fitter, Loss};
use problem::{Problem, Weighting};
use std::path::{Path, PathBuf};
use summary::Summary;

/// Fit a model to a data file by least squares
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dualmin fit 'y = a*sin(w*t+p)+c' data.xlsx
  dualmin fit 'y = a*(1-exp(-k*t))' data.csv --start a=500,k=1e-4
  dualmin fit 'log(y) = a - k*t' data.txt --start a=1,k=1 --skip 3 --columns t,y
  dualmin fit 'y = a*x^b' - --start a=1,b=1 --sigma dy --box b=0:3 < data.csv

Without --start, every name that is no column is a parameter, and a search finds
its start. With it, every other name is a column. `time` matches a header such
as `Time (s)`. The separator, the decimal mark and the encoding are found from
the file.")]
pub struct FitCommand {
    /// The model as `observed = predicted`, or @FILE
    formula: String,
    /// The data, or - for standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    /// The parameters and their first guesses; k=? searches for one
    #[arg(long, value_name = "NAME=VALUE,...")]
    start: Vec<String>,
    /// Look for a better fit than the one that the start leads to
    #[arg(long)]
    search: bool,
    /// Do not search even if the start ends on a plateau, runs away or overflows
    #[arg(long, conflicts_with = "search", requires = "start")]
    no_search: bool,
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
    /// The level of the confidence intervals, and of the band in the plot
    #[arg(long, value_name = "LEVEL", default_value = "0.95", value_parser = level)]
    confidence: f64,
    /// Save each row with its fitted value and residual as .csv
    #[arg(long, value_name = "FILE")]
    residuals: Option<PathBuf>,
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
        let started = Variables::parse("--start", &self.start)?;
        let guess =
            |entry: &Entry| (entry.value != "?").then(|| entry.finite(entry.value)).transpose();
        let mut start = started.entries.iter().map(guess).collect::<Result<Vec<_>>>()?;
        let ranges = Variables::parse("--box", &self.bounds)?;
        self.residuals.iter().try_for_each(|path| self.check_residuals_file(path))?;
        self.output.check_spares(Some(&self.file))?;
        let destination = self.output.open()?;
        let weighting = match (&self.weights, &self.sigma) {
            (Some(formula), _) => Some((Weighting::Weights, formula.trim())),
            (_, formula) => formula.as_ref().map(|formula| (Weighting::Sigma, formula.trim())),
        };
        let source = Source { file: &self.file, format: &self.format };
        let problem = Problem::load(&text, &started.names(), weighting, source)?;
        let names: Vec<_> = problem.parameters.iter().map(String::as_str).collect();
        let bounds = ranges.bounds_for(&names)?;
        start.resize(names.len(), None);

        let fit = {
            let mut progress = Progress::new();
            let fitter = Fitter::curve(&problem, &problem.data.slices(), problem.observed());
            let fitter = match &problem.weights {
                Some((Weighting::Weights, weights)) => fitter.weights(weights),
                Some((Weighting::Sigma, sigmas)) => fitter.sigmas(sigmas),
                None => fitter,
            };
            let fitter = fitter.names(&names).bounds(&bounds).loss(self.loss());
            let fitter =
                if self.search || self.no_search { fitter.search(self.search) } else { fitter };
            with_limits!(fitter, self.limits)
                .on_row(|table| progress.show_row(table, "f"))
                .find(&start)?
        };

        let summary = Summary::new(&problem, &fit, self.confidence);
        let report = Report {
            claim: ("converged", fit.converged()),
            variables: &names,
            status: fit.status().name(),
            message: fit.message(),
            json: summary.json(),
            text: summary.text(),
            table: fit.table(),
        };
        let holds = destination
            .deliver(report, || Ok(picture::draw(&problem, &text, &fit, self.confidence)));
        if let Some(path) = &self.residuals {
            files::write_whole(path, &summary::residual_table(&problem, &fit).to_csv())?;
        }
        holds
    }

    fn check_residuals_file(&self, path: &Path) -> Result<()> {
        let is_same = |other: &Path| files::is_same(path, other);
        let fault = if !path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")) {
            "the name must end in .csv"
        } else if is_same(&self.file) {
            "that is the data file"
        } else if self.output.table.as_deref().is_some_and(is_same) {
            "--table writes that file"
        } else {
            return files::check_destination(path);
        };
        Err(format!("--residuals {}: {fault}", path.display()).into())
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

fn level(text: &str) -> Result<f64, &'static str> {
    let share = match text.strip_suffix('%') {
        Some(percent) => positive(percent).map(|percent| percent / 100.0),
        None => positive(text),
    };
    share.ok().filter(|&share| share < 1.0).ok_or("expected a level such as 0.95 or 99%")
}
