//! `dualmin minimize` and `maximize`: a local optimum, with its table and verdict.

use crate::arguments::{self, Limits, Rules, with_limits};
use crate::certify::Certify;
use crate::constraints::Constraints;
use crate::data::Format;
use crate::function::Function;
use crate::input::{Variables, formula_text};
use crate::output::{Output, Report, number, numbers};
use crate::search::TypedBox;
use crate::sense::{Sense, Signed};
use crate::source::Source;
use crate::trace::Trace;
use crate::{Result, errors, pictures};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use dualmin::plot::Plot;
use dualmin::{Cell, Method, Minimizer, Prover, Run, Step};
use serde_json::{Value, json};
use std::path::PathBuf;

pub const METHODS: [Method; 10] = [
    Method::TrustRegion,
    Method::Newton,
    Method::PlainNewton,
    Method::Bfgs,
    Method::Dfp,
    Method::Lbfgs,
    Method::ConjugateGradient,
    Method::FletcherReeves,
    Method::Gradient,
    Method::ScalarTrustRegion,
];

pub const MAXIMIZE_EXAMPLES: &str = "\
Examples:
  dualmin maximize 'x*y*exp(-x-2*y)' --start x=1,y=1
  dualmin maximize '7*log(p) + 3*log(1-p)' --start p=0.5 --box p=0:1 --errors";

/// Find a local minimum of a formula
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dualmin minimize '100*(y-x^2)^2 + (1-x)^2' --start x=-1.9,y=2
  dualmin minimize 'x*log(x) + (y-x)^2' --start x=1,y=3 --box x=1e-9:inf,y=2:5
  dualmin minimize 'log(s) + w/s' data.csv --start s=1 --errors
  dualmin minimize 'x*y' --start x=1,y=2 --subject-to 'x^2+y^2 <= 2' --subject-to 'x = 2*y+1'
  dualmin minimize '10*(y-x^2)^2 + (x-1)^2' --start x=1,y=0 \\
      --method gradient --step fixed=0.01 --stop gradient=1e-4 --plot path.svg")]
pub struct Minimize {
    /// A constraint such as 'x^2+y^2 <= 2', 'x = 2*y' or '1 <= x*y <= 2', or @FILE with one a line
    #[arg(long, value_name = "RELATION", allow_hyphen_values = true, conflicts_with = "certify")]
    subject_to: Vec<String>,
    /// The method [default: trust-region, lbfgs for a large dense Hessian, interior-point for constraints]
    #[arg(long, value_parser = method_parser())]
    method: Option<Method>,
    /// The step rule: wolfe, armijo, halving, optimal, golden=LONGEST or fixed=LENGTH
    #[arg(long, value_name = "RULE", value_parser = step_rule)]
    step: Option<Step>,
    /// The first radius of a trust region, or the first step of a line search
    #[arg(long, value_name = "LENGTH", value_parser = arguments::positive)]
    first_step: Option<f64>,
    /// How many steps lbfgs remembers [default: 10]
    #[arg(long, value_name = "STEPS")]
    memory: Option<usize>,
    /// Take the Hessian from differences of the gradient, of order 1, 2 or 4
    #[arg(long, value_name = "ORDER")]
    differences: Option<u32>,
    /// Give standard errors, taking the formula as a log-likelihood (to minimise: its negative)
    #[arg(long)]
    errors: bool,
    #[command(flatten)]
    proof: Certify,
    #[command(flatten)]
    problem: Statement,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    trace: Trace,
}

/// What `minimize` and `compare` are asked to solve.
#[derive(clap::Args)]
pub struct Statement {
    /// The function, or @FILE
    formula: String,
    /// Data, or - for standard input: the function is then the sum over the rows
    file: Option<PathBuf>,
    /// Where to start; it also orders the variables
    #[arg(long, value_name = "NAME=VALUE,...")]
    start: Vec<String>,
    /// Bounds on any of the variables; either may be -inf or inf
    #[arg(long = "box", value_name = "NAME=LOW:HIGH,...")]
    bounds: Vec<String>,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    rules: Rules,
    #[command(flatten, next_help_heading = "Data file")]
    format: Format,
}

/// A [`Statement`] that has been read.
pub struct Problem<'a> {
    statement: &'a Statement,
    pub text: String,
    pub f: Function,
    pub names: Vec<&'a str>,
    pub start: Vec<f64>,
    pub bounds: Vec<(f64, f64)>,
}

impl Statement {
    pub fn read(&self, constraints: &Constraints, output: &Output) -> Result<Problem<'_>> {
        output.check_spares(self.file.as_deref())?;
        let text = formula_text(&self.formula)?;
        let variables = Variables::parse("--start", &self.start)?;
        let f = match &self.file {
            Some(file) => Function::sum(&text, &variables, Source { file, format: &self.format })?,
            None if self.format != Format::default() => {
                return Err("the options for a data file need one, after the formula".into());
            }
            None => Function::new(variables.formula_beside(&text, &constraints.rows)?),
        };
        let (start, names) = (variables.point()?, variables.names());
        let bounds = Variables::parse("--box", &self.bounds)?.bounds_for(&names)?;
        Ok(Problem { statement: self, text, f, names, start, bounds })
    }
}

