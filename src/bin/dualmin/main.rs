//! The `dualmin` command: a thin layer over the library, for a problem that fits in a formula.

mod arguments;
mod certify;
mod compare;
mod constraints;
mod data;
mod derive;
mod errors;
mod files;
mod fit;
mod function;
mod global;
mod input;
mod minimize;
mod output;
mod pictures;
mod root;
mod roots;
mod scan;
mod search;
mod sense;
mod source;
mod trace;
mod watch;

use clap::{CommandFactory, Parser, Subcommand};
use sense::Sense;
use std::process::ExitCode;

/// Bad arguments or input: the command ends with this message and exit status 2.
type Result<T, E = Box<dyn std::error::Error>> = std::result::Result<T, E>;

const AFTER_HELP: &str = "\
Examples:
  dualmin minimize '100*(y-x^2)^2 + (1-x)^2' --start x=-1.9,y=2
  dualmin maximize 'x*y' --start x=1,y=2 --subject-to 'x+y = 10'
  dualmin compare  '100*(y-x^2)^2 + (1-x)^2' --start x=-1.9,y=2
  dualmin derive   'atan2(y,x)' --at x=0,y=2
  dualmin root     'x^2+y^2=2' 'x^2-y^2=1' --start x=0.5,y=1
  dualmin roots    'x^2+y^2=2' 'x^2-y^2=1' --box x=-10:10,y=-10:10
  dualmin global   'x^6-15*x^4+27*x^2+250' --box x=-1e7:1e7
  dualmin fit      'y = a*(1-exp(-k*t))' data.csv

Formulas have + - * / ^, parentheses, pi, and sin cos tan asin acos atan atan2
sinh cosh tanh asinh acosh atanh exp exp2 expm1 log ln log2 log10 log1p sqrt
cbrt pow hypot abs min max erf erfc lgamma gamma digamma sign floor. log is
natural. Comparisons such as x < 1 give 1 or 0, and if(test, then, otherwise)
chooses. `Any text` in backticks is a name. @FILE reads a formula from a file.

Exit status: 0 for success; 1 if the run gave no answer or --check found a
difference; 2 for bad arguments or input.";

/// Minimise, solve, fit and differentiate formulas, with exact derivatives
#[derive(Parser)]
#[command(name = "dualmin", bin_name = "dualmin", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Minimize(minimize::Minimize),
    /// Find a local maximum of a formula
    #[command(after_help = minimize::MAXIMIZE_EXAMPLES)]
    Maximize(minimize::Minimize),
    Compare(compare::Compare),
    Derive(derive::Derive),
    Root(root::Root),
    Roots(roots::Roots),
    Global(global::Global),
    Fit(fit::FitCommand),
}

impl Command {
    /// Runs the command, and returns whether its claim holds.
    fn run(self) -> Result<bool> {
        match self {
            Self::Minimize(command) => command.run(Sense::Minimum),
            Self::Maximize(command) => command.run(Sense::Maximum),
            Self::Compare(command) => command.run(),
            Self::Derive(command) => command.run(),
            Self::Root(command) => command.run(),
            Self::Roots(command) => command.run(),
            Self::Global(command) => command.run(),
            Self::Fit(command) => command.run(),
        }
    }
}

fn main() -> ExitCode {
    let grammar = Cli::command();
    let cli = Cli::try_parse_from(arguments::protect_minus_signs(std::env::args_os(), &grammar))
        .unwrap_or_else(|error| arguments::with_owners(error, &grammar).exit());
    match cli.command.run() {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            output::tell(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}
