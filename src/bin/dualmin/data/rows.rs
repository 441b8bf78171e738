//! The lines below the header to columns of numbers.

use super::cells::{Separator, Unsplit, comment};
use super::header::Layout;
use super::lines::Line;
use super::numbers::{Decimal, Numbers, is_missing, is_number};
use super::{Data, Fault, MAX_LINE_BYTES, excerpt, too_many_columns};
use std::ops::Range;

/// A quoted cell may span this many lines.
const MAX_CELL_LINES: usize = 100;

/// Lines of one kind that gave no row.
#[derive(Default)]
struct Tally {
    count: usize,
    first_line: usize,
    last_line: usize,
}

impl Tally {
    fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first_line = line;
        }
        (self.count, self.last_line) = (self.count + 1, line);
    }

    fn note(&self, noun: &str, kind: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("left out 1 {noun} {kind} (line {})", self.first_line)),
            count => Some(format!(
                "left out {count} {noun}s {kind} (the first on line {})",
                self.first_line
            )),
        }
    }
}

/// Gathers the rows, line by line.
pub struct Rows<'a> {
    layout: &'a Layout,
    numbers: Numbers,
    data: Data,
    cells: Vec<Range<usize>>,
    values: Vec<f64>,
    /// A row whose quoted cell, with this index, goes on in the next line.
    unfinished: Option<(Line, usize)>,
    previous_line: usize,
    incomplete: Tally,
    comments: Tally,
    captions: Tally,
}

impl<'a> Rows<'a> {
    pub fn new(layout: &'a Layout, decimal: Option<Decimal>) -> Self {
        let titles = layout.columns.iter().map(|&column| excerpt(&layout.titles[column])).collect();
        let unused = (0..layout.titles.len()).filter(|column| !layout.columns.contains(column));
        let unused_titles = unused.map(|column| layout.titles[column].clone()).collect();
        Self {
            layout,
            numbers: Numbers::new(decimal),
            data: Data {
                columns: vec![Vec::new(); layout.columns.len()],
                titles,
                unused_titles,
                ..Data::default()
            },
            cells: Vec::new(),
            values: Vec::new(),
            unfinished: None,
            previous_line: 0,
            incomplete: Tally::default(),
            comments: Tally::default(),
            captions: Tally::default(),
        }
    }

    pub fn push(&mut self, line: &Line) -> Result<(), Fault> {
        let Some((mut row, column)) = self.unfinished.take() else {
            return match comment(&line.text) {
                Some(text) => self.push_comment(line, text),
                None => self.push_row(line),
            };
        };
        // A stray quote must not swallow the rows up to the next one.
        let is_runaway =
            line.number - row.number >= MAX_CELL_LINES || row.text.len() > MAX_LINE_BYTES;
        if is_runaway || self.layout.fits(&line.text) {
            return Err(unclosed_quote(&row, column));
        }
        row.text.push('\n');
        row.text.push_str(&line.text);
        self.push_row(&row)
    }

    fn push_comment(&mut self, line: &Line, text: &str) -> Result<(), Fault> {
        if !text.starts_with(char::is_whitespace) && self.layout.fits(&line.text) {
            let message = "this could be a comment or a row: put a space after the comment mark, or the cell in quotes";
            return Err(Fault::in_cell(line.number, 0, message));
        }
        self.comments.add(line.number);
        Ok(())
    }

    fn push_row(&mut self, line: &Line) -> Result<(), Fault> {
        match self.layout.separator.split(&line.text, &mut self.cells) {
            Ok(()) => {}
            Err(Unsplit::TooManyColumns) => return Err(too_many_columns(line.number)),
            Err(Unsplit::OpenQuote(column)) => {
                self.unfinished = Some((line.clone(), column));
                return Ok(());
            }
        }
        let count = self.cells.len();
        let cell = |i: usize| line.text[self.cells[i].clone()].trim();
        // Old DOS programs end a file with Ctrl-Z.
        if (0..count).all(|i| matches!(cell(i), "" | "\u{1a}")) {
            return Ok(());
        }
        if self.data.rows() + self.incomplete.count == 0 && is_caption((0..count).map(cell)) {
            self.captions.add(line.number);
            return Ok(());
        }
        if let Some(column) = self.layout.misfit(count, |i| cell(i).is_empty()) {
            return Err(self.wrong_count(line, column));
        }
        self.values.clear();
        for &column in &self.layout.columns {
            self.values.extend(self.numbers.read(cell(column), line.number, column)?);
        }
        if self.values.len() < self.layout.columns.len() {
            self.incomplete.add(line.number);
            return Ok(());
        }
        self.keep_values(line.number)
    }

