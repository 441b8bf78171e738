//! Where a result goes: the terminal or JSON, and the files of `--table`, `--check` and `--plot`.

use crate::{Result, arguments, files};
use dualmin::plot::Plot;
use dualmin::{Cell, Table};
use serde_json::{Map, Value, json};
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

const MAX_TABLE_FILE_BYTES: u64 = 1 << 28;

type Writer = fn(&Table) -> String;

/// What a subcommand found.
pub struct Report<'a> {
    /// The JSON key of the claim (`converged`, `complete` or `finite`), and whether it holds.
    pub claim: (&'static str, bool),
    pub variables: &'a [&'a str],
    pub status: &'a str,
    pub message: &'a str,
    /// An object with the subcommand's own keys.
    pub json: Value,
    /// The whole output for a person.
    pub text: String,
    /// What `--table` saves and `--check` compares.
    pub table: &'a Table,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Output {
    /// Print one JSON object instead of text
    #[arg(long)]
    pub json: bool,
    /// Save the whole table as .csv, .json or .md
    #[arg(long, value_name = "FILE")]
    pub table: Option<PathBuf>,
    /// Compare the table with one saved as .csv or .json
    #[arg(long, value_name = "FILE")]
    check: Option<PathBuf>,
    /// The relative difference that --check allows
    #[arg(long, value_name = "TOLERANCE", default_value = "1e-6", requires = "check")]
    #[arg(value_parser = arguments::positive)]
    check_tol: f64,
    /// Draw the result as .svg
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
}

/// An [`Output`] whose files have been checked.
pub struct Destination<'a> {
    output: &'a Output,
    table: Option<(&'a Path, Writer)>,
    expected: Option<(&'a Path, Table)>,
}

impl Output {
    pub fn writes_files(&self) -> bool {
        self.table.is_some() || self.plot.is_some()
    }

    /// For a subcommand whose plot has one axis a variable.
    pub fn check_plot_has_at_most_two(&self, variables: &[&str]) -> Result<()> {
        match variables.len() {
            n if n > 2 && self.plot.is_some() => {
                Err(format!("--plot draws one or two variables, but there are {n}").into())
            }
            _ => Ok(()),
        }
    }

    /// Refuses to save the table over the `data` file.
    pub fn check_spares(&self, data: Option<&Path>) -> Result<()> {
        match self.table.as_deref().zip(data) {
            Some((table, data)) if files::is_same(table, data) => {
                Err(format!("--table {}: that is the data file", table.display()).into())
            }
            _ => Ok(()),
        }
    }

    /// Checks the files before the run, so that a slip in a name does not cost its result.
    pub fn open(&self) -> Result<Destination<'_>> {
        let table = self.table.as_deref().map(|path| table_writer(path).map(|to| (path, to)));
        let expected = self.check.as_deref().map(|path| load_table(path).map(|t| (path, t)));
        if let Some(path) = self.plot.as_deref().filter(|path| extension(path) != "svg") {
            return Err(format!("--plot {}: the name must end in .svg", path.display()).into());
        }
        self.table.iter().chain(&self.plot).try_for_each(|path| files::check_destination(path))?;
        Ok(Destination { output: self, table: table.transpose()?, expected: expected.transpose()? })
    }
}

impl Destination<'_> {
    /// Prints and saves the report. `plot` is called only if one was asked for.
    ///
    /// Returns whether the claim holds and `--check` found no difference.
    pub fn deliver(self, report: Report, plot: impl FnOnce() -> Result<Plot>) -> Result<bool> {
        let Report { claim: (key, holds), variables, status, message, json, mut text, table } =
            report;
        let mut object = Map::new();
        object.insert(key.into(), holds.into());
        object.insert("status".into(), status.into());
        object.insert("message".into(), message.into());
        object.insert("variables".into(), variables.into());
        if let Value::Object(own) = json {
            object.extend(own);
        }

        let mut same = true;
        if let Some((path, expected)) = &self.expected {
            let difference = table.compare(expected, self.output.check_tol).err();
            same = difference.is_none();
            text += &match &difference {
                None => format!("\ncheck: the table matches {}", path.display()),
                Some(first) => {
                    format!("\ncheck: the table differs from {}: {first}", path.display())
                }
            };
            let difference = difference.map(|first| first.to_string());
            object.insert("check".into(), json!({ "matches": same, "difference": difference }));
        }

        // Each part is delivered even if another fails.
        let printed = if self.output.json { print(Value::Object(object)) } else { print(text) };
        let saved = self.table.map_or(Ok(()), |(path, to)| files::write_whole(path, &to(table)));
        if let Some(path) = &self.output.plot {
            files::write_whole(path, &plot()?.to_svg())?;
        }
        printed.and(saved).map(|()| holds && same)
    }
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn table_writer(path: &Path) -> Result<Writer> {
    match &*extension(path) {
        "csv" => Ok(Table::to_csv),
        "json" => Ok(Table::to_json),
        "md" => Ok(Table::to_markdown),
        _ => Err(format!("--table {}: the name must end in .csv, .json or .md", path.display()))?,
    }
}

fn load_table(path: &Path) -> Result<Table> {
    let read = match &*extension(path) {
        "csv" => Table::from_csv,
        "json" => Table::from_json,
        _ => Err(format!("--check {}: the name must end in .csv or .json", path.display()))?,
    };
    let text = files::read_text(path, MAX_TABLE_FILE_BYTES)?;
    Ok(read(&text).map_err(|cause| format!("--check {}: {cause}", path.display()))?)
}

/// A number in JSON: one that is not finite is `"inf"`, `"-inf"` or `"nan"`.
pub fn number(value: f64) -> Value {
    json!(Cell::Number(value))
}

pub fn numbers(values: &[f64]) -> Value {
    values.iter().copied().map(number).collect()
}

/// Prints a line, and returns whether it has a reader. One that has gone, as `head` does, is no error.
pub fn print(line: impl Display) -> Result<bool> {
    match io::stdout().write_all(format!("{line}\n").as_bytes()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {cause}").into())
        }
        written => Ok(written.is_ok()),
    }
}

/// Prints a line on standard error. If that fails, there is nowhere left to say so.
pub fn tell(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}
