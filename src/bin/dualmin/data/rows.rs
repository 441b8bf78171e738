//! The lines below the header to columns of numbers.

use super::blocks::{self, Break};
use super::cells::{Separator, Unsplit, comment};
use super::column::Column;
use super::layout::Layout;
use super::lines::Line;
use super::marks::{Marked, is_value};
use super::numbers::Numbers;
use super::remarks::{Tally, is_caption, is_remark, reorders_columns};
use super::summaries::{self, Label};
use super::{Data, Fault, Format, MAX_LINE_BYTES, excerpt, origins, sentinels, too_many_columns};
use std::ops::Range;

/// A quoted cell may span this many lines.
const MAX_CELL_LINES: usize = 100;

/// What has been passed over since the last row.
#[derive(Default)]
struct Gap {
    empty_lines: usize,
    has_comment: bool,
    has_summary: bool,
    /// A line of text: a footnote, unless more rows follow.
    remark: Option<Line>,
    /// A line that has the wanted names in other columns.
    new_header: Option<usize>,
}

/// Gathers the rows, line by line.
pub struct Rows<'a> {
    layout: &'a Layout,
    format: &'a Format,
    numbers: Numbers,
    columns: Vec<Column<'a>>,
    data: Data,
    kept: usize,
    cells: Vec<Range<usize>>,
    values: Vec<f64>,
    /// A row whose quoted cell, with this index, goes on in the next line.
    unfinished: Option<(Line, usize)>,
    /// The first column holds names, so `#1` there is a name too.
    starts_with_names: bool,
    latest_line: usize,
    latest_row_line: usize,
    gap: Gap,
    breaks: Vec<Break>,
    labels: Vec<(usize, Label)>,
    incomplete: Tally,
    comments: Tally,
    captions: Tally,
    remarks: Tally,
    summaries: Tally,
}

impl<'a> Rows<'a> {
    /// `head` is the file's first lines, which are then to be pushed from the layout's preamble on.
    pub fn new(
        layout: &'a Layout,
        wanted: &[String],
        format: &'a Format,
        head: &[Line],
        is_sheet: bool,
    ) -> Self {
        let titles = layout.columns.iter().map(|&column| excerpt(&layout.titles[column])).collect();
        let unused = (0..layout.titles.len()).filter(|column| !layout.columns.contains(column));
        let unused_titles = unused.map(|column| layout.titles[column].clone()).collect();
        let (names, mut notes) = (wanted.to_vec(), Vec::from_iter(layout.note.clone()));
        let mut columns: Vec<_> = layout.columns.iter().map(|&i| Column::new(i, format)).collect();
        for (value, line) in sentinels::declared(&head[..layout.preamble]) {
            if !format.keep_rows {
                columns.iter_mut().for_each(|column| column.add_missing(value));
                notes.push(format!("{value:?} marks a missing value, as line {line} says"));
            }
        }
        let mut numbers = Numbers::new(format.decimal, layout.titles.len(), is_sheet);
        let mut starts_with_names = !layout.columns.contains(&0);
        for line in &head[layout.preamble..] {
            if comment(&line.text).is_none() && layout.fits(&line.text) {
                let cells = layout.separator.cells(&line.text).unwrap_or_default();
                starts_with_names &= !is_value(cells[0]);
                for &column in &layout.columns {
                    let number = Marked::parse(cells[column]).map_or(cells[column], |m| m.number);
                    numbers.preview(number, line.number, column);
                }
            }
        }
        Self {
            layout,
            format,
            numbers,
            columns,
            data: Data { names, titles, unused_titles, notes, ..Data::default() },
            kept: 0,
            cells: Vec::new(),
            values: Vec::new(),
            unfinished: None,
            starts_with_names,
            latest_line: 0,
            latest_row_line: 0,
            gap: Gap::default(),
            breaks: Vec::new(),
            labels: Vec::new(),
            incomplete: Tally::default(),
            comments: Tally::default(),
            captions: Tally::default(),
            remarks: Tally::default(),
            summaries: Tally::default(),
        }
    }

