//! An equation joined to the columns of a file.

use super::names;
use crate::Result;
use crate::data::Data;
use crate::source::{Source, as_typed};
use dualmin::{Cell, Formula, Model, Objective, Real};

#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    Weights,
    Sigma,
}

/// Its formulas are functions of the parameters and then the columns.
pub struct Problem {
    pub parameters: Vec<String>,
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
        started: &[&str],
        weighting: Option<(Weighting, &str)>,
        source: Source,
    ) -> Result<Self> {
        let weight = weighting.map_or("", |(_, text)| text);
        let (parameters, data) = names::resolve(equation, weight, started, source)?;
        let (n, variables) = (parameters.len(), [&parameters[..], &data.names].concat());
        let variables = as_typed(&variables, &[equation, weight]);
        let has_parameters = |formula: &Formula| (0..n).any(|j| formula.uses(j));
        let (mut observed, mut predicted) = Formula::parse_sides(equation, &variables)?;
        let (mut label, right) = names::sides(equation);
        if !has_parameters(&predicted) {
            (observed, predicted, label) = (predicted, observed, right);
        }
        let label = label.to_string();
        let weight = weighting.map(|(_, text)| Formula::parse(text, &variables)).transpose()?;
        if weight.as_ref().is_some_and(has_parameters) {
            return Err("--weights and --sigma may use columns, but not parameters".into());
        }

        let source = source.name();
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
        Ok(Self { parameters, predicted, subtracted, label, data, weights, observed })
    }

    pub fn observed(&self) -> &[f64] {
        &self.observed
    }

    /// The model's value in a row.
    pub fn predict(&self, parameters: &[f64], row: usize) -> f64 {
        self.eval(parameters, &self.data.row(row).collect::<Vec<_>>())
    }
}

/// Applies `f` to the parameters followed by each row.
fn each_row(data: &Data, parameters: &[f64], f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut x = parameters.to_vec();
    let at_row = |row: usize| {
        x.truncate(parameters.len());
        x.extend(data.row(row));
        f(&x)
    };
    (0..data.rows()).map(at_row).collect()
}
