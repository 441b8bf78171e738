//! `dualmin global`: the global minimum in a box, proved.

use crate::Result;
use crate::arguments::Limits;
use crate::input::{Variables, formula_text};
use crate::output::{Output, Report, numbers};
use crate::search::{TypedBox, abridged, box_json};
use dualmin::Objective;
use dualmin::plot::Plot;
use serde_json::{Value, json};

/// Find the global minimum in a box, with proof
#[derive(clap::Args)]
#[command(after_help = "\
Gives bounds on the least value, and boxes that hold every point that reaches it,
on the box's faces too. --tol is how far apart the bounds may be (1e-6).
--max-iters counts rounds of tests on a box.

Examples:
  dualmin global 'x^6-15*x^4+27*x^2+250' --box x=-1e7:1e7
  dualmin global 'sin(x*y) + x/10' --box x=-pi:pi,y=0:2 --plot boxes.svg")]
pub struct Global {
    /// The function, or @FILE
    formula: String,
    /// Where to search; it also orders the variables
    #[arg(long = "box", value_name = "NAME=LOW:HIGH,...")]
    ranges: Vec<String>,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    output: Output,
}

impl Global {
    pub fn run(self) -> Result<bool> {
        let text = formula_text(&self.formula)?;
        let variables = Variables::parse("--box", &self.ranges)?;
        let (f, names) = (variables.formula(&text)?, variables.names());
        let area = TypedBox::new(&variables, &names)?;
        self.output.check_plot_has_at_most_two(&names)?;
        let destination = self.output.open()?;

        let found = area.prover(&f, &names, &self.limits).global_minimum(&area.outer)?;

        let report = Report {
            claim: ("complete", found.complete()),
            variables: &names,
            status: found.status().name(),
            message: found.message(),
            json: json!({
                "minimum": numbers(&<[f64; 2]>::from(found.minimum())),
                "minimizers": found.minimizers().iter().map(|x| box_json(x)).collect::<Value>(),
                "iterations": found.iterations(),
            }),
            text: if self.output.json { String::new() } else { abridged(&found) },
            table: found.table(),
        };
        destination.deliver(report, || {
            let plot = Plot::new(&text, names[0], names.get(1).unwrap_or(&"f"));
            let view = area.view(found.minimizers().iter());
            let plot = match view[..] {
                [xs, ys] => plot.contours([xs, ys], |x, y| f.eval(&[x, y])),
                _ => plot.x_range(view[0]).curve("f", view[0], |x| f.eval(&[x])),
            };
            Ok(plot.minimum_boxes(&found))
        })
    }
}