impl Problem<'_> {
    pub fn minimizer(&self) -> Minimizer<'_> {
        let Statement { limits, rules, bounds, .. } = self.statement;
        let mut minimizer = with_limits!(self.f.minimizer().names(&self.names), limits);
        if !bounds.is_empty() {
            minimizer = minimizer.bounds(&self.bounds);
        }
        rules.stop.iter().copied().fold(minimizer, Minimizer::stop)
    }

    pub fn plot(&self, runs: &[Run], sense: Sense) -> Plot {
        let runs: Vec<_> = runs.iter().map(|run| (method_name(run), run.table())).collect();
        // Contours take thousands of values of the function.
        const MOST_MAPPED_ROWS: usize = 2000;
        let names = if self.f.rows() <= MOST_MAPPED_ROWS { &self.names[..] } else { &[] };
        pictures::minimization(&self.text, &self.f, names, &self.bounds, &runs, sense)
    }
}

impl Minimize {
    pub fn run(self, sense: Sense) -> Result<bool> {
        let constraints = Constraints::read(&self.subject_to)?;
        let problem = self.problem.read(&constraints, &self.output)?;
        let g = constraints.function(&problem.names)?;
        let ranges = Variables::parse("--box", &self.problem.bounds)?;
        let area = TypedBox::new(&ranges, &problem.names)?;
        let destination = self.output.open()?;
        let mut minimizer = self.configure(constraints.imposed(&g, problem.minimizer()), sense);
        let run = minimizer.run(&problem.start)?;

        let values = run.x().iter().copied().chain([run.value()]);
        let values = values.map(|value| format!("{:.12}", Cell::Number(value)));
        let answer = problem.names.iter().copied().chain(["f"]).zip(values);
        let (status, method, count) = (run.status(), method_name(&run), run.iterations());
        let noun = if count == 1 { "iteration" } else { "iterations" };
        let verdict = format!("{status} after {count} {noun} of {method}\n{}", run.message());
        let mut report = Report {
            claim: ("converged", run.converged()),
            variables: &problem.names,
            status: status.name(),
            message: run.message(),
            json: run_json(&run),
            text: self.trace.text(run.table(), answer, verdict),
            table: run.table(),
        };
        constraints.add_to(&mut report, &run);
        problem.f.add_to(&mut report, run.x(), run.value());
        self.proof.add_to(&mut report, sense, || {
            Prover::new(&Signed(&problem.f, sense))
                .names(&problem.names)
                .inner_box(&area.inner)
                .certify_minimum(run.x(), &area.outer)
        });
        if self.errors {
            errors::add_to(&mut report, minimizer.covariance(&run));
        }
        destination.deliver(report, || match constraints.is_empty() {
            true => Ok(problem.plot(std::slice::from_ref(&run), sense)),
            false => Ok(constraints.plot(&g, &problem, &run)),
        })
    }

    fn configure<'a>(&self, mut minimizer: Minimizer<'a>, sense: Sense) -> Minimizer<'a> {
        if sense == Sense::Maximum {
            minimizer = minimizer.maximize();
        }
        minimizer = self.method.into_iter().fold(minimizer, Minimizer::method);
        minimizer = self.step.into_iter().fold(minimizer, Minimizer::step);
        minimizer = self.first_step.into_iter().fold(minimizer, Minimizer::first_step);
        minimizer = self.memory.into_iter().fold(minimizer, Minimizer::memory);
        minimizer = self.differences.into_iter().fold(minimizer, Minimizer::differences);
        if self.trace.iterates {
            minimizer = minimizer.keep_iterates(true);
        }
        minimizer.on_row(self.trace.on_row("f", &self.output))
    }
}

pub fn method_name(run: &Run) -> &'static str {
    run.method().map_or("", Method::name)
}

pub fn run_json(run: &Run) -> Value {
    let counts = run.evaluations();
    json!({
        "x": numbers(run.x()),
        "value": number(run.value()),
        "gradient_norm": number(run.gradient_norm()),
        "distance": run.distance(),
        "degenerate": run.degenerate(),
        "method": method_name(run),
        "iterations": run.iterations(),
        "evaluations": {
            "values": counts.values,
            "gradients": counts.gradients,
            "hessians": counts.hessians,
            "hessian_products": counts.hessian_products,
        },
    })
}

pub fn method_parser() -> impl TypedValueParser<Value = Method> {
    let methods = || METHODS.into_iter().chain([Method::InteriorPoint]);
    PossibleValuesParser::new(methods().map(Method::name))
        .try_map(move |name| methods().find(|m| m.name() == name).ok_or("unknown method"))
}

fn step_rule(text: &str) -> Result<Step, &'static str> {
    match text.split_once('=').unwrap_or((text, "")) {
        ("wolfe", "") => Ok(Step::Wolfe),
        ("armijo", "") => Ok(Step::Armijo),
        ("halving", "") => Ok(Step::Halving),
        ("optimal", "") => Ok(Step::Optimal),
        ("golden", longest) if !longest.is_empty() => {
            arguments::positive(longest).map(Step::GoldenSection)
        }
        ("fixed", length) if !length.is_empty() => arguments::positive(length).map(Step::Fixed),
        _ => Err("expected wolfe, armijo, halving, optimal, golden=LONGEST or fixed=LENGTH"),
    }
}
