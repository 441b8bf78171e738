//! `dualmin root`: one root of an equation or a system, real or complex.

use crate::arguments::{Limits, Rules, with_limits};
use crate::certify::Certify;
use crate::input::{Entry, Variables, formula_text};
use crate::output::{Output, Report, number, numbers};
use crate::sense::Sense;
use crate::trace::Trace;
use crate::{Result, pictures};
use dualmin::{Cell, Complex64, Equations, Prover, Real, RootFinder, VectorFunction};
use serde_json::{Value, json};

/// Find one root of an equation or a system, by Newton's method
#[derive(clap::Args)]
#[command(after_help = "\
With a complex start all the variables are complex, and i is the imaginary unit.

Examples:
  dualmin root 'cos(x) = x' --start x=1
  dualmin root 'x^2+y^2=2' 'x^2-y^2=1' --start x=0.5,y=1 --plot path.svg
  dualmin root 'u^3-5*u^2+1.5*u+0.6' --box u=0:1
  dualmin root 'x^2+y^2+z^2=9' 'x+y+z=4' --start x=1,y=0,z=2 --box y=0:inf
  dualmin root '(z-1)*(z^2+1)' --start z=0.5+1i
  dualmin root 't^3-2*t+2' --start t=0 --method plain-newton --stop step=1e-7")]
pub struct Root {
    /// Any number of them, each a formula that should be 0, `left = right`, or @FILE
    #[arg(required = true)]
    equations: Vec<String>,
    /// Where to start; it also orders the variables
    #[arg(long, value_name = "NAME=VALUE,...")]
    start: Vec<String>,
    /// Bounds on any of the variables; without --start, their middle is the start
    #[arg(long = "box", value_name = "NAME=LOW:HIGH,...")]
    bounds: Vec<String>,
    #[arg(long, default_value = "newton")]
    method: Method,
    #[command(flatten)]
    limits: Limits,
    #[command(flatten)]
    rules: Rules,
    #[command(flatten)]
    proof: Certify,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    trace: Trace,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Method {
    /// Shorten a step that brings no progress, and try other ways if that fails
    Newton,
    /// Take every step whole, as in textbooks
    PlainNewton,
}

impl Root {
    pub fn run(self) -> Result<bool> {
        let texts: Vec<_> =
            self.equations.iter().map(|e| formula_text(e)).collect::<Result<_>>()?;
        let variables = Variables::parse("--start", &self.start)?;
        let ranges = Variables::parse("--box", &self.bounds)?;
        if self.start.is_empty() && !self.bounds.is_empty() {
            return self.solve_real(&texts, &ranges, &middle(&ranges)?, &ranges);
        }
        match complex_start(&variables)? {
            None => self.solve_real(&texts, &variables, &variables.point()?, &ranges),
            Some(_) if !self.bounds.is_empty() => {
                Err("--box bounds real variables only: give a real start".into())
            }
            Some(_) if self.proof.certify => {
                Err("--certify proves real roots only: give a real start".into())
            }
            Some(start) => self.solve_complex(&texts, &variables, &start),
        }
    }

    fn solve_real(
        &self,
        texts: &[String],
        variables: &Variables,
        start: &[f64],
        ranges: &Variables,
    ) -> Result<bool> {
        let (f, names) = (variables.equations(texts)?, variables.names());
        let (bounds, destination) = (ranges.bounds_for(&names)?, self.output.open()?);
        let root = self.configure(RootFinder::new(&f).bounds(&bounds), &names).run(start)?;
        let shown = root.x().iter().map(|&x| digits(x)).collect();
        let mut report = self.report(&root, &names, shown, numbers(root.x()));
        self.proof.add_to(&mut report, Sense::Minimum, || {
            Prover::new(&f).names(&names).certify_root(root.x())
        });
        destination.deliver(report, || Ok(pictures::root(texts, Some(&f), &names, root.table())))
    }

    fn solve_complex(
        &self,
        texts: &[String],
        variables: &Variables,
        start: &[Complex64],
    ) -> Result<bool> {
        let names = variables.names();
        let f = match names.contains(&"i") {
            true => WithUnit(variables.equations(texts)?),
            false => WithUnit(variables.equations_with_i(texts)?),
        };
        let destination = self.output.open()?;
        let root = self.configure(RootFinder::complex(&f), &names).run(start)?;
        let text = |z: &Complex64| {
            // A part far below the last digit of the other is rounding.
            let size = z.re.abs().max(z.im.abs());
            let [re, im] =
                [z.re, z.im].map(|part| if part.abs() < 1e-16 * size { 0.0 } else { part });
            format!("{} {} {}i", digits(re), if im < 0.0 { '-' } else { '+' }, digits(im.abs()))
        };
        let pairs = root.x().iter().map(|z| numbers(&[z.re, z.im])).collect();
        let report = self.report(&root, &names, root.x().iter().map(text).collect(), pairs);
        destination.deliver(report, || Ok(pictures::root(texts, None, &names, root.table())))
    }

    fn configure<'a, X>(&self, finder: RootFinder<'a, X>, names: &[&str]) -> RootFinder<'a, X> {
        let finder = finder.names(names).damped(self.method == Method::Newton);
        let finder = self.rules.stop.iter().copied().fold(finder, RootFinder::stop);
        let finder = if self.trace.iterates { finder.keep_iterates(true) } else { finder };
        with_limits!(finder.on_row(self.trace.on_row("residual", &self.output)), self.limits)
    }

    fn report<'a, X>(
        &self,
        root: &'a dualmin::Root<X>,
        names: &'a [&'a str],
        shown: Vec<String>,
        x: Value,
    ) -> Report<'a> {
        let verdict = root.to_string().replacen(": ", "\n", 1);
        Report {
            claim: ("converged", root.converged()),
            variables: names,
            status: root.status().name(),
            message: root.message(),
            json: json!({
                "x": x,
                "residual_norm": number(root.residual_norm()),
                "iterations": root.iterations(),
            }),
            text: self.trace.text(root.table(), names.iter().copied().zip(shown), verdict),
            table: root.table(),
        }
    }
}

fn digits(value: f64) -> String {
    format!("{:.15}", Cell::Number(value))
}

/// The middle of a box.
fn middle(ranges: &Variables) -> Result<Vec<f64>> {
    let middle = |entry: &Entry| {
        let [low, high] = entry.range()?;
        Some(low.value.midpoint(high.value)).filter(|middle| middle.is_finite()).ok_or_else(|| {
            let problem = format!("the range of `{}` has no middle to start from", entry.name);
            entry.fault(problem, "give --start, or two finite bounds")
        })
    };
    ranges.entries.iter().map(middle).collect()
}

/// The start, if any of its values is complex.
fn complex_start(variables: &Variables) -> Result<Option<Vec<Complex64>>> {
    let entries = &variables.entries;
    let values = entries.iter().map(|entry| entry.complex()).collect::<Result<Vec<_>>>()?;
    if values.iter().all(Option::is_none) {
        return Ok(None);
    }
    let start = entries.iter().zip(values).map(|(entry, value)| match value {
        Some(value) => Ok(value),
        None => entry.finite(entry.value).map(Complex64::from),
    });
    start.collect::<Result<_>>().map(Some)
}

/// Equations that are given the imaginary unit after their variables.
struct WithUnit(Equations);

impl VectorFunction for WithUnit {
    fn eval<D: Real>(&self, x: &[D]) -> Vec<D> {
        self.0.eval(&[x, &[D::from(-1.0).sqrt()]].concat())
    }
}
