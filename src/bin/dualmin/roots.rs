//! `dualmin roots`: every root of a system in a box, proved.

use crate::Result;
use crate::arguments::Limits;
use crate::input::{Variables, formula_text};
use crate::output::{Output, Report};
use crate::search::{TypedBox, abridged, box_json};
use dualmin::plot::Plot;
use dualmin::{Equations, RootBox, VectorFunction};
use serde_json::{Value, json};

/// Find every root in a box, with proof
#[derive(clap::Args)]
#[command(after_help = "\
Every root lies in one of the boxes. A box is either proved to hold exactly one,
or undecided. --tol is the width at which an undecided box is no longer cut
(1e-10, relative above 1). --max-iters counts rounds of tests on a box.

Examples:
  dualmin roots 'x^2+y^2=2' 'x^2-y^2=1' --box x=-10:10,y=-10:10
  dualmin roots 'sin(x) = x/10' --box x=-inf:inf --plot roots.svg")]
pub struct Roots {
    /// Formulas that are to be zero, or `left = right`; each may be @FILE
    #[arg(required = true)]
    equations: Vec<String>,
    /// Where to search; it also orders the variables
    #[arg(long = "box", value_name = "NAME=LOW:HIGH,...")]
    ranges: Vec<String>,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    output: Output,
}

impl Roots {
    pub fn run(self) -> Result<bool> {
        let texts: Vec<_> =
            self.equations.iter().map(|e| formula_text(e)).collect::<Result<_>>()?;
        let variables = Variables::parse("--box", &self.ranges)?;
        let (f, names) = (variables.equations(&texts)?, variables.names());
        let area = TypedBox::new(&variables, &names)?;
        self.output.check_plot_has_at_most_two(&names)?;
        let destination = self.output.open()?;

        let roots = area.prover(&f, &names, &self.limits).all_roots(&area.outer)?;

        let root =
            |root: &RootBox| json!({"box": box_json(root.bounds()), "unique": root.unique()});
        let report = Report {
            claim: ("complete", roots.complete()),
            variables: &names,
            status: roots.status().name(),
            message: roots.message(),
            json: json!({
                "roots": roots.boxes().iter().map(root).collect::<Value>(),
                "iterations": roots.iterations(),
            }),
            text: if self.output.json { String::new() } else { abridged(&roots) },
            table: roots.table(),
        };
        destination.deliver(report, || {
            let view = area.view(roots.boxes().iter().map(RootBox::bounds));
            Ok(equations_plot(&f, &texts, &names, &view).root_boxes(&roots))
        })
    }
}

/// Each equation's graph for one variable, or its zero curve for two.
fn equations_plot(f: &Equations, texts: &[String], names: &[&str], view: &[(f64, f64)]) -> Plot {
    let plot = Plot::new("Every root", names[0], names.get(1).unwrap_or(&"f")).x_range(view[0]);
    texts.iter().enumerate().fold(plot, |plot, (i, text)| match *view {
        [xs, ys] => plot.zero_curve(text, [xs, ys], |x, y| f.eval(&[x, y])[i]),
        _ => plot.curve(text, view[0], |x| f.eval(&[x])[i]),
    })
}