    pub fn push(&mut self, line: &Line) -> Result<(), Fault> {
        let skipped = line.number - std::mem::replace(&mut self.latest_line, line.number) - 1;
        let Some((mut row, column)) = self.unfinished.take() else {
            self.gap.empty_lines += skipped;
            return match comment(&line.text) {
                Some(text) => self.push_comment(line, text),
                None => self.push_row(line),
            };
        };
        // A stray quote must not swallow the rows up to the next one.
        let is_runaway =
            line.number - row.number >= MAX_CELL_LINES || row.text.len() > MAX_LINE_BYTES;
        let closes_cell = line.text.contains('"') && !self.layout.fits(&row.text.replace('"', ""));
        if is_runaway || (self.layout.fits(&line.text) && !closes_cell) {
            return Err(unclosed_quote(&row, column));
        }
        row.text.push('\n');
        row.text.push_str(&line.text);
        self.push_row(&row)
    }

    fn push_comment(&mut self, line: &Line, text: &str) -> Result<(), Fault> {
        if !text.starts_with(char::is_whitespace) && self.layout.fits(&line.text) {
            let is_name = self.starts_with_names && text.starts_with(|c: char| c.is_ascii_digit());
            if is_name || self.format.keep_rows {
                return self.push_row(line);
            }
            let message = "this could be a comment or a row: put a space after the comment mark, or give --keep-rows";
            return Err(Fault::in_cell(line.number, 0, message));
        }
        self.comments.add(line.number);
        self.gap.has_comment = true;
        self.look_for_header(line);
        Ok(())
    }

    fn look_for_header(&mut self, line: &Line) {
        if self.latest_row_line > 0 && reorders_columns(line, self.layout, &self.data.names) {
            self.gap.new_header = Some(line.number);
        }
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
        self.layout.complete(&line.text, &mut self.cells);
        let count = self.cells.len();
        let cell = |i: usize| line.text[self.cells[i].clone()].trim();
        // Old DOS programs end a file with Ctrl-Z.
        if (0..count).all(|i| matches!(cell(i), "" | "\u{1a}")) {
            self.gap.empty_lines += 1;
            return Ok(());
        }
        let misfit = self.layout.misfit(count, |i| cell(i).is_empty());
        let used = self.layout.columns.iter().filter(|_| misfit.is_none()).map(|&i| cell(i));
        if self.latest_row_line == 0 && is_caption((0..count).map(cell), used) {
            self.captions.add(line.number);
            return Ok(());
        }
        let label = (0..count).filter_map(|i| Label::of(cell(i))).max();
        self.values.clear();
        let read = match misfit {
            Some(column) => Err(self.wrong_count(line, column)),
            None => self.columns.iter_mut().try_for_each(|column| {
                let value = column.read(cell(column.index), line.number, &mut self.numbers)?;
                self.values.extend(value);
                Ok(())
            }),
        };
        match read {
            Ok(()) => self.keep_values(line.number, label),
            Err(fault) => self.pass_over(line, misfit.is_none(), fault),
        }
    }

    /// Takes a line that is no row for a summary or a footnote, or else returns its `fault`.
    fn pass_over(&mut self, line: &Line, is_whole: bool, fault: Fault) -> Result<(), Fault> {
        let cell = |i: usize| line.text[self.cells[i].clone()].trim();
        let first = (0..self.cells.len()).map(cell).find(|cell| !cell.is_empty());
        let has_value = is_whole && self.layout.columns.iter().any(|&i| is_value(cell(i)));
        let is_apart =
            self.gap.empty_lines > 0 || self.gap.has_summary || self.gap.remark.is_some();
        // `Max` may be the name of an ordinary row, unless it stands where a number should.
        let is_label =
            |label| label == Label::Total || fault.column == Some(0) || self.gap.has_summary;
        if first.and_then(Label::of).is_some_and(is_label)
            && (0..self.cells.len()).map(cell).any(is_value)
        {
            self.summaries.add(line.number);
            self.gap.has_summary = true;
        } else if self.latest_row_line > 0 && is_remark(&line.text, is_apart, has_value) {
            self.remarks.add(line.number);
            self.gap.remark.get_or_insert_with(|| line.clone());
            self.look_for_header(line);
        } else {
            return Err(fault);
        }
        Ok(())
    }

