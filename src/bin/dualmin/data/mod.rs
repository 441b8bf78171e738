//! Reads columns of numbers from a text file, as people and spreadsheets save them.
//!
//! The file is streamed: only its first lines and the wanted columns are ever held.

mod cells;
#[cfg(test)]
mod fuzz;
mod header;
mod lines;
mod numbers;
mod rows;
#[cfg(test)]
mod tests;

pub use numbers::Decimal;

use header::Layout;
use lines::{Line, Lines};
use rows::Rows;
use std::fmt;
use std::io::Read;

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_COLUMNS: usize = 16_384;
/// The header is sought in this many lines that are not blank, or in `MAX_LINE_BYTES` of them.
const HEAD_LINES: usize = 1000;

/// What the user said about the file.
#[derive(Debug, Default, clap::Args)]
pub struct Format {
    /// Names for the columns, in the file's order, where it has no header
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    pub columns: Option<Vec<String>>,
    /// Pass over this many lines at the top of the file
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    pub skip: usize,
    /// Read no further than this line, to leave out totals or remarks
    #[arg(long, value_name = "LINE")]
    pub last_line: Option<usize>,
    /// The decimal mark, where the file leaves it in doubt
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
}

/// The wanted columns of a file, without the rows in which one of them is missing.
#[derive(Debug, Default)]
pub struct Data {
    /// One for each wanted name.
    pub columns: Vec<Vec<f64>>,
    /// What the file calls them.
    pub titles: Vec<String>,
    /// The titles of the other columns.
    pub unused_titles: Vec<String>,
    /// How many rows were left out for a missing value.
    pub incomplete_rows: usize,
    /// What was left out or assumed, for the report.
    pub notes: Vec<String>,
    /// The row and line at which each run of consecutive lines starts.
    runs: Vec<(usize, usize)>,
}

impl Data {
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, Vec::len)
    }

    /// The line of the file that a row came from.
    pub fn line_of(&self, row: usize) -> usize {
        let (first_row, first_line) = self.runs[self.runs.partition_point(|run| run.0 <= row) - 1];
        first_line + row - first_row
    }
}

/// Why a file cannot be read, and where.
#[derive(Debug)]
pub struct Fault {
    line: Option<usize>,
    /// Counted from 0.
    column: Option<usize>,
    message: String,
}

impl Fault {
    fn new(message: impl Into<String>) -> Self {
        Self { line: None, column: None, message: message.into() }
    }

    fn on_line(line: usize, message: impl Into<String>) -> Self {
        Self { line: Some(line), ..Self::new(message) }
    }

    fn in_cell(line: usize, column: usize, message: impl Into<String>) -> Self {
        Self { column: Some(column), ..Self::on_line(line, message) }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line, self.column) {
            (Some(line), Some(column)) => write!(f, "line {line}, column {}: ", column + 1)?,
            (Some(line), None) => write!(f, "line {line}: ")?,
            (None, _) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Fault {}

/// Reads the columns named in `wanted`, of which there is at least one.
pub fn read(source: impl Read, wanted: &[String], format: &Format) -> Result<Data, Fault> {
    let mut lines = Lines::new(source)?;
    let last = format.last_line.unwrap_or(usize::MAX);
    let head = read_head(&mut lines, format.skip, last)?;
    let layout = match &format.columns {
        Some(titles) => Layout::declared(&head, titles, wanted)?,
        None => Layout::detected(&head, wanted)?,
    };
    let mut rows = Rows::new(&layout, format.decimal);
    head[layout.preamble..].iter().try_for_each(|line| rows.push(line))?;
    let mut line = Line::default();
    while lines.next(&mut line)? && line.number <= last {
        rows.push(&line)?;
    }
    rows.finish()
}

fn read_head(lines: &mut Lines<impl Read>, skip: usize, last: usize) -> Result<Vec<Line>, Fault> {
    let (mut head, mut bytes, mut line) = (Vec::new(), 0, Line::default());
    while head.len() < HEAD_LINES
        && (bytes < MAX_LINE_BYTES || head.len() < 2)
        && lines.next(&mut line)?
        && line.number <= last
    {
        if line.number > skip && !line.text.trim().is_empty() {
            bytes += line.text.len();
            head.push(line.clone());
        }
    }
    match head.is_empty() {
        true if line.number > last => {
            Err(Fault::new(format!("nothing is left before --last-line {last}")))
        }
        true if skip > 0 => Err(Fault::new(format!(
            "nothing is left after --skip {skip}: the file has {} lines",
            line.number
        ))),
        true => Err(Fault::new("the file is empty")),
        false => Ok(head),
    }
}

fn too_many_columns(line: usize) -> Fault {
    Fault::on_line(line, format!("a row may have at most {MAX_COLUMNS} columns"))
}

/// Text from the file, made short and safe for a terminal.
fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { '\u{fffd}' } else { c });
    let mut excerpt: String = characters.by_ref().take(40).collect();
    excerpt.extend(characters.next().map(|_| '…'));
    excerpt
}
