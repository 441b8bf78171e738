//! `dualmin derive`: a formula's value, gradient and Hessian at a point.

use crate::Result;
use crate::input::{Variables, formula_text};
use crate::output::{Output, Report, number, numbers};
use dualmin::plot::Plot;
use dualmin::{Cell, Derivatives, Formula, Objective, Table};
use serde_json::json;

/// The whole Hessian is printed.
const MOST_VARIABLES: usize = 2000;

/// Give a formula's value, gradient and Hessian at a point
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dualmin derive 'atan2(y,x)' --at x=0,y=2
  dualmin derive 'exp(x) - 2*x' --at 'x=log(2)' --plot model.svg")]
pub struct Derive {
    /// The function, or @FILE
    formula: String,
    /// The point; it also orders the variables
    #[arg(long, value_name = "NAME=VALUE,...")]
    at: Vec<String>,
    #[command(flatten)]
    output: Output,
}

/// The terms of the Taylor series up to second order.
struct Taylor {
    value: f64,
    gradient: Vec<f64>,
    /// Row after row.
    hessian: Vec<f64>,
}

impl Derive {
    pub fn run(self) -> Result<bool> {
        let text = formula_text(&self.formula)?;
        let variables = Variables::parse("--at", &self.at)?;
        let (f, x, names) = (variables.formula(&text)?, variables.point()?, variables.names());
        self.output.check_plot_has_at_most_two(&names)?;
        let destination = self.output.open()?;

        let taylor = Taylor::new(&f, &x)?;
        let (table, fault) = (taylor.table(&names, &x), taylor.first_not_finite(&names));
        let message = fault.as_deref().unwrap_or("the value and its derivatives are finite");
        let remark = fault.as_ref().map(|fault| format!("\n\nnot-finite: {fault}"));
        let value = Cell::Number(taylor.value);
        let report = Report {
            claim: ("finite", fault.is_none()),
            variables: &names,
            status: if fault.is_none() { "finite" } else { "not-finite" },
            message,
            json: json!({
                "x": numbers(&x),
                "value": number(taylor.value),
                "gradient": numbers(&taylor.gradient),
                "hessian": taylor.hessian.chunks(x.len()).map(numbers).collect::<Vec<_>>(),
            }),
            text: format!("f = {value:.15}\n\n{table:.15}{}", remark.unwrap_or_default()),
            table: &table,
        };
        destination.deliver(report, || Ok(taylor.plot(&f, &text, &names, &x)))
    }
}

impl Taylor {
    fn new(f: &Formula, x: &[f64]) -> Result<Self> {
        let n = x.len();
        if n > MOST_VARIABLES {
            return Err(format!("derive takes up to {MOST_VARIABLES} variables, not {n}").into());
        }
        let (mut gradient, mut hessian) = (vec![0.0; n], vec![0.0; n * n]);
        let mut derivatives = Derivatives::new(f);
        let value = derivatives.gradient(x, &mut gradient)?;
        derivatives.hessian(x, &mut hessian)?;
        Ok(Self { value, gradient, hessian })
    }

    /// One row a variable, with its row of the Hessian.
    fn table(&self, names: &[&str], x: &[f64]) -> Table {
        let first = ["variable", "at", "gradient"].map(String::from);
        let hessian = names.iter().map(|name| format!("hessian {name}"));
        let mut table = Table::new(first.into_iter().chain(hessian));
        for (i, row) in self.hessian.chunks(x.len()).enumerate() {
            let numbers = [x[i], self.gradient[i]].into_iter().chain(row.iter().copied());
            table.push([names[i].to_string().into()].into_iter().chain(numbers.map(Cell::from)));
        }
        table
    }

    fn first_not_finite(&self, names: &[&str]) -> Option<String> {
        let first = |values: &[f64]| values.iter().position(|value| !value.is_finite());
        if !self.value.is_finite() {
            let value = Cell::Number(self.value);
            return Some(format!(
                "the value is {value}: the point is outside the domain, or it overflows"
            ));
        }
        let which = match first(&self.gradient) {
            Some(i) => format!("derivative in {}", names[i]),
            None => {
                let (k, n) = (first(&self.hessian)?, names.len());
                format!("second derivative in {} and {}", names[k / n], names[k % n])
            }
        };
        Some(format!(
            "the {which} is not finite: a part of the formula overflows here, or has no \
             derivative, as sqrt has none at 0"
        ))
    }

    /// The function around the point: with its quadratic model, or as contours.
    fn plot(&self, f: &Formula, title: &str, names: &[&str], x: &[f64]) -> Plot {
        let radius = |x: f64| if x == 0.0 { 1.0 } else { x.abs() };
        let around = |x: f64| (x - radius(x), x + radius(x));
        if let [x, y] = *x {
            return Plot::new(title, names[0], names[1])
                .contours([around(x), around(y)], |x, y| f.eval(&[x, y]))
                .points("the point", [(x, y)]);
        }
        let taylor = [self.value, self.gradient[0], self.hessian[0]];
        Plot::new(title, names[0], "f")
            .curve("f", around(x[0]), |x| f.eval(&[x]))
            .quadratic_model("quadratic model", x[0], taylor, radius(x[0]) / 2.0)
            .points("the point", [(x[0], self.value)])
    }
}