    fn keep_values(&mut self, line: usize, label: Option<Label>) -> Result<(), Fault> {
        self.close_gap(line)?;
        if self.values.len() < self.columns.len() {
            self.incomplete.add(line);
            return Ok(());
        }
        self.labels.extend(label.map(|label| (self.kept, label)));
        self.data.add_line(self.kept, line);
        self.kept += 1;
        let mut cells = self.columns.iter_mut().zip(&self.values);
        match cells.all(|(column, &value)| column.keep(value)) {
            true => Ok(()),
            false => Err(Fault::on_line(line, "the rows do not fit in memory")),
        }
    }

    /// Judges what stood between the last row and the one on `line`.
    fn close_gap(&mut self, line: usize) -> Result<(), Fault> {
        let gap = std::mem::take(&mut self.gap);
        let last = std::mem::replace(&mut self.latest_row_line, line);
        if let Some(header) = gap.new_header {
            let message = format!(
                "a second table starts here, with its columns in another order: --last-line {last} fits the first, and --skip {} the second",
                header - 1
            );
            return Err(Fault::on_line(header, message));
        }
        if let Some(remark) = gap.remark.filter(|_| !self.format.keep_rows) {
            let (text, advice) =
                (excerpt(&remark.text.trim().replace('\t', " ")), blocks::advice(last));
            let message = format!("`{text}` is not a row, and may head a second block: {advice}");
            return Err(Fault::on_line(remark.number, message));
        }
        let signs = gap.empty_lines + usize::from(gap.has_comment || gap.has_summary);
        if last > 0 && signs > 0 {
            self.breaks.push(Break { line, is_wide: signs > 1 });
        }
        Ok(())
    }

    fn wrong_count(&self, line: &Line, column: usize) -> Fault {
        let (found, expected) = (self.cells.len(), self.layout.titles.len());
        let hint = match self.layout.separator {
            Separator::Comma if found > expected => {
                "; a number with a comma in it needs quotes, or semicolons between the cells"
            }
            spaces if spaces.is_spaces() && found < expected && self.kept > 0 => {
                "; write NA for a missing value"
            }
            _ if self.kept == 0 && found > expected && self.format.columns.is_none() => {
                "; --columns names them all, and --skip passes over lines at the top"
            }
            _ if self.kept == 0 => "; --skip passes over lines at the top",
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

    pub fn finish(mut self) -> Result<Data, Fault> {
        if let Some((row, column)) = &self.unfinished {
            return Err(unclosed_quote(row, *column));
        }
        let (mut data, mut kinds) = (self.data, Vec::new());
        for column in self.columns {
            let (values, kind) = column.finish(&mut data.notes)?;
            data.columns.push(values);
            kinds.push(kind);
        }
        let decimal_note = self.numbers.finish(self.layout.separator == Separator::Semicolon)?;
        let mut block_note = None;
        if !self.format.keep_rows && self.kept > 0 {
            let summaries = summaries::labelled(&mut data, &self.labels);
            summaries.iter().for_each(|&row| self.summaries.add(data.line_of(row)));
            data.remove(&summaries);
            summaries::check_unlabelled(&data)?;
            sentinels::check(&data, &self.layout.columns)?;
            block_note = blocks::check(&data, &self.breaks)?.or(match &self.breaks[..] {
                [only] if self.comments.is_empty() => summaries::footer_note(&data, only.line),
                _ => None,
            });
        }
        let notes = [
            self.incomplete.note("row", "with a missing value"),
            self.summaries.note("row", "of totals or statistics"),
            self.captions.note("line", "of text above the numbers"),
            self.remarks.note("line", "of text below the numbers"),
            self.comments.note("line", "of comment"),
            block_note,
            decimal_note,
        ];
        data.notes.extend(notes.into_iter().flatten());
        data.incomplete_rows = self.incomplete.count();
        if data.rows() == 0 {
            let notes: String = data.notes.iter().map(|note| format!("; {note}")).collect();
            return Err(Fault::new(format!("there are no rows of data{notes}")));
        }
        origins::count_from_origins(&mut data, &kinds);
        Ok(data)
    }
}

fn unclosed_quote(row: &Line, column: usize) -> Fault {
    Fault::in_cell(row.number, column, "the quote that opens this cell is not closed")
}
