//! `dualmin compare`: every method on one problem, a row each.

use crate::Result;
use crate::minimize::{METHODS, Problem, Statement, method_name, method_parser, run_json};
use crate::output::{Output, Report};
use crate::sense::Sense;
use crate::watch::Progress;
use dualmin::{Method, Run};
use serde_json::{Value, json};

/// Run every method on one formula, and give one row for each
#[derive(clap::Args)]
#[command(after_help = "\
The limits hold for each method by itself. With --box, only the methods that
honour bounds run. The command succeeds if any method converges.

Examples:
  dualmin compare '100*(y-x^2)^2 + (1-x)^2' --start x=-1.9,y=2
  dualmin compare @f.txt --start x=0,y=0 --method bfgs,dfp,cg --plot paths.svg")]
pub struct Compare {
    /// Only these methods
    #[arg(long, value_name = "METHOD,...", value_delimiter = ',', value_parser = method_parser())]
    method: Vec<Method>,
    #[command(flatten)]
    problem: Statement,
    #[command(flatten)]
    output: Output,
}

impl Compare {
    pub fn run(self) -> Result<bool> {
        let problem = self.problem.read(&Default::default(), &self.output)?;
        let destination = self.output.open()?;
        let runs = self.run_methods(&problem)?;
        let table = Run::comparison(runs.iter().map(|run| (method_name(run), run)));

        let lower = |a: &&Run, b: &&Run| {
            b.converged().cmp(&a.converged()).then(a.value().total_cmp(&b.value()))
        };
        let best = runs.iter().min_by(lower).ok_or("no method ran")?;
        let converged = runs.iter().filter(|run| run.converged()).count();
        let message = format!("{converged} of {} methods converged", runs.len());
        let mut json = run_json(best);
        json["methods"] = runs.iter().map(method_json).collect();
        let mut report = Report {
            claim: ("converged", best.converged()),
            variables: &problem.names,
            status: best.status().name(),
            message: &message,
            json,
            text: format!("{table}\n\n{message}"),
            table: &table,
        };
        problem.f.add_to(&mut report, best.x(), best.value());
        destination.deliver(report, || Ok(problem.plot(&runs, Sense::Minimum)))
    }

    /// The methods that were named, or else all that take this problem.
    fn run_methods(&self, problem: &Problem) -> Result<Vec<Run>> {
        let mut progress = Progress::new();
        let mut run = |&method: &Method| {
            let minimizer = problem.minimizer().method(method).on_row(|table| {
                progress
                    .show(|| format!("{method}, iteration {}  (Ctrl-C stops)", table.len() - 1));
            });
            { minimizer }.run(&problem.start)
        };
        if !self.method.is_empty() {
            return Ok(self.method.iter().map(run).collect::<Result<_, _>>()?);
        }
        // The first method takes every problem, so its refusal is about the arguments.
        let first = run(&METHODS[0])?;
        Ok([first].into_iter().chain(METHODS[1..].iter().flat_map(run)).collect())
    }
}

fn method_json(run: &Run) -> Value {
    let mut json = run_json(run);
    json["converged"] = json!(run.converged());
    json["status"] = json!(run.status().name());
    json["message"] = json!(run.message());
    json
}
