//! Reads columns of numbers from a text file or a workbook, as people and spreadsheets save them.
//!
//! A text file is streamed: only its first lines and the wanted columns are ever held.

mod blocks;
mod cells;
mod column;
mod dates;
mod fault;
#[cfg(test)]
mod fuzz;
mod header;
mod layout;
mod lines;
mod marks;
mod numbers;
mod origins;
mod remarks;
mod rows;
mod sentinels;
mod summaries;
#[cfg(test)]
mod tests;
mod titles;
mod unnamed;
mod workbook;

pub use fault::{Fault, list};
pub use titles::bare;

use dates::DateOrder;
use fault::{Witness, excerpt, too_many_columns};
use layout::Layout;
use lines::{Line, Lines};
use numbers::Decimal;
use rows::Rows;
use std::io::Read;

const MAX_LINE_BYTES: usize = 1 << 20;
const MAX_COLUMNS: usize = 16_384;
/// The header is sought in this many lines that are not blank, or in `MAX_LINE_BYTES` of them.
const HEAD_LINES: usize = 1000;

/// What the user said about the file.
#[derive(Debug, Default, PartialEq, clap::Args)]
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
    /// The order of day, month and year, where that is in doubt; ymd reads 20240131 too
    #[arg(long, value_name = "ORDER")]
    pub dates: Option<DateOrder>,
    /// A number or word that marks a missing value, such as -999; it may repeat
    #[arg(long, value_name = "VALUE")]
    pub missing: Vec<String>,
    /// Use every row: stacked blocks together, and what looks like a total or a sentinel
    #[arg(long)]
    pub keep_rows: bool,
    /// The sheet of a workbook, by name or number
    #[arg(long, value_name = "SHEET")]
    pub sheet: Option<String>,
}

/// The names to look for, of which there is at least one.
#[derive(Clone, Copy)]
pub enum Wanted<'a> {
    All(&'a [String]),
    /// Those that the header has.
    Among(&'a [String]),
}

/// The wanted columns of a file, without the rows in which one of them is missing.
#[derive(Debug, Default)]
pub struct Data {
    /// The wanted names that are columns.
    pub names: Vec<String>,
    /// One for each of those.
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

    pub fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        self.columns.iter().map(move |column| column[row])
    }

    pub fn slices(&self) -> Vec<&[f64]> {
        self.columns.iter().map(Vec::as_slice).collect()
    }

    /// The line of the file that a row came from.
    pub fn line_of(&self, row: usize) -> usize {
        let (first_row, first_line) = self.runs[self.runs.partition_point(|run| run.0 <= row) - 1];
        first_line + row - first_row
    }

    /// The first row that came from `line` or a later one.
    fn first_row_from(&self, line: usize) -> usize {
        let next = self.runs.partition_point(|run| run.1 <= line);
        let end = self.runs.get(next).map_or(self.rows(), |run| run.0);
        self.runs[..next].last().map_or(0, |&(row, first_line)| end.min(row + line - first_line))
    }

    /// Notes where the next row came from.
    fn add_line(&mut self, row: usize, line: usize) {
        if self.runs.last().is_none_or(|run| line - run.1 != row - run.0) {
            self.runs.push((row, line));
        }
    }

    /// Takes out some `rows`, which ascend.
    fn remove(&mut self, rows: &[usize]) {
        if rows.is_empty() {
            return;
        }
        let kept: Vec<_> =
            (0..self.rows()).filter(|row| rows.binary_search(row).is_err()).collect();
        let lines: Vec<_> = kept.iter().map(|&row| self.line_of(row)).collect();
        self.runs.clear();
        lines.into_iter().enumerate().for_each(|(row, line)| self.add_line(row, line));
        for column in &mut self.columns {
            *column = kept.iter().map(|&row| column[row]).collect();
        }
    }
}

/// Reads the wanted columns of a text file or a workbook.
pub fn read(mut source: impl Read, wanted: Wanted, format: &Format) -> Result<Data, Fault> {
    let mut start = Vec::new();
    let peeked = source.by_ref().take(workbook::SIGNATURE.len() as u64).read_to_end(&mut start);
    peeked.map_err(|error| Fault::new(error.to_string()))?;
    let source = start.chain(source);
    match &format.sheet {
        _ if start == workbook::SIGNATURE => read_workbook(source, wanted, format),
        Some(_) => Err(Fault::new("--sheet is for a workbook, but the file is text")),
        None => Table::open(source, wanted, format)?.read(format, false),
    }
}

/// Reads the one sheet that has the wanted columns.
fn read_workbook(source: impl Read, wanted: Wanted, format: &Format) -> Result<Data, Fault> {
    let sheets = workbook::sheets(source, format.sheet.as_deref())?;
    let mut tables: Vec<_> = sheets
        .iter()
        .map(|sheet| (sheet.name.as_str(), Table::open(sheet.text.as_bytes(), wanted, format)))
        .collect();
    let found = |table: &Result<Table<_>, _>| table.as_ref().map_or(0, |table| table.names.len());
    let most = tables.iter().map(|(_, table)| found(table)).max().unwrap_or(0);
    tables.retain(|(_, table)| found(table) == most);
    if most > 0 && tables.len() > 1 {
        let names = list(tables.iter().map(|(name, _)| *name));
        return Err(Fault::new(format!(
            "the sheets {names} have these columns: choose with --sheet"
        )));
    }
    let (name, table) = tables.swap_remove(0);
    let name = excerpt(name);
    match table.and_then(|table| table.read(format, true)) {
        result if sheets.len() == 1 => result,
        Ok(mut data) => {
            data.notes.push(format!("read the sheet `{name}`"));
            Ok(data)
        }
        Err(fault) => Err(Fault::new(format!("sheet `{name}` (--sheet chooses another): {fault}"))),
    }
}

/// Text whose header has been found.
struct Table<R> {
    lines: Lines<R>,
    head: Vec<Line>,
    names: Vec<String>,
    layout: Layout,
}

impl<R: Read> Table<R> {
    fn open(source: R, wanted: Wanted, format: &Format) -> Result<Self, Fault> {
        let mut lines = Lines::new(source)?;
        let head = read_head(&mut lines, format.skip, format.last_line.unwrap_or(usize::MAX))?;
        let names = match wanted {
            Wanted::All(names) => names.to_vec(),
            Wanted::Among(names) => header::columns_among(&head, format.columns.as_deref(), names),
        };
        let layout = match &format.columns {
            Some(titles) => header::declared(&head, titles, &names)?,
            None => header::detected(&head, &names)?,
        };
        Ok(Self { lines, head, names, layout })
    }

    fn read(mut self, format: &Format, is_sheet: bool) -> Result<Data, Fault> {
        let mut rows = Rows::new(&self.layout, &self.names, format, &self.head, is_sheet);
        self.head[self.layout.preamble..].iter().try_for_each(|line| rows.push(line))?;
        let (mut line, last) = (Line::default(), format.last_line.unwrap_or(usize::MAX));
        while self.lines.next(&mut line)? && line.number <= last {
            rows.push(&line)?;
        }
        rows.finish()
    }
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
