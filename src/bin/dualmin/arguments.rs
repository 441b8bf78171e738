//! Arguments that several subcommands share.

use clap::error::{ContextKind, ContextValue, ErrorKind};
use dualmin::Stop;
use std::ffi::OsString;
use std::time::Duration;

/// When a run ends.
#[derive(clap::Args)]
pub struct Limits {
    /// How accurate the answer must be
    #[arg(long, value_name = "TOLERANCE", value_parser = positive)]
    pub tol: Option<f64>,
    /// Stop after this many iterations
    #[arg(long, value_name = "COUNT")]
    pub max_iters: Option<u64>,
    /// Stop after this long, with the best answer so far, as Ctrl-C does
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
}

/// Textbook stopping rules.
#[derive(clap::Args)]
pub struct Rules {
    /// Go on until step, change or gradient (for equations: residual) is this small
    #[arg(long, value_name = "RULE=SIZE", value_delimiter = ',', value_parser = stopping_rule)]
    pub stop: Vec<Stop>,
}

fn stopping_rule(text: &str) -> Result<Stop, &'static str> {
    match text.split_once('=') {
        Some(("step", size)) => positive(size).map(Stop::Step),
        Some(("change", size)) => positive(size).map(Stop::Change),
        Some(("gradient", size)) => positive(size).map(Stop::Gradient),
        Some(("residual", size)) => positive(size).map(Stop::Residual),
        _ => Err("expected step=SIZE, change=SIZE, gradient=SIZE or residual=SIZE"),
    }
}

/// Passes the [`Limits`] that were given, and Ctrl-C, to any of the library's builders.
macro_rules! with_limits {
    ($builder:expr, $limits:expr) => {{
        let mut builder = $builder.interrupt($crate::watch::interrupt());
        if let Some(tolerance) = $limits.tol {
            builder = builder.tolerance(tolerance);
        }
        if let Some(count) = $limits.max_iters {
            builder = builder.max_iters(count);
        }
        if let Some(limit) = $limits.time_limit {
            builder = builder.time_limit(limit);
        }
        builder
    }};
}
pub(crate) use with_limits;

pub fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.trim().parse().ok().filter(|&value: &f64| value > 0.0 && value.is_finite());
    value.ok_or("expected a number above zero, such as 0.5 or 1e-8")
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = positive(text.strip_suffix('s').unwrap_or(text))?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// Keeps clap from reading a formula such as `-x^2`, or a negative value, as an option.
///
/// clap's `allow_hyphen_values` would make a list of formulas swallow the options after it.
pub fn protect_minus_signs(
    arguments: impl Iterator<Item = OsString>,
    cli: &clap::Command,
) -> Vec<OsString> {
    let takes_value = |word: &OsString| {
        let name = word.to_str().and_then(|word| word.strip_prefix("--"));
        let mut options = cli.get_subcommands().flat_map(clap::Command::get_arguments);
        name.is_some() && options.any(|o| o.get_long() == name && o.get_action().takes_values())
    };
    let mut protected: Vec<OsString> = Vec::new();
    for argument in arguments {
        let (prefix, mut joined) = match argument.to_str() {
            Some(word) if word.starts_with('-') && !is_option(word) => {
                match protected.pop_if(|last| takes_value(last)) {
                    Some(option) => ("=", option),
                    None => (" ", OsString::new()),
                }
            }
            _ => ("", OsString::new()),
        };
        joined.extend([prefix.into(), argument]);
        protected.push(joined);
    }
    protected
}

/// For an option that belongs to other subcommands, names those in place of clap's tip on quoting it.
pub fn with_owners(mut error: clap::Error, cli: &clap::Command) -> clap::Error {
    if error.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(word)) = error.get(ContextKind::InvalidArg)
        && let Some(name) = word.strip_prefix("--")
    {
        let has_it =
            |command: &&clap::Command| command.get_arguments().any(|o| o.get_long() == Some(name));
        let owners: Vec<_> = cli.get_subcommands().filter(has_it).map(|c| c.get_name()).collect();
        if !owners.is_empty() {
            let tip = format!("{word} is an option of these commands only: {}", owners.join(", "));
            error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
        }
    }
    error
}

fn is_option(word: &str) -> bool {
    let name = word.strip_prefix("--").and_then(|rest| rest.split('=').next());
    matches!(word, "-" | "-h" | "-V")
        || name
            .is_some_and(|name| name.chars().all(|c| c.is_ascii_alphabetic() || "-_".contains(c)))
}