    fn keep_values(&mut self, line: usize) -> Result<(), Fault> {
        if self.data.runs.is_empty() || line != self.previous_line + 1 {
            self.data.runs.push((self.data.rows(), line));
        }
        self.previous_line = line;
        for (column, &value) in self.data.columns.iter_mut().zip(&self.values) {
            column
                .try_reserve(1)
                .map_err(|_| Fault::on_line(line, "the rows do not fit in memory"))?;
            column.push(value);
        }
        Ok(())
    }

    fn wrong_count(&self, line: &Line, column: usize) -> Fault {
        let (found, expected) = (self.cells.len(), self.layout.titles.len());
        let hint = match self.layout.separator {
            Separator::Comma if found > expected => {
                "; a number with a comma in it needs quotes, or semicolons between the cells"
            }
            Separator::Spaces if found < expected && self.data.rows() > 0 => {
                "; write NA for a missing value"
            }
            _ if self.data.rows() == 0 => "; --skip passes over lines at the top",
            _ => "",
        };
        let cells = if found == 1 { "cell" } else { "cells" };
        let row = excerpt(&line.text.trim().replace('\t', " "));
        Fault::in_cell(
            line.number,
            column,
            format!("`{row}` has {found} {cells}, but there are {expected} columns{hint}"),
        )
    }

    /// Warns of a few last rows that an empty one sets apart, as totals or means often are.
    fn footer_note(&self) -> Option<String> {
        const MOST_FOOTER_ROWS: usize = 5;
        let &[.., _, (first_row, line)] = &self.data.runs[..] else { return None };
        let (count, before) = (self.data.rows() - first_row, self.data.line_of(first_row - 1));
        let is_set_apart = self.incomplete.last_line.max(self.comments.last_line) < before;
        (is_set_apart && count <= MOST_FOOTER_ROWS && self.data.runs.len() == 2 && count < first_row).then(|| {
            format!("line {line} follows an empty one, and was fitted: if it is a total or a mean, give --last-line {before}")
        })
    }

    pub fn finish(mut self) -> Result<Data, Fault> {
        if let Some((row, column)) = &self.unfinished {
            return Err(unclosed_quote(row, *column));
        }
        let notes = [
            self.incomplete.note("row", "with a missing value"),
            self.captions.note("line", "of text above the numbers"),
            self.comments.note("line", "of comment"),
            self.footer_note(),
            self.numbers.finish(self.layout.separator == Separator::Semicolon)?,
        ];
        self.data.notes = notes.into_iter().flatten().collect();
        self.data.incomplete_rows = self.incomplete.count;
        if self.data.rows() == 0 {
            let notes: String = self.data.notes.iter().map(|note| format!("; {note}")).collect();
            return Err(Fault::new(format!("there are no rows of data{notes}")));
        }
        Ok(self.data)
    }
}

/// Whether cells are units, titles or a rule: some text, and nothing that starts like a number, `1/s` aside.
fn is_caption<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_numeric = |cell: &str| {
        let digits = cell.trim_start_matches(['+', '-', '.']);
        is_number(cell)
            || (digits.starts_with(|c: char| c.is_ascii_digit()) && !cell.starts_with("1/"))
    };
    !cells.clone().any(is_numeric) && !cells.all(is_missing)
}

fn unclosed_quote(row: &Line, column: usize) -> Fault {
    Fault::in_cell(row.number, column, "the quote that opens this cell is not closed")
}
