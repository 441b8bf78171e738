//! An equation joined to the columns of a file.

use crate::data::{self, Data, Format};
use crate::{Result, output};
use dualmin::{Cell, Fit, Formula, Model, Objective, Real, Status};
use std::collections::HashSet;
use std::fs::File;
use std::io::{IsTerminal, stdin};
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    Weights,
    Sigma,
}

/// Its formulas are functions of the parameters and then the columns.
pub struct Problem {
    pub predicted: Formula,
    /// The other side, if that has parameters too. The observations are then zero.
    pub subtracted: Option<Formula>,
    /// The observed side, as typed.
    pub label: String,
    pub data: Data,
    pub weights: Option<(Weighting, Vec<f64>)>,
    observed: Vec<f64>,
}

impl Model for Problem {
    fn eval<D: Real>(&self, parameters: &[D], row: &[D]) -> D {
        let x = [parameters, row].concat();
        let predicted = self.predicted.eval(&x);
        self.subtracted.as_ref().map_or(predicted, |other| predicted - other.eval(&x))
    }
}

impl Problem {
    pub fn load(
        equation: &str,
        parameters: &[&str],
        weighting: Option<(Weighting, &str)>,
        file: &Path,
        format: &Format,
    ) -> Result<Self> {
        let n = parameters.len();
        let variables = variables(equation, parameters, weighting.map_or("", |(_, text)| text))?;
        let has_parameters = |formula: &Formula| (0..n).any(|j| formula.uses(j));
        let (mut observed, mut predicted) = Formula::parse_sides(equation, &variables)?;
        let (mut label, right) = equation.split_once('=').unwrap_or_default();
        if !has_parameters(&predicted) {
            (observed, predicted, label) = (predicted, observed, right);
        }
        let label = label.trim().to_string();
        let weight = weighting.map(|(_, text)| Formula::parse(text, &variables)).transpose()?;
        if weight.as_ref().is_some_and(has_parameters) {
            return Err("--weights and --sigma may use columns, but not parameters".into());
        }

        let source = if file == Path::new("-") {
            "standard input".into()
        } else {
            file.display().to_string()
        };
        let mut data =
            read(file, &variables[n..], format).map_err(|cause| format!("{source}: {cause}"))?;
        let shadowed =
            parameters.iter().filter(|name| data.unused_titles.iter().any(|title| title == *name));
        let shadowed: Vec<_> = shadowed
            .map(|name| format!("`{name}` is in --start, so the column of that name is not used"))
            .collect();
        data.notes.extend(shadowed);

        let tabulate = |formula: &Formula, text: &str, rule: &str, is_valid: fn(f64) -> bool| {
            let values = each_row(&data, &vec![0.0; n], |x| formula.eval(x));
            match values.iter().position(|&value| !value.is_finite() || !is_valid(value)) {
                None => Ok(values),
                Some(row) => {
                    let (line, value) = (data.line_of(row), Cell::Number(values[row]));
                    Err(format!("{source}: line {line}: `{text}` is {value}, but must be {rule}"))
                }
            }
        };
        let weights = match weighting.zip(weight) {
            None => None,
            Some(((kind @ Weighting::Weights, text), formula)) => {
                Some((kind, tabulate(&formula, text, "finite and not negative", |v| v >= 0.0)?))
            }
            Some(((kind @ Weighting::Sigma, text), formula)) => {
                Some((kind, tabulate(&formula, text, "finite and above zero", |v| v > 0.0)?))
            }
        };
        let (observed, subtracted) = match has_parameters(&observed) {
            true => (vec![0.0; data.rows()], Some(observed)),
            false => (tabulate(&observed, &label, "finite", |_| true)?, None),
        };
        Ok(Self { predicted, subtracted, label, data, weights, observed })
    }

    pub fn columns(&self) -> Vec<&[f64]> {
        self.data.columns.iter().map(Vec::as_slice).collect()
    }

    pub fn observed(&self) -> &[f64] {
        &self.observed
    }

    /// The model's value in a row.
    pub fn predict(&self, parameters: &[f64], row: usize) -> f64 {
        self.eval(
            parameters,
            &self.data.columns.iter().map(|column| column[row]).collect::<Vec<_>>(),
        )
    }

    /// What the reader left out, and where the model fails if the fit could not start.
    pub fn notes(&self, fit: &Fit) -> Vec<String> {
        let rows = if fit.status() == Status::NotFiniteAtStart { self.data.rows() } else { 0 };
        let failing = (0..rows).find(|&row| !self.predict(fit.x(), row).is_finite());
        let note = failing
            .map(|row| format!("the model is not finite on line {}", self.data.line_of(row)));
        self.data.notes.iter().cloned().chain(note).collect()
    }
}

/// The parameters, and then the other names in the formulas.
fn variables(equation: &str, parameters: &[&str], weight: &str) -> Result<Vec<String>> {
    let used = Formula::names(equation)?;
    let in_model: HashSet<&str> = used.iter().map(String::as_str).collect();
    if !parameters.iter().any(|name| in_model.contains(name)) {
        return Err(
            "the model has no parameter: give each a first guess, as in --start a=1,k=0.5".into()
        );
    }
    for name in parameters.iter().filter(|name| !in_model.contains(*name)) {
        output::tell(format_args!("warning: `{name}` is in --start, but not in the model"));
    }
    let (in_weight, mut seen) = (Formula::names(weight)?, HashSet::new());
    let names = parameters.iter().copied().chain(used.iter().chain(&in_weight).map(String::as_str));
    let variables: Vec<String> =
        names.filter(|name| seen.insert(*name)).map(String::from).collect();
    if variables.len() == parameters.len() {
        return Err("the formula uses no column: every name in it is in --start".into());
    }
    Ok(variables)
}

fn read(file: &Path, names: &[String], format: &Format) -> Result<Data> {
    if file != Path::new("-") {
        return Ok(data::read(File::open(file)?, names, format)?);
    }
    if stdin().is_terminal() {
        output::tell("reading the data from standard input; end it with Ctrl-D");
    }
    Ok(data::read(stdin().lock(), names, format)?)
}

/// Applies `f` to the parameters followed by each row.
fn each_row(data: &Data, parameters: &[f64], f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut x = parameters.to_vec();
    let at_row = |row: usize| {
        x.truncate(parameters.len());
        x.extend(data.columns.iter().map(|column| column[row]));
        f(&x)
    };
    (0..data.rows()).map(at_row).collect()
}
