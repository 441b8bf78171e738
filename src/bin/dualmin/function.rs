//! What `minimize` is given: a formula, or its sum over the rows of a file.

use crate::Result;
use crate::data::{Data, Wanted};
use crate::input::Variables;
use crate::output::Report;
use crate::source::{Source, as_typed};
use dualmin::{Formula, Minimizer, Model, Objective, Real};

/// A formula of the variables, and then of any columns.
struct Term(Formula);

pub struct Function {
    term: Term,
    data: Option<Data>,
}

impl Function {
    pub fn new(formula: Formula) -> Self {
        Self { term: Term(formula), data: None }
    }

    /// The sum of `text` over the rows. Its names are the `variables`, or else columns.
    pub fn sum(text: &str, variables: &Variables, source: Source) -> Result<Self> {
        let (started, mut columns) = (variables.names(), Formula::names(text)?);
        columns.retain(|name| !started.contains(&name.as_str()));
        if started.is_empty() {
            return Err(
                "there is no variable: name each in --start, and the rest are columns".into()
            );
        }
        if columns.is_empty() {
            return Err("the formula uses no column: every name in it is in --start".into());
        }
        let names: Vec<_> =
            started.iter().map(|name| name.to_string()).chain(columns.clone()).collect();
        let formula = Formula::parse(text, &as_typed(&names, &[text]))?;
        Ok(Self { term: Term(formula), data: Some(source.read(Wanted::All(&columns), &started)?) })
    }

    pub fn rows(&self) -> usize {
        self.data.as_ref().map_or(1, Data::rows)
    }

    pub fn minimizer(&self) -> Minimizer<'_> {
        match &self.data {
            None => Minimizer::new(&self.term.0),
            Some(data) => Minimizer::sum(&self.term, &data.slices()),
        }
    }

    /// Adds the number of rows and the reader's notes, and the first line whose term fails at `x`.
    pub fn add_to(&self, report: &mut Report, x: &[f64], value: f64) {
        let Some(data) = &self.data else { return };
        let failing =
            (!value.is_finite()).then(|| self.terms(x).position(|term| !term.is_finite()));
        let note = failing
            .flatten()
            .map(|row| format!("the formula is not finite on line {}", data.line_of(row)));
        let notes: Vec<_> = data.notes.iter().cloned().chain(note).collect();
        report.text += &format!("\nsummed over {} rows", data.rows());
        report.text.extend(notes.iter().map(|note| format!("\nnote: {note}")));
        report.json["rows"] = data.rows().into();
        report.json["incomplete_rows"] = data.incomplete_rows.into();
        report.json["notes"] = notes.into();
    }

    fn terms<D: Real>(&self, x: &[D]) -> impl Iterator<Item = D> {
        let mut point = x.to_vec();
        (0..self.rows()).map(move |row| {
            point.truncate(x.len());
            point.extend(self.data.iter().flat_map(|data| data.row(row)).map(D::from));
            self.term.0.eval(&point)
        })
    }
}

/// For plots and proofs.
impl Objective for Function {
    const RECORDED: bool = true;

    fn eval<D: Real>(&self, x: &[D]) -> D {
        self.terms(x).reduce(|sum, term| sum + term).unwrap_or(D::from(0.0))
    }
}

impl Model for Term {
    const RECORDED: bool = true;

    fn eval<D: Real>(&self, x: &[D], row: &[D]) -> D {
        self.0.eval(&[x, row].concat())
    }
}
